"""CSV and Parquet files, one or many."""

from __future__ import annotations

import glob
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from sqlcluster.engines.base import Engine
from sqlcluster.engines.duckdb.engine import DuckDBEngine, as_patterns
from sqlcluster.engines.opening import local_engine
from sqlcluster.engines.targets import Origin
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError, did_you_mean
from sqlcluster.inputs.sources import Rows, SelectSource, Source, uploaded

CSV_ENDINGS = (".csv", ".tsv", ".txt", ".csv.gz", ".tsv.gz", ".txt.gz")
PARQUET_ENDINGS = (".parquet", ".pq")
ENDINGS = CSV_ENDINGS + PARQUET_ENDINGS

# Text that stands for a missing number. In a text column it stays text: NA is a country.
MISSING_WORDS = ("", "na", "n/a", "#n/a", "<na>", "null", "none", "nil", "-", "?", ".", "\\n")


def names_a_file(text: str) -> bool:
    return text.lower().endswith(ENDINGS) and Path(text).is_file()


def looks_like_file(text: str) -> bool:
    return text.lower().endswith(ENDINGS) or "/" in text or "*" in text or Path(text).exists()


def _matches(path: Path) -> tuple[Path, ...]:
    if path.is_dir():  # As Spark and others write a table.
        found = [file for file in path.rglob("*") if file.name.lower().endswith(PARQUET_ENDINGS)]
    elif path.exists():
        found = [path]
    else:
        found = [Path(match) for match in glob.glob(str(path), recursive=True)]  # noqa: PTH207
    return tuple(sorted(file.resolve() for file in found if file.is_file()))


def file_source(engine: Engine, pattern: str) -> Source:
    path = Path(pattern).expanduser()
    files = _matches(path)
    origin, label = Origin(files=files), path.name
    are_parquet = all(file.name.lower().endswith(PARQUET_ENDINGS) for file in files)
    if are_parquet and not pattern.lower().endswith(CSV_ENDINGS):
        location = str(path.absolute()) if files else pattern
        if select := engine.read_parquet(location, files):
            return SelectSource(engine, select, label, origin, rereadable=True)
    if not files:
        nearby = [p.name for p in path.parent.iterdir()] if path.parent.is_dir() else []
        raise InputError(f"There is no file {pattern!r}.{did_you_mean(path.name, nearby)}")
    if not (are_parquet or all(file.name.lower().endswith(CSV_ENDINGS) for file in files)):
        raise InputError(f"Cannot tell the format of {pattern!r}. Known: {', '.join(ENDINGS)}.")
    if isinstance(engine, DuckDBEngine):
        return CsvSource(engine, as_patterns(files), label, origin)
    return RelayedSource(str(path.absolute()), label, origin)


class RelayedSource(Source):
    """Local files that an engine cannot read itself. A private DuckDB reads them for it."""

    def __init__(self, pattern: str, label: str, origin: Origin) -> None:
        self._pattern, self.label, self.origin = pattern, label, origin

    def column_names(self) -> list[str]:
        with local_engine() as local:
            return file_source(local, self._pattern).column_names()

    def open(self, work: Workspace, verbatim: Collection[str]) -> Rows:
        with local_engine() as local:
            read = file_source(local, self._pattern).open(Workspace(local), verbatim)
            with local.spooled(read.select) as rows:
                return replace(uploaded(work, rows), spoilt=read.spoilt)


class CsvSource(Source):
    """Read as text, then typed from every value: DuckDB alone would judge by a sample."""

    def __init__(self, engine: Engine, paths: list[str], label: str, origin: Origin) -> None:
        self._engine = engine
        self._select = engine.dialect.render("read_csv", paths=paths)
        self.label, self.origin = label, origin

    def column_names(self) -> list[str]:
        return [column.name for column in self._engine.describe(self._select)]

    def open(self, work: Workspace, verbatim: Collection[str]) -> Rows:
        text = work.store("text", self._select)
        names = self.column_names()
        [counts] = work.fetch("count_forms", text=text, columns=names, missing=MISSING_WORDS)
        types, spoilt = {}, set()
        for name, forms in zip(names, counts, strict=True):
            types[name] = _type(forms, name in verbatim) if text.rows else "BIGINT"
            if forms["present"] > forms["numbers"] > forms["present"] / 2:
                spoilt.add(name)
        select = work.render("typed_text", text=text, types=types)
        return Rows(select, work.engine.describe(select), spoilt=frozenset(spoilt))


def _type(forms: dict[str, int], verbatim: bool) -> str:
    if verbatim:
        return "BIGINT" if forms["integers"] == forms["filled"] else "VARCHAR"
    if forms["present"] and not forms["codes"]:
        if forms["integers"] == forms["present"]:
            return "BIGINT"
        if forms["numbers"] == forms["present"]:
            return "DOUBLE"
    return "VARCHAR"
