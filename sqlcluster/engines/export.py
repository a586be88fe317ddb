"""Writes a query's rows to a file or to standard output."""

from __future__ import annotations

import shutil
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from sqlcluster.engines.base import Engine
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


def _copier(engine: Engine, select: str, ending: str) -> Callable[[Path], None]:
    if FORMATS[ending].startswith("FORMAT csv"):
        columns = engine.describe(select)
        select = engine.dialect.render("spreadsheet_safe", rows=select, columns=columns)
    return lambda path: engine.copy_to(select, path, FORMATS[ending] + ", USE_TMP_FILE false")


def write_file(engine: Engine, select: str, target: Path, ending: str) -> None:
    copy = _copier(engine, select, ending)
    with replacing(target) as draft:
        copy(draft)


def write_stream(engine: Engine, select: str) -> None:
    """Print CSV, but only once all of it is known."""
    with tempfile.TemporaryDirectory(prefix="sqlcluster-") as folder:
        draft = Path(folder, "rows.csv")
        _copier(engine, select, ".csv")(draft)
        sys.stdout.flush()
        if hasattr(sys.stdout, "buffer"):
            with draft.open("rb") as data:
                shutil.copyfileobj(data, sys.stdout.buffer)
        else:
            sys.stdout.write(draft.read_text(encoding="utf-8"))
        sys.stdout.flush()
