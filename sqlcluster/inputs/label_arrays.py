"""Labels that come as an array, with one for each row of a source and in its order."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sqlcluster.engines.names import unused_names
from sqlcluster.engines.opening import comes_from
from sqlcluster.engines.targets import Origin
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.errors import InputError, counted, warn
from sqlcluster.inputs.points import Description
from sqlcluster.inputs.roles import open_source
from sqlcluster.inputs.row_order import PLACE, RowOrder, doubt_of
from sqlcluster.inputs.sources import HeldSource, Rows, Source

FOLDER = "inputs/label_arrays/"
SKIPPED = -2
_ROWS = (list, tuple, dict, np.ndarray)


def is_array(given: Any) -> bool:
    """Whether it has one value for each row, as against a table with columns."""
    if isinstance(given, pa.Array | pa.ChunkedArray):
        return not pa.types.is_struct(given.type)
    if isinstance(given, list | tuple | range):
        return not any(isinstance(row, _ROWS) for row in given[:1])
    if isinstance(given, np.ndarray):
        return not given.dtype.names and (given.ndim == 1 or given.shape[1:] == (1,))
    is_frame_like = comes_from("pandas", given) or comes_from("polars", given)
    return is_frame_like and len(getattr(given, "shape", ())) == 1


def index_of(given: Any) -> Any:
    """That of a pandas Series."""
    return getattr(given, "index", None) if comes_from("pandas", given) else None


def _uploaded(
    work: Workspace, arrays: Sequence[object], orders: Sequence[RowOrder], noise_label: str
) -> Relation:
    """`place`, which counts from 0, and a column `l0, …` for each array."""
    orders[0].warn_of_doubt()
    columns = {"place": np.arange(orders[0].rows)}
    for number, (given, order) in enumerate(zip(arrays, orders, strict=True)):
        labels = _as_labels(given, noise_label)
        if len(labels) != order.rows:
            raise InputError(
                f"The {type(given).__name__} has {counted(len(labels), 'label')}, but "
                f"{order.label} has {counted(order.rows, 'row')}. Give one for each row, in their "
                "order, with None where there is none."
            )
        places = _places(index_of(given), order)
        columns[f"l{number}"] = labels if places is None else labels.take(places)
    return work.upload("labels", pa.table(columns))


def with_arrays(
    work: Workspace, points: Description, labels: Sequence[object], noise_label: str
) -> tuple[Description, list[str]]:
    """Points whose source has a column for each of `labels`, which are its names or arrays."""
    source, arrays = points.source, [one for one in labels if not isinstance(one, str)]
    if not arrays:
        return points, list(map(str, labels))
    with source.reading():
        rows = replace(open_source(work, points), spellings={}, originals={})
        taken = [name for column in rows.columns for name in (column.name, column.shown)]
        place, *names = unused_names([PLACE, *["given_labels"] * len(arrays)], taken)
        copy = work.numbered("source", rows.select, place)
    doubt = doubt_of(source, work.engine)
    order = RowOrder(work, "", (), copy.rows, source.label, rows.index, doubt)
    orders = [_indexed_as(array, order, rows, copy, place) for array in arrays]
    given = _uploaded(work, arrays, orders, noise_label)
    values = {"source": copy, "place": place, "columns": rows.columns, "names": names}
    both = work.table(FOLDER + "beside", labels=given, **values)
    work.drop(copy, given)
    added = work.engine.describe(both.select)[: len(names)]
    held = replace(rows, select=both.select, columns=[*added, *rows.columns], rereadable=True)
    columns = [one if isinstance(one, str) else names.pop(0) for one in labels]
    return replace(points, source=HeldSource(source.label, held, source.origin)), columns


def _indexed_as(array: object, order: RowOrder, rows: Rows, copy: Relation, place: str) -> RowOrder:
    """A Series that is indexed by columns of the source is held against those."""
    index, stored = index_of(array), {column.shown: column.name for column in rows.columns}
    if index is None or not set(index.names) <= set(stored) or index.equals(order.index):
        return order
    names = [stored[name] for name in index.names]
    keys = order.work.arrow(FOLDER + "keys", source=copy, names=names, place=place)
    return replace(order, given_index=keys.to_pandas().set_index(names).index)


def as_table(given: Any, label: str | None, noise_label: str) -> Any:
    """A Series whose index has ids gets the name of the column of labels. The rest stay."""
    name = label or "cluster"
    if not is_array(given) or str(given.name).lower() == name.lower():
        return given
    return type(given)(_as_labels(given, noise_label).to_pylist(), given.index, object, name)


def alone(work: Workspace, arrays: Sequence[Any], noise_label: str) -> Source:
    """For labels that come with no source. The first Series among them gives the rows an index."""
    index = next((index for index in map(index_of, arrays) if index is not None), None)
    if index is not None:
        index = index.copy(deep=True) if len(index) == len(arrays[0]) else None
    label = f"the first {type(arrays[0]).__name__}"
    order = RowOrder(work, "", (), len(arrays[0]), label, index)
    table = _uploaded(work, arrays, [order] * len(arrays), noise_label)
    select = work.render(FOLDER + "alone", labels=table, count=len(arrays))
    return _held(work, "the labels", work.store("source", select).select, index)


def by_id(work: Workspace, array: object, order: RowOrder, noise_label: str) -> Source:
    """`id0, …` and `cluster`, from an order whose places count from 0."""
    labels = _uploaded(work, [array], [order], noise_label)
    select = work.render(FOLDER + "by_id", order=order, labels=labels)
    return _held(work, f"the {type(array).__name__}", select)


def _held(work: Workspace, label: str, select: str, index: Any = None) -> Source:
    return HeldSource(label, Rows(select, work.engine.describe(select), index=index), Origin())


def _places(index: Any, order: RowOrder) -> Any:
    """Where a Series has the label of each row, or None if that is at the row's own place."""
    if index is None or (order.index is not None and index.equals(order.index)):
        return None
    counts = np.arange(order.rows)
    if order.index is None:
        is_whole = index.nlevels == 1 and index.dtype.kind in "iu" and not index.hasnans
        if is_whole and not index.is_monotonic_increasing and (np.sort(index) == counts).all():
            warn(
                f"The Series has a shuffled index, and {order.label} has none, so its labels are "
                "taken as they stand. If its index counts the rows, give its sort_index()."
            )
        return None
    theirs, ours = index.to_flat_index(), order.index.to_flat_index()
    if not (theirs.isin(ours).all() and ours.isin(theirs).all()):
        # A fresh index says nothing, and a source's may have been reset.
        is_fresh = np.array_equal(ours, counts) and None in index.names
        if not (is_fresh or np.array_equal(theirs, counts)):
            warn(
                f"The Series has another index than {order.label}, so its labels are taken as they "
                "stand. If that is meant, give its to_numpy()."
            )
        return None
    if not theirs.is_unique:
        raise InputError(
            f"The Series has the index of {order.label} in another order, and with repeats, so its "
            "rows cannot be matched. Put it in the same order, or give its to_numpy()."
        )
    warn(
        f"The Series has the index of {order.label} in another order, so its labels are matched by "
        "index. To take them as they stand, give its to_numpy()."
    )
    return theirs.get_indexer(ours)


def _as_labels(given: Any, noise_label: str) -> pa.Array:
    """Whole numbers, floats or text, which every engine holds, and NULL for no label."""
    if not is_array(given):
        shape = f" of shape {given.shape}" if hasattr(given, "shape") else ""
        raise InputError(
            "Labels are a column's name, or an array with a single value for each row, not this "
            f"{type(given).__name__}{shape}."
        )
    labels = _in_arrow(given.ravel() if isinstance(given, np.ndarray) else given)
    if pa.types.is_dictionary(labels.type):
        return _as_labels(labels.dictionary, noise_label).take(labels.indices)
    if pa.types.is_nested(labels.type):
        raise InputError(f"The {type(given).__name__} holds {labels.type}, not single labels.")
    if pa.types.is_floating(labels.type):
        labels = labels.cast(pa.float64())
        labels = pc.if_else(pc.is_finite(labels), labels, None)
    elif not pa.types.is_integer(labels.type):
        try:
            return labels.cast(pa.string())
        except pa.ArrowException:
            return pa.array([v if v is None else str(v) for v in labels.to_pylist()], pa.string())
    try:
        labels = labels.cast(pa.int64())
    except pa.ArrowInvalid:  # Fractions or huge numbers, which no `labels_` has.
        return labels if pa.types.is_floating(labels.type) else labels.cast(pa.string())
    if noise_label == str(SKIPPED) or pc.min(labels).as_py() != SKIPPED:
        return labels
    return pc.if_else(pc.equal(labels, SKIPPED), None, labels)


def _in_arrow(given: Any) -> pa.Array:
    if comes_from("polars", given):
        given = given.to_arrow()
    if isinstance(given, pa.ChunkedArray | pa.Array):
        return given.combine_chunks() if isinstance(given, pa.ChunkedArray) else given
    try:
        return _in_arrow(pa.array(given, from_pandas=True))
    except (pa.ArrowException, OverflowError, TypeError):  # Mixed types, or ones that Arrow lacks.
        import pandas as pd

        values = list(given)
        if any(isinstance(value, _ROWS) for value in values):
            raise InputError(f"The {type(given).__name__} holds rows, not single labels.") from None
        return pa.array([None if pd.isna(value) else str(value) for value in values], pa.string())
