"""A sample of wide rows on a plane: of their principal axes, or one that parts their clusters."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa

from sqlcluster.engines.workspace import Relation
from sqlcluster.inputs.metrics.base import LONG_LIST
from sqlcluster.inputs.metrics.general import Vector
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.neighbours.lower_bounds import principal_axes
from sqlcluster.neighbours.sparse_vectors import SparseVectors, fetch_sparse, has_tokens, is_sparse
from sqlcluster.neighbours.vectors import Vectors, fetch_vectors
from sqlcluster.plots.separation import among_centres, discriminants, is_clearly_better, purity
from sqlcluster.results.builder import Result

MOST_ROWS, MOST_VALUES = 20_000, 20_000_000
LEADING_AXES, MOSTLY_MIXED = 64, 0.5


def is_projected(snapshot: Snapshot) -> bool:
    is_wide = snapshot.metric.is_geometric and snapshot.roles.dimensions >= LONG_LIST
    return is_wide or isinstance(snapshot.metric, Vector) or is_sparse(snapshot)


def projected(result: Result) -> tuple[Relation, list[str]]:
    """A table of `g`, `cluster`, `x` and `y`, and the labels of the axes."""
    work, snapshot = result.work, result.snapshot
    count = (
        MOST_ROWS
        if is_sparse(snapshot)
        else min(MOST_ROWS, MOST_VALUES // snapshot.roles.dimensions)
    )
    labels = work.render("plots/labels", labelled=result.labelled)
    drawn = work.table("neighbours/sampling/sample", rows=labels, count=count)
    rows = work.render("neighbours/driver/chosen", rows=snapshot.usable_rows, chosen=drawn)
    vectors = (fetch_sparse if is_sparse(snapshot) else fetch_vectors)(work, snapshot, rows)
    places, shares = np.zeros((len(vectors), 2)), np.zeros(2)
    along = places
    if len(vectors) > 1:
        centred, variance = _centred(vectors, snapshot)
        along = centred @ principal_axes(centred, LEADING_AXES)
        places[:, : along.shape[1]] = along[:, :2]
        places *= np.where((places**3).sum(axis=0) < 0, -1, 1)
        shares = (places * places).mean(axis=0) / (variance or 1)
    names = [
        f"{nth} principal axis ({share:.1%} of the variance)"
        for nth, share in zip(("first", "second"), shares, strict=True)
    ]
    rid, cluster = work.columns("plots/clusters_by_rid", drawn=drawn)
    label = cluster[np.searchsorted(rid, vectors.rid)]
    if along.shape[1] > 2 and len(np.unique(label[own := label >= 0])) > 1:
        parted = along @ discriminants(along[own] - along[own].mean(axis=0), label[own])
        if is_clearly_better(parted[own], places[own], label[own]):
            places, names = parted, ["first discriminant axis", "second discriminant axis"]
        if purity(places[own], label[own]) < MOSTLY_MIXED:
            laid_out = among_centres(along, label)
            if is_clearly_better(laid_out[own], places[own], label[own]):
                places, names = laid_out, ["a layout by nearness to the clusters' centres", ""]
    table = work.upload(
        "places", pa.table({"rid": vectors.rid, "x": places[:, 0].copy(), "y": places[:, 1].copy()})
    )
    return work.table("plots/projected", drawn=drawn, places=table), names


def _centred(vectors: Vectors, snapshot: Snapshot) -> tuple[Any, float]:
    """As something that can be multiplied, and their variance."""
    from scipy.sparse import diags
    from scipy.sparse.linalg import aslinearoperator

    if not isinstance(vectors, SparseVectors):
        rows = vectors.exact(slice(None))
        rows -= rows.mean(axis=0)
        return rows, float((rows * rows).sum() / len(rows))
    matrix = vectors.values
    if has_tokens(snapshot):
        matrix = diags(np.maximum(vectors.squared_lengths, 1e-300) ** -0.5) @ matrix
    mean = np.asarray(matrix.mean(axis=0))
    shift = aslinearoperator(np.ones((len(vectors), 1))) @ aslinearoperator(mean)
    return aslinearoperator(matrix) - shift, float(
        (matrix.data**2).sum() / len(vectors) - (mean**2).sum()
    )
