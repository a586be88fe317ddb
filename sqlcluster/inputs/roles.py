"""Gives a source's columns their parts, and their names in the work tables."""

import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from sqlcluster.engines.names import Column
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError, listed, warn
from sqlcluster.inputs.from_text import with_text_read
from sqlcluster.inputs.metrics.base import LONG_LIST, NUMERIC, Form
from sqlcluster.inputs.metrics.general import Precomputed
from sqlcluster.inputs.metrics.geometric import Haversine
from sqlcluster.inputs.nested import with_nested
from sqlcluster.inputs.points import Description, match_column
from sqlcluster.inputs.sources import Levels, Rows, Use

_SINGLE = re.compile(r"(?i)(array<)?(float|real|u?tinyint|u?smallint|vector\(|halfvec)")
OF_FLOATS = re.compile(r"(?i)float|double|real|vec")
_OWN_COLUMN = re.compile(
    r"(cluster|role|distance|degree|log_density|leaf|strength|outlier_score|confidence|position"
    r"|core_distance|reachability|predecessor|run)(_\d+)?"
)


@dataclass(frozen=True)
class Field:
    """A source column under the plain name that it has in work tables."""

    work: str
    column: Column
    form: Form = "number"
    # For one element of a list: its place, from 1.
    element: int | None = None
    # For a vector: how many elements it has.
    length: int = 1
    # For categories that have an order: those.
    levels: Levels = ()
    # For a vector that was packed from plain columns: those.
    parts: tuple[Column, ...] = ()

    def __str__(self) -> str:
        return self.work

    @property
    def shown(self) -> str:
        return self.column.shown + (f"[{self.element}]" if self.element else "")

    @property
    def sources(self) -> tuple[Column, ...]:
        return self.parts or (self.column,)

    @property
    def is_single(self) -> bool:
        """Whether 32-bit floats hold its values exactly."""
        return all(_SINGLE.match(column.type) for column in self.sources)

    @property
    def microseconds(self) -> float:
        """For a moment, its unit: days for a date, seconds for a timestamp, but 1 for `t`."""
        return 1.0 if self.work == "t" else 86_400e6 if self.column.type.lower() == "date" else 1e6


@dataclass(frozen=True)
class Roles:
    ids: list[Field]
    groups: list[Field]
    values: list[Field]
    weight: Field | None = None
    # In microseconds, if its column holds times.
    time: Field | None = None
    # Columns that a method reads but does not measure. A row may lack them.
    attributes: Sequence[Field] = ()

    @property
    def read(self) -> list[Field]:
        """The fields in which a value can be missing."""
        return [*self.values, *filter(None, [self.weight, self.time])]

    @property
    def keys(self) -> dict[str, str]:
        """The ids and groups: from each one's name in the source to that in work tables."""
        return {field.column.name: field.work for field in (*self.ids, *self.groups)}

    @property
    def columns(self) -> list[str]:
        """What the user calls the measured columns."""
        return list(dict.fromkeys(c.shown for field in self.values for c in field.sources))

    @property
    def dimensions(self) -> int:
        return sum(field.length for field in self.values)

    @property
    def numbers(self) -> list[Field]:
        return [field for field in (*self.read, *self.attributes) if field.form in NUMERIC]


def open_source(
    work: Workspace, points: Description, time: str | None = None, others: Sequence[str] = ()
) -> Rows:
    """With the fields, times and vectors that are named. `others` are read but not measured."""
    metric = points.metric
    named = [*points.columns, *points.weight, *others]
    numeric = [*points.columns] if metric.forms.get("text") == "number" else []
    if time is not None:
        known = {name.lower(): name for name in points.source.column_names()}
        numeric.append(time if time in known.values() else known.get(time.lower(), time))
    use = Use(
        verbatim=points.id + points.by,
        named=[*named, *numeric],
        numeric=[*numeric, *points.weight],
        kinds=() if points.columns or isinstance(metric, Precomputed) else metric.usual_kinds,
        keeps_spelling=True,
        takes_vectors=_takes_vectors(points),
    )
    rows = with_nested(work, points.source.open(work, use), use)
    return with_text_read(work, rows, [name for name in numeric if name not in use.verbatim])


def assign_roles(
    work: Workspace,
    points: Description,
    rows: Rows,
    time: str | None,
    attributes: Sequence[str],
    as_labels: bool,
) -> Roles:
    by_name = {column.shown: column for column in rows.columns}

    def columns(names: Sequence[str]) -> list[Column]:
        # Matched again, since the source may have changed since it was described.
        return [by_name[match_column(name, by_name, points.source.label)] for name in names]

    clock = columns([time])[0] if time is not None else None
    described = list(dict.fromkeys(columns(attributes)))
    chosen = columns(points.columns or _default_columns(points, rows, [clock, *described]))
    values = [field for column in chosen for field in _fields(work, points, rows, column, chosen)]
    is_plain = _takes_vectors(points) and all(column.is_number for column in chosen)
    if is_plain and len(values) > work.engine.most_columns:
        centre = Column("centre", "DOUBLE[]", "list")
        values = [Field("", centre, "vector", length=len(chosen), parts=tuple(chosen))]
    for column in (*columns(points.weight), *(() if as_labels else described)):
        check_holds_numbers(column, rows)
    if clock and clock.kind != "time":
        check_holds_numbers(clock, rows)
    _check_count(work, points, [field.shown for field in values])
    if points.metric.name == "cosine" and [field.length for field in values] == [1]:
        warn(f"Cosine distance on the one column {values[0].shown} measures only its sign.")
    return Roles(
        ids=[Field(f"id{i}", column) for i, column in enumerate(columns(points.id))],
        groups=[Field(f"by{i}", column) for i, column in enumerate(columns(points.by))],
        values=[replace(field, work=f"v{i}") for i, field in enumerate(values)],
        weight=next((Field("w", column) for column in columns(points.weight)), None),
        time=Field("t", clock, "moment" if clock.kind == "time" else "number") if clock else None,
        attributes=[
            Field(f"a{i}", column, "category" if as_labels else "number")
            for i, column in enumerate(described)
        ],
    )


def has_values(work: Workspace, points: Description, labels: Sequence[str]) -> bool:
    """Whether there is anything to measure beside these columns."""
    if points.columns or points.distances:
        return True
    with work.scratch(), points.source.reading():
        taken = {*points.id, *points.by, *points.weight, *labels}
        kinds = (*points.metric.usual_kinds, "list")
        if not set(points.source.column_names()) - taken:
            return False
        rows = open_source(work, points)
    taken |= added_by_a_method(rows)
    free = [column for column in rows.columns if column.shown not in taken]
    return any(column.kind in kinds and not is_index(column, rows) for column in free)


def check_holds_numbers(column: Column, rows: Rows) -> None:
    if column.name in rows.doubts:
        raise InputError(rows.doubts[column.name])
    if column.kind not in ("integer", "number", "boolean", "text"):
        raise InputError(
            f"The column {column.shown!r} holds {column.type}, not numbers. "
            "Leave it out, or convert it in a query."
        )


def _fields(
    work: Workspace, points: Description, rows: Rows, column: Column, chosen: Sequence[Column]
) -> list[Field]:
    metric = points.metric
    form = metric.forms.get(column.kind)
    if column.name in rows.doubts and form != "text":
        raise InputError(rows.doubts[column.name])
    if form is None and metric.name == "jaccard":
        raise InputError(
            f"Jaccard distance takes a list, but {column.shown!r} holds {column.type}. "
            "Make one in a query, as with string_split(tags, ',') on DuckDB."
        )
    if form is None:
        raise InputError(
            f"The column {column.shown!r} holds {column.type}, which {metric.name} distance "
            "cannot measure. Leave it out, or convert it in a query."
        )
    categories = rows.categories if points.categories is None else points.categories
    levels = categories.get(column.shown, categories.get(column.name))
    if levels is not None and (metric.name == "gower" or (metric.name == "mixed" and not levels)):
        return [Field("", column, "category", levels=levels)]
    if form != "vector":
        return [Field("", column, form)]
    if column.name in rows.sparse:
        return [Field("", column, "sparse", length=rows.sparse[column.name])]

    [(shortest, length)] = work.fetch("inputs/list_lengths", rows=rows.select, column=column)
    if shortest != length or length == 0:
        raise InputError(
            f"The lists in {column.shown!r} have from {shortest} to {length} elements. As "
            "coordinates they need one length; for lists as sets, use the jaccard metric."
            + " To skip a row with an empty list, make that NULL."
            * (shortest == 0)
        )
    if len(chosen) == 1 and _takes_vectors(points) and (length or 0) >= LONG_LIST:
        return [Field("", column, "vector", length=length)]
    return [Field("", column, element=place + 1) for place in range(length or 1)]


def _takes_vectors(points: Description) -> bool:
    is_plain = not (points.scale or points.column_weights or points.missing == "impute")
    metric = points.metric
    return is_plain and metric.name in ("euclidean", "cosine") and not metric.spreads_lists


def _default_columns(points: Description, rows: Rows, others: Sequence[Column | None]) -> list[str]:
    if isinstance(points.metric, Precomputed):
        return []
    taken = {*points.id, *points.by, *points.weight, *(c.shown for c in others if c)}
    free = [c for c in rows.columns if c.shown not in taken and not is_index(c, rows)]
    if not points.needs_values:
        free = [column for column in free if column.shown not in added_by_a_method(rows)]
    kinds = points.metric.usual_kinds
    spoilt = rows.spoilt if "number" in kinds else ()
    names = [column.shown for column in free if column.kind in kinds or column.name in spoilt]
    if points.metric.is_geometric:
        codes = {c.shown for c in free if rows.categories.get(c.name) == ()}
        names = [name for name in names if name not in codes] or names
    if points.metric.is_geometric and not names:
        names = [column.shown for column in free if column.kind == "list"][:1]
    if not names and points.needs_values:
        found = listed([f"{column.shown} ({column.type})" for column in rows.columns])
        wanted = "numeric" if "number" in kinds else kinds[0]
        raise InputError(
            f"There is no {wanted} column to cluster in {points.source.label}. It has {found}."
            + " An index, a time, or text that holds numbers or vectors is measured once it is "
            "named in columns." * (wanted == "numeric")
        )
    vectors = [c.shown for c in free if c.kind == "list" and OF_FLOATS.search(c.type)]
    if points.metric.is_geometric and points.needs_values and (left := set(vectors) - set(names)):
        warn(
            f"Measuring {listed(names, 5)}, and not the vectors in {listed(sorted(left))}. "
            "Name what to measure in columns."
        )
    own = added_by_a_method(rows) if "cluster" in names else ()
    pattern = r"(?i)(.*[_ ])?id|cluster|unnamed: \d+"
    if keys := [name for name in names if re.fullmatch(pattern, name) or name in own]:
        subject = f"Each of {listed(keys)}" if keys[1:] else keys[0]
        warn(
            f"{subject} is measured like any other column, but looks like an identifier"
            f"{' or an earlier result' * bool(own)}. Pass it as id, or name the columns."
        )
    return names


def is_index(column: Column, rows: Rows) -> bool:
    return column.name in rows.unnamed or column.name.startswith("__index_level_")


def added_by_a_method(rows: Rows) -> set[str]:
    """`row_id`, and the columns from `cluster` on, if that is followed only by a method's own."""
    names = [column.shown for column in rows.columns]
    tail = list(itertools.takewhile(_OWN_COLUMN.fullmatch, reversed(names)))
    while tail and not re.fullmatch(r"cluster(_\d+)?|run_1", tail[-1]):
        tail.pop()
    return {"row_id", *tail}


def _check_count(work: Workspace, points: Description, names: list[str]) -> None:
    metric, most = points.metric, work.engine.most_columns
    if metric.name == "mahalanobis":
        most = min(64, math.isqrt(most * 2))  # Its covariances are columns too.
    if len(names) > most:
        cure = ". Any number, or one list, works with euclidean or cosine distance and no scale"
        if metric.spreads_lists:
            cure = ", and this method counts each element of a list. kmeans and leiden take more"
        raise InputError(
            f"{len(names):,} columns are too many: {metric.name} distance takes {most:,} on this "
            f"engine{cure}."
        )
    if metric.takes_one_column and len(names) != 1:
        raise InputError(f"{metric.name} distance takes one column. Choose from {listed(names)}.")
    if not isinstance(metric, Haversine):
        return
    if len(names) != 2:
        raise InputError(
            "Haversine needs two columns, latitude then longitude, "
            f"but has {len(names)}: {listed(names)}. Name them in columns."
        )
    if re.search(r"(?i)lon|lng", names[0]) and re.search(r"(?i)lat", names[1]):
        warn(
            f"{names[0]!r} is read as latitude and {names[1]!r} as longitude. "
            "They look swapped: haversine takes latitude first."
        )
