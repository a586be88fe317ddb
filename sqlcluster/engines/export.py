"""Writes a query's rows to a file or to standard output."""

import shutil
import sys
from collections.abc import Mapping
from pathlib import Path

from sqlcluster.engines.base import Engine
from sqlcluster.engines.duckdb.engine import DuckDBEngine
from sqlcluster.engines.folders import WorkFolder
from sqlcluster.engines.names import Spelling
from sqlcluster.engines.opening import local_engine
from sqlcluster.engines.targets import replacing
from sqlcluster.engines.workbook import write_workbook

Spellings = Mapping[str, Spelling]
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
    ".xlsx": "",
}


def _heading(name: str) -> str:
    """Such that a spreadsheet does not run it as a formula."""
    return f"'{name}" if name.lstrip().startswith(("=", "@", "+", "-")) else name


def _copy(engine: Engine, select: str, spellings: Spellings, path: Path, ending: str) -> None:
    if not isinstance(engine, DuckDBEngine):
        # One writer for every engine, so that files come out alike.
        with local_engine() as local, engine.spooled(select) as rows:
            local.upload("relayed", rows)
            _copy(local, "SELECT * FROM relayed", spellings, path, ending)
        return
    options, render = FORMATS[ending], engine.dialect.render
    if spellings:
        is_csv, is_json = "csv" in options, "json" in options
        chosen = [n for n, own in spellings.items() if is_csv or (is_json and not own.is_literal)]
        select = render("as_spelt", rows=select, spellings=spellings, chosen=chosen)
    if "csv" in options:
        columns = [(column, _heading(column.name)) for column in engine.describe(select)]
        select = render("spreadsheet_safe", rows=select, columns=columns)
    elif "json" not in options:
        select = engine.portable(select, in_parquet=True)
    if ending == ".xlsx":
        write_workbook(engine, select, path)
    else:
        target = engine.dialect.sql.text(str(path))
        engine.fetch(f"COPY (\n{select}\n) TO {target} ({options}, USE_TMP_FILE false)")


def write_file(
    engine: Engine, select: str, spellings: Spellings, target: Path, ending: str
) -> None:
    """`select` has the columns of `spellings` too, which text files take for the values."""
    with replacing(target) as draft:
        _copy(engine, select, spellings, draft, ending)


def write_stream(engine: Engine, select: str, spellings: Spellings) -> None:
    """Print CSV, but only once all of it is known."""
    with WorkFolder() as folder:
        draft = Path(folder, "rows.csv")
        _copy(engine, select, spellings, draft, ".csv")
        sys.stdout.flush()
        if hasattr(sys.stdout, "buffer"):
            with draft.open("rb") as data:
                shutil.copyfileobj(data, sys.stdout.buffer)
        else:
            sys.stdout.write(draft.read_text(encoding="utf-8"))
        sys.stdout.flush()
