"""`file`: a path, with answers to what a file cannot say about itself."""

import codecs
import numbers
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from sqlcluster.errors import InputError
from sqlcluster.inputs.arguments import one_of, whole_number


@dataclass(frozen=True)
class File:
    path: str
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    header_row: int | None = None
    sheet: str | None = None
    member: str | None = None
    quotes: str | None = None
    suspect_rows: str | None = None
    na_values: Sequence[str] | None = None


def file(
    path: str | os.PathLike[str],
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: Literal[".", ","] | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    header_row: int | None = None,
    sheet: str | None = None,
    member: str | None = None,
    quotes: Literal["doubled", "backslash", "none"] | None = None,
    suspect_rows: Literal["keep", "drop"] | None = None,
    na_values: str | Sequence[str] | None = None,
) -> File:
    """A file as a source for `points`. Whatever is not given is worked out from the file.

    Args:
        path: A file, folder or glob, or - for standard input.
        encoding: Such as cp1251 or shift_jis.
        delimiter: The character between fields, or tab.
        decimal: The decimal mark. The other one then separates thousands.
        date_order: Whether 01/02/2024 has the day or the month first, or 24/02/01 the year.
        header_row: The row with the column names, counting from 1, or 0 if there is none.
        sheet: The name of the sheet in a workbook.
        member: The file in a zip archive, or the key of the rows in JSON, such as data.items.
        quotes: How a quote is written within quoted text; none if quotes are plain characters.
        suspect_rows: What to do with rows that look like totals, remarks, units or footnotes.
        na_values: Words or numbers that mean a missing value in any column, such as NA or -999.
    """
    texts = {"encoding": encoding, "delimiter": delimiter, "sheet": sheet, "member": member}
    for option, value in texts.items():
        if not isinstance(value, str | None):
            raise InputError(f"{option} must be text, not {value!r}.")
    if encoding is not None:
        try:
            "".encode(encoding := codecs.lookup(encoding).name)
        except (LookupError, ValueError):
            raise InputError(f"There is no encoding {encoding!r}. Try one like cp1252.") from None
    delimiter = "\t" if delimiter in ("tab", "\\t") else delimiter
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise InputError(f"delimiter must be one character or 'tab', not {delimiter!r}.")
    return File(
        os.fspath(path),
        encoding,
        delimiter,
        None if decimal is None else one_of("decimal", decimal, (".", ",")),
        None if date_order is None else one_of("date_order", date_order, ("dmy", "mdy", "ymd")),
        None if header_row is None else whole_number("header_row", header_row, least=0),
        sheet,
        member,
        None if quotes is None else one_of("quotes", quotes, ("doubled", "backslash", "none")),
        None if suspect_rows is None else one_of("suspect_rows", suspect_rows, ("keep", "drop")),
        None if na_values is None else _words(na_values),
    )


def _words(given: object) -> tuple[str, ...]:
    words = list(given) if isinstance(given, list | tuple | set) else [given]
    if not all(isinstance(word, str | numbers.Real) for word in words):
        raise InputError(f"na_values takes a word or a list of them, not {given!r}.")
    return tuple(sorted({str(word).strip() for word in words}))


def cure(option: str) -> str:
    """How a message names an option of `file`, for Python and for the command."""
    return f"sc.file(path, {option}=...) or --{option.replace('_', '-')}"
