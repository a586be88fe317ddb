"""CSV files and workbooks: read as text, then typed from every value."""

from __future__ import annotations

import csv
import itertools
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from sqlcluster.engines.duckdb.engine import as_patterns
from sqlcluster.engines.folders import WorkFolder
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.errors import RejectedStatementError, warn
from sqlcluster.inputs.files import decoding
from sqlcluster.inputs.files.forms import Reading, choose_readings
from sqlcluster.inputs.files.layout import (
    ROWS_TO_JUDGE_BY,
    Layout,
    Row,
    data_rows,
    find_delimiter,
    find_layout,
    split_rows,
)
from sqlcluster.inputs.files.options import File, cure
from sqlcluster.inputs.files.workbooks import sheet_rows
from sqlcluster.inputs.sources import MISSING_WORDS, Rows, Source

# Smaller files are always tidied in Python, which is forgiving but several times slower.
BYTES_WORTH_READING_DIRECTLY = 2_000_000
SAMPLE_ROWS = 2000
_TOTAL = re.compile(r"(?i)(grand )?totals?:?|sum|summe|gesamt")


@dataclass(frozen=True)
class _Piece:
    """One file. A workbook has no encoding."""

    path: Path
    encoding: str | None
    delimiter: str
    layout: Layout


class TabularSource(Source):
    def __init__(self, paths: Sequence[Path], options: File, label: str) -> None:
        self._paths, self._options, self.label = paths, options, label

    @contextmanager
    def _rows(self, path: Path, encoding: str | None, delimiter: str) -> Iterator[Iterator[Row]]:
        if encoding is None:
            with sheet_rows(path, self._options.sheet, path.name) as rows:
                yield rows
        else:
            with decoding.text_lines(path, encoding) as lines:
                yield split_rows(lines, delimiter, path.name)

    def _piece(self, path: Path, *, whole: bool = False) -> _Piece:
        options, encoding, delimiter = self._options, None, ","
        count = ROWS_TO_JUDGE_BY + (options.header_row or 0)
        if decoding.first_bytes(path, 4) != b"PK\3\4":
            encoding = decoding.find_encoding(path, options.encoding, whole=whole)
            with decoding.text_lines(path, encoding) as lines:
                first = list(itertools.islice(lines, max((options.header_row or 0) - 1, 0), count))
            delimiter = options.delimiter or find_delimiter(first)
        with self._rows(path, encoding, delimiter) as rows:
            layout = find_layout(list(itertools.islice(rows, count)), options, path.name)
        return _Piece(path, encoding, delimiter, layout)

    def column_names(self) -> list[str]:
        return list(_shown([self._piece(path) for path in self._paths]).values())

    def open(self, work: Workspace, verbatim: Collection[str]) -> Rows:
        pieces = [self._piece(path) for path in self._paths]
        if not all(piece.layout.has_header or self._options.header_row == 0 for piece in pieces):
            warn(
                f"{self.label} begins with numbers, so its columns are named x0, x1 and so on. "
                f"If that row is a header, say so with {cure('header_row')}."
            )
        size = sum(piece.path.stat().st_size for piece in pieces)
        if size > BYTES_WORTH_READING_DIRECTLY and all(map(_suits_duckdb, pieces)):
            with suppress(RejectedStatementError):  # Such as for a short row, far down.
                if rows := self._typed(work, pieces, verbatim, is_tidy=False):
                    return rows
        with WorkFolder() as folder:
            tidied = [
                self._tidied(self._piece(path, whole=True), Path(folder, f"{number}.csv"))
                for number, path in enumerate(self._paths)
            ]
            rows = self._typed(work, tidied, verbatim, is_tidy=True)
        assert rows is not None
        return rows

    def _tidied(self, piece: _Piece, copy: Path) -> _Piece:
        """A copy in UTF-8 that holds the data rows and nothing else."""
        if piece.encoding:
            decoding.warn_of_guess(piece.path, piece.encoding, self._options.encoding)
        last: Row = []
        with (
            self._rows(piece.path, piece.encoding, piece.delimiter) as rows,
            copy.open("w", encoding="utf-8", newline="") as out,
        ):
            writer = csv.writer(
                out, delimiter=piece.delimiter, quoting=csv.QUOTE_ALL, lineterminator="\n"
            )
            for row in data_rows(rows, piece.layout, piece.path.name):
                writer.writerows([last] if last else [])
                last = row
            is_total = bool(_TOTAL.fullmatch(next(filter(None, last), "")))
            # A full row may be about something that is called Total.
            if last and not (is_total and "" in last):
                writer.writerow(last)
        if is_total:
            fate = "was left out" if "" in last else "has every column and was kept"
            warn(f"The last row of {piece.path.name} looks like a total. It {fate}.")
        return replace(piece, path=copy, layout=replace(piece.layout, skipped=0))

    def _typed(
        self, work: Workspace, pieces: Sequence[_Piece], verbatim: Collection[str], *, is_tidy: bool
    ) -> Rows | None:
        """None if the files turn out to need tidying."""
        shown = _shown(pieces)
        text = work.render(
            "files/read_text",
            is_tidy=is_tidy,
            files=[
                (as_patterns([piece.path])[0], piece, decoding.is_gzip(piece.path))
                for piece in pieces
            ],
        )
        kept = [name for name in shown if shown[name] in verbatim]

        filled: set[str] = set()
        unnamed = frozenset(
            name
            for piece in pieces
            for name, heading in zip(piece.layout.names, piece.layout.headings, strict=True)
            if not heading
        )

        def judged(rows: object) -> tuple[dict[str, Reading], bool]:
            forms = work.fetch("files/count_forms", text=rows, columns=shown, missing=MISSING_WORDS)
            found = [column for (column,) in forms]
            counts = dict(zip(shown, found, strict=True))
            if not any(column["filled"] for column in found):
                return dict.fromkeys(shown, Reading("integer")), False
            filled.update(name for name, column in counts.items() if column["filled"])
            readings = choose_readings(counts, kept, self._options, pieces[0].delimiter)
            return readings, all(column["present"] for column in found)

        def stored(rows: object, readings: dict[str, Reading]) -> Relation:
            return work.table(
                "files/typed", text=rows, readings=readings, verbatim=kept, missing=MISSING_WORDS
            )

        with work.scratch() as keep:
            # Judge by the first rows, and check every value against that while reading.
            readings, is_telling = judged(f"(SELECT * FROM ({text}) LIMIT {SAMPLE_ROWS})")
            typed = None
            if is_telling and not any(r.doubt or r.is_spoilt for r in readings.values()):
                typed = stored(f"({text})", readings)
            if typed is None or work.fetch("files/count_misfits", typed=typed) != [(0,)]:
                whole = work.store("text", text)
                readings, _ = judged(whole)
                # A repeated header, for one, is dropped by tidying.
                if not is_tidy and any(reading.is_spoilt for reading in readings.values()):
                    return None
                typed = stored(whole, readings)
            # A margin or a trailing delimiter is no column.
            names = [name for name in shown if name in filled or name not in unnamed]
            select = f"SELECT {', '.join(map(work.engine.dialect.quote, names))} FROM {keep(typed)}"
        return Rows(
            select,
            [replace(column, label=shown[column.name]) for column in work.engine.describe(select)],
            spoilt=frozenset(name for name, reading in readings.items() if reading.is_spoilt),
            doubts={name: reading.doubt for name, reading in readings.items() if reading.doubt},
            unnamed=unnamed,
        )


def _suits_duckdb(piece: _Piece) -> bool:
    if piece.encoding not in ("utf-8", "utf-8-sig") or piece.layout.skipped > 1:
        return False
    with piece.path.open("rb") as data:
        data.seek(max(piece.path.stat().st_size - 4096, 0))
        last = data.read().decode(errors="replace").strip().splitlines() or [""]
    if _TOTAL.match(last[-1].lstrip('"' + piece.delimiter)):
        return False
    return piece.delimiter != " " and b' "' not in decoding.first_bytes(piece.path, 1 << 16)


def _shown(pieces: Sequence[_Piece]) -> dict[str, str]:
    """Each column's name in SQL and in the file. Files that are read together share by name."""
    shown: dict[str, tuple[str, str]] = {}
    for piece in pieces:
        headings = piece.layout.headings
        for place, (name, heading) in enumerate(zip(piece.layout.names, headings, strict=True)):
            is_own = heading and heading not in headings[:place]
            shown.setdefault(name.lower(), (name, heading if is_own else name))
    return dict(shown.values())
