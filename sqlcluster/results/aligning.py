"""Several labellings of the same rows, side by side."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from sqlcluster.engines.names import Column, unused_names
from sqlcluster.engines.targets import Origin
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError, listed
from sqlcluster.inputs.arguments import names
from sqlcluster.inputs.database import Database, database_for
from sqlcluster.inputs.points import Points, match_column
from sqlcluster.inputs.sources import SelectSource, Source, TableSource, Use
from sqlcluster.results.clustering import Clustering

FOLDER = "results/aligning/"


@dataclass(frozen=True)
class Labelled:
    """Points whose source has these columns of labels."""

    points: Points
    labels: list[str]


def database_of(labelling: object) -> Database:
    if isinstance(labelling, Clustering):
        return labelling._snapshot.points._database
    return labelling._database if isinstance(labelling, Points) else database_for(labelling)


def in_columns(database: Database, source: object, labels: Sequence[str]) -> Labelled:
    points = source if isinstance(source, Points) else database.points(source)
    with database._queries.working("Looking at the source"), points._source.reading():
        known = points._source.column_names()
    matched = [match_column(name, known, points._source.label) for name in labels]
    return Labelled(points._changed(needs_values=False), matched)


def aligned(
    work: Workspace,
    database: Database,
    labellings: Sequence[object],
    labels: Sequence[str | None],
    id: object = None,
    *,
    with_values: bool = True,
) -> Labelled:
    """A row for each id that any has, with the groups, weight and values of the first.

    Each is a `Clustering`, `Points`, or a source with the column in `labels`, or else `cluster`.
    """
    first = labellings[0]
    if isinstance(first, Clustering):
        roles = first._snapshot.roles
        with_values = with_values or bool(roles.groups or roles.weight)
        first = first._with_rows() if with_values else first
    ids = names("id", id) or next(filter(None, map(_own_ids, labellings)), ())
    parts = [
        _part(work, database, one, label, ids)
        for one, label in zip(labellings, labels, strict=True)
    ]
    keys = parts[0].ids
    if len({len(part.ids) for part in parts}) > 1:
        found = listed([f"({listed([c.shown for c in part.ids])})" for part in parts])
        raise InputError(f"The labellings cannot be matched, as their ids are {found}.")
    as_text = [len({part.ids[i].kind == "text" for part in parts}) > 1 for i in range(len(keys))]
    wide = work.table(FOLDER + "wide", parts=parts, as_text=as_text)
    for part, faults in zip(
        parts, work.fetch(FOLDER + "faults", wide=wide, parts=parts)[0], strict=True
    ):
        if faults:
            raise InputError(
                f"An id is NULL or repeated in {part.source.label}. Each row needs its own."
            )

    home = (
        first._snapshot.points
        if isinstance(first, Clustering)
        else first
        if isinstance(first, Points)
        else None
    )
    rows, others = parts[0].select, []
    if isinstance(first, Clustering) and with_values:
        rows, others = (
            first._snapshot.source.select,
            [c for c in first._snapshot.source.columns if c.name not in {k.name for k in keys}],
        )
    elif isinstance(first, Points):
        others = [column for column in parts[0].columns if column not in keys]
    runs = unused_names(
        (f"run_{i + 1}" for i in range(len(parts))), (c.name for c in (*keys, *others))
    )
    select = work.render(
        FOLDER + "named", wide=wide, keys=keys, as_text=as_text, rows=rows, others=others, runs=runs
    )
    origin = sum((part.source.origin for part in parts), Origin())
    source = SelectSource(
        work.engine,
        select,
        home._source.label if home else parts[0].source.label,
        origin,
        rereadable=True,
    )
    points = (home or database.points(source))._changed(
        source=source, id=tuple(k.name for k in keys), needs_values=False
    )
    if isinstance(first, Clustering):
        columns = dict.fromkeys(field.column.name for field in first._snapshot.roles.values)
        points = points._changed(columns=tuple(columns))
    return Labelled(points, runs)


@dataclass(frozen=True)
class _Part:
    source: Source
    select: str
    columns: Sequence[Column]
    ids: list[Column]
    label: Column


def _own_ids(labelling: object) -> tuple[str, ...]:
    if isinstance(labelling, Clustering):
        return tuple(field.column.name for field in labelling._snapshot.roles.ids)
    return labelling._id if isinstance(labelling, Points) else ()


def _part(
    work: Workspace, database: Database, labelling: object, label: str | None, ids: Sequence[str]
) -> _Part:
    source: Source
    if isinstance(labelling, Clustering):
        source = TableSource(labelling.labels, in_order=False)
        label = label or labelling._label_column
    else:
        source = labelling._source if isinstance(labelling, Points) else database._source(labelling)
    with source.reading():
        known = source.column_names()
        ids = [
            match_column(name, known, source.label)
            for name in _own_ids(labelling) or ids or known[:1]
        ]
        rows = source.open(work, Use(verbatim=ids))
    by_name = {column.shown: column for column in rows.columns}
    column = by_name[match_column(label or "cluster", list(by_name), source.label)]
    return _Part(source, rows.select, rows.columns, [by_name[name] for name in ids], column)
