"""Each point's distance to its k-th neighbour, and the knee of their sorted curve."""

import math
from dataclasses import replace

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.two_tables import Side, whole
from sqlcluster.neighbours.core_distances import core_distances, neighbourhoods

CURVE_ROWS, FEWEST_TO_HALVE = 5000, 20


def usual_min_pts(snapshot: Snapshot) -> int:
    return max(2 * snapshot.roles.dimensions - 1, 4)


def sampled(work: Workspace, rows: str) -> str:
    """The rows that the curve is drawn from: the same on every engine."""
    return work.render("neighbours/sample", rows=rows, count=CURVE_ROWS)


def k_distance_query(work: Workspace, snapshot: Snapshot, left: Side, k: int) -> str:
    """`rid` and `k_distance`: where a row's neighbourhood, itself included, weighs k + 1."""
    everything, weighted = whole(snapshot), snapshot.roles.weight is not None
    right = left if left == everything else everything
    found = neighbourhoods(work, snapshot, left, right, k + 1, weighted=weighted, last_only=True)
    return core_distances(work, left, found, k + 1)


def curve_of(work: Workspace, sample: str) -> Array:
    distances = work.engine.arrow(f"SELECT k_distance FROM ({sample}) AS sampled")["k_distance"]
    return np.sort(distances.drop_null().to_numpy())


def knee_of(curve: Array) -> float | None:
    """Where the sorted curve lies farthest below its chord, rounded up to three digits."""
    positive = curve[curve > 0]
    if not len(positive):
        return None
    # A few far outliers would flatten all the rest.
    curve = curve[: len(curve) - len(curve) // 200]
    chord = np.linspace(curve[0], curve[-1], len(curve))
    below = chord - curve
    # A bend in the lower half is where a dense cluster ends, and not where the noise begins.
    if below.max() > 0 and below.argmax() < len(curve) // 2 and len(curve) >= FEWEST_TO_HALVE:
        curve = curve[len(curve) // 2 :]
        below = np.linspace(curve[0], curve[-1], len(curve)) - curve
    knee = float(curve[below.argmax()] if below.max() > 0 else curve[-1])
    return rounded_up(max(knee, float(positive[0])))


def rounded_up(knee: float) -> float:
    """To three digits."""
    rounded = float(f"{knee:.2e}")
    unit = 10 ** (math.floor(math.log10(knee)) - 2)
    return rounded if rounded >= knee else float(f"{rounded + unit:.2e}")


def suggested_eps(work: Workspace, snapshot: Snapshot, min_pts: int) -> float:
    if not snapshot.metric.sphere:
        snapshot.require_wider(snapshot.metric.shortest)
    with work.scratch():
        sample = work.store("sample", sampled(work, snapshot.usable_rows))
        left = replace(whole(snapshot), rows=sample.select, count=sample.rows)
        curve = curve_of(work, k_distance_query(work, snapshot, left, max(min_pts - 1, 1)))
    if np.isinf(curve).sum() * 2 > len(curve):
        snapshot.require_measurable()
    curve = curve[np.isfinite(curve)]
    # Without a positive distance, every eps gives the same clusters or none.
    return max(knee_of(curve) or (0.0 if len(curve) else 1.0), snapshot.metric.shortest)
