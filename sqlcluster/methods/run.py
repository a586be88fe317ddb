"""The frame that every method runs in."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError
from sqlcluster.inputs.points import Points


def checked(points: object) -> Points:
    if not isinstance(points, Points):
        raise InputError(
            f"A method takes Points, not a {type(points).__name__}. "
            "Describe the rows first, with sc.points(source) or db.points(source)."
        )
    return points


@contextmanager
def running(points: Points) -> Iterator[Workspace]:
    """A workspace that outlives the block only if the block succeeds."""
    work = points._database._workspace()
    try:
        with work.working("Reading the points"):
            yield work
    except BaseException:
        work.close()
        raise
