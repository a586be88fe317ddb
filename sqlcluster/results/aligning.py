"""Several labellings of the same rows, side by side."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sqlcluster.engines.names import Column, unused_names
from sqlcluster.engines.targets import Origin
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError, listed, warn
from sqlcluster.faces import behind
from sqlcluster.inputs.arguments import names
from sqlcluster.inputs.label_arrays import alone, as_table, by_id, index_of, is_array, with_arrays
from sqlcluster.inputs.points import Description, checked, describe, match_column, source_in
from sqlcluster.inputs.row_order import RowOrder, order_of_rows
from sqlcluster.inputs.session import Session, session_for
from sqlcluster.inputs.sources import Rows, SelectSource, Source, TableSource, Use
from sqlcluster.results.builder import Result
from sqlcluster.results.in_row_order import Labelling
from sqlcluster.results.labelling import id_names

FOLDER = "results/aligning/"


@dataclass(frozen=True)
class Labelled:
    """Points whose source has these columns of labels."""

    points: Description
    labels: list[str]
    # For a source of our own making: the order of the user's, if one has all its rows.
    order: Callable[[Workspace], RowOrder | None] | None = None


def session_of(*labellings: object) -> Session:
    """That of the first which is no array."""
    labelling = next((behind(one) for one in labellings if not is_array(one)), None)
    if isinstance(labelling, Result):
        return labelling.snapshot.points.session
    return labelling.session if isinstance(labelling, Description) else session_for(labelling)


def in_columns(
    work: Workspace, session: Session, source: object, labels: Sequence[object], noise_label: str
) -> Labelled:
    """Each of `labels` names a column of the source, or is an array."""
    points = checked(source, session)
    with points.source.reading():
        known = points.source.column_names()
    label = points.source.label
    matched = [match_column(one, known, label) if isinstance(one, str) else one for one in labels]
    points, columns = with_arrays(work, points, matched, noise_label)
    return Labelled(replace(points, needs_values=False), columns)


def is_positional(labelling: Any, label: str | None = None, ids: Sequence[str] = ()) -> bool:
    """Whether it is an array. A Series is a table if its index has the ids, or may have them."""
    if not is_array(labelling):
        return isinstance(labelling, np.ndarray) and not (label or labelling.dtype.names)
    if (index := index_of(labelling)) is None or None in index.names:
        return True
    if ids:
        return not {name.lower() for name in ids} <= {str(name).lower() for name in index.names}
    is_named = str(labelling.name).lower() == (label or "cluster").lower()
    return not (is_named and index.get_level_values(0).is_unique)


def comparable_with(points: Description, labelling: object) -> object:
    """A result whose ids the points lack, as an array. Any other labelling as it is."""
    if points.id or not isinstance(found := behind(labelling), Result):
        return labelling
    known = {name.lower() for name in points.source.column_names()}
    if {name.lower() for name in id_names(found.snapshot)} <= known:
        return labelling
    return found.in_row_order[0] if found.row_order.index is None else found.as_series()


def aligned(
    work: Workspace,
    session: Session,
    labellings: Sequence[object],
    labels: Sequence[str | None],
    noise_label: str,
    id: object = None,
    *,
    with_values: bool = True,
) -> Labelled:
    """A row for each id that any has, with the groups, weight and values of the first.

    Each is a `Clustering`, `Points`, or a source with the column in `labels`, or else `cluster`.
    Or it is an array, in the order of the rows of the first that is none.
    """
    labellings = [behind(one) for one in labellings]
    labellings = _by_place_if_unnumbered(labellings, labels)
    ids = names("id", id) or next(filter(None, map(_own_ids, labellings)), ())
    named = [one for one in labellings if not is_array(one)]
    if len(named) == 1 < len(labellings) and isinstance(named[0], Labelling):
        ids = ids or tuple(id_names(named[0].snapshot))
    are_arrays = [is_positional(*pair, ids) for pair in zip(labellings, labels, strict=True)]
    tables = [i for i, is_one in enumerate(are_arrays) if not is_one]
    if not tables:
        points = describe(session, alone(work, labellings, noise_label))
        return Labelled(replace(points, needs_values=False), points.source.column_names())
    anchor = labellings[tables[0]]
    needs_ids = isinstance(anchor, Labelling) or (
        with_values and not isinstance(anchor, Description)
    )
    if len(tables) == 1 < len(labellings) and not needs_ids:
        own = zip(labellings, labels, are_arrays, strict=True)
        named_or_given = [one if is_one else label or "cluster" for one, label, is_one in own]
        return in_columns(work, session, anchor, named_or_given, noise_label)

    first = labellings[0]
    if isinstance(first, Result):
        roles = first.snapshot.roles
        with_values = with_values or bool(roles.groups or roles.weight)
        first = first.with_rows() if with_values else first
    _warn_of_other_rows(labellings)
    read = {
        i: _part(work, session, as_table(labellings[i], labels[i], noise_label), labels[i], ids)
        for i in tables
    }
    if any(are_arrays):
        order = read[tables[0]].order(work)
        for i in (i for i, is_one in enumerate(are_arrays) if is_one):
            given = by_id(work, labellings[i], order, noise_label)
            read[i] = _part(work, session, given, None, given.column_names()[:-1])
    parts = [read[i] for i in range(len(labellings))]
    keys = read[tables[0]].ids
    if len({len(part.ids) for part in parts}) > 1:
        found = listed([f"({listed([c.shown for c in part.ids])})" for part in parts])
        raise InputError(f"The labellings cannot be matched, as their ids are {found}.")
    as_text = [len({part.ids[i].kind == "text" for part in parts}) > 1 for i in range(len(keys))]
    places = {"ids": range(len(keys)), "runs": range(len(parts))}
    wide = work.table(FOLDER + "wide", parts=parts, as_text=as_text, **places)
    [counts] = work.fetch(FOLDER + "faults", wide=wide, **places)
    for part, faults in zip(parts, counts, strict=True):
        if faults:
            raise InputError(
                f"An id is NULL or repeated in {part.source.label}. Each row needs its own."
            )

    home = first if isinstance(first, Description) else None
    rows, others = parts[0].rows, []
    if isinstance(first, Result):
        home, rows = first.snapshot.points, first.snapshot.source
    if isinstance(first, Description) or (home and with_values):
        others = [c.name for c in rows.columns if c.name not in {k.name for k in keys}]
    columns = {key.name: f"l.id{i}" for i, key in enumerate(keys)}
    columns |= {name: f"s.{work.engine.dialect.quote(name)}" for name in others}
    runs = unused_names((f"run_{i + 1}" for i in range(len(parts))), columns)
    columns |= {run: f"l.l{i}" for i, run in enumerate(runs)}
    values = {"keys": keys, "as_text": as_text, "rows": rows.select, "has_others": bool(others)}
    select = work.render(FOLDER + "named", wide=wide, columns=columns, **values)
    origin = sum((part.source.origin for part in parts), Origin())
    label = (home or parts[0]).source.label
    source = SelectSource(work.engine, select, label, origin, rereadable=True)
    points = home or describe(session, source)
    points = replace(points, source=source, id=tuple(k.name for k in keys), needs_values=False)
    if isinstance(first, Result):
        measured = dict.fromkeys(field.column.name for field in first.snapshot.roles.values)
        points = replace(points, columns=tuple(measured))

    def order_of_all(work: Workspace) -> RowOrder | None:
        for i in tables:
            # A saved result's source may be gone, and nothing else needs it.
            with suppress(InputError):
                if (order := read[i].order(work)).rows == wide.rows:
                    return order
        return None

    return Labelled(points, runs, order_of_all)


def _by_place_if_unnumbered(labellings: list[Any], labels: Sequence[str | None]) -> list[Any]:
    """`row_id` is only a place, and so must not be taken for another result's id."""
    results = [one for one in labellings if isinstance(one, Labelling)]
    bare = [one for one in results if id_names(one.snapshot) == ["row_id"]]
    keyed = next((one for one in results if one.snapshot.points.id and one not in bare), None)
    if keyed is None or not bare:
        return labellings
    are_as_long = len({one.snapshot.rows for one in results}) == 1
    by_place = are_as_long and not any(labels) and all(isinstance(r, Result) for r in results)
    ids = listed(id_names(keyed.snapshot))
    how = "rows are matched by place" if by_place else f"its row_id is taken for {ids}"
    warn(f"One result has the id {ids} and another has none, so {how}. Name the same id in each.")
    arrays = {id(one): one.in_row_order[0] for one in bare if by_place}
    return [arrays.get(id(one), one) for one in labellings]


def _warn_of_other_rows(labellings: Sequence[object]) -> None:
    """Results with no id are matched by place, which their frames' indexes may belie."""
    snapshots = [one.snapshot for one in labellings if isinstance(one, Labelling)]
    orders = [snapshot.order for snapshot in snapshots if not snapshot.points.id]
    indexes = [order.index for order in orders if order and order.index is not None]
    if not all(index.equals(indexes[0]) for index in indexes):
        warn(
            "The results have no id, so their rows are matched by place, though their frames' "
            "indexes differ. Name an id."
        )


@dataclass(frozen=True)
class _Part:
    source: Source
    rows: Rows
    ids: list[Column]
    label: Column
    result: Labelling | None

    def order(self, work: Workspace) -> RowOrder:
        """Its places count from 0."""
        if self.result is not None:
            return self.result.row_order.copied_to(work)
        return order_of_rows(work, self.source, self.rows, self.ids)


def _own_ids(labelling: object) -> tuple[str, ...]:
    if isinstance(labelling, Result):
        return tuple(field.column.name for field in labelling.snapshot.roles.ids)
    return labelling.id if isinstance(labelling, Description) else ()


def _part(
    work: Workspace, session: Session, labelling: object, label: str | None, ids: Sequence[str]
) -> _Part:
    source: Source
    result = labelling if isinstance(labelling, Labelling) else None
    if isinstance(labelling, Result):
        source = TableSource(labelling.labels, in_order=False)
        label = label or labelling.label_column
    else:
        source = source_in(session, labelling)
    with source.reading():
        known = source.column_names()
        ids = [
            match_column(name, known, source.label)
            for name in _own_ids(labelling) or ids or known[:1]
        ]
        rows = source.open(work, Use(verbatim=ids))
    by_name = {column.shown: column for column in rows.columns}
    column = by_name[match_column(label or "cluster", list(by_name), source.label)]
    return _Part(source, rows, [by_name[name] for name in ids], column, result)
