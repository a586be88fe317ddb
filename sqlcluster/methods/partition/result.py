"""The results of partitioning methods."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from sqlcluster.caching import cached_property
from sqlcluster.engines.table import Table
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.neighbours.positions import Array
from sqlcluster.results.assignment import Assignment
from sqlcluster.results.clustering import Clustering


def rounded(costs: Array) -> Array:
    """Without the last bits, which depend on the order of a sum."""
    fraction, exponent = np.frexp(costs)
    kept: Array = np.ldexp(np.round(fraction * 2.0**40) / 2.0**40, exponent)
    return kept


def partition(
    work: Workspace, snapshot: Snapshot, method: str, labels: Relation, own: Sequence[str]
) -> Assignment:
    """`labels` has `rid`, `part` and the method's `own` columns."""
    return Assignment(
        method=method,
        parameters={},
        rows=work.render("methods/partition/assignment", snapshot=snapshot, labels=labels, own=own),
        own_columns=dict.fromkeys(own, "NULL"),
        census=work.render("results/census", rows=labels.select),
        has_contrasts=True,
    )


class Partition(Clustering):
    """A `Clustering` that minimised a cost, and can label new rows."""

    _own_tables: tuple[str, ...] = ("history",)
    _picture = "profiles"
    # What `history` calls its figure.
    _figure = "cost"

    def __init__(
        self, work: Workspace, snapshot: Snapshot, assignment: Assignment, history: Array
    ) -> None:
        """`history` has the figure by iteration and group, and NaN where a group had stopped."""
        self._history = rounded(history)
        reached = np.isfinite(history).sum(axis=0)
        total = self._history[reached - 1, np.arange(len(reached))][reached > 0].sum()
        figures = {
            self._figure: float(rounded(total)),
            **assignment.figures,
            "iterations": int(reached.max()),
        }
        super().__init__(work, snapshot, replace(assignment, figures=figures))

    @property
    def cost(self) -> float:
        """What the method minimised, over all groups."""
        return self._summary.assignment.figures["cost"]

    @cached_property
    def history(self) -> Table:
        """A row for each `iteration` of the run that was kept, from 1, with its cost."""
        iteration, g = np.nonzero(np.isfinite(self._history))
        columns = {"iteration": iteration + 1, self._figure: self._history[iteration, g]}
        return self._from_arrays("history", {"g": g, **columns}, ["iteration"])


class SoftPartition(Partition):
    """A `Partition` in which a row belongs to every cluster by some degree."""

    _own_tables: tuple[str, ...] = ("memberships", "history")

    def __init__(
        self,
        work: Workspace,
        snapshot: Snapshot,
        assignment: Assignment,
        history: Array,
        degrees: Callable[[], str],
    ) -> None:
        super().__init__(work, snapshot, assignment, history)
        self._degrees = degrees

    @cached_property
    def memberships(self) -> Table:
        """A row for each source row and each cluster of its group, with their `degree`."""
        return self._memberships(self._degrees, has_degree=True)
