"""The frame that every method runs in."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError
from sqlcluster.inputs.points import Points

# What a method may hold in Python when no memory_limit is set.
USUAL_BUDGET = 8_000_000_000


def checked(points: object) -> Points:
    if not isinstance(points, Points):
        raise InputError(
            f"A method takes Points, not a {type(points).__name__}. "
            "Describe the rows first, with sc.points(source) or db.points(source)."
        )
    return points


@contextmanager
def running(points: Points) -> Iterator[Workspace]:
    with kept_on_success(points._database._workspace(), "Reading the points") as work:
        yield work


@contextmanager
def kept_on_success(work: Workspace, stage: str) -> Iterator[Workspace]:
    """The workspace outlives the block only if the block succeeds."""
    try:
        with work.working(stage):
            yield work
    except BaseException:
        work.close()
        raise


def budget(work: Workspace) -> int:
    return work.engine.settings.memory_bytes or USUAL_BUDGET


def require_memory(work: Workspace, method: str, needed: float, cure: str) -> None:
    if needed > budget(work):
        raise InputError(
            f"{method} would hold about {needed / 1e9:.2g} GB in Python, and the limit is "
            f"{budget(work) / 1e9:.2g} GB. Raise memory_limit, or {cure}."
        )
