"""The window that a density is estimated in, and the space that it lies in."""

import math
from dataclasses import dataclass, replace

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError
from sqlcluster.inputs.metrics.geometric import Euclidean
from sqlcluster.inputs.points import Description
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.neighbours.neighbourhood import Neighbourhood

# In bandwidths. A point this far off counts for four millionths.
GAUSSIAN_REACH = 5


def metric_with_means(points: Description, method: str) -> Euclidean:
    if not isinstance(points.metric, Euclidean):
        raise InputError(
            f"{method} moves to means, which {points.metric.name} distance does not have. Use "
            "euclidean, seuclidean, mahalanobis, cosine or haversine distance, or use hdbscan."
        )
    return points.metric


def require_axes(snapshot: Snapshot, method: str) -> None:
    if not snapshot.metric.is_geometric:
        raise InputError(
            f"{method} cannot estimate a density in {snapshot.roles.dimensions:,} dimensions. "
            "Reduce the list to a few, or use hdbscan."
        )
    snapshot.require_measurable()


@dataclass(frozen=True)
class Kernel:
    is_gaussian: bool
    # The bandwidth on the axes.
    width: float
    axes: int
    # The radius of the sphere that positions are kept on, or 0.
    sphere: float

    @property
    def reach(self) -> float:
        return self.width * (GAUSSIAN_REACH if self.is_gaussian else 1)

    @property
    def same_mode(self) -> float:
        """Climbs that end this near have found one mode. A flat window stalls all around one."""
        return self.width / (2 if self.is_gaussian else 1)

    @property
    def usual_bin(self) -> float:
        return self.width / max(4, math.sqrt(self.axes))

    @property
    def dimensions(self) -> int:
        return self.axes - bool(self.sphere)

    @property
    def log_volume(self) -> float:
        """Of the kernel with height 1."""
        half = self.dimensions / 2
        ball = half * math.log(math.pi) - math.lgamma(half + 1)
        unit = half * math.log(2 * math.pi) if self.is_gaussian else ball
        return unit + self.dimensions * math.log(self.width)

    def window(self, work: Workspace, snapshot: Snapshot) -> Neighbourhood:
        """The eps-join of positions on the axes, which need not be places of rows."""
        dialect = work.engine.dialect
        on_axes = replace(snapshot, metric=Euclidean(dialect), measured=snapshot.axes, chart=())
        return Neighbourhood(dialect, on_axes, self.reach)

    def moved(self, positions: Array, steps: Array) -> Array:
        """Rounded to a fine lattice, so that the order of a sum leaves no trace."""
        moved = positions + steps
        if self.sphere:
            length = np.linalg.norm(moved, axis=1, keepdims=True)
            on_sphere = moved * (self.sphere / np.maximum(length, 1e-300))
            moved = np.where(length > 0, on_sphere, positions)
        grain = math.ldexp(1, math.frexp(self.width)[1] - 32)
        is_still = (np.abs(steps) < grain / 2).all(axis=1, keepdims=True)
        return np.where(is_still, positions, np.round(moved / grain) * grain)
