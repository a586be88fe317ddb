"""The leaves of a tree of boxes, built and searched in SQL. They prune on every axis.

A grid has 3, 9 and 27 blocks around a point in one, two and three columns, and cannot go on so.
Leaves also follow the density, so that each has a radius of its own in a kNN join.
"""

import copy
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from sqlcluster.compute.arrays import Array
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.two_tables import Side

FOLDER = "neighbours/leaves/"
LEAF_ROWS = 64
# A node is cut across this many axes, into about that many cells.
CUTS, CELLS = 3, 16
# A node of more rows has more cells, or a long tail would take many levels.
LARGE_NODE, CELLS_IF_LARGE = 10_000, 64
# Only freak data has more. Its last leaves then stay large.
MOST_LEVELS = 32


def can_have_leaves(snapshot: Snapshot) -> bool:
    """No gap between boxes, and no power of one, may overflow."""
    ends = (abs(end) for axis in snapshot.axes for end in snapshot.ranges[axis])
    return snapshot.metric.is_geometric and max(ends, default=0) < 1e100


def leaf_rows(snapshot: Snapshot) -> int:
    """The most in a leaf. In many columns a search comes to many leaves, so they are larger."""
    return LEAF_ROWS if len(snapshot.chart or snapshot.axes) > 3 else (LEAF_ROWS + 1) // 2


class Leaves:
    """`points` has each row's `rid`, `leaf` and located columns, and any that it is to `carry`."""

    def __init__(
        self, work: Workspace, snapshot: Snapshot, side: Side, carry: Sequence[str] = ()
    ) -> None:
        self._work, self._metric, size = work, snapshot.metric, leaf_rows(snapshot)
        self.axes, self.columns = snapshot.axes, [*snapshot.located, *carry]
        with work.scratch() as keep:
            placed = work.name_query("rooted", self.render("rooted", rows=side.rows))
            levels: list[tuple[Relation, Relation]] = []
            for depth in range(MOST_LEVELS):
                most = size if depth + 1 < MOST_LEVELS else 2**62
                values = {"node": f"start * {MOST_LEVELS} + {depth}", "most": most, "depth": depth}
                level = self.table("level", rows=placed, above=levels and levels[-1][1], **values)
                levels.append((placed, level))
                cell, node, count, *ends = work.columns(
                    FOLDER + "too_full", leaves=self, level=level
                )
                if not len(cell):
                    break
                cuts = {
                    "cell": cell,
                    "node": node,
                    **_cuts(count, size, *np.split(np.array(ends), 2)),
                }
                values = {"most_cells": 2 * CELLS_IF_LARGE, "cuts_of_a_node": range(CUTS)}
                placed = self.table(
                    "divided", rows=placed, cuts=work.upload("cuts", pa.table(cuts)), **values
                )
            self.nodes = keep(self.table("nodes", levels=[level for _, level in levels]))
            self.points = keep(self.table("in_leaves", levels=levels))
        self._depth = len(levels)

    def render(self, template: str, /, **values: Any) -> str:
        return self._work.render(FOLDER + template, leaves=self, **values)

    def table(self, template: str, /, **values: Any) -> Relation:
        return self._work.store(template, self.render(template, **values))

    def norm(self, a: str, b: str) -> str:
        """Between two rows, on the axes."""
        return self._metric.norm([f"({a}.{axis} - {b}.{axis})" for axis in self.axes])

    def radius(self, norm: str) -> str:
        """That holds every row which is no further by its distance than one at this norm."""
        double, exponent = self._work.engine.dialect.double, self._metric.exponent or 1
        root = norm if exponent in (1, math.inf) else f"power({norm}, {double(1 / exponent)})"
        return f"{root} * {double(1 + 1e-9)} + {double(self._metric.shortest)}"

    def gap(self, a: str, b: str, *, from_point: bool = False) -> str:
        """The norm of twice the gap between two boxes. DuckDB is slow to take a greatest()."""
        low, high = ("", "") if from_point else ("lo_", "hi_")
        ways = f"{b}.lo_{{0}} - {a}.{high}{{0}}", f"{a}.{low}{{0}} - {b}.hi_{{0}}"
        twice = " + ".join(f"({way} + abs({way}))" for way in ways)
        return self._metric.norm([f"({twice.format(axis)})" for axis in self.axes])

    def reaches(self, a: str, b: str, radius: str, *, from_point: bool = False) -> str:
        """Whether two boxes are within a radius. A join tests the plain comparisons cheaply."""
        low, high = ("", "") if from_point else ("lo_", "hi_")
        overlap = [
            f"{b}.hi_{x} >= {a}.{low}{x} - {radius} AND {b}.lo_{x} <= {a}.{high}{x} + {radius}"
            for x in self.axes
        ]
        exactly = (
            f"{self.gap(a, b, from_point=from_point)} <= {self._metric.norm([f'(2 * {radius})'])}"
        )
        return "\n  AND ".join([*overlap, exactly])

    def seekers(self, rows: Relation | str, radius: str, *, by_part: bool = False) -> Relation:
        """Of some of `points`. `radius` is SQL for how far a row looks, with room for rounding."""
        return self.table("seekers", rows=rows, radius=radius, by_part=by_part)

    def within_reach(self, seekers: Relation) -> str:
        """A query of each `seeker` with the leaves that it may have pairs in, as their nodes."""
        return self._descend("reached", seekers, nodes=self.nodes, by_part=False)

    def of_other_parts(self, seekers: Relation, parts: Relation, most: float = math.inf) -> str:
        """The same among the nodes of `by_part`; or nothing, if a step comes to over `most`."""
        return self._descend("reached", seekers, most, nodes=parts, by_part=True)

    def by_part(self, members: Relation) -> Relation:
        """The nodes that hold `members`, which are some of `points` with a `part`."""
        return self.table("by_part", members=members)

    def nearest(self, seekers: Relation, enough: int) -> str:
        """The same for a few near leaves that hold `enough` rows, or else all of the group."""
        return self._descend("nearest", seekers, nodes=self.nodes, enough=enough)

    def _descend(
        self, template: str, seekers: Relation, most: float = math.inf, **values: Any
    ) -> str:
        steps: list[Relation] = []
        while not steps or (seekers.rows and len(steps) < self._depth):
            steps.append(
                seekers := self.table(template, seekers=seekers, depth=len(steps), **values)
            )
            if seekers.rows > most:
                return ""
        return self.render("near", steps=steps, nodes=values["nodes"])


def leaves_of_both(
    work: Workspace, snapshot: Snapshot, left: Side, right: Side
) -> tuple[Leaves, Leaves]:
    """Those to search, and those that seek: the same tree, if it has all the left rows."""
    leaves = Leaves(work, snapshot, right)
    if left == right:
        return leaves, leaves
    own = copy.copy(leaves)
    own.points = leaves.table("among", rows=left.rows)
    is_part = own.points.rows and not work.fetch(FOLDER + "stranger", rows=left.rows, leaves=own)
    return leaves, own if is_part else Leaves(work, snapshot, left)


def _cuts(count: Array, size: int, low: Array, high: Array) -> dict[str, Array]:
    """For each node: which axes to slice, and how finely, for cells that are nearly cubes."""
    most = np.where(count > LARGE_NODE, CELLS_IF_LARGE, CELLS)
    nodes, wanted = np.arange(len(count)), np.clip(2 * count // size, 2, most)
    axis = np.argsort(low - high, axis=0)[np.minimum(np.arange(CUTS), len(low) - 1)]
    width = (high - low)[axis, nodes] * (np.arange(CUTS) < len(low))[:, None]
    slices = np.ones(width.shape, np.int64)
    while (is_coarse := slices.prod(axis=0) < wanted).any():
        slices[(width / slices).argmax(axis=0), nodes] += is_coarse
    columns = {
        "axis": axis.astype(np.int32),
        "low": low[axis, nodes],
        "scale": (slices > 1) * slices * (1 - 1e-9) / np.maximum(width, 1e-200),
        "stride": np.cumprod(slices, axis=0) // slices,
    }
    return {f"{name}{cut}": rows[cut] for name, rows in columns.items() for cut in range(CUTS)}
