"""How thin the borders of clusters are, on the graph of nearest neighbours.

As in CHAMELEON, the links that leave a cluster are set against those that cross it within. Noise
first goes to the nearest cluster, so that leaving rows out opens no gap.
"""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from sqlcluster.compute.arrays import Array
from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.neighbours.graphs import nearest_links
from sqlcluster.neighbours.sites import Sites, sites_of

NEIGHBOURS = 10
# The neighbours of so many rows take about a second: on a k-d tree, by BLAS, and otherwise.
MOST_ROWS_ON_A_TREE, MOST_VECTORS, MOST_ROWS, MOST_TREE_COLUMNS = 50_000, 15_000, 5_000, 8
# A cluster is crossed where these shares of its rows lie nearer to its border.
DEPTHS = (0.2, 0.35, 0.5, 0.65)
# From this interconnectivity on, a cluster is no more than a piece of a larger one.
THICK = 0.5
_READINGS = {0.1: "well separated", 0.25: "separated by thin borders", THICK: "weakly separated"}


def reading(interconnectivity: float) -> str:
    passed = (words for limit, words in _READINGS.items() if interconnectivity < limit)
    return next(passed, "hardly separated")


class Borders(NamedTuple):
    # By site, its cluster once noise has been shared out. What no cluster reaches has one more.
    filled: Array
    # By cluster: the weight of its own rows; and that as a share, times the surprisal of all that
    # it stands for. These sum to the entropy of the labels, less the part of the noise.
    weight: Array
    information: Array
    interconnectivity: Array

    @property
    def mean(self) -> float:
        return float(self.weight @ self.interconnectivity / self.weight.sum())

    @property
    def score(self) -> float:
        """In bits, what the labels tell, as far as their borders are thin."""
        return float(self.information @ (1 - self.interconnectivity / THICK).clip(0))


class NeighbourGraph:
    def __init__(self, work: Workspace, sites: Sites) -> None:
        self.figures, self._work = sites.figures(work), work
        links = nearest_links(work, sites, NEIGHBOURS)
        lengths = links.matrix(links.distance + 1e-300, sites.count)
        self._matrix = lengths.maximum(lengths.T).tocsr()
        once = sparse.triu(self._matrix).tocoo()
        self._one, self._other, self._length = once.row, once.col, once.data
        weight = self.figures.weight
        # Where rows repeat, density shows in the weights and not in the links.
        usual = np.median(weight) if len(weight) else 1
        self._strength = np.sqrt(weight[once.row] / usual * (weight[once.col] / usual))

    @staticmethod
    def of_sample(work: Workspace, snapshot: Snapshot, size: int | None = None) -> "NeighbourGraph":
        is_quick = snapshot.metric.is_geometric and snapshot.roles.dimensions <= MOST_TREE_COLUMNS
        count = max(size or 0, MOST_ROWS_ON_A_TREE) if is_quick else size or MOST_ROWS
        count = max(count, MOST_VECTORS * (not is_quick and snapshot.metric.exponent == 2))
        drawn = work.table("neighbours/sampling/sample", rows=snapshot.usable_rows, count=count)
        work.takes_rows = True
        return NeighbourGraph(work, sites_of(work, snapshot.over(drawn), 1))

    def labels_in(self, rows: object, column: str) -> Array:
        """By site, its first row's value in a table with `rid`; or -1."""
        rid = self.figures.first_rid
        with self._work.scratch():
            sites = self._work.upload("sites", pa.table({"site": np.arange(len(rid)), "rid": rid}))
            values = {"sites": sites, "rows": rows, "column": column}
            [label] = self._work.columns("measures/sample/labels_of_sites", **values)
        return label.astype(np.int64)

    def borders(self, label: Array) -> Borders:
        """`label` counts from 0, with -1 for noise. Some site must be in a cluster."""
        weight, g = self.figures.weight, self.figures.g
        count, filled = int(label.max()) + 1, self._filled(label)
        own = np.bincount(label + 1, weight, count + 1)[1:]
        whole = np.zeros(count + 1)
        whole[filled] = np.bincount(g, weight)[g]
        shares = np.bincount(filled, weight, count + 1)[:count] / whole[:count].clip(1e-300)
        information = own / weight.sum() * -np.log2(shares.clip(1e-300, 1))

        ends = filled[self._one], filled[self._other]
        inside = ends[0] == ends[1]
        leaving = sum(np.bincount(end, self._strength * ~inside, count + 1) for end in ends)
        ratios = (leaving + 1) / (self._widths(filled, inside, count + 1) + 1)
        return Borders(filled, own, information, ratios[:count].clip(0, 1).round(9))

    def _filled(self, label: Array) -> Array:
        if (label >= 0).all():
            return label
        options = {"min_only": True, "return_predecessors": True}
        source = dijkstra(self._matrix, indices=np.flatnonzero(label >= 0), **options)[2]
        filled: Array = np.where(source >= 0, label[source.clip(0)], label.max() + 1)
        return filled

    def _widths(self, label: Array, inside: Array, count: int) -> Array:
        """For each cluster, the most links that cross a contour which follows its border."""
        one, other, strength = self._one[inside], self._other[inside], self._strength[inside]
        border = np.union1d(self._one[~inside], self._other[~inside])
        # A cluster that touches no other is crossed from its first site on.
        present, first = np.unique(label, return_index=True)
        sources = np.union1d(border, first[~np.isin(present, label[border])])
        within = sparse.csr_matrix((self._length[inside], (one, other)), self._matrix.shape)
        depth = dijkstra(within, directed=False, indices=sources, min_only=True)
        order, sizes = np.lexsort((depth, label)), np.bincount(label, minlength=count)
        widths, starts = np.zeros(count), np.cumsum(sizes) - sizes
        for share in DEPTHS:
            level = depth[order[(starts + (sizes - 1) * share).astype(np.int64)[label]]]
            crosses = (depth > level)[one] != (depth > level)[other]
            widths = np.maximum(widths, np.bincount(label[one], strength * crosses, count))
        return widths
