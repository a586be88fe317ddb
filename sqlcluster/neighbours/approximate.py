"""The approximate kNN join of long vectors, with an estimate of its recall."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from sqlcluster.compute.arrays import Array, runs_of
from sqlcluster.compute.placement import only_in_driver, require_memory
from sqlcluster.compute.tiling import tiles_of
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError, warn
from sqlcluster.inputs.metrics.general import Vector
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.two_tables import Side, whole
from sqlcluster.neighbours.candidates import MOST_TREE_COLUMNS
from sqlcluster.neighbours.graphs import Links
from sqlcluster.neighbours.inverted_lists import nearest_by_lists
from sqlcluster.neighbours.quantised import middle_of
from sqlcluster.neighbours.shortlists import NOBODY, uploaded_lists
from sqlcluster.neighbours.sites import SiteFigures
from sqlcluster.neighbours.vectors import Vectors, fetch_vectors, has_vectors, keys_of

# Up to this many rows, the exact join is about as quick.
FEW_ROWS = 10_000
SAMPLE_ROWS, POOR_RECALL = 300, 0.7
# With what the graph of them takes later.
BYTES_FOR_A_LINK = 100


class Approximate(NamedTuple):
    """For each left row its neighbours, nearest first. One that is lacking is infinitely far."""

    other: Array
    distance: Array
    # The share of a sample's true neighbours that were found.
    recall: float


def repays_approximation(work: Workspace, snapshot: Snapshot, exact: object) -> bool:
    if exact is not None and not isinstance(exact, bool | np.bool_):
        raise InputError(f"exact is True or False, not {exact!r}.")
    is_long = isinstance(snapshot.metric, Vector) or snapshot.roles.dimensions > MOST_TREE_COLUMNS
    if exact or not (is_long and has_vectors(snapshot) and whole(snapshot).count > FEW_ROWS):
        return False
    if work.execution == "sql":
        raise InputError(
            "Approximate neighbours are found in the driver. Set exact=True to use SQL."
        )
    snapshot.require_measurable()
    only_in_driver(work, "The approximate kNN join")
    return True


def approximate_nearest(
    work: Workspace,
    snapshot: Snapshot,
    vectors: Vectors,
    rows: Array,
    k: int,
    seed: int,
    is_left: Array | None = None,
) -> Approximate:
    """Among these of the vectors, which are known by their places in `rows`."""
    lefts = np.arange(len(rows)) if is_left is None else np.flatnonzero(is_left)
    require_memory(work, "The neighbours", len(rows) * k * BYTES_FOR_A_LINK, "ask for fewer")
    work.stage("Finding neighbours", 0.2)
    # Rounding may have swapped the last few, so there are some to spare.
    length, g = k + 1 + k // 8, vectors.g[rows]
    other = np.full((len(lefts), length), NOBODY, np.int32)
    for own in runs_of(g):
        sides = None if is_left is None else is_left[own]
        found = nearest_by_lists(work, vectors, rows[own], sides, length, seed)
        np.add(found, own[0], out=found, where=found != NOBODY, casting="unsafe")
        other[slice(*lefts.searchsorted([own[0], own[-1] + 1]))] = found

    squares = np.full(other.shape, np.inf)
    for tile in tiles_of(len(lefts), length // 2):
        i, place = np.nonzero(other[tile] != NOBODY)
        j = rows[other[tile][i, place]]
        squares[tile][i, place] = vectors.squares(
            rows[lefts[tile][i]], vectors.values, j, vectors.factor
        )
        order = np.lexsort((other[tile], squares[tile]))
        other[tile], squares[tile] = (
            np.take_along_axis(a[tile], order, 1) for a in (other, squares)
        )
    other, squares = other[:, :k], squares[:, :k]

    sample = np.sort(np.random.default_rng([seed, 1]).permutation(len(lefts))[:SAMPLE_ROWS])
    right = rows if is_left is None else rows[~is_left]
    last = _kth_squares(vectors, rows[lefts[sample]], right, k)
    present = np.isfinite(squares[sample])
    hits = (present & (squares[sample] <= last[:, None] * (1 + 1e-9))).sum()
    recall = round(float(hits / present.sum()), 3) if present.any() else 1.0
    if recall < POOR_RECALL:
        warn(
            f"Only about {recall:.0%} of the true neighbours were found, as happens where vectors "
            "have little structure. Set exact=True for all of them."
        )
    return Approximate(
        other, squares / 2 if snapshot.metric.is_angular else np.sqrt(squares), recall
    )


def _kth_squares(vectors: Vectors, sample: Array, right: Array, k: int) -> Array:
    """How far each one's k-th neighbour truly lies, or a little more."""
    found = np.full(len(sample), np.inf)
    for own in runs_of(vectors.g[sample]):
        g = vectors.g[sample[own[0]]]
        others = right[slice(*vectors.g[right].searchsorted([g, g + 1]))]
        if len(others) > k:
            found[own] = _kth_in_group(vectors, sample[own], others, k)
    return found


def _kth_in_group(vectors: Vectors, sample: Array, right: Array, k: int) -> Array:
    middle = middle_of(vectors, right)[0]
    probes = -2 * (vectors.exact(sample) - middle)

    def nearest(tile: Array, rows: Array) -> tuple[Array, Array]:
        best = np.argpartition(tile, min(k, tile.shape[1]) - 1, axis=1)[:, :k]
        rows = np.broadcast_to(rows, tile.shape)
        return np.take_along_axis(tile, best, 1), np.take_along_axis(rows, best, 1)

    def task(own: slice) -> tuple[Array, Array]:
        offsets = vectors.exact(right[own]) - middle
        tile = probes @ offsets.T + np.einsum("ij,ij->i", offsets, offsets)
        tile[sample[:, None] == right[own]] = np.inf
        return nearest(tile, right[own])

    best, tiles = [], tiles_of(len(right), min(vectors.width, 512))
    for first in range(0, len(tiles), 32):
        best += vectors.each(task, tiles[first : first + 32])
        best = [nearest(*map(np.hstack, zip(*best, strict=True)))]
    squares = vectors.squares(sample.repeat(k), vectors.values, best[0][1].ravel(), vectors.factor)
    last: Array = squares.reshape(-1, k).max(axis=1)
    return last


def approximate_join(
    work: Workspace, snapshot: Snapshot, left: Side, right: Side, k: int, seed: int
) -> tuple[str, float]:
    """As `nearest_neighbours`, and the recall."""
    vectors = fetch_vectors(work, snapshot)
    is_left = None if left is right else np.isin(vectors.rid, keys_of(work, snapshot, left.rows)[0])
    found = approximate_nearest(work, snapshot, vectors, np.arange(len(vectors)), k, seed, is_left)
    ones = vectors.rid if is_left is None else vectors.rid[is_left]
    return uploaded_lists(work, ones, vectors.rid, found.other, found.distance), found.recall


class ApproximateGraph(NamedTuple):
    """Of sites, as `sites.py` has them."""

    figures: SiteFigures
    nearest: Approximate
    # A query of the usable rows, each with its `site`.
    members: str
    vectors: Vectors
    # Each site's place among the vectors.
    rows: Array

    @property
    def links(self) -> Links:
        order = np.argsort(self.nearest.other, axis=1)
        other, distance = (np.take_along_axis(values, order, 1) for values in self.nearest[:2])
        kept = other != NOBODY
        return Links(np.nonzero(kept)[0], other[kept], distance[kept])


def approximate_graph(work: Workspace, snapshot: Snapshot, k: int, seed: int) -> ApproximateGraph:
    vectors = fetch_vectors(work, snapshot)
    rows, site, copies = np.unique(vectors.first_copies(), return_inverse=True, return_counts=True)
    weight = np.bincount(site, vectors.w)
    figures = SiteFigures(vectors.g[rows], vectors.rid[rows], copies, weight, weight)
    nearest = approximate_nearest(work, snapshot, vectors, rows, min(k, len(rows)), seed)
    sites = work.upload("sites", pa.table({"rid": vectors.rid, "site": site}))
    members = work.render("neighbours/sites/members_by_rid", snapshot=snapshot, sites=sites)
    return ApproximateGraph(figures, nearest, members, vectors, rows)


def recall_in_words(recall: float | None) -> dict[str, str]:
    """For a summary's parameters."""
    return {} if recall is None else {"exact": f"no (recall about {recall:.2f})"}
