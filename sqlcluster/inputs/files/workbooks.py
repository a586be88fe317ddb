"""The rows of a sheet in an xlsx, xls, xlsb or ods file, spelt as a clean CSV file has them."""

import datetime
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

from sqlcluster.errors import InputError, listed
from sqlcluster.inputs.files import workbook_xml
from sqlcluster.inputs.files.decoding import blaming
from sqlcluster.inputs.files.options import File, cure
from sqlcluster.inputs.files.rows import ROWS_TO_JUDGE_BY, Row
from sqlcluster.inputs.files.suspects import is_total
from sqlcluster.interrupts import aside


class Sheet:
    def __init__(self, path: Path, options: File) -> None:
        from python_calamine import CalamineError, CalamineWorkbook, PasswordError

        self._mark = options.decimal or "."
        # The places at which the rows so far have had a fraction.
        self.fractional: set[int] = set()
        faults = CalamineError, zipfile.BadZipFile, ParseError, KeyError, ValueError, IndexError
        # From its bytes, since the library would otherwise go by the file's name.
        with blaming(path, *faults), path.open("rb") as data:
            try:
                book = aside(CalamineWorkbook.from_filelike, data)
            except PasswordError as error:
                raise InputError(f"{path.name} has a password. Save it without one.") from error
            except CalamineError as error:
                raise InputError(
                    f"{path.name} is not a readable xlsx, xls or ods workbook: it is damaged, has "
                    "a password, or is another kind of document. Save it as xlsx or CSV."
                ) from error
            self._sheet = aside(_chosen, book, options.sheet, path.name)
            self.name: str = self._sheet.name
            self._formats, self.lacks_values = workbook_xml.first_cells(path, self.name)
            self._merged = self._sheet.merged_cell_ranges
            if self._merged is None:
                self._merged = workbook_xml.merged_in_ods(path, self.name)

    def rows(self) -> Iterator[Row]:
        if not self._sheet.height:
            return
        # The library begins at the first row, but at the first column that is used.
        margin = [""] * self._sheet.start[1]
        starting = defaultdict(list)
        for (top, left), (bottom, right) in self._merged:
            starting[top].append((bottom, left, right))
        spans: list[tuple[int, int, int, str]] = []
        for number, values in enumerate(self._sheet.iter_rows()):
            values = values if len(values) > self._sheet.end[1] else margin + values
            row = [self._spelt(value, place) for place, value in enumerate(values)]
            spans = [span for span in spans if span[0] >= number]
            spans += [(*s, row[s[1]]) for s in starting.get(number, ()) if s[1] < len(row)]
            for _, left, right, text in spans:
                # A title or a total is merged across columns for its looks alone.
                is_data = any(type(value) in (int, float) for value in values)
                end = min(right + 1, len(row)) if is_data and not is_total(text) else left + 1
                row[left:end] = [text] * (end - left)
            yield row

    def _spelt(self, value: Any, place: int) -> str:
        if isinstance(value, str):
            return value
        shown = self._formats.get(place, "")
        if isinstance(value, bool):
            return str(value)
        if isinstance(value, int | float):
            if value % 1 or not abs(value) < 1e18:
                self.fractional.add(place)
                return repr(value).replace(".", self._mark)
            # An id such as 007 is often the number 7, shown with zeros.
            return str(int(value)).zfill(len(shown) if re.fullmatch("00+", shown) else 0)
        if type(value) is datetime.date and "h" in shown.lower():
            return f"{value} 00:00:00"
        return str(value)


def _has_table(sheet: Any) -> bool:
    rows = sheet.to_python(nrows=ROWS_TO_JUDGE_BY)
    return any(type(value) in (int, float) for row in rows for value in row)


def _chosen(book: Any, name: str | None, label: str) -> Any:
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    known = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if name is not None:
        sheets = [book.get_sheet_by_name(s.name) for s in known if s.name.lower() == name.lower()]
    else:
        visible = [sheet.name for sheet in known if sheet.visible == SheetVisibleEnum.Visible]
        shown = [sheet for sheet in map(book.get_sheet_by_name, visible) if sheet.height]
        if not shown:
            raise InputError(f"{label} has no sheet with anything in it.")
        sheets = [sheet for sheet in shown if _has_table(sheet)] or shown
    if len(sheets) != 1:
        problem = f"no sheet {name!r}" if name is not None else "several sheets of data"
        titles = listed([repr(sheet.name) for sheet in sheets or known])
        raise InputError(f"{label} has {problem}. Choose from {titles} with {cure('sheet')}.")
    return sheets[0]
