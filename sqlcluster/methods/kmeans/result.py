"""The results of partitioning methods."""

from abc import abstractmethod
from dataclasses import replace
from functools import partial

import numpy as np

from sqlcluster.caching import cached_property
from sqlcluster.compute.arrays import Array
from sqlcluster.engines.table import Table, unsaved_table
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.errors import InputError
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.methods.kmeans.lloyd import Nearest
from sqlcluster.methods.kmeans.rows import Model
from sqlcluster.results.assignment import Assignment
from sqlcluster.results.clustering import Clustering
from sqlcluster.results.labeller import Labeller
from sqlcluster.results.method import Method


def rounded(costs: Array) -> Array:
    """Without the last bits, which depend on the order of a sum."""
    fraction, exponent = np.frexp(costs)
    kept: Array = np.ldexp(np.round(fraction * 2.0**40) / 2.0**40, exponent)
    return kept


def last_total(history: Array) -> float:
    """Of each group's last figure."""
    reached = np.isfinite(history).sum(axis=0)
    last = rounded(history[reached - 1, np.arange(len(reached))])
    return float(rounded(last[reached > 0].sum()))


def partition(
    work: Workspace, snapshot: Snapshot, method: Method, labels: Relation, labeller: Labeller
) -> Assignment:
    """`labels` has `rid`, `part` and the labeller's columns."""
    own = labeller.columns
    return Assignment(
        method=method,
        parameters={},
        rows=work.render("methods/kmeans/assignment", snapshot=snapshot, labels=labels, own=own),
        own_columns=dict.fromkeys(own, "NULL"),
        census=work.render("results/census", rows=labels.select),
        has_contrasts=True,
        labeller=labeller,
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
        figures = {self._figure: last_total(history), **assignment.figures}
        figures["iterations"] = int(np.isfinite(history).sum(axis=0).max())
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

    @cached_property
    def distances(self) -> Table:
        """A row for each source row and each cluster of its group: the `distance` to its centre."""
        state, model = self._state, self._state.assignment.labeller
        if not isinstance(model, Nearest) or model.space.form not in ("columns", "vector"):
            raise InputError(
                f"{state.assignment.method.title} has no table of distances for these rows. "
                "kmeans, xmeans, kmedians, kmodes and kprototypes have, but not for text."
            )

        def select() -> str:
            values = {"space": model.space, "centres": model.uploaded(state.work)}
            return state.work.render("methods/kmeans/distances", snapshot=state.snapshot, **values)

        return state.memberships(select, "distance")


class SoftModel(Model):
    @abstractmethod
    def from_degrees(self, work: Workspace, snapshot: Snapshot, template: str) -> str:
        """The template's query, over each row's degree in each cluster."""


class SoftPartition(Partition):
    """A `Partition` in which a row belongs to every cluster by some degree."""

    @unsaved_table
    def memberships(self) -> Table:
        """A row for each source row and each cluster of its group, with their `degree`."""
        state, template = self._state, "methods/kmeans/memberships"
        model = state.assignment.labeller
        assert isinstance(model, SoftModel)
        degrees = partial(model.from_degrees, state.work, state.snapshot, template)
        return state.memberships(degrees, "degree")
