"""Writes a query's rows to a file or to standard output."""

from __future__ import annotations

import shutil
import sys
from pathlib import Path

from sqlcluster.engines.base import Engine
from sqlcluster.engines.duckdb.engine import DuckDBEngine
from sqlcluster.engines.folders import WorkFolder
from sqlcluster.engines.opening import local_engine
from sqlcluster.engines.targets import replacing

# File ending: the options of DuckDB's COPY.
FORMATS = {
    ".csv": "FORMAT csv, HEADER",
    ".csv.gz": "FORMAT csv, HEADER, COMPRESSION gzip",
    ".tsv": "FORMAT csv, HEADER, DELIMITER '\t'",
    ".tsv.gz": "FORMAT csv, HEADER, DELIMITER '\t', COMPRESSION gzip",
    ".parquet": "FORMAT parquet",
    ".json": "FORMAT json, ARRAY true",
    ".jsonl": "FORMAT json",
    ".ndjson": "FORMAT json",
}


def _copy(engine: Engine, select: str, path: Path, ending: str) -> None:
    if not isinstance(engine, DuckDBEngine):
        # One writer for every engine, so that files come out alike.
        with local_engine() as local, engine.spooled(select) as rows:
            local.upload("relayed", rows)
            return _copy(local, "SELECT * FROM relayed", path, ending)
    if FORMATS[ending].startswith("FORMAT csv"):
        columns = engine.describe(select)
        select = engine.dialect.render("spreadsheet_safe", rows=select, columns=columns)
    return engine.copy_to(select, path, FORMATS[ending] + ", USE_TMP_FILE false")


def write_file(engine: Engine, select: str, target: Path, ending: str) -> None:
    with replacing(target) as draft:
        _copy(engine, select, draft, ending)


def write_stream(engine: Engine, select: str) -> None:
    """Print CSV, but only once all of it is known."""
    with WorkFolder() as folder:
        draft = Path(folder, "rows.csv")
        _copy(engine, select, draft, ".csv")
        sys.stdout.flush()
        if hasattr(sys.stdout, "buffer"):
            with draft.open("rb") as data:
                shutil.copyfileobj(data, sys.stdout.buffer)
        else:
            sys.stdout.write(draft.read_text(encoding="utf-8"))
        sys.stdout.flush()
