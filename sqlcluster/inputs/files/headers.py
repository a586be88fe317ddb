"""Which row is the header, if any is."""

import itertools
import re
from collections.abc import Sequence

from sqlcluster.inputs.files.rows import (
    Row,
    columns_of,
    filled,
    first_full_row,
    has_content,
    has_words_for_numbers,
    numeric_columns,
    usual_width,
)
from sqlcluster.inputs.looks import is_date, is_missing, is_number, rough_value

_MOST_TITLE_ROWS = 40


def header_place(rows: Sequence[Row]) -> int:
    """Below a preamble or a row of groups, a fuller row of words is the header."""
    best = first_full_row(rows)
    width = usual_width(rows[best:])
    below = [row for row in rows[best + 1 :] if len(row) == width and any(row)]
    numeric = numeric_columns(below[len(below) // 2 :], width)
    has_data = False
    for place in range(best, min(best + _MOST_TITLE_ROWS, len(rows))):
        row = rows[place]
        if not has_content(row) or len(row) != width:
            continue
        if not has_words_for_numbers(row, numeric):
            has_data = has_data or filled(row) >= min(width, 3)
            continue
        # An instrument's settings look like data, but a gap and a longer table follow them.
        is_longer = len(rows) - place > place - best - 1
        may_begin = not has_data or (not any(rows[place - 1]) and is_longer)
        is_apart = not all(map(any, rows[best:place])) or len(rows[best]) < width - 1
        is_fuller = filled(row) + is_apart > min(filled(rows[best]), width)
        if may_begin and row != rows[best] and is_fuller:
            best, has_data = place, False
    return best


def _is_series(cells: Sequence[str]) -> bool:
    """Whether numbers are such as name columns: years, or steps of one size."""
    values = [value for cell in cells if (value := rough_value(cell)) is not None]
    steps = {round(later - earlier, 9) for earlier, later in itertools.pairwise(values)}
    if len(values) < len(cells) or not steps or min(steps) * max(steps) <= 0:
        return False
    return _are_years(cells) or (len(steps) == 1 and len(values) > 2)


def _are_years(cells: Sequence[str]) -> bool:
    return all(re.fullmatch(r"(18|19|20)\d\d", cell) for cell in cells)


def _is_like(cell: str, column: Sequence[str]) -> bool:
    values = [value for other in column if (value := rough_value(other)) is not None]
    if (own := rough_value(cell)) is None or not values:
        return True
    if cell.isdigit() and not any(other.lstrip("-").isdigit() for other in column):
        return False
    span = max(max(values) - min(values), max(map(abs, values)) / 2)
    return min(values) - span <= own <= max(values) + span


def is_data(first: Row, below: Sequence[Row], numeric: Sequence[bool]) -> bool | None:
    """Whether the first row is data. None where it is a header, but might not be."""
    columns = columns_of([row for row in below if row != first], len(numeric))
    pairs = list(zip(first, columns, strict=False))
    recurring = sum(cell in column for cell, column in pairs if not is_number(cell))
    are_all_numbers = all(map(is_number, filter(None, first)))
    chosen = [are_all_numbers] * len(first) if are_all_numbers else numeric
    numbers = [pair for pair in itertools.compress(pairs, chosen) if not is_missing(pair[0])]
    cells = [cell for cell, _ in numbers]
    if not numbers and (gaps := [cell for cell in itertools.compress(first, numeric) if cell]):
        # NA may head a column, for North America or sodium, but not several.
        if len(gaps) > 1 or not gaps[0].isalpha():
            return True
        return False if gaps[0] == "Na" else None
    if not numbers:
        return not any(numeric) and recurring > len(first) / 2
    if not all(map(is_number, cells)):
        return None if sum(map(is_number, cells)) > len(cells) * 0.75 else False
    are_like = all(_is_like(*pair) for pair in numbers)
    counts_up = [cell for cell in first if cell] == [str(i) for i in range(filled(first))]
    if counts_up and not first[0] and all(row[0] for row in below if any(row)):
        return False  # As pandas writes an array, with its index.
    second = [column[0] for _, column in numbers if column]
    if (_is_series(cells) and not _is_series(second)) or (counts_up and not are_like):
        return False if _are_years(cells) and not are_like else None
    is_dated = any(is_date(cell) and not is_number(cell) for cell in first)
    return True if are_all_numbers or recurring or is_dated or are_like else None


def header_in_remark(above: Sequence[Row], width: int) -> tuple[int, Row] | None:
    """As numpy.savetxt writes one."""
    for place, row in [(place, row) for place, row in enumerate(above) if any(row)][-1:]:
        cells = [row[0].lstrip("#").strip(), *row[1:]]
        cells = cells[0].split() if filled(cells) == 1 and cells[0] else cells
        cells = cells[1:] if len(cells) == width + 1 and not cells[0] else cells
        if row[0].startswith("#") and len(cells) == width and not any(map(is_number, cells)):
            return place, cells
    return None


def joined_header(rows: Sequence[Row], place: int, width: int) -> tuple[int, int, Row] | None:
    """Groups above their parts, as in a pivot table: the first row, the end, and the names."""
    for top in (place, place - 1):
        if top < 0 or len(rows) < top + 3 or any(len(row) != width for row in rows[top : top + 2]):
            continue
        upper, lower, body = rows[top], rows[top + 1], rows[top + 2 :]
        numeric = numeric_columns(body, width)
        groups = [next(filter(None, upper[at::-1]), "") for at in range(width)]
        pairs = list(itertools.compress(zip(groups, lower, strict=True), numeric))
        parts = [part for _, part in pairs if part]
        values = itertools.chain(*itertools.compress(columns_of(body, width), numeric))
        are_years = _are_years(parts) and not any(_are_years([value]) for value in values)
        recur = len(set(parts)) < len(parts) and not any(map(is_number, parts))
        is_grouped = len({group for group, _ in pairs}) < len(pairs) == len(set(pairs))
        if not (parts and is_grouped and (are_years or recur) and not any(map(is_number, upper))):
            continue
        names = [
            f"{group} {part}".strip() if is_own and part else own or part
            for group, own, part, is_own in zip(groups, upper, lower, numeric, strict=True)
        ]
        # pandas gives the names of its index a row of their own.
        if body[0] and body[0][0] and not any(itertools.compress(body[0], numeric)):
            with_index = itertools.zip_longest(names, body[0][:width])
            return top, top + 3, [own or name for name, own in with_index]
        return top, top + 2, names
    return None
