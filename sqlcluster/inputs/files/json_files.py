"""JSON Lines and JSON. DuckDB streams a list of objects; any other shape is first made one."""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from sqlcluster.engines.base import Engine
from sqlcluster.engines.folders import WorkFolder
from sqlcluster.engines.names import Column
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError, RejectedStatementError
from sqlcluster.inputs.files import decoding
from sqlcluster.inputs.files.columnar import file_count, files_select
from sqlcluster.inputs.files.converting import cell_for, convert
from sqlcluster.inputs.files.json_shapes import records_of
from sqlcluster.inputs.files.listing import Listing
from sqlcluster.inputs.files.options import File
from sqlcluster.inputs.files.tabular import SAMPLE_ROWS
from sqlcluster.inputs.sources import Rows, Source, Use

# The types that DuckDB guesses for text, at any depth. They would change its spelling.
_GUESSED = re.compile(
    r'("(?:[^"]|"")*")|\b(?:DATE|UUID|TIME(?:STAMP\w*)?(?: WITH TIME ZONE)?)(?=[\[,)]|$)'
)
# Outside of strings: comments, a fence from Markdown, and a comma before a closing bracket.
_LAX = re.compile(r'("(?:[^"\\\n]|\\.)*")|(?://|#|```).*|/\*(?s:.*?)\*/|,(?=\s*[\]}])')
# Up to this size, a file that DuckDB refuses is tried in Python.
_BYTES_TO_FORGIVE = 1 << 26
_BLANK = re.compile(r"\s*")


class JsonSource(Source):
    def __init__(self, engine: Engine, listing: Listing, options: File, label: str) -> None:
        self._engine, self._listing, self._options, self.label = engine, listing, options, label
        self._is_lax = False

    @contextmanager
    def _as_records(self, say: Callable[[str], None]) -> Iterator[Listing]:
        """The files, or copies of them that are UTF-8 and hold lists of objects."""
        listing, given = self._listing, self._options.encoding
        encodings = [decoding.find_encoding(path, given, whole=True) for path in listing.files]
        streams = list(map(self._is_stream, listing.files, encodings))
        if all(streams) and set(encodings) == {"utf-8"} and all(map(_is_as_named, listing.files)):
            yield listing
            return
        with WorkFolder() as folder:
            copies = [folder / f"{path.relative_to(listing.root)}.json" for path in listing.files]
            files = zip(listing.files, copies, encodings, streams, strict=True)
            for path, copy, encoding, is_stream in files:
                decoding.say_if_guessed(say, self.label, encoding, given)
                copy.parent.mkdir(parents=True, exist_ok=True)
                with (
                    decoding.text_lines(path, encoding) as lines,
                    copy.open("w", encoding="utf-8", errors="replace") as out,
                ):
                    records = lines if is_stream else self._reshaped("".join(lines), path, say)
                    out.writelines(records)
            yield Listing(folder, tuple(copies))

    def _is_stream(self, path: Path, encoding: str) -> bool:
        """Whether it is an array of objects, or several objects in a row."""
        head = decoding.first_bytes(path).decode(encoding, "replace").strip()
        if not head:
            raise InputError(f"{path.name} is empty.")
        if self._options.member is not None or self._is_lax:
            return False
        with suppress(ValueError, RecursionError):
            if head[0] == "{":
                return json.JSONDecoder().raw_decode(head)[1] < len(head)
            if head[0] == "[":
                inner = head[1:].lstrip()
                if re.match(r"\s*,\s*\[", inner[json.JSONDecoder().raw_decode(inner)[1] :]):
                    return False
        return bool(re.match(r"\[\s*\{", head))

    def _reshaped(self, text: str, path: Path, say: Callable[[str], None]) -> Iterator[str]:
        try:
            member = self._options.member
            try:
                documents = list(_documents(text))
            except ValueError:
                documents = list(_documents(_LAX.sub(r"\1", text)))
            if len(documents) > 1 and member is None:
                documents = [documents]
            rows = [row for one in documents for row in records_of(one, member, self.label, say)]
            if not any(rows):
                raise InputError(f"{path.name} has no rows.")
            return iter([json.dumps(row, ensure_ascii=False) + "\n" for row in rows])
        except InputError:
            raise
        except (ValueError, RecursionError) as error:
            raise InputError(f"{path.name} is not valid JSON: {error}.") from error

    def _columns(self, listing: Listing) -> list[Column]:
        select = files_select(self._engine, "files/read_json", listing, types={})
        return self._engine.describe(select)

    def column_names(self) -> list[str]:
        try:
            with self._as_records(say=lambda _: None) as listing:
                return [column.name for column in self._columns(listing)]
        except RejectedStatementError:
            size = sum(path.stat().st_size for path in self._listing.files)
            if self._is_lax or size > _BYTES_TO_FORGIVE:
                raise
        self._is_lax = True
        return self.column_names()

    def open(self, work: Workspace, use: Use) -> Rows:
        with self._as_records(self.say) as listing, work.scratch() as keep:
            own = self._columns(Listing(listing.root, listing.files, has_partitions=False))
            types = {column.name: self._type(column, use) for column in own}
            select = files_select(self._engine, "files/read_json", listing, types=types)
            cells, guessed = [], {column.name: column for column in own}
            # Some programs quote every value.
            free = [column.kind for column in own if column.name not in use.verbatim]
            wants_numbers = "number" in use.kinds and "text" not in use.kinds
            means_quotes = not wants_numbers or bool({"integer", "number", "other"} & set(free))
            for place, column in enumerate(self._engine.describe(select)):
                found = guessed.get(column.name, column)
                is_number = found.kind in ("integer", "number")
                cell = cell_for(place, column.name, column.name, use)
                cell = replace(cell, has_numbers=is_number, is_typed=column.kind != "text")
                is_quoted = means_quotes and not is_number and found.type != "JSON"
                is_verbatim = cell.is_verbatim and not is_number
                cells.append(replace(cell, is_verbatim=is_verbatim, is_quoted=is_quoted))
            names = {cell.name: f"c{cell.place}" for cell in cells}
            text = work.render("files/named", rows=f"({select})", names=names, limit=None)
            converted = convert(work, lambda _: text, cells, self._options, use, SAMPLE_ROWS)
            assert converted is not None
            keep(converted.table)
        for guess in converted.guesses:
            self.say(guess)
        return replace(converted.rows(work), facts={"format": "JSON" + file_count(self._listing)})

    def _type(self, column: Column, use: Use) -> str:
        """Text for whatever may be an id beyond 64 bits, or has values of several types."""
        is_measured = column.name in use.named or column.kind in use.kinds
        is_plain = is_measured and not (self._options.na_values or column.name in use.verbatim)
        if column.type == "JSON" or (column.kind in ("integer", "number") and not is_plain):
            return "VARCHAR"
        return _GUESSED.sub(lambda found: found[1] or "VARCHAR", column.type)


def _is_as_named(path: Path) -> bool:
    """DuckDB knows JSON's compression by its name alone."""
    return decoding.compression(path) == {".gz": "gzip", ".zst": "zstd"}.get(path.suffix, "none")


def _documents(text: str) -> Iterator[Any]:
    decoder, at = json.JSONDecoder(), 0
    while (blank := _BLANK.match(text, at)) and blank.end() < len(text):
        document, at = decoder.raw_decode(text, blank.end())
        yield document
