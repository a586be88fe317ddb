"""Finds the table within a file's rows: its header and its width."""

from collections.abc import Sequence
from dataclasses import dataclass

from sqlcluster.engines.names import unused_names
from sqlcluster.errors import InputError, counted
from sqlcluster.inputs.files.headers import header_in_remark, header_place, is_data, joined_header
from sqlcluster.inputs.files.options import File, cure
from sqlcluster.inputs.files.rows import (
    Row,
    first_full_row,
    has_content,
    numeric_columns,
    usual_width,
)
from sqlcluster.inputs.looks import is_number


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


def find_layout(rows: Sequence[Row], options: File, label: str) -> Layout:
    given = options.header_row
    place = given - 1 if given else first_full_row(rows) if given == 0 else header_place(rows)
    if place >= len(rows) and given is None:  # Its only rows look like remarks.
        place = next((place for place, row in enumerate(rows) if any(row)), place)
    if place >= len(rows) or not any(rows[place]):
        raise InputError(f"{label} has no row of column names{' there' if any(rows) else ''}.")
    first, below = rows[place], rows[place + 1 :]
    width = max(len(first), usual_width(rows[place:]))
    if given is None and (joined := joined_header(rows, place, width)):
        top, end, headings = joined
        guess = (
            f"has a header of two rows from row {top + 1}, which were joined, as in "
            f"{headings[-1]!r}. To take one row alone, name it with {cure('header_row')}."
        )
        return Layout(headings, end, top + 1, numeric_columns(rows[end:], width), [guess])
    numeric = numeric_columns(below, width)
    lacks_header = is_data(first, below, numeric) if given is None else given == 0
    guesses = []
    if given is None and (titles := [row for row in rows[:place] if has_content(row)]):
        guesses.append(
            f"has {counted(len(titles), 'row')} above its table, such as "
            f"{next(filter(None, titles[0]))[:40]!r}, which {'were' if titles[1:] else 'was'} left "
            f"out. The table begins in row {place + 1}; name its header with {cure('header_row')}."
        )
    if lacks_header:
        numeric = numeric_columns(rows[place:], width)
        if given is None and (found := header_in_remark(rows[:place], width)):
            return Layout(found[1], place, found[0] + 1, numeric, guesses)
        if given is None:
            guesses.append(
                "seems to have no header, so its columns are named x0, x1 and so on. "
                f"Say whether it has one with {cure('header_row')}, where 0 means none."
            )
        return Layout([f"x{i}" for i in range(width)], place, 0, numeric, guesses)
    if lacks_header is None:
        guesses.append(
            f"has what may be values in row {place + 1}, which was taken as its header. "
            f"Say whether it has one with {cure('header_row')}, where 0 means none."
        )
    headings = [" ".join(cell.split()) for cell in first]
    headings[0] = headings[0].removeprefix("# ") if given else headings[0]
    # R leaves out the heading of its row names.
    if width == len(first) + 1 and all(row[-1] for row in below if any(row)):
        names = [row[0] for row in below if any(row)]
        if options.delimiter is None and names != [str(i + 1) for i in range(len(names))]:
            if len(set(names)) < len(names) or len(set(map(is_number, names))) > 1:
                raise too_wide(label, place + 2, width, len(first))
            guesses.append(
                "has one field more than its header in every row, and the first was taken as the "
                f"row's name. If that is right, name the delimiter with {cure('delimiter')}."
            )
        headings.insert(0, "")
    return Layout(headings, place + 1, place + 1, numeric[: len(headings)], guesses)


def too_wide(label: str, number: int, fields: int, width: int) -> InputError:
    return InputError(
        f"Row {number} of {label} has {fields} fields, but its header has {width}. "
        f"Quote text that holds the delimiter, or set {cure('delimiter')}, "
        f"{cure('header_row')}, or {cure('quotes')}."
    )
