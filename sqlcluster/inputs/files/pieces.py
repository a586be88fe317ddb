"""One CSV file or sheet, and how it is laid out."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from sqlcluster.errors import InputError
from sqlcluster.inputs.files import decoding
from sqlcluster.inputs.files.layout import Layout, find_layout
from sqlcluster.inputs.files.options import File, cure
from sqlcluster.inputs.files.rows import ROWS_TO_JUDGE_BY, Row, stripped
from sqlcluster.inputs.files.splitting import Separator, find_quotes, find_separator, split_rows
from sqlcluster.inputs.files.suspects import Sieve
from sqlcluster.inputs.files.workbooks import Sheet

_SEPARATOR_NAMES = {"\t": "tabs", " ": "spaces", ",": "commas", ";": "semicolons"}
_COMMAS = Separator(",")


@dataclass(frozen=True)
class Piece:
    """A workbook has a sheet in its options, in place of an encoding and a separator."""

    path: Path
    options: File
    layout: Layout
    # Whether its first rows are data and nothing else.
    is_plain: bool = False
    encoding: str = ""
    separator: Separator = _COMMAS
    # Once its rows are read: the columns in which a sheet has true fractions, and not only text.
    with_fractions: set[str] = field(default_factory=set)

    @contextmanager
    def rows(self) -> Iterator[Iterator[Row]]:
        if self.encoding:
            with decoding.text_lines(self.path, self.encoding) as lines:
                yield split_rows(lines, self.separator, self.path.name)
        else:
            sheet = Sheet(self.path, self.options)
            yield sheet.rows()
            names = enumerate(self.layout.names)
            self.with_fractions.update(name for place, name in names if place in sheet.fractional)

    @property
    def format(self) -> str:
        if not self.encoding:
            return f"workbook, sheet {self.options.sheet!r}"
        delimiter, packing = self.separator.delimiter, decoding.compression(self.path)
        details = ["CSV", _SEPARATOR_NAMES.get(delimiter, repr(delimiter)), self.encoding]
        return ", ".join(details + [packing] * (packing != "none"))

    def suits_duckdb(self, first: Piece) -> bool:
        """Whether DuckDB can read this file as it is, in one call with the first."""
        layout, packing = self.layout, decoding.compression(self.path)
        return (
            self.is_plain
            and self.encoding in ("utf-8", "utf-8-sig")
            and layout.skipped == layout.header_row == first.layout.header_row <= 1
            and layout.headings == first.layout.headings
            and self.separator == first.separator == Separator(self.separator.delimiter)
            and self.separator.delimiter != " "
            and packing == decoding.compression(first.path)
            and packing in ("none", "gzip", "zstd")
        )


def sheet_piece(path: Path, options: File) -> Piece:
    sheet = Sheet(path, options)
    rows = itertools.islice(sheet.rows(), ROWS_TO_JUDGE_BY + (options.header_row or 0))
    layout = find_layout(list(map(stripped, rows)), options, path.name)
    if sheet.lacks_values:
        guess = "has formulas with no saved values. Open it in a spreadsheet, and save it again."
        layout = replace(layout, guesses=[*layout.guesses, guess])
    return Piece(path, replace(options, sheet=sheet.name), layout)


def text_piece(path: Path, options: File, *, whole: bool) -> Piece:
    """Its encoding and its quotes are judged by the `whole` file, or by its beginning."""
    encoding = decoding.find_encoding(path, options.encoding, whole=whole)
    lines_of = partial(decoding.text_lines, path, encoding)
    above = options.header_row or 0
    with lines_of() as lines:
        first = list(itertools.islice(lines, max(above - 1, 0), ROWS_TO_JUDGE_BY + above))
    separator = find_separator(first, options.delimiter)
    quotes = options.quotes or find_quotes(lines_of, separator, None if whole else len(first))
    separator = replace(separator, quotes=quotes or separator.quotes)
    with lines_of() as lines:
        split = split_rows(lines, separator, path.name)
        rows = list(itertools.islice(split, ROWS_TO_JUDGE_BY + above))
    layout = find_layout(list(map(stripped, rows)), options, path.name)
    if not quotes:
        guess = (
            "has text after a closing quote, so its quotes may be lost or may join rows. "
            f"Say how they are meant with {cure('quotes')}."
        )
        layout = replace(layout, guesses=[*layout.guesses, guess])
    data: list[Row] | None = None
    with suppress(InputError):
        data = list(Sieve("drop").data_rows(rows, layout, ""))
    is_plain = data == [row for row in rows[layout.skipped :] if row]
    return Piece(path, options, layout, is_plain, encoding, separator)
