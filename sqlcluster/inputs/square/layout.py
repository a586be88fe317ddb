"""Tells a matrix from a table of pairs, and finds its ids and its distances among the cells."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from sqlcluster.errors import InputError, warn
from sqlcluster.inputs.square.cells import NUMBER, Cells
from sqlcluster.inputs.square.labels import Ids, only_count
from sqlcluster.inputs.square.values import MisfitError, as_numbers, symmetric

TO_MEAN_PAIRS = "If it lists pairs, name its third column distance."


class Matrix(NamedTuple):
    # None for a row that is of no point.
    rids: list[int | None]
    distances: Any


class _Square(NamedTuple):
    """One way to see the cells."""

    rows: Sequence[Any] | None
    headings: Sequence[Any]
    columns: Sequence[Any]


def _squares(cells: Cells) -> Iterator[_Square]:
    headings, columns, height = cells.headings, cells.columns, cells.height
    if height == len(columns):
        yield _Square(cells.index, headings, columns)
    if height == len(columns) - 1 > 0:
        yield _Square(columns[0], headings[1:], columns[1:])
        yield _Square(columns[-1], headings[:-1], columns[:-1])
    if headings[0] == "x0" and only_count(headings) and not cells.is_matrix:
        # A reader drops the empty row of a triangle that has no diagonal.
        if height == len(columns) - 1 and all(cell is None for cell in columns[-1]):
            yield _Square(None, headings, [(None, *column) for column in columns])
        if height == len(columns) - 1 and all(cell is None for cell in columns[0]):
            yield _Square(None, headings, [(*column, None) for column in columns])
        # It takes a header of numbers for data.
        if height > 2 and (height > len(columns) or columns[0][0] is None):
            header, body = [str(c[0]) for c in columns], [c[1:] for c in columns]
            yield from _squares(replace(cells, headings=header, columns=body))


def _read(square: _Square, ids: Ids) -> tuple[Matrix, list[str]]:
    labels = list(square.headings if square.rows is None else square.rows)
    orders = [[*range(len(labels))]]
    if square.rows is not None:
        orders = ids.column_orders(labels, square.headings)
    rids, note = ids.named_by(labels)
    misfits = []
    for order in orders:
        try:
            distances, is_half = symmetric(as_numbers([square.columns[i] for i in order]), labels)
        except MisfitError as misfit:
            misfits.append(misfit)
            continue
        half = "has only zeros on one side of its diagonal, so the other side is read" * is_half
        return Matrix(rids, distances), [*filter(None, [note, half])]
    raise misfits[0]


def _looks_like_matrix(square: _Square, ids: Ids) -> bool:
    headings, size = square.headings, len(square.headings)
    if only_count(headings) or ids.count_among(headings) >= min(size, len(ids.rids), 4):
        return True
    try:
        symmetric(as_numbers(square.columns), headings)
    except MisfitError:
        return False
    return size > 3


def matrix_in(cells: Cells, ids: Ids, label: str) -> Matrix | None:
    """None if they are pairs."""
    count, width = len(ids.rids), len(cells.columns)
    ends = [cell for column in cells.columns[:2] for cell in column]
    are_ids = width > 2 and ids.count_among(ends) == len(ends)
    if are_ids and not any(NUMBER.fullmatch(str(cell)) for cell in ends):
        return None
    squares = sorted(_squares(cells), key=lambda square: len(square.columns) != count)
    if not squares:
        if width > 4 and ids.count_among(cells.headings[1:]) == width - 1:
            raise InputError(
                f"The columns of {label} are named by ids, but its {cells.height:,} rows do not "
                f"make it a square matrix. {TO_MEAN_PAIRS}"
            )
        return None
    has_all_points = len(squares[0].columns) == count
    # A few pairs without a header have the shape of a matrix too.
    is_bare = only_count(cells.headings) and not cells.is_matrix
    are_few = is_bare and width > 2 and min(width, cells.height) <= 3
    may_be_pairs = are_few and are_ids
    misfits = []
    for square in squares:
        try:
            matrix, notes = _read(square, ids)
        except MisfitError as misfit:
            if _looks_like_matrix(square, ids):
                misfits.append(misfit)
            continue
        for note in notes:
            warn(f"The matrix in {label} {note}.")
        if may_be_pairs and cells.index is None:
            warn(f"Read {label} as a square matrix, though it could be pairs. {TO_MEAN_PAIRS}")
        return matrix
    if misfits and not (may_be_pairs or (are_few and not has_all_points)):
        raise InputError(f"Cannot read {label} as a square matrix: {misfits[0]}. {TO_MEAN_PAIRS}")
    if has_all_points and count > (2 if misfits else 3):
        why = f"as a square matrix, {misfits[0]}" if misfits else "it is no matrix of distances"
        warn(f"Read {label} as pairs of ids with a distance, since {why}. {TO_MEAN_PAIRS}")
    return None
