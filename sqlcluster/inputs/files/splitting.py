"""From lines of text to rows of cells."""

import csv
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import Any

from sqlcluster.errors import InputError
from sqlcluster.inputs.files.rows import (
    Row,
    first_full_row,
    has_content,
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
_QUOTES: dict[str, dict[str, Any]] = {
    "doubled": {},
    "backslash": {"escapechar": "\\"},
    "none": {"quoting": csv.QUOTE_NONE},
}


@dataclass(frozen=True)
class Separator:
    # A space stands for any run of spaces and tabs.
    delimiter: str
    # Whether spaces after it are a part of it, as in: a, "b, c".
    takes_spaces: bool = False
    # How a quote is written within quotes; or none, if quotes are characters like any other.
    quotes: str = "doubled"
    # Whether a single space is part of a field, as in columns that are padded to line up.
    is_aligned: bool = False


def split_rows(
    lines: Iterable[str], separator: Separator, label: str, *, strict: bool = False
) -> Iterator[Row]:
    csv.field_size_limit(max(csv.field_size_limit(), LONGEST_FIELD))
    delimiter, ended = separator.delimiter, False

    padding = re.compile(rf'" +(?={re.escape(delimiter)}|\s*$)')

    def watched() -> Iterator[str]:
        nonlocal ended
        in_quotes = False
        for line in lines:
            # A quote in a remark opens nothing.
            if not in_quotes and line.startswith("# ") and line.count('"') % 2:
                line = line.replace('"', "'")
            if separator.is_aligned:
                line = re.sub(r"\s{2,}", delimiter, line.strip())
            elif delimiter == " " and not in_quotes:
                line = line.replace("\t", " ").strip() + "\n"
                line = '"' + line[:-1].replace('"', '""') + '"' if line.startswith("# ") else line
            if '"' in line:
                line = padding.sub('"', line) if strict else line
                in_quotes ^= line.count('"') % 2 == 1
            yield line
        ended = True

    skips = separator.takes_spaces or delimiter == " "
    manner = _QUOTES[separator.quotes]
    reader = csv.reader(
        watched(), delimiter=delimiter, skipinitialspace=skips, strict=strict, **manner
    )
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


def _is_aligned(lines: Sequence[str]) -> bool:
    rows = [re.split(r"\s{2,}", line.strip()) for line in lines if line.strip()]
    rows = [row for row in rows if has_content(row)]
    widths = {len(row) for row in rows[1:]}
    return len(widths) == 1 and len(rows[0]) > 1 and any(numeric_columns(rows[1:], min(widths)))


def find_quotes(
    lines_of: Callable[[], AbstractContextManager[Iterator[str]]],
    separator: Separator,
    most_rows: int | None,
) -> str | None:
    """The manner of quoting under which the file is well formed, or None if there is none."""
    with lines_of() as lines:
        if not any('"' in line for line in itertools.islice(lines, most_rows)):
            return "doubled"
    faults: list[str] = []

    def fits(quotes: str, holds: Callable[[Row], bool] = lambda _: True) -> bool:
        try:
            with lines_of() as lines:
                rows = split_rows(lines, replace(separator, quotes=quotes), "", strict=True)
                return all(map(holds, itertools.islice(rows, most_rows)))
        except InputError as error:
            faults.append(str(error))
            return False

    mark, widths = separator.delimiter, set[int]()

    def joins_no_rows(row: Row) -> bool:
        return not any("\n" in cell and mark in cell for cell in row)

    def needs_no_quotes(row: Row) -> bool:
        widths.add(len(row) if row else max(widths, default=0))
        return len(widths) == 1 and not any(re.fullmatch(r'\s*"[^"]*"\s*', cell) for cell in row)

    if fits("doubled", joins_no_rows):
        return "doubled"
    # Among commas, a quote that is never closed is more likely a file that was cut short.
    is_cut = mark != "\t" and any("end of data" in fault for fault in faults)
    if faults and fits("backslash", joins_no_rows):
        return "backslash"
    if not is_cut and fits("none", needs_no_quotes):
        return "none"
    return "doubled" if is_cut or fits("doubled") else "backslash" if fits("backslash") else None


def find_separator(lines: Sequence[str], given: str | None) -> Separator:
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0].rstrip("\r\n")) if lines else None
    delimiter = given or (declared and declared[1].strip('"\r\n'))
    if not delimiter:
        fit, _, delimiter = max((_fit(lines, d), -i, d) for i, d in enumerate(DELIMITERS))
        if not fit or delimiter == "\t":
            delimiter = " " if _is_spaced(lines, among_tabs=bool(fit)) else "\t"
        if not fit and delimiter == "\t" and _is_aligned(lines):
            return Separator("\t", is_aligned=True)
    text, mark = "".join(lines), re.escape(delimiter)
    is_usual = text.count(delimiter + " ") > text.count(delimiter) * 0.9
    return Separator(delimiter, is_usual or bool(re.search(rf'(?m)(^|{mark}) +"(?!")', text)))
