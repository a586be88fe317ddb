"""A program written against a release keeps working."""

import json

from interface import RECORD, interface, lost


def test_nothing_that_was_released_is_gone():
    assert lost(json.loads(RECORD.read_text()), interface()) == []


def test_a_loss_or_a_changed_default_is_seen():
    recorded = {"dbscan": ["eps=None", "min_pts=None"], "Table": ["df"]}
    assert lost(recorded, {"dbscan": ["eps=None", "min_pts=5", "more=1"]}) == [
        "dbscan: min_pts=None",
        "Table: df",
    ]
