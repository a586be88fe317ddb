"""The levels of a grid: the bottom from rows, each one above from its children, or all as saved."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.errors import InputError
from sqlcluster.inputs.arguments import interval, whole_number
from sqlcluster.inputs.points import match_column
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.methods.grids.frames import Frames, extents_of, frames_of, require_columns
from sqlcluster.methods.sting.layout import Layout, layout_from

FOLDER = "methods/sting/"
MOST_COLUMNS, MOST_LEVELS = 8, 30
ROWS_IN_A_CELL = 8


@dataclass(frozen=True)
class CellHierarchy:
    """Each member is SQL that can stand after FROM.

    `frames` has a row for each group: `g`, its values, and `lo_`, `hi_` and `unit_` by column.
    A level has `g`, the cell as `c0`, `c1` and so on, `first_rid`, `n`, `weight` and statistics.
    """

    layout: Layout
    frames: str
    # From the top.
    levels: Sequence[str]

    def intervals_at(self, level: int) -> int:
        return 1 << level - 1

    def stored(self, work: Workspace, *, with_definition: bool = True) -> str:
        """As one ordinary table, so that it is saved whole. docs/sting.md has the format."""
        layout, columns = self.layout, self.layout.shown(*self.layout.cell_keys)
        known = layout.group_keys + layout.frame_keys
        of_frame = [c if c in known else "NULL" for c in columns + layout.stored_units]
        definition = layout.as_json() if with_definition else None
        return self.render(
            work, "stored", columns=columns, of_frame=of_frame, definition=definition
        )

    def render(self, work: Workspace, template: str, /, **values: Any) -> str:
        return work.render(FOLDER + template, hierarchy=self, layout=self.layout, **values)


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
        weight=next(iter(points.weight), None),
        metric=points.metric.name,
        scale=points.scale,
        missing=points.missing,
        column_weights=dict(points.column_weights),
        bounds=edges,
    )


def checked_levels(levels: object) -> int | None:
    return None if levels is None else whole_number("levels", levels, most=MOST_LEVELS)


def built(work: Workspace, snapshot: Snapshot, layout: Layout) -> tuple[CellHierarchy, Frames]:
    extents = extents_of(work, snapshot, layout.bounds)
    sides = (extents.high - extents.low) * extents.unit / layout.intervals
    if (abs(np.log10(np.where(sides > 0, sides, 1)).sum(axis=1)) > 290).any():
        raise InputError(
            "The area of a cell is too small or too large for a number. "
            "Give a scale, such as minmax, or bring the columns nearer to 1 in a query."
        )
    frames = replace(frames_of(work, snapshot, extents), is_open=bool(layout.bounds))
    figures = frames.table or extents.uploaded(work, layout.values)
    hierarchy = CellHierarchy(layout, str(figures), [])
    if layout.groups:
        named = work.store("frames", hierarchy.render(work, "with_groups", snapshot=snapshot))
        hierarchy = replace(hierarchy, frames=str(named))
    levels = _raised(work, hierarchy, _bottom(work, hierarchy, snapshot, frames))
    return replace(hierarchy, levels=list(map(str, levels))), frames


def extended(
    work: Workspace,
    hierarchy: CellHierarchy,
    snapshot: Snapshot,
    keep: Callable[[Relation], Relation],
) -> CellHierarchy:
    """With more rows. A group keeps its frame, and a new group gets one from its own rows."""
    layout = hierarchy.layout
    extents = extents_of(work, snapshot, layout.bounds)
    figures = extents.uploaded(work, layout.values)
    theirs = replace(hierarchy, frames=str(figures)).render(work, "with_groups", snapshot=snapshot)
    matched = work.store("matched", hierarchy.render(work, "matched_frames", theirs=theirs))
    new = _bottom(work, hierarchy, snapshot, Frames(layout.values, matched, {}, is_open=True))
    frames = work.store("frames", hierarchy.render(work, "more_frames", matched=matched))
    bottom = work.store("cells", hierarchy.render(work, "added", new=new, matched=matched))
    levels = [str(keep(level)) for level in _raised(work, hierarchy, bottom)]
    return CellHierarchy(layout, str(keep(frames)), levels)


def _bottom(
    work: Workspace, hierarchy: CellHierarchy, snapshot: Snapshot, frames: Frames
) -> Relation:
    """One GROUP BY. Only cells whose values barely differ for their size are summed again."""
    work.stage("Filling cells", 0.3)
    scales = {}
    for key in hierarchy.layout.attribute_keys:
        low, high = snapshot.ranges[key]
        shift = min(max(0.0, low), high)
        scales[key] = shift, math.ldexp(1, math.frexp(max(high - shift, shift - low, 1e-100))[1])
    values = {"snapshot": snapshot, "frames": frames, "scales": scales}
    cells = work.store("cells", hierarchy.render(work, "bottom", rough=None, **values))
    if scales:
        rough = work.store("rough", hierarchy.render(work, "rough", cells=cells, scales=scales))
        if rough.rows:
            again = hierarchy.render(work, "bottom", rough=rough, **values)
            mended = hierarchy.render(work, "mended", cells=cells, rough=rough, again=again)
            cells, spent = work.store("cells", mended), cells
            work.drop(spent)
        work.drop(rough)
    return cells


def _raised(work: Workspace, hierarchy: CellHierarchy, bottom: Relation) -> list[Relation]:
    work.stage("Raising levels", 0.7)
    levels = [bottom]
    while len(levels) < hierarchy.layout.levels:
        parents = hierarchy.render(work, "parents", children=levels[0])
        levels.insert(0, work.store("level", parents))
    return levels


def from_stored(work: Workspace, select: str, label: str) -> CellHierarchy:
    """Nothing is copied: questions read the table itself."""
    last = work.engine.describe(select)[-1]
    texts = []
    if last.kind == "text" and last.name.startswith("definition"):
        texts = work.fetch(FOLDER + "definition", rows=select, column=last.name)
    if len(texts) != 1 or not texts[0][0].startswith('{"sqlcluster": "sting grid"'):
        raise InputError(
            f"{label} is not a saved grid. Save one from sting_grid (sqlcluster sting-grid)."
        )
    layout = layout_from(texts[0][0], label)

    def level(number: int, *columns: str) -> str:
        ones = [] if layout.is_scaled else layout.units
        values = {"layout": layout, "level": number, "columns": columns, "ones": ones}
        return f"({work.render(FOLDER + 'loaded', rows=select, **values)})"

    columns = [*layout.cell_keys, "n", "weight", *layout.moments]
    levels = [level(number + 1, *columns) for number in range(layout.levels)]
    return CellHierarchy(layout, level(0, *layout.group_keys, *layout.frame_keys), levels)
