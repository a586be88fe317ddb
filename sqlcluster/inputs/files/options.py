"""`file`: a path, with answers to what a file cannot say about itself."""

from __future__ import annotations

import codecs
import os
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


def file(
    path: str | os.PathLike[str],
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: Literal[".", ","] | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    header_row: int | None = None,
    sheet: str | None = None,
) -> File:
    """A file as a source for `points`. Whatever is not given is worked out from the file.

    Args:
        path: A file or glob, or - for standard input.
        encoding: Such as cp1251 or shift_jis.
        delimiter: The character between fields, or tab.
        decimal: The decimal mark. The other one then separates thousands.
        date_order: Whether 01/02/2024 has the day or the month first.
        header_row: The row with the column names, counting from 1, or 0 if there is none.
        sheet: The name of the sheet in a workbook.
    """
    if encoding is not None:
        try:
            "".encode(encoding := codecs.lookup(encoding).name)
        except LookupError:
            raise InputError(f"There is no encoding {encoding!r}. Try one like cp1252.") from None
    delimiter = "\t" if delimiter in ("tab", "\\t") else delimiter
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise InputError(f"delimiter must be one character or 'tab', not {delimiter!r}.")
    return File(
        os.fspath(path),
        encoding,
        delimiter,
        None if decimal is None else one_of("decimal", decimal, (".", ",")),
        None if date_order is None else one_of("date_order", date_order, ("dmy", "mdy")),
        None if header_row is None else whole_number("header_row", header_row, least=0),
        sheet,
    )


def cure(option: str) -> str:
    """How a message names an option of `file`, for Python and for the command."""
    return f"sc.file(path, {option}=...) or --{option.replace('_', '-')}"
