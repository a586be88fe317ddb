"""`Hierarchy`: the result of every method that builds a tree."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

import numpy as np

from sqlcluster.caching import cached_property
from sqlcluster.compute.arrays import Array
from sqlcluster.engines.table import Table, own_table
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError, listed
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.methods.agnes.cophenetic import Between, cophenetic_correlation
from sqlcluster.methods.agnes.cuts import Cut, cut_of
from sqlcluster.methods.agnes.tree import Tree
from sqlcluster.methods.on_sites import census_of, upload_sites
from sqlcluster.neighbours.matrices import Distances
from sqlcluster.neighbours.mst.forest import Edges
from sqlcluster.neighbours.sites import SiteFigures, Sites
from sqlcluster.results.assignment import Assignment
from sqlcluster.results.clustering import Clustering
from sqlcluster.results.labeller import Labeller
from sqlcluster.results.method import Method

FOLDER = "methods/agnes/"
Same = TypeVar("Same", bound="Hierarchy")


def between_sites(sites: Sites, work: Workspace) -> Between:
    return Distances(work, sites).between


@dataclass
class Dendrogram:
    """A tree with its rows, which all cuts share. A *site* is the least that is told apart."""

    work: Workspace
    snapshot: Snapshot
    method: Method
    tree: Tree
    # A query of the usable rows, each with its `site`.
    members: str
    # By site: its leaf or else -1, and its weight.
    leaf: Array
    weight: Array
    distances: Callable[[Workspace], Between]
    figures: SiteFigures | None = None
    # What a leaf is, in a message. None where the user sees a leaf for each row.
    noun: str | None = None
    parameters: dict[str, str] = field(default_factory=dict)
    values: dict[str, float] = field(default_factory=dict)

    @staticmethod
    def on_sites(
        work: Workspace, sites: Sites, figures: SiteFigures, method: Method, edges: Edges
    ) -> Dendrogram:
        """With a leaf for each site."""
        tree = Tree.of(figures.g, figures.weight, figures.copies, edges)
        rows, members, leaf = sites.of_rows, sites.members(work), np.arange(sites.count)
        between = partial(between_sites, sites)
        return Dendrogram(work, rows, method, tree, members, leaf, figures.weight, between, figures)

    def labeller(self, part: Array, leaf: Array) -> Labeller | None:
        """For other rows, given each site's part and its number as a leaf."""
        return None

    def kept(self, cut: Cut) -> dict[str, Any]:
        """What `update` needs."""
        return {}

    @property
    def hides_copies(self) -> bool:
        return self.noun is None and self.tree.leaves < self.snapshot.rows - self.snapshot.skipped

    @cached_property
    def shown(self) -> Tree:
        if not self.hides_copies:
            return self.tree
        with self.work.working("Listing the merges"):
            site, weight = self.work.columns(FOLDER + "row_sites", members=self.members)
        return self.tree.over_rows(site, weight)


class Hierarchy(Clustering):
    """A `Clustering` that is one cut through a tree of merges, and can be cut again."""

    def __init__(self, work: Workspace, dendrogram: Dendrogram, cut: Cut) -> None:
        self._dendrogram, self._cut = dendrogram, cut
        tree, snapshot = dendrogram.tree, dendrogram.snapshot
        made = cut.made(tree, dendrogram.noun or "different row")
        leaf_part = tree.parts(made)
        self._part, leaf = (np.append(of, -1)[dendrogram.leaf] for of in (leaf_part, tree.local))
        parts = upload_sites(work, "parts", part=self._part, leaf=leaf)
        shown = {name: f"{value:,.10g}" for name, value in cut.values.items()}
        figures = dendrogram.figures
        leaves = {"members": dendrogram.members, "hides_copies": dendrogram.hides_copies}
        assignment = Assignment(
            method=dendrogram.method,
            parameters=dendrogram.parameters
            | (shown or {"cut": "at the widest gap"} if cut.own is None else {}),
            rows=work.render(FOLDER + "assignment", snapshot=snapshot, parts=parts, **leaves),
            own_columns={"leaf": "NULL"},
            census=figures and census_of(work, figures.first_rid, figures.copies, self._part),
            has_contrasts=True,
            labeller=dendrogram.labeller(self._part, leaf),
            figures={} if dendrogram.noun else {"coefficient": float(f"{tree.coefficient:.12g}")},
            kept=lambda: (dendrogram.kept(cut), {}),
            drawn=(dendrogram, cut, made, leaf_part),
            values=dendrogram.values | cut.values,
        )
        super().__init__(work, snapshot, assignment)

    def cut(
        self: Same,
        *,
        k: int | None = None,
        height: float | str | None = None,
        max_size: int | None = None,
    ) -> Same:
        """Other clusters from the same tree. They last until the first result is closed.

        Args:
            k: Stop merging at this many clusters in each group.
            height: Make no merge above this.
            max_size: Make no cluster of more rows, or weight.
        """
        cut = cut_of(self._state.snapshot.metric, k, height, max_size)
        with self._dendrogram.work.branch().kept_on_success("Cutting") as work:
            return type(self)(work, self._dendrogram, cut)

    @own_table
    def merges(self) -> Table:
        """A row for each merge: the `node` it makes of `left` and `right`, its `height` and `size`.

        In each group the leaves count from 0, as `leaf` in `labels`, and the merges follow in
        order.
        """
        tree = self._dendrogram.shown
        left, right = tree.local[tree.children].T.copy()
        columns = {
            "g": tree.merge_g,
            "node": tree.local[tree.leaves :],
            "one": left,
            "other": right,
            "height": tree.edges.height,
            "size": tree.rows[tree.leaves :],
        }
        shown = {"one": "left", "other": "right"}
        return self._state.from_arrays("merges", columns, ["node"], shown)

    def linkage_matrix(self, group: object = None) -> Array:
        """The tree as SciPy's functions take it. Its observations are the leaves.

        Args:
            group: With `by`, the value of one group, or a tuple of its values.
        """
        tree = self._dendrogram.shown.of_group(self._number_of(group)).completed()
        ones = np.ones(tree.leaves)
        counts = Tree.of(tree.g, ones, ones, tree.edges).rows[tree.leaves :]
        return np.column_stack([tree.children, tree.edges.height, counts])

    def _number_of(self, group: object) -> int:
        snapshot = self._state.snapshot
        if snapshot.groups is None:
            if group is not None:
                raise InputError("These points have no groups. Leave group out.")
            return 0
        with self._state.work.working("Listing the groups"):
            rows = self._state.work.fetch(FOLDER + "groups", snapshot=snapshot)
        numbers: dict[object, int] = {tuple(values): g for g, *values in rows}
        key = tuple(group) if isinstance(group, tuple | list) else (group,)
        if key not in numbers:
            known = sorted(repr(row[1] if len(row) == 2 else row[1:]) for row in rows)
            raise InputError(f"Each group has its own tree. Give group as one of {listed(known)}.")
        return numbers[key]

    @cached_property
    def cophenetic_correlation(self) -> float:
        """Between two rows' distance and the height at which they meet, within groups."""
        own, work = self._dendrogram, self._state.work
        with work.working("Measuring all pairs"):
            return cophenetic_correlation(own.tree, own.leaf, own.weight, own.distances(work))

    @property
    def coefficient(self) -> float:
        """The agglomerative or divisive coefficient: near 1 where the clusters are distinct."""
        return self._dendrogram.tree.coefficient
