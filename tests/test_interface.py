"""A program written against a release keeps working."""

import inspect
import json
import pickle
import subprocess
import sys

import pytest
from helpers import ROOT
from interface import RECORD, interface, lost

import sqlcluster as sc
from sqlcluster.registry import METHODS


def test_nothing_that_was_released_is_gone():
    assert lost(json.loads(RECORD.read_text()), interface()) == []


def test_a_loss_or_a_changed_default_is_seen():
    recorded = {"dbscan": ["eps=None", "min_pts=None"], "Table": ["df"]}
    assert lost(recorded, {"dbscan": ["eps=None", "min_pts=5", "more=1"]}) == [
        "dbscan: min_pts=None",
        "Table: df",
    ]


def test_each_type_that_is_handed_out_can_be_imported():
    kinds = {
        kind
        for name, kind in json.loads(RECORD.read_text()).items()
        if name.endswith(" gives")
        for kind in kind
    }
    assert len(kinds) > 25 and kinds <= set(sc.__all__)


def test_exports_can_be_pickled():
    for name in sc.__all__:
        assert pickle.loads(pickle.dumps(getattr(sc, name))) is getattr(sc, name)


@pytest.mark.parametrize("name", [*METHODS, "components", "consensus"])
def test_stable_with_is_in_the_signature_and_the_docstring(name):
    written = inspect.unwrap(getattr(sc, name))
    assert inspect.signature(written).parameters["stable_with"].default is None
    assert "stable_with: " in written.__doc__


def test_no_file_of_the_package_is_left_out_of_a_wheel():
    command = ["git", "ls-files", "--cached", "--ignored", "--exclude-standard"]
    assert subprocess.check_output(command, cwd=ROOT, text=True) == ""


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda found: sc.compare(found, sc.connect()), "A Database is not a source. Name a table"),
        (lambda found: found.predict(found), r"Give its \.rows"),
        (lambda found: sc.kmeans([1, 2], k=1, stable_with=found), "name of a saved result, not"),
    ],
)
def test_a_face_in_the_wrong_place_is_named_as_users_know_it(call, message):
    with pytest.raises(sc.InputError, match=message):
        call(sc.kmeans([1, 2], k=1))


def test_the_import_alone_loads_no_engine():
    code = "import sys, sqlcluster; print({'duckdb', 'numba', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
