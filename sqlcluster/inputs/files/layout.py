"""Finds the table within a file's rows: its delimiter, its header and its width."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from sqlcluster.engines.names import unused_names
from sqlcluster.errors import InputError
from sqlcluster.inputs.files.options import File, cure

# In order of preference where they fit alike: a comma may also be a decimal mark.
DELIMITERS = ("\t", ";", "|", ",")
ROWS_TO_JUDGE_BY = 200
LONGEST_FIELD = 2**27

Row = list[str]


@dataclass(frozen=True)
class Layout:
    # A column with no heading has the name "".
    headings: list[str]
    # How many rows come before the data.
    skipped: int
    has_header: bool

    @property
    def names(self) -> list[str]:
        """As SQL needs them: none empty, and different in more than letter case."""
        return unused_names(name or f"column{i}" for i, name in enumerate(self.headings))


def split_rows(lines: Iterable[str], delimiter: str, label: str) -> Iterator[Row]:
    csv.field_size_limit(max(csv.field_size_limit(), LONGEST_FIELD))
    ended = False

    def watched() -> Iterator[str]:
        nonlocal ended
        yield from lines
        ended = True

    reader = csv.reader(watched(), delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for row in reader:
            if ended:  # Only an open quote makes the reader ask for a line beyond the last.
                raise csv.Error("a quote is opened and never closed")
            start = reader.line_num + 1
            yield [cell.strip() for cell in row]
    except csv.Error as error:
        raise InputError(f"Cannot read {label} from line {start}: {error}.") from error


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[+-]?[\d.,]*\d([eE][+-]?\d+)?", cell))


def _filled(row: Row) -> int:
    return sum(map(bool, row))


def _usual_width(rows: Sequence[Row]) -> int:
    widths = Counter(len(row) for row in rows if any(row) and not _is_remark(row))
    return max(widths, key=lambda width: (widths[width], width), default=1)


def _is_remark(row: Row) -> bool:
    return bool(re.match(r"#\s+\S|sep=.?$|```\w*$", row[0])) if row else False


def _header_place(rows: Sequence[Row]) -> int:
    """The first row that is no title: a title fills few cells, from the first one on."""
    used = max((_filled(row) for row in rows if not _is_remark(row)), default=0)
    used = min(used, _usual_width(rows))
    for place, row in enumerate(rows):
        is_title = bool(row) and bool(row[0]) and _filled(row) <= used / 2
        if any(row) and not (is_title and not _is_number(row[0])) and not _is_remark(row):
            return place
    return len(rows)


def find_delimiter(lines: Sequence[str]) -> str:
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?', lines[0].rstrip("\r\n"))):
        return declared[1]

    def fit(delimiter: str) -> float:
        """The share of rows as wide as the header, or 0 if this splits nothing."""
        try:
            split = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
            rows = [[cell.strip() for cell in row] for row in split]
        except csv.Error:
            return 0
        width, place = _usual_width(rows), _header_place(rows)
        body = [row for row in rows[place:] if any(row)]
        if width < 2 or not body:
            return 0
        # One heading over numbers with a comma in them is one column, not a title.
        above = [row for row in rows[:place] if any(row) and not _is_remark(row)]
        if delimiter == "," and above and width == 2 and all(map(str.isdigit, body[0][1:])):
            return 0
        return sum(len(row) == width for row in body) / len(body) + (len(body[0]) >= width)

    best = max(DELIMITERS, key=fit)
    if fit(best):
        return best
    spaced = [line.split() for line in lines[1:] if line.strip()]
    if spaced and all(
        len(row) == len(lines[0].split()) > 1 and _is_number(row[-1]) for row in spaced
    ):
        return " "
    return "\t"


def find_layout(rows: Sequence[Row], options: File, label: str) -> Layout:
    place = options.header_row - 1 if options.header_row else _header_place(rows)
    if place >= len(rows) or not any(rows[place]):
        raise InputError(f"{label} has no row of column names{' there' if any(rows) else ''}.")
    first = rows[place]
    width = max(len(first), _usual_width(rows[place:]))
    counts_up = first in ([str(i) for i in range(start, start + len(first))] for start in (0, 1))
    all_numbers = all(map(_is_number, filter(None, first))) and not (counts_up and width > 2)
    if options.header_row == 0 or (options.header_row is None and all_numbers):
        return Layout([f"x{i}" for i in range(width)], place, has_header=False)
    headings = [" ".join(cell.split()) for cell in first]
    # R leaves out the heading of its row names.
    if width == len(first) + 1 and all(row[-1] for row in rows[place + 1 :] if any(row)):
        if options.delimiter is None and not all(_counts(rows[place + 1 :])):
            raise _too_wide(label, place + 2, width, len(first))
        headings.insert(0, "")
    return Layout(headings, place + 1, has_header=True)


def _counts(rows: Sequence[Row]) -> Iterator[bool]:
    return (row[0] == str(number) for number, row in enumerate(filter(any, rows), start=1))


def _too_wide(label: str, number: int, fields: int, width: int) -> InputError:
    return InputError(
        f"Row {number} of {label} has {fields} fields, but its header has {width}. "
        f"Quote text that holds the delimiter, or set {cure('delimiter')}, "
        f"or {cure('header_row')}."
    )


def data_rows(rows: Iterable[Row], layout: Layout, label: str) -> Iterator[Row]:
    """The rows under the header, all of its width, without empty rows and repeats of the header."""
    width = len(layout.headings)
    for number, row in enumerate(rows, start=1):
        if number <= layout.skipped or not any(row) or row == ["```"]:
            continue
        if len(row) != width:
            if any(row[width:]):
                raise _too_wide(label, number, len(row), width)
            row = (row + [""] * width)[:width]
        if row != layout.headings or width == 1:
            yield row
