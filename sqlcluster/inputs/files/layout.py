"""Finds the table within a file's rows: its header and its width."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from sqlcluster.engines.names import unused_names
from sqlcluster.errors import InputError, counted
from sqlcluster.inputs.files.options import File, cure
from sqlcluster.inputs.looks import is_date, is_missing, is_number, rough_value

ROWS_TO_JUDGE_BY = 200
_MOST_TITLE_ROWS = 40

Row = list[str]


@dataclass(frozen=True)
class Layout:
    # A column with no heading has the name "".
    headings: list[str]
    # How many rows come before the data.
    skipped: int
    # The header's row from 1, or 0 if there is none.
    header_row: int
    # Which columns hold numbers, as far as the first rows show.
    numeric: Sequence[bool]
    # What was decided that could be wrong. Each follows the file's name in a warning.
    guesses: Sequence[str] = ()

    @property
    def names(self) -> list[str]:
        """As SQL needs them: none empty, and different in more than letter case."""
        return unused_names(name or f"column{i}" for i, name in enumerate(self.headings))


def stripped(row: Row) -> Row:
    return [cell.strip() for cell in row]


def _filled(row: Row) -> int:
    return sum(map(bool, row))


def is_remark(row: Row) -> bool:
    return bool(re.match(r"#\s+\S|#+$|sep=.?$|```\w*$", row[0])) and row[0] != "#" if row else False


def is_rule(row: Row) -> bool:
    """A line under a header, as Markdown and psql draw one."""
    return any(row) and all(re.fullmatch(r"([-=:+ ]{3,})?", cell) for cell in row)


def _counts(row: Row) -> bool:
    return any(row) and not is_remark(row) and not is_rule(row)


def usual_width(rows: Sequence[Row]) -> int:
    widths = Counter(len(row) for row in rows if _counts(row))
    return max(widths, key=lambda width: (widths[width], width), default=1)


def first_full_row(rows: Sequence[Row]) -> int:
    """The first row that is no title: a title fills few cells, from the first one on."""
    used = max((_filled(row) for row in rows if _counts(row)), default=0)
    used = min(used, usual_width(rows))
    for place, row in enumerate(rows):
        is_title = bool(row) and bool(row[0]) and _filled(row) <= used / 2
        if _counts(row) and not (is_title and not is_number(row[0])):
            return place
    return len(rows)


def _columns(rows: Sequence[Row], width: int) -> list[list[str]]:
    """The values of each column, without those that are missing."""
    body = [row for row in rows if _counts(row)]
    return [[row[i] for row in body if row[i:] and not is_missing(row[i])] for i in range(width)]


def numeric_columns(rows: Sequence[Row], width: int) -> list[bool]:
    return [sum(map(is_number, cells)) > len(cells) / 2 for cells in _columns(rows, width)]


def has_words_for_numbers(row: Row, numeric: Sequence[bool]) -> bool:
    cells = [cell for cell in itertools.compress(row, numeric) if not is_missing(cell)]
    return bool(cells) and not any(map(is_number, cells))


def _header_place(rows: Sequence[Row]) -> int:
    """Below a preamble or a row of groups, a fuller row of words is the header."""
    best = first_full_row(rows)
    width = usual_width(rows[best:])
    below = [row for row in rows[best + 1 :] if len(row) == width and any(row)]
    numeric = numeric_columns(below[len(below) // 2 :], width)
    for place in range(best, min(best + _MOST_TITLE_ROWS, len(rows))):
        row = rows[place]
        if not _counts(row) or len(row) != width:
            continue
        if has_words_for_numbers(row, numeric):
            is_apart = not all(map(any, rows[best:place])) or len(rows[best]) < width - 1
            if row != rows[best] and _filled(row) + is_apart > min(_filled(rows[best]), width):
                best = place
        elif _filled(row) >= min(width, 3):
            break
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


def _is_data(first: Row, below: Sequence[Row], numeric: Sequence[bool]) -> bool | None:
    """Whether the first row is data. None where it is a header, but might not be."""
    columns = _columns([row for row in below if row != first], len(numeric))
    pairs = list(zip(first, columns, strict=False))
    recurring = sum(cell in column for cell, column in pairs if not is_number(cell))
    are_all_numbers = all(map(is_number, filter(None, first)))
    chosen = [are_all_numbers] * len(first) if are_all_numbers else numeric
    numbers = [pair for pair in itertools.compress(pairs, chosen) if not is_missing(pair[0])]
    cells = [cell for cell, _ in numbers]
    if not numbers:
        return not any(numeric) and recurring > len(first) / 2
    if not all(map(is_number, cells)):
        return None if sum(map(is_number, cells)) > len(cells) * 0.75 else False
    are_like = all(_is_like(*pair) for pair in numbers)
    counts_up = [cell for cell in first if cell] == [str(i) for i in range(_filled(first))]
    if counts_up and not first[0] and all(row[0] for row in below if any(row)):
        return False  # As pandas writes an array, with its index.
    second = [column[0] for _, column in numbers if column]
    if (_is_series(cells) and not _is_series(second)) or (counts_up and not are_like):
        return False if _are_years(cells) and not are_like else None
    is_dated = any(is_date(cell) and not is_number(cell) for cell in first)
    return True if are_all_numbers or recurring or is_dated or are_like else None


def _header_in_remark(above: Sequence[Row], width: int) -> tuple[int, Row] | None:
    """As numpy.savetxt writes one."""
    for place, row in [(place, row) for place, row in enumerate(above) if any(row)][-1:]:
        cells = [row[0].lstrip("#").strip(), *row[1:]]
        cells = cells[0].split() if _filled(cells) == 1 and cells[0] else cells
        cells = cells[1:] if len(cells) == width + 1 and not cells[0] else cells
        if row[0].startswith("#") and len(cells) == width and not any(map(is_number, cells)):
            return place, cells
    return None


def find_layout(rows: Sequence[Row], options: File, label: str) -> Layout:
    given = options.header_row
    place = given - 1 if given else first_full_row(rows) if given == 0 else _header_place(rows)
    if place >= len(rows) and given is None:  # Its only rows look like remarks.
        place = next((place for place, row in enumerate(rows) if any(row)), place)
    if place >= len(rows) or not any(rows[place]):
        raise InputError(f"{label} has no row of column names{' there' if any(rows) else ''}.")
    first, below = rows[place], rows[place + 1 :]
    width = max(len(first), usual_width(rows[place:]))
    numeric = numeric_columns(below, width)
    is_data = _is_data(first, below, numeric) if given is None else given == 0
    guesses = []
    if given is None and (titles := [row for row in rows[:place] if _counts(row)]):
        guesses.append(
            f"has {counted(len(titles), 'row')} above its table, such as "
            f"{next(filter(None, titles[0]))[:40]!r}, which {'were' if titles[1:] else 'was'} left "
            f"out. The table begins in row {place + 1}; name its header with {cure('header_row')}."
        )
    if is_data:
        numeric = numeric_columns(rows[place:], width)
        if given is None and (found := _header_in_remark(rows[:place], width)):
            return Layout(found[1], place, found[0] + 1, numeric, guesses)
        if given is None:
            guesses.append(
                "seems to have no header, so its columns are named x0, x1 and so on. "
                f"Say whether it has one with {cure('header_row')}, where 0 means none."
            )
        return Layout([f"x{i}" for i in range(width)], place, 0, numeric, guesses)
    if is_data is None:
        guesses.append(
            f"has numbers in row {place + 1}, which was taken as its header. "
            f"Say whether it has one with {cure('header_row')}, where 0 means none."
        )
    headings = [" ".join(cell.split()) for cell in first]
    headings[0] = headings[0].removeprefix("# ") if given else headings[0]
    # R leaves out the heading of its row names.
    if width == len(first) + 1 and all(row[-1] for row in below if any(row)):
        if options.delimiter is None and not _are_row_names(below):
            raise too_wide(label, place + 2, width, len(first))
        headings.insert(0, "")
    return Layout(headings, place + 1, place + 1, numeric[: len(headings)], guesses)


def _are_row_names(rows: Sequence[Row]) -> bool:
    return all(row[0] == str(number) for number, row in enumerate(filter(any, rows), start=1))


def too_wide(label: str, number: int, fields: int, width: int) -> InputError:
    return InputError(
        f"Row {number} of {label} has {fields} fields, but its header has {width}. "
        f"Quote text that holds the delimiter, or set {cure('delimiter')}, "
        f"or {cure('header_row')}."
    )
