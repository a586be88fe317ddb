"""JSON Lines, and JSON files that hold one array of objects."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from sqlcluster.engines.base import Engine
from sqlcluster.engines.duckdb.engine import as_patterns
from sqlcluster.engines.folders import WorkFolder
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError
from sqlcluster.inputs.files import decoding
from sqlcluster.inputs.files.options import File
from sqlcluster.inputs.sources import Rows, Source


class JsonSource(Source):
    def __init__(self, engine: Engine, paths: Sequence[Path], options: File, label: str) -> None:
        self._engine, self._paths, self._options, self.label = engine, paths, options, label

    @contextmanager
    def _select(self, *, warns: bool) -> Iterator[str]:
        with WorkFolder() as folder:
            paths = list(self._paths)
            for number, path in enumerate(paths):
                if not decoding.first_bytes(path).strip():
                    raise InputError(f"{path.name} is empty.")
                encoding = decoding.find_encoding(path, self._options.encoding, whole=True)
                if warns:
                    decoding.warn_of_guess(path, encoding, self._options.encoding)
                if encoding != "utf-8" or decoding.is_gzip(path):
                    paths[number] = Path(folder, f"{number}.json")
                    with (
                        decoding.text_lines(path, encoding) as lines,
                        paths[number].open("w", encoding="utf-8") as copy,
                    ):
                        copy.writelines(lines)
            yield self._engine.dialect.render("files/read_json", paths=as_patterns(paths))

    def column_names(self) -> list[str]:
        with self._select(warns=False) as select:
            return [column.name for column in self._engine.describe(select)]

    def open(self, work: Workspace, verbatim: Collection[str]) -> Rows:
        with self._select(warns=True) as select:
            copy = work.store("source", select)
        columns = work.engine.describe(copy.select)
        # A key with values of several types, such as 1.5 and "NA", comes as JSON.
        mixed = [column.name for column in columns if column.type == "JSON"]
        select = work.render("files/json_as_text", rows=copy, mixed=mixed)
        texts = [c.name for c in work.engine.describe(select) if c.kind == "text"]
        [found] = work.fetch("files/judge_json", rows=select, columns=texts) if texts else [()]
        numeric, forms = (dict(zip(texts, found[i::2], strict=True)) for i in (0, 1))
        if times := {name: form for name, form in forms.items() if form and name not in verbatim}:
            select = work.render("files/json_times", rows=select, times=times)
        spoilt = frozenset(name for name in mixed if numeric[name])
        return Rows(select, work.engine.describe(select), spoilt=spoilt)
