"""Each group's *frame*: the box that a grid divides into equal intervals, in the user's units."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from sqlcluster.compute.arrays import Array
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.errors import InputError
from sqlcluster.inputs.points import Description
from sqlcluster.inputs.rounding import is_noise, noise_share
from sqlcluster.inputs.snapshot import Snapshot

FOLDER = "methods/grids/"


def require_plain_columns(points: Description, method: str, also: Sequence[str] = ()) -> None:
    if points.metric.name not in ("euclidean", *also):
        raise InputError(
            f"{method} divides the columns into intervals, and cannot follow "
            f"{points.metric.name} distance. Leave metric out, or use dbscan or hdbscan."
        )
    if points.has_log:
        raise InputError(
            f"{method} divides the columns into even intervals, and cannot follow the scale log. "
            "Take the logarithm in a query, or use dbscan or hdbscan."
        )


def require_columns(snapshot: Snapshot, method: str, most: int | None = None) -> None:
    count = snapshot.roles.dimensions
    if most is not None and count > most:
        raise InputError(
            f"{method} takes up to {most} columns, not {count:,}: a grid on more has hardly two "
            "rows in a cell. Name fewer in columns, or use clique."
        )
    snapshot.require_measurable(map(str, snapshot.roles.numbers))


@dataclass(frozen=True)
class Frames:
    """In SQL, `f` has `g`, and `lo_` and `hi_` for each value."""

    values: Sequence[str]
    # Where there is one frame, its figures stand in the SQL and nothing is joined.
    table: Relation | str | None
    only: Mapping[str, float]
    # Whether rows may lie outside. They then get cells that continue the grid.
    is_open: bool = False


@dataclass(frozen=True)
class Extents:
    """By group and value."""

    g: Array
    low: Array
    high: Array
    # The length on the metric's axis of one of the user's units.
    unit: Array

    def named(self, values: Sequence[str]) -> dict[str, Array]:
        figures = {"lo": self.low, "hi": self.high, "unit": self.unit}
        return {
            f"{name}_{value}": column[:, place].copy()
            for place, value in enumerate(values)
            for name, column in figures.items()
        }

    def uploaded(self, work: Workspace, values: Sequence[str]) -> Relation:
        return work.upload("frames", pa.table({"g": self.g, **self.named(values)}))


def extents_of(
    work: Workspace, snapshot: Snapshot, bounds: Mapping[str, tuple[float, float]] | None = None
) -> Extents:
    values = [field.work for field in snapshot.roles.values]
    columns = [*values, *(values if snapshot.chart else snapshot.axes)]
    if snapshot.group_count == 1 and not snapshot.skipped and not snapshot.means:
        g = np.arange(min(snapshot.rows, 1))
        ends = np.array([[snapshot.ranges[column] for column in columns]], float)[g]
    else:
        g, *figures = work.columns(FOLDER + "extents", snapshot=snapshot, columns=columns)
        ends = np.column_stack(figures).reshape(len(g), len(columns), 2)
    (low, high), on_axes = ends[:, : len(values)].transpose(2, 0, 1), ends[:, len(values) :]
    flat = is_noise(low, high, np.array([*map(noise_share, snapshot.roles.values)]))
    unit = np.where(flat, 1, np.ptp(on_axes, axis=2) / np.where(flat, 1, high - low))
    widened = low + np.maximum(np.abs(low) * 1e-9, np.maximum(1, (high - low) * 1e6))
    high = np.where(flat, widened, high)
    for value, (least, most) in (bounds or {}).items():
        low[:, values.index(value)], high[:, values.index(value)] = least, most
    return Extents(g, low, high, unit)


def frames_of(work: Workspace, snapshot: Snapshot, extents: Extents) -> Frames:
    values = [field.work for field in snapshot.roles.values]
    if len(extents.g) == 1:
        return Frames(values, None, {n: float(c[0]) for n, c in extents.named(values).items()})
    return Frames(values, extents.uploaded(work, values), {})
