"""The rows of an xlsx sheet, spelt as a clean CSV file would have them."""

from __future__ import annotations

import datetime
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sqlcluster.errors import InputError, listed
from sqlcluster.inputs.files.layout import Row
from sqlcluster.inputs.files.options import cure


def _spelt(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        is_date = "h" not in cell.number_format.lower()
        return str(value.date() if is_date else value)
    # An id such as 007 is often the number 7, shown with zeros.
    if type(value) is int and re.fullmatch("00+", cell.number_format):
        return str(value).zfill(len(cell.number_format))
    return "" if value is None else str(value).strip()


def _has_table(sheet: Any) -> bool:
    rows = sheet.iter_rows(max_row=200, values_only=True)
    return any(isinstance(value, int | float) for row in rows for value in row)


def _chosen(book: Any, name: str | None, label: str) -> Any:
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Some programs write them wrong.
    if name is not None:
        sheets = [sheet for sheet in book.worksheets if sheet.title.lower() == name.lower()]
    else:
        shown = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        sheets = [sheet for sheet in shown if _has_table(sheet)] or shown[:1]
    if len(sheets) != 1:
        problem = f"no sheet {name!r}" if name is not None else "several sheets of data"
        titles = listed([repr(sheet.title) for sheet in sheets or book.worksheets])
        raise InputError(f"{label} has {problem}. Choose from {titles} with {cure('sheet')}.")
    return sheets[0]


@contextmanager
def sheet_rows(path: Path, name: str | None, label: str) -> Iterator[Iterator[Row]]:
    try:
        import openpyxl
    except ImportError as error:
        raise InputError(
            "Workbooks need the package openpyxl. Install sqlcluster with the extra [excel]."
        ) from error
    with path.open("rb") as data, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # About styles that it drops.
        try:
            book = openpyxl.load_workbook(data, read_only=True, data_only=True)
            yield ([_spelt(cell) for cell in row] for row in _chosen(book, name, label).iter_rows())
        except (zipfile.BadZipFile, KeyError, SyntaxError) as error:
            raise InputError(f"{label} is not a readable xlsx workbook: {error}") from error
