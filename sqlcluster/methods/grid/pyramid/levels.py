"""Builds the levels of a grid: the bottom from rows, and each one above from its children alone."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.errors import InputError
from sqlcluster.inputs.arguments import interval, whole_number
from sqlcluster.inputs.points import match_column
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.methods.grid.frames import Frames, extents_of, frames_of, require_columns
from sqlcluster.methods.grid.pyramid.layout import Layout

FOLDER = "methods/grid/pyramid/"
MOST_COLUMNS, MOST_LEVELS = 8, 30
ROWS_IN_A_CELL = 8


@dataclass(frozen=True)
class Pyramid:
    """Each member is SQL that can stand after FROM.

    `frames` has a row for each group: `g`, its values, and `lo_`, `hi_` and `unit_` by column.
    A level has `g`, the cell as `c0`, `c1` and so on, `first_rid`, `n`, `weight` and statistics.
    """

    layout: Layout
    frames: str
    # From the top.
    levels: Sequence[str]

    def render(self, work: Workspace, template: str, /, **values: Any) -> str:
        return work.render(FOLDER + template, pyramid=self, layout=self.layout, **values)


def layout_of(snapshot: Snapshot, levels: int | None, bounds: object) -> Layout:
    require_columns(snapshot, "STING", MOST_COLUMNS)
    points, roles = snapshot.points, snapshot.roles
    columns = [field.shown for field in roles.values]
    if not isinstance(bounds, Mapping | None):
        raise InputError(f"bounds maps a column's name to its (low, high), not {bounds!r}.")
    edges = {}
    for name, ends in (bounds or {}).items():
        low, high = interval(f"bounds of {name}", ends)
        if not -1e100 <= low < high <= 1e100:
            raise InputError(f"The bounds of {name} must be finite and differ, not {ends!r}.")
        edges[f"v{columns.index(match_column(name, columns, 'the measured columns'))}"] = low, high
    cells = (snapshot.rows - snapshot.skipped) / max(snapshot.group_count, 1) / ROWS_IN_A_CELL
    usual = 1 + max(int(min(math.log2(max(cells, 1)), 16) / len(columns)), 1)
    return Layout(
        levels=usual if levels is None else levels,
        columns=columns,
        attributes=[field.shown for field in roles.attributes],
        groups=[field.column.name for field in roles.groups],
        source_columns=list(dict.fromkeys(field.column.shown for field in roles.values)),
        weight=next(iter(points._weight), None),
        metric=points._metric.name,
        scale=points._scale,
        missing=points._missing,
        column_weights=points._column_weights,
        bounds=edges,
    )


def checked_levels(levels: object) -> int | None:
    return None if levels is None else whole_number("levels", levels, most=MOST_LEVELS)


def built(work: Workspace, snapshot: Snapshot, layout: Layout) -> tuple[Pyramid, Frames]:
    extents = extents_of(work, snapshot, layout.bounds)
    sides = (extents.high - extents.low) * extents.unit / layout.intervals
    if (abs(np.log10(np.where(sides > 0, sides, 1)).sum(axis=1)) > 290).any():
        raise InputError(
            "The area of a cell is too small or too large for a number. "
            "Give a scale, such as minmax, or bring the columns nearer to 1 in a query."
        )
    frames = replace(frames_of(work, snapshot, extents), is_open=bool(layout.bounds))
    figures = frames.table or work.upload(
        "frames", pa.table({"g": extents.g, **extents.named(layout.values)})
    )
    pyramid = Pyramid(layout, str(figures), [])
    if layout.groups:
        named = work.store("frames", pyramid.render(work, "with_groups", snapshot=snapshot))
        pyramid = replace(pyramid, frames=str(named))
    levels = _raised(work, pyramid, _bottom(work, pyramid, snapshot, frames))
    return replace(pyramid, levels=list(map(str, levels))), frames


def extended(
    work: Workspace, pyramid: Pyramid, snapshot: Snapshot, keep: Callable[[Relation], Relation]
) -> Pyramid:
    """With more rows. A group keeps its frame, and a new group gets one from its own rows."""
    layout = pyramid.layout
    extents = extents_of(work, snapshot, layout.bounds)
    figures = work.upload("frames", pa.table({"g": extents.g, **extents.named(layout.values)}))
    theirs = replace(pyramid, frames=str(figures)).render(work, "with_groups", snapshot=snapshot)
    matched = work.store("matched", pyramid.render(work, "matched_frames", theirs=theirs))
    new = _bottom(work, pyramid, snapshot, Frames(layout.values, matched, {}, is_open=True))
    frames = work.store("frames", pyramid.render(work, "more_frames", matched=matched))
    bottom = work.store("cells", pyramid.render(work, "added", new=new, matched=matched))
    levels = [str(keep(level)) for level in _raised(work, pyramid, bottom)]
    return Pyramid(layout, str(keep(frames)), levels)


def _bottom(work: Workspace, pyramid: Pyramid, snapshot: Snapshot, frames: Frames) -> Relation:
    """One GROUP BY. Only cells whose values barely differ for their size are summed again."""
    work.stage("Filling cells", 0.3)
    scales = {}
    for key in pyramid.layout.attribute_keys:
        low, high = snapshot.ranges[key]
        shift = min(max(0.0, low), high)
        scales[key] = shift, math.ldexp(1, math.frexp(max(high - shift, shift - low, 1e-100))[1])
    values = {"snapshot": snapshot, "frames": frames, "scales": scales}
    cells = work.store("cells", pyramid.render(work, "bottom", rough=None, **values))
    if scales:
        rough = work.store("rough", pyramid.render(work, "rough", cells=cells, scales=scales))
        if rough.rows:
            again = pyramid.render(work, "bottom", rough=rough, **values)
            mended = pyramid.render(work, "mended", cells=cells, rough=rough, again=again)
            cells, spent = work.store("cells", mended), cells
            work.drop(spent)
        work.drop(rough)
    return cells


def _raised(work: Workspace, pyramid: Pyramid, bottom: Relation) -> list[Relation]:
    work.stage("Raising levels", 0.7)
    levels = [bottom]
    while len(levels) < pyramid.layout.levels:
        parents = pyramid.render(work, "parents", children=levels[0])
        levels.insert(0, work.store("level", parents))
    return levels
