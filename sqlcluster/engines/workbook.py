"""Writes rows as an xlsx workbook. What a cell would change is written as text."""

import datetime
import math
import re
from decimal import Decimal
from pathlib import Path
from typing import Any

from sqlcluster.engines.base import Engine
from sqlcluster.errors import InputError

MOST_ROWS, MOST_COLUMNS, LONGEST_TEXT = 1_048_575, 16_384, 32_767
# A spreadsheet keeps this many digits.
_DIGITS = 15
_CURE = "Write CSV or Parquet."
# XML has no control characters, so they are spelt as _x0001_. So is the _ of text that looks so.
_ESCAPED = re.compile(r"[\0-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def require_writer() -> Any:
    try:
        import openpyxl
    except ImportError as error:
        raise InputError(
            "Writing xlsx needs the package openpyxl. Install sqlcluster with the extra [excel]."
        ) from error
    return openpyxl


def _as_time(text: str) -> object:
    """Its calendar begins in 1900, with a day too many, and its clock ends at milliseconds."""
    if text < "1900-03" or not re.fullmatch(r"\d{4}-\d\d-\d\d( \d\d:\d\d:\d\d(\.\d{1,3})?)?", text):
        return text
    if len(text) == 10:
        return datetime.date.fromisoformat(text)
    return datetime.datetime.fromisoformat(text.ljust(23, "0") if "." in text else text)


def write_workbook(engine: Engine, select: str, path: Path) -> None:
    openpyxl, columns = require_writer(), engine.describe(select)
    [(count,)] = engine.fetch(engine.dialect.render("engines/counted", rows=select))
    if count > MOST_ROWS or len(columns) > MOST_COLUMNS:
        raise InputError(
            f"A sheet holds {MOST_ROWS:,} rows and {MOST_COLUMNS:,} columns, and these are "
            f"{count:,} and {len(columns):,}. {_CURE}"
        )
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("Sheet1")
    sheet.freeze_panes = "A2"
    for place, column in enumerate(columns, start=1):
        width = max(len(column.name) + 2, 20 if column.kind in ("time", "text") else 12)
        sheet.column_dimensions[openpyxl.utils.get_column_letter(place)].width = min(width, 60)

    def cell(value: Any, name: str, is_time: bool = False) -> Any:
        value = _as_time(value) if is_time and value is not None else value
        is_number = isinstance(value, float) and math.isfinite(value)
        if isinstance(value, int | Decimal) and not isinstance(value, bool):
            is_number = len(str(abs(value)).replace(".", "").lstrip("0")) <= _DIGITS
        elif not isinstance(value, str | float):
            return value
        if len(text := str(value)) > LONGEST_TEXT:
            raise InputError(
                f"The column {name!r} has text of {len(text):,} characters, and a cell holds "
                f"{LONGEST_TEXT:,}. {_CURE}"
            )
        # Left to itself, the library would round a float and make a formula of text.
        written = openpyxl.cell.WriteOnlyCell(sheet)
        escaped = _ESCAPED.sub(lambda found: f"_x{ord(found[0]):04X}_", text)
        written._value = escaped  # noqa: SLF001
        written.data_type = "n" if is_number else "s"
        return written

    kept = [c.name for c in columns if c.kind in ("integer", "number", "boolean")]
    rows = engine.dialect.render("engines/as_text", rows=select, columns=columns, kept=kept)
    try:
        sheet.append([cell(column.name, "heading") for column in columns])
        for batch in engine.batches(rows, 1 << 12):
            for row in zip(*(values.to_pylist() for values in batch.columns), strict=True):
                pairs = zip(row, columns, strict=True)
                sheet.append([cell(value, c.name, c.kind == "time") for value, c in pairs])
    finally:
        book.save(path)  # Only this removes the library's temporary file.
