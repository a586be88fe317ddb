"""The frame that every method runs in."""

from __future__ import annotations

from contextlib import AbstractContextManager

from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError
from sqlcluster.inputs.database import database_for
from sqlcluster.inputs.points import Points

# What a method may hold in Python when no memory_limit is set.
USUAL_BUDGET = 8_000_000_000


def checked(points: object) -> Points:
    """`Points` as they are, or a bare source as `sc.points` describes it."""
    return points if isinstance(points, Points) else database_for(points).points(points)


def with_lists_split(points: Points) -> Points:
    return points._changed(metric=points._metric.spreading_lists())


def running(points: Points) -> AbstractContextManager[Workspace]:
    return points._database._workspace().kept_on_success("Reading the points")


def budget(work: Workspace) -> int:
    return work.engine.settings.memory_bytes or USUAL_BUDGET


def require_memory(work: Workspace, method: str, needed: float, cure: str) -> None:
    if needed > budget(work):
        raise InputError(
            f"{method} would hold about {needed / 1e9:.2g} GB in Python, and the limit is "
            f"{budget(work) / 1e9:.2g} GB. Raise memory_limit, or {cure}."
        )
