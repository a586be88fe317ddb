"""CSV files and workbooks: read as text, then typed from every value."""

from __future__ import annotations

import csv
import itertools
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from sqlcluster.engines.duckdb.engine import as_patterns
from sqlcluster.engines.folders import WorkFolder
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError, RejectedStatementError, listed
from sqlcluster.inputs.files import decoding
from sqlcluster.inputs.files.columnar import file_count
from sqlcluster.inputs.files.converting import Converted, cell_for, convert
from sqlcluster.inputs.files.layout import ROWS_TO_JUDGE_BY, Layout, Row, find_layout, stripped
from sqlcluster.inputs.files.listing import NO_PARTITION, Listing
from sqlcluster.inputs.files.options import File, cure
from sqlcluster.inputs.files.splitting import Separator, find_separator, split_rows
from sqlcluster.inputs.files.suspects import ODD_CELL, Sieve, is_total
from sqlcluster.inputs.files.workbooks import Sheet
from sqlcluster.inputs.sources import Rows, Source, Use

# Smaller files are always tidied in Python, which is forgiving but several times slower.
BYTES_WORTH_READING_DIRECTLY = 2_000_000
SAMPLE_ROWS = 2000
_SEPARATOR_NAMES = {"\t": "tabs", " ": "spaces", ",": "commas", ";": "semicolons"}


@dataclass(frozen=True)
class _Piece:
    """One file. A workbook has a sheet, in place of an encoding and a separator."""

    path: Path
    layout: Layout
    # Whether its first rows are data and nothing else.
    is_plain: bool
    encoding: str = ""
    separator: Separator = Separator(",")  # noqa: RUF009
    sheet: str = ""
    # The columns in which a sheet has true numbers, and not only text that looks so.
    with_numbers: Sequence[str] = ()


class TabularSource(Source):
    def __init__(self, listing: Listing, options: File, label: str, *, is_workbook: bool) -> None:
        self._listing, self._options, self.label = listing, options, label
        self._is_workbook = is_workbook
        # By a file's path, size, time and encoding.
        self._known: dict[object, _Piece] = {}

    @contextmanager
    def _rows(self, piece: _Piece) -> Iterator[Iterator[Row]]:
        if self._is_workbook:
            yield Sheet(piece.path, replace(self._options, sheet=piece.sheet)).rows()
        else:
            with decoding.text_lines(piece.path, piece.encoding) as lines:
                yield split_rows(lines, piece.separator, piece.path.name)

    def _pieces(self, *, whole: bool = False) -> Iterator[_Piece]:
        for path in self._listing.files:
            with decoding.blaming(path):
                state = path.stat()
            given = self._options.encoding
            encoding = "" if self._is_workbook else decoding.find_encoding(path, given, whole=whole)
            if (key := (path, state.st_size, state.st_mtime_ns, encoding)) not in self._known:
                self._known[key] = self._piece(path, encoding)
            yield self._known[key]

    def _piece(self, path: Path, encoding: str) -> _Piece:
        options, separator, sheet, numbers = self._options, Separator(","), "", set[int]()
        above = options.header_row or 0
        if self._is_workbook:
            found = Sheet(path, options)
            sheet, rows = found.name, list(itertools.islice(found.rows(), ROWS_TO_JUDGE_BY + above))
            numbers = found.with_numbers
        else:
            with decoding.text_lines(path, encoding) as lines:
                first = list(itertools.islice(lines, max(above - 1, 0), ROWS_TO_JUDGE_BY + above))
            separator = find_separator(first, options.delimiter)
            with decoding.text_lines(path, encoding) as lines:
                split = split_rows(lines, separator, path.name)
                rows = list(itertools.islice(split, ROWS_TO_JUDGE_BY + above))
        layout = find_layout([stripped(row) for row in rows], options, path.name)
        data: list[Row] | None = None
        with suppress(InputError):
            data = list(Sieve("drop").data_rows(rows, layout, ""))
        is_plain = data == [row for row in rows[layout.skipped :] if row]
        named = [name for place, name in enumerate(layout.names) if place in numbers]
        return _Piece(path, layout, is_plain, encoding, separator, sheet, named)

    def _names(self, pieces: Sequence[_Piece]) -> dict[str, str]:
        """Each column's name in SQL and in the file. Files that are read together share by name."""
        shown: dict[str, tuple[str, str]] = {}
        for piece in pieces:
            headings = piece.layout.headings
            for place, (name, heading) in enumerate(zip(piece.layout.names, headings, strict=True)):
                is_own = heading and heading not in headings[:place]
                shown.setdefault(name.lower(), (name, heading if is_own else name))
        return dict(shown.values()) | {key: key for key in self._listing.keys_beside(list(shown))}

    def column_names(self) -> list[str]:
        return list(self._names(list(self._pieces())).values())

    def open(self, work: Workspace, use: Use) -> Rows:
        pieces, sieve = list(self._pieces()), Sieve(self._options.suspect_rows)
        with work.scratch() as keep:
            converted = self._read_directly(work, pieces, use)
            if converted is None:
                pieces = list(self._pieces(whole=True))
                converted = self._read_tidied(work, pieces, use, sieve)
            keep(converted.table)
        limit = None
        if not sieve.keeps_last(converted, self.label):
            limit = converted.table.rows - 1
        self._say_guesses(pieces, [*sieve.warnings, *converted.guesses])
        unnamed = {
            name
            for piece in pieces
            for name, heading in zip(piece.layout.names, piece.layout.headings, strict=True)
            if not heading
        }
        return replace(converted.rows(work, unnamed, limit), facts=self._facts(pieces[0]))

    def _read_directly(
        self, work: Workspace, pieces: Sequence[_Piece], use: Use
    ) -> Converted | None:
        """None if the files need tidying, which may turn out only once they are read."""
        first = pieces[0]
        size = sum(piece.path.stat().st_size for piece in pieces)
        if size <= BYTES_WORTH_READING_DIRECTLY or not all(_is_like(p, first) for p in pieces):
            return None
        compression = decoding.compression(first.path)
        text = work.render(
            "files/read_text",
            paths=as_patterns(self._listing.files),
            width=len(first.layout.headings),
            keys=self._listing.keys_beside(first.layout.names),
            root=str(self._listing.root),
            nulls=NO_PARTITION,
            delimiter=first.separator.delimiter,
            has_header=first.layout.skipped > 0,
            compression=compression,
            is_tidy=False,
        )
        converted = None
        with suppress(RejectedStatementError):  # Such as for a short row, far down.
            converted = self._convert(work, text, pieces, use, ODD_CELL)
        if converted is None or any(r.is_spoilt for r in converted.readings.values()):
            return None
        last = [value for value in converted.last.values() if value]
        is_note = len(last) < min(len(converted.cells), 2)
        return None if is_note or is_total(last[0]) else converted

    def _read_tidied(
        self, work: Workspace, pieces: Sequence[_Piece], use: Use, sieve: Sieve
    ) -> Converted:
        """Through one copy in UTF-8 that holds the data rows and nothing else."""
        names = list(self._names(pieces))
        with WorkFolder() as folder:
            copy = folder / "tidy.csv"
            with copy.open("w", encoding="utf-8", errors="replace", newline="") as out:
                writer = csv.writer(out, quoting=csv.QUOTE_ALL, lineterminator="\n")
                for piece in pieces:
                    with self._rows(piece) as rows:
                        data = sieve.data_rows(rows, piece.layout, piece.path.name)
                        writer.writerows(self._aligned(data, piece, names))
            text = work.render(
                "files/read_text",
                paths=as_patterns([copy]),
                width=len(names),
                keys={},
                delimiter=",",
                has_header=False,
                compression="none",
                is_tidy=True,
            )
            converted = self._convert(work, text, pieces, use, None)
        assert converted is not None
        return converted

    def _aligned(self, rows: Iterator[Row], piece: _Piece, names: list[str]) -> Iterator[Row]:
        own = {name.lower(): place for place, name in enumerate(piece.layout.names)}
        places = [own.get(name.lower()) for name in names]
        if places == list(range(len(own))):
            return rows
        partition = self._listing.partition(piece.path)
        pairs = [
            (place, partition.get(name) or "") for place, name in zip(places, names, strict=True)
        ]
        return ([other if place is None else row[place] for place, other in pairs] for row in rows)

    def _convert(
        self, work: Workspace, text: str, pieces: Sequence[_Piece], use: Use, odd: str | None
    ) -> Converted | None:
        numbers = {name.lower() for piece in pieces for name in piece.with_numbers}
        cells = [
            replace(cell_for(place, name, shown, use), has_numbers=name.lower() in numbers)
            for place, (name, shown) in enumerate(self._names(pieces).items())
        ]
        return convert(
            work,
            text,
            cells,
            self._options,
            use,
            sample_rows=SAMPLE_ROWS,
            favours_point=pieces[0].separator.delimiter != ";",
            odd=odd,
        )

    def _say_guesses(self, pieces: Sequence[_Piece], others: Sequence[str]) -> None:
        said = set()
        for piece in pieces:
            decoding.say_if_guessed(self.say, self.label, piece.encoding, self._options.encoding)
            for guess in piece.layout.guesses:
                if guess[:4] not in said:  # One warning serves for a folder of files.
                    said.add(guess[:4])
                    self.say(f"{piece.path.name} {guess}")
        for warning in others:
            self.say(warning)
        own = [{name.lower() for name in piece.layout.names} for piece in pieces]
        if rare := sorted(set.union(*own) - set.intersection(*own)):
            self.say(
                f"Only some files of {self.label} have {listed(rare)}, which is NULL in the rows "
                f"of the others. If they should be alike, see {cure('header_row')}."
            )

    def _facts(self, piece: _Piece) -> dict[str, str]:
        delimiter, header_row = piece.separator.delimiter, piece.layout.header_row
        details = [f"workbook, sheet {piece.sheet!r}"]
        if not self._is_workbook:
            packing = decoding.compression(piece.path)
            details = ["CSV", _SEPARATOR_NAMES.get(delimiter, repr(delimiter)), piece.encoding]
            details += [packing] * (packing != "none")
        return {
            "format": ", ".join(details) + file_count(self._listing),
            "header": f"row {header_row}" if header_row else "none",
        }


def _is_like(piece: _Piece, first: _Piece) -> bool:
    """Whether DuckDB can read this file as it is, in one call with the first."""

    def manner(one: _Piece) -> object:
        return (
            one.layout.headings,
            one.layout.skipped,
            one.separator,
            decoding.compression(one.path),
        )

    return (
        piece.is_plain
        and piece.encoding in ("utf-8", "utf-8-sig")
        and piece.layout.skipped == piece.layout.header_row <= 1
        and piece.separator.delimiter != " "
        and not piece.separator.takes_spaces
        and decoding.compression(piece.path) in ("none", "gzip", "zstd")
        and manner(piece) == manner(first)
    )
