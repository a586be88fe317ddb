"""Whether there is any structure to find."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from sqlcluster.compute.arrays import Array
from sqlcluster.engines.display import Shown
from sqlcluster.engines.table import Table, own_table
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError, counted
from sqlcluster.inputs.arguments import whole_number
from sqlcluster.inputs.new_rows import placed_alike
from sqlcluster.inputs.points import Points, checked, with_lists_split, without_categories
from sqlcluster.inputs.profile import take_profile
from sqlcluster.inputs.reading import take_snapshot
from sqlcluster.inputs.rounding import is_noise, noise_shares
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.two_tables import Side
from sqlcluster.measures.references import own_stream, uniform_in
from sqlcluster.measures.scores import steady
from sqlcluster.methods.run import running
from sqlcluster.neighbours.knn_join import nearest_neighbours
from sqlcluster.results.figures import Figures, Measured, or_none
from sqlcluster.results.summary import measured_as_facts, measured_as_json

FOLDER = "measures/hopkins/"
_READINGS = {
    0.75: "clustered",
    0.6: "somewhat clustered",
    0.4: "like uniform rows",
    -1: "regularly spaced",
}
MOST_PROBES = 500


def hopkins(
    points: Points | object, *, sample_size: int | None = None, repeats: int = 10, seed: int = 0
) -> Hopkins:
    """Tell whether the rows are clustered: near 1 if so, 0.5 if uniform, and less if regular.

    It compares the distance to the nearest row from uniform places with that from real rows.

    Args:
        points: The rows, under a metric with coordinates.
        sample_size: How many of each to take in a repeat. Default: a tenth of a group, up to 500.
        repeats: How often to sample.
        seed: Of all that is random.

    Cost:
        A kNN join of the samples with all rows.

    Reference:
        Hopkins and Skellam 1954.

    Example:
        >>> import sqlcluster as sc
        >>> sc.hopkins(sc.points({"x": [*range(50), *range(950, 1000)]})).reading
        'clustered'
    """
    points = checked(points)
    if not points.metric.is_geometric:
        raise InputError(
            f"Uniform places need coordinates, which {points.metric.name} distance lacks. "
            "See k_distances."
        )
    if points.weight:
        raise InputError(
            "A weighted row would be its own nearest neighbour. "
            "Leave out weight, or see k_distances."
        )
    size = None if sample_size is None else whole_number("sample_size", sample_size)
    repeats, seed = whole_number("repeats", repeats, most=1000), whole_number("seed", seed, 0)
    with running(points) as work:
        snapshot = take_snapshot(without_categories(with_lists_split(points)), work)
        snapshot.require_measurable()
        boxes = work.arrow(FOLDER + "boxes", snapshot=snapshot).to_pylist()
        boxes = [box for box in boxes if box["n"] > 1]
        if not boxes:
            raise InputError("Hopkins' statistic needs at least two rows in a group.")
        for box in boxes:
            box["m"] = min(size or min(math.ceil(box["n"] / 10), MOST_PROBES), box["n"])
        with work.scratch():
            uniform, real = _distances(work, snapshot, boxes, repeats, seed)
        values = np.empty((len(boxes), repeats))
        for row, box in zip(values, boxes, strict=True):
            own, random = real[box["g"]], np.random.default_rng(seed)
            for repeat, far in enumerate(np.array_split(uniform[box["g"]], repeats)):
                u, w = far.mean(), random.choice(own, box["m"], replace=False).mean()
                row[repeat] = u / (u + w) if u + w and _has_spread(snapshot, box) else math.nan
        return Hopkins(work, snapshot, boxes, values)


def _has_spread(snapshot: Snapshot, box: dict[str, Any]) -> bool:
    shares = noise_shares(snapshot.roles.values).items()
    return not all(is_noise(box[f"low_{v}"], box[f"high_{v}"], share) for v, share in shares)


def _distances(
    work: Workspace, snapshot: Snapshot, boxes: Sequence[dict[str, Any]], repeats: int, seed: int
) -> list[dict[int, Array]]:
    """By group, to the nearest row: from uniform places, and from a sample of rows."""
    values = [field.work for field in snapshot.roles.values]
    is_map = snapshot.metric.name == "haversine"
    groups, wanted = [box["g"] for box in boxes], [box["m"] * repeats for box in boxes]
    places = []
    for box, count in zip(boxes, wanted, strict=True):
        low, high = (np.array([box[f"{end}_{v}"] for v in values]) for end in ("low", "high"))
        places.append(uniform_in(low, high, count, own_stream(seed), is_map))
    g, at = np.repeat(groups, wanted), dict(zip(values, np.vstack(places).T.copy(), strict=True))
    lowest, highest = min(box["first"] for box in boxes), max(box["last"] for box in boxes)
    rid = np.arange(len(g)) + (highest + 1 if highest < 2**62 else lowest - len(g))
    probes = work.upload("probes", pa.table({"rid": rid, "g": g, **at}))
    probes = placed_alike(work, snapshot, probes)
    columns = [*snapshot.located, *snapshot.chart]
    both = work.table(FOLDER + "both", snapshot=snapshot, probes=probes, columns=columns)
    axes = list(dict.fromkeys([*snapshot.axes, *snapshot.chart]))
    ranges = snapshot.ranges | take_profile(work, both, "TRUE", axes).ranges
    joint = replace(snapshot.over(both), ranges=ranges)
    sizes = [box["n"] for box in boxes]
    shares = work.upload("shares", pa.table({"g": groups, "wanted": wanted, "n": sizes}))
    sample = work.table(FOLDER + "sample", both=both, shares=shares, seed=seed)
    right = Side(f"SELECT * FROM {both} WHERE is_real", snapshot.rows - snapshot.skipped, "", [])
    found: list[dict[int, Array]] = []
    uniform = f"SELECT * FROM {both} WHERE NOT is_real"
    for rows, count in ((uniform, len(g)), (sample.select, sample.rows)):
        work.stage("Finding neighbours", 0.3 + 0.3 * len(found))
        pairs = nearest_neighbours(work, joint, Side(rows, count, "", []), right, 1)
        group, distance = work.columns(FOLDER + "distances", rows=rows, pairs=pairs)
        numbers, starts = np.unique(group, return_index=True)
        found.append(dict(zip(numbers.tolist(), np.split(distance, starts[1:]), strict=True)))
    return found


class Hopkins(Figures):
    """`value` is the mean of the repeats and `deviation` their spread. Groups count by rows."""

    def __init__(
        self, work: Workspace, snapshot: Snapshot, boxes: Sequence[dict[str, Any]], values: Array
    ) -> None:
        self._snapshot, self._boxes, self._values = snapshot, boxes, values
        rows = np.array([box["n"] for box in boxes]) * np.isfinite(values).all(axis=1)
        means = rows @ np.nan_to_num(values) / rows.sum() if rows.any() else values[0]
        self.value, self.deviation = steady(means.mean()), steady(means.std())
        super().__init__(Measured(work, snapshot.points, self._shown()))

    def __float__(self) -> float:
        return self.value

    @property
    def reading(self) -> str:
        passed = (words for limit, words in _READINGS.items() if self.value > limit)
        return next(passed, "all at one place")

    @own_table
    def repeats(self) -> Table:
        """A row for each `repeat` of each group, with its `hopkins`."""
        count = self._values.shape[1]
        groups = {
            f.column.name: [box[f.work] for box in self._boxes for _ in range(count)]
            for f in self._snapshot.roles.groups
        }
        repeat = np.tile(np.arange(1, count + 1), len(self._boxes))
        columns = {"repeat": repeat, "hopkins": self._values.ravel().round(12)}
        return self._small_table("repeats", columns, ["repeat"], groups)

    def as_dict(self) -> dict[str, Any]:
        return {
            "rows": self._snapshot.rows,
            "skipped": self._snapshot.skipped,
            "hopkins": or_none(self.value),
            "deviation": or_none(self.deviation),
            "reading": self.reading,
            "repeats": self._values.shape[1],
            "sample_size": max(box["m"] for box in self._boxes),
            **measured_as_json(self._snapshot),
        }

    def _shown(self) -> Shown:
        known = self.as_dict()
        facts = {
            **measured_as_facts(self._snapshot),
            "samples": f"{known['repeats']:,}, each of {counted(known['sample_size'], 'row')}",
            "deviation": f"{self.deviation:.2g}",
            "scale": "0.5 is uniform, and above 0.75 clustered. One dense heap counts as "
            "clustered too.",
        }
        label = self._snapshot.points.source.label
        return Shown(f"Hopkins statistic of {label}: {self.value:.3f}, {self.reading}", facts)
