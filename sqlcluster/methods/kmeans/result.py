"""The results of partitioning methods."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.engines.table import Table, unsaved_table
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.results.assignment import Assignment
from sqlcluster.results.clustering import Clustering
from sqlcluster.results.method import Method


def rounded(costs: Array) -> Array:
    """Without the last bits, which depend on the order of a sum."""
    fraction, exponent = np.frexp(costs)
    kept: Array = np.ldexp(np.round(fraction * 2.0**40) / 2.0**40, exponent)
    return kept


def partition(
    work: Workspace, snapshot: Snapshot, method: Method, labels: Relation, own: Sequence[str]
) -> Assignment:
    """`labels` has `rid`, `part` and the method's `own` columns."""
    return Assignment(
        method=method,
        parameters={},
        rows=work.render("methods/kmeans/assignment", snapshot=snapshot, labels=labels, own=own),
        own_columns=dict.fromkeys(own, "NULL"),
        census=work.render("results/census", rows=labels.select),
        has_contrasts=True,
    )


class Partition(Clustering):
    """A `Clustering` that minimised a cost, and can label new rows."""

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
        return self._state.assignment.figures["cost"]

    @unsaved_table
    def history(self) -> Table:
        """A row for each `iteration` of the run that was kept, from 1, with its cost."""
        iteration, g = np.nonzero(np.isfinite(self._history))
        columns = {"iteration": iteration + 1, self._figure: self._history[iteration, g]}
        return self._state.from_arrays("history", {"g": g, **columns}, ["iteration"])


class SoftPartition(Partition):
    """A `Partition` in which a row belongs to every cluster by some degree."""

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

    @unsaved_table
    def memberships(self) -> Table:
        """A row for each source row and each cluster of its group, with their `degree`."""
        return self._state.memberships(self._degrees, has_degree=True)
