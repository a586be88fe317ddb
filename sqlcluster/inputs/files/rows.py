"""What can be seen in a file's first rows of cells."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence

from sqlcluster.inputs.looks import is_missing, is_number

ROWS_TO_JUDGE_BY = 200
Row = list[str]


def stripped(row: Row) -> Row:
    return [cell.strip() for cell in row]


def filled(row: Row) -> int:
    return sum(map(bool, row))


def is_remark(row: Row) -> bool:
    return bool(re.match(r"#\s+\S|#+$|sep=.?$|```\w*$", row[0])) and row[0] != "#" if row else False


def is_rule(row: Row) -> bool:
    """A line under a header, as Markdown and psql draw one."""
    return any(row) and all(re.fullmatch(r"([-=:+ ]{3,})?", cell) for cell in row)


def has_content(row: Row) -> bool:
    return any(row) and not is_remark(row) and not is_rule(row)


def usual_width(rows: Sequence[Row]) -> int:
    widths = Counter(len(row) for row in rows if has_content(row))
    return max(widths, key=lambda width: (widths[width], width), default=1)


def first_full_row(rows: Sequence[Row]) -> int:
    """The first row that is no title: a title fills few cells, from the first one on."""
    used = max((filled(row) for row in rows if has_content(row)), default=0)
    used = min(used, usual_width(rows))
    for place, row in enumerate(rows):
        is_title = bool(row) and bool(row[0]) and filled(row) <= used / 2
        if has_content(row) and not (is_title and not is_number(row[0])):
            return place
    return len(rows)


def columns_of(rows: Sequence[Row], width: int) -> list[list[str]]:
    """The values of each column, without those that are missing."""
    body = [row for row in rows if has_content(row)]
    return [[row[i] for row in body if row[i:] and not is_missing(row[i])] for i in range(width)]


def numeric_columns(rows: Sequence[Row], width: int) -> list[bool]:
    return [sum(map(is_number, cells)) > len(cells) / 2 for cells in columns_of(rows, width)]


def has_words_for_numbers(row: Row, numeric: Sequence[bool]) -> bool:
    cells = [cell for cell in itertools.compress(row, numeric) if not is_missing(cell)]
    return bool(cells) and not any(map(is_number, cells))
