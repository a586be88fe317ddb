"""From lines of text to rows of cells."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from sqlcluster.errors import InputError
from sqlcluster.inputs.files.layout import (
    Row,
    first_full_row,
    is_remark,
    is_rule,
    numeric_columns,
    stripped,
    usual_width,
)
from sqlcluster.inputs.looks import is_number

# In order of preference where they fit alike: a comma may also be a decimal mark.
DELIMITERS = ("\t", ";", "|", ",", "\x01")
LONGEST_FIELD = 2**27


@dataclass(frozen=True)
class Separator:
    # A space stands for any run of spaces and tabs.
    delimiter: str
    # Whether spaces after it are a part of it, as in: a, "b, c".
    takes_spaces: bool = False


def split_rows(lines: Iterable[str], separator: Separator, label: str) -> Iterator[Row]:
    csv.field_size_limit(max(csv.field_size_limit(), LONGEST_FIELD))
    delimiter, ended = separator.delimiter, False

    def watched() -> Iterator[str]:
        nonlocal ended
        in_quotes = False
        for line in lines:
            # A quote in a remark opens nothing.
            if not in_quotes and line.startswith("# ") and line.count('"') % 2:
                line = line.replace('"', "'")
            if delimiter == " " and not in_quotes:
                line = line.replace("\t", " ").strip() + "\n"
                line = '"' + line[:-1].replace('"', '""') + '"' if line.startswith("# ") else line
            if '"' in line:
                in_quotes ^= line.count('"') % 2 == 1
            yield line
        ended = True

    skips = separator.takes_spaces or delimiter == " "
    reader = csv.reader(watched(), delimiter=delimiter, skipinitialspace=skips)
    start = 1
    try:
        for row in reader:
            if ended:  # Only an open quote makes the reader ask for a line beyond the last.
                raise csv.Error("a quote is opened and never closed")
            start = reader.line_num + 1
            yield row
    except csv.Error as error:
        raise InputError(f"Cannot read {label} from line {start}: {error}.") from error


def _tried(lines: Sequence[str], delimiter: str) -> list[Row]:
    """The last of these lines may end within quotes."""
    rows = []
    try:
        for row in split_rows(lines, Separator(delimiter, takes_spaces=True), ""):
            rows.append(stripped(row))
    except InputError:
        pass
    return rows


def _fit(lines: Sequence[str], delimiter: str) -> float:
    """The share of rows as wide as the header, or 0 if this splits nothing."""
    rows = _tried(lines, delimiter) if any(delimiter in line for line in lines) else []
    width, place = usual_width(rows), first_full_row(rows)
    body = [row for row in rows[place:] if any(row) and not (is_remark(row) or is_rule(row))]
    if width < 2 or not body:
        return 0
    # One heading over numbers with a comma in them is one column, not a title.
    above = [row for row in rows[:place] if any(row) and not is_remark(row)]
    if delimiter == "," and above and width == 2 and all(map(str.isdigit, body[0][1:])):
        return 0
    return sum(len(row) == width for row in body) / len(body) + (len(body[0]) >= width)


def _is_spaced(lines: Sequence[str], among_tabs: bool) -> bool:
    """Whether spaces part the fields, perhaps where tabs do too."""
    rows = [row for row in _tried(lines, " ") if any(row) and not (is_remark(row) or is_rule(row))]
    width, place = usual_width(rows), first_full_row(rows)
    first, *body = rows[place:] or [[]]
    if width < 2 or len(first) not in (width, width - 1) or any(len(r) != width for r in body):
        return False
    numeric = numeric_columns(body or [first], width)
    if not among_tabs:
        # 1 234 and 5 kg are one value each.
        is_whole = len(first) < width and all(is_number(" ".join(row)) for row in body)
        return any(numeric) and len(first) > 1 and not is_whole
    cells = [cell for row in _tried(lines, "\t")[1:] for cell in row]
    return all(numeric) and not all(is_number(cell) for cell in cells if " " in cell)


def find_separator(lines: Sequence[str], given: str | None) -> Separator:
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0].rstrip("\r\n")) if lines else None
    delimiter = given or (declared and declared[1].strip('"\r\n'))
    if not delimiter:
        fit, _, delimiter = max((_fit(lines, d), -i, d) for i, d in enumerate(DELIMITERS))
        if not fit or delimiter == "\t":
            delimiter = " " if _is_spaced(lines, among_tabs=bool(fit)) else "\t"
    text, mark = "".join(lines), re.escape(delimiter)
    is_usual = text.count(delimiter + " ") > text.count(delimiter) * 0.9
    return Separator(delimiter, is_usual or bool(re.search(rf'(?m)(^|{mark}) +"(?!")', text)))
