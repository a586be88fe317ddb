"""CSV files and workbooks: read as text, then typed from every value."""

import csv
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from sqlcluster.engines.duckdb.engine import as_patterns
from sqlcluster.engines.folders import WorkFolder
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import RejectedStatementError, listed
from sqlcluster.inputs.files import decoding
from sqlcluster.inputs.files.columnar import file_count, file_values
from sqlcluster.inputs.files.converting import Converted, cell_for, convert
from sqlcluster.inputs.files.listing import Listing
from sqlcluster.inputs.files.options import File, cure
from sqlcluster.inputs.files.pieces import Piece, sheet_piece, text_piece
from sqlcluster.inputs.files.rows import Row
from sqlcluster.inputs.files.suspects import ODD_CELL, Sieve, is_total
from sqlcluster.inputs.sources import Rows, Source, Use

# Smaller files are always tidied in Python, which is forgiving but several times slower.
BYTES_WORTH_READING_DIRECTLY = 2_000_000
SAMPLE_ROWS = 2000


class TabularSource(Source):
    def __init__(self, listing: Listing, options: File, label: str, *, is_workbook: bool) -> None:
        self._listing, self._options, self.label = listing, options, label
        self._is_workbook = is_workbook
        # By a file's path, size and time, and whether all of it was looked at.
        self._known: dict[object, Piece] = {}

    def _pieces(self, *, whole: bool = False) -> Iterator[Piece]:
        for path in self._listing.files:
            with decoding.blaming(path):
                state = path.stat()
            is_whole = whole or self._is_workbook or state.st_size <= BYTES_WORTH_READING_DIRECTLY
            if (key := (path, state.st_size, state.st_mtime_ns, is_whole)) not in self._known:
                self._known[key] = (
                    sheet_piece(path, self._options)
                    if self._is_workbook
                    else text_piece(path, self._options, whole=is_whole)
                )
            yield self._known[key]

    def _names(self, pieces: Sequence[Piece]) -> dict[str, str]:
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

    def unindexed_names(self) -> list[str]:
        names = self.column_names()
        return names if next(self._pieces()).layout.headings[0] else names[1:]

    def open(self, work: Workspace, use: Use) -> Rows:
        pieces, sieve = list(self._pieces()), Sieve(self._options.suspect_rows)
        with work.scratch() as keep:
            converted = self._read_directly(work, pieces, use)
            if converted is None:
                pieces = list(self._pieces(whole=True))
                converted = self._read_tidied(work, pieces, use, sieve)
            keep(converted.table)
        limit = None if sieve.keeps_last(converted, self.label) else converted.table.rows - 1
        self._say_guesses(pieces, [*sieve.warnings, *converted.guesses])
        header_row = pieces[0].layout.header_row
        facts = {
            "format": pieces[0].format + file_count(self._listing),
            "header": f"row {header_row}" if header_row else "none",
        }
        return replace(converted.rows(work, limit), facts=facts)

    def _read_directly(
        self, work: Workspace, pieces: Sequence[Piece], use: Use
    ) -> Converted | None:
        """None if the files need tidying, which may turn out only once they are read."""
        first = pieces[0]
        size = sum(piece.path.stat().st_size for piece in pieces)
        if size <= BYTES_WORTH_READING_DIRECTLY or not all(p.suits_duckdb(first) for p in pieces):
            return None
        compression = decoding.compression(first.path)
        read = partial(
            work.render,
            "files/read_text",
            **file_values(self._listing),
            width=len(first.layout.headings),
            keys=self._listing.keys_beside(first.layout.names),
            delimiter=first.separator.delimiter,
            has_header=first.layout.skipped > 0,
            compression=compression,
            is_tidy=False,
        )
        converted = None
        with suppress(RejectedStatementError):  # Such as for a short row, far down.
            converted = self._convert(work, lambda own: read(floats=own), pieces, use, ODD_CELL)
        if not converted:
            return None
        if any(converted.readings[c.place].is_spoilt for c in converted.cells if c.is_measured):
            return None
        last = [value for value in converted.last.values() if value]
        is_note = len(last) < min(len(converted.cells), 2)
        return None if is_note or is_total(last[0]) else converted

    def _read_tidied(
        self, work: Workspace, pieces: Sequence[Piece], use: Use, sieve: Sieve
    ) -> Converted:
        """Through one copy in UTF-8 that holds the data rows and nothing else."""
        names = list(self._names(pieces))
        with WorkFolder() as folder:
            copy = folder / "tidy.csv"
            with copy.open("w", encoding="utf-8", errors="replace", newline="") as out:
                writer = csv.writer(out, quoting=csv.QUOTE_ALL, lineterminator="\n")
                for piece in pieces:
                    with piece.rows() as rows:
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
                floats=(),
            )
            converted = self._convert(work, lambda _: text, pieces, use, None)
        assert converted is not None
        return converted

    def _aligned(self, rows: Iterator[Row], piece: Piece, names: list[str]) -> Iterator[Row]:
        own = {name.lower(): place for place, name in enumerate(piece.layout.names)}
        places = [own.get(name.lower()) for name in names]
        if places == list(range(len(own))):
            return rows
        partition = self._listing.partition(piece.path)
        pairs = [(own.get(name.lower()), partition.get(name) or "") for name in names]
        return ([other if place is None else row[place] for place, other in pairs] for row in rows)

    def _convert(
        self,
        work: Workspace,
        text: Callable[[Collection[int]], str],
        pieces: Sequence[Piece],
        use: Use,
        odd: str | None,
    ) -> Converted | None:
        numbers = {name.lower() for piece in pieces for name in piece.with_fractions}
        headed = (zip(piece.layout.names, piece.layout.headings, strict=True) for piece in pieces)
        unnamed = {name for pairs in headed for name, heading in pairs if not heading}
        cells = []
        for place, (name, shown) in enumerate(self._names(pieces).items()):
            cell = replace(cell_for(place, name, shown, use), has_heading=name not in unnamed)
            cells.append(replace(cell, has_numbers=name.lower() in numbers))
        favours_point = pieces[0].separator.delimiter != ";"
        return convert(work, text, cells, self._options, use, SAMPLE_ROWS, favours_point, odd)

    def _say_guesses(self, pieces: Sequence[Piece], others: Sequence[str]) -> None:
        said = set()
        for piece in pieces:
            decoding.say_if_guessed(self.say, self.label, piece.encoding, self._options.encoding)
            for guess in piece.layout.guesses:
                if guess[:7] not in said:  # One warning serves for a folder of files.
                    said.add(guess[:7])
                    self.say(f"{piece.path.name} {guess}")
        for warning in others:
            self.say(warning)
        if len({piece.separator.delimiter for piece in pieces}) > 1 and not self._options.decimal:
            self.say(
                f"The files of {self.label} differ in their delimiter, but all are read with one "
                f"decimal mark. Name it with {cure('decimal')}, or read them apart."
            )
        own = [{name.lower() for name in piece.layout.names} for piece in pieces]
        if rare := sorted(set.union(*own) - set.intersection(*own)):
            self.say(
                f"Only some files of {self.label} have {listed(rare)}, which is NULL in the rows "
                f"of the others. If they should be alike, see {cure('header_row')}."
            )
