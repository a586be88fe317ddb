"""A saved result as tables. docs/jobs.md has the format."""

from __future__ import annotations

import json
import secrets
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime, timezone
from typing import Any

import pyarrow as pa

from sqlcluster.engines.base import Change, Engine
from sqlcluster.engines.names import TableName, split_name
from sqlcluster.engines.targets import Origin, table_target
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError, RejectedStatementError, did_you_mean

FORMAT = 1
MOST_RUNS = 1000
# PostgreSQL's names end at 63 bytes, and an ending needs room.
_LONGEST_STEM = 48
MODEL = pa.schema(
    {
        "format": pa.int64(),
        "name": pa.string(),
        "run": pa.int64(),
        "saved_at": pa.timestamp("us"),
        "action": pa.string(),
        "method": pa.string(),
        "source": pa.string(),
        "parameters": pa.string(),
        "rows": pa.int64(),
        "clusters": pa.int64(),
        "noise": pa.int64(),
        "skipped": pa.int64(),
        "seconds": pa.float64(),
        "definition": pa.string(),
    }
)


def beside(name: TableName, ending: str) -> TableName:
    stem = name[-1].encode()
    if len(stem) > _LONGEST_STEM:
        stem = stem[: _LONGEST_STEM - 9] + b"_%08x" % zlib.crc32(stem.lower())
    return (*name[:-1], f"{stem.decode(errors='ignore')}__{ending}")


@dataclass(frozen=True)
class Stored:
    engine: Engine
    name: TableName
    # Oldest first. Only the last has a definition.
    runs: list[dict[str, Any]]
    definition: dict[str, Any]

    @property
    def token(self) -> str:
        """Differs from one save to the next."""
        return str(self.definition["token"])

    @property
    def labels(self) -> str:
        return self.engine.dialect.quote(self.name)

    @property
    def tables(self) -> dict[str, str]:
        return {
            e: self.engine.dialect.quote(beside(self.name, e)) for e in self.definition["tables"]
        }

    @property
    def origin(self) -> Origin:
        names = [
            self.labels,
            self.engine.dialect.quote(beside(self.name, "model")),
            *self.tables.values(),
        ]
        return Origin(tuple(f"SELECT * FROM {name}" for name in names))


def is_model(engine: Engine, table: TableName) -> bool:
    columns = [c.name for c in engine.describe(f"SELECT * FROM {engine.dialect.quote(table)}")]
    return columns[0] == "format" and "definition" in columns


def stored_at(engine: Engine, name: TableName) -> Stored | None:
    model = beside(name, "model")
    if not (engine.lookup(model) and is_model(engine, model)):
        return None
    rows = engine.arrow(f"SELECT * FROM {engine.dialect.quote(model)}").to_pylist()
    if (newest := max((row["format"] or 0 for row in rows), default=0)) > FORMAT:
        raise InputError(
            f"{name[-1]!r} was saved in format {newest}, and this release reads up to format "
            f"{FORMAT}. "
            "Upgrade sqlcluster."
        )
    try:
        runs = sorted(rows, key=lambda row: row["run"])
        return Stored(engine, name, runs, json.loads(runs[-1]["definition"]))
    except (IndexError, KeyError, TypeError, ValueError):
        raise InputError(
            f"The table {model[-1]!r} is damaged. Drop it by hand, and save the result again."
        ) from None


def full_name(engine: Engine, text: object) -> TableName | None:
    """Of the labels. A save that was cut off is finished first, where it can be."""
    if not isinstance(text, str) or not text.strip() or "\0" in text:
        raise InputError(f"{text!r} is not a table name.")
    entry = engine.find(text)
    name = entry.name if entry else None
    if not (engine.has_transactions or engine.settings.read_only):
        engine.recover(beside(name or engine.place(split_name(text)), "model"))
        entry = engine.find(text)
    return entry.name if entry else None


def require_stored(engine: Engine, text: str) -> Stored:
    name = full_name(engine, text)
    if name is None:
        known = [
            table.removesuffix("__model")
            for table in engine.table_names()
            if table.endswith("__model")
        ]
        raise InputError(
            f"There is no saved result {text!r} in {engine.label}.{did_you_mean(text, known)} "
            "sqlcluster runs lists them."
        )
    if (stored := stored_at(engine, name)) is None:
        raise InputError(
            f"{text!r} is a plain table with no model beside it, and so no saved result. Read or "
            "drop it in SQL."
        )
    return stored


def write(
    work: Workspace,
    origin: Origin,
    text: str,
    tables: Mapping[str, str | Callable[[TableName], Change]],
    definition: Mapping[str, Any],
    action: str,
    *,
    replace: bool,
    continues: str | None = None,
) -> None:
    """`tables` has each one's query or patch by its ending, and the labels under "".

    If what is replaced is no longer the result that this one `continues`, nothing is written.
    """
    engine = work.engine
    target = table_target(engine, origin, text, replace=replace)
    model, endings = beside(target, "model"), [ending for ending in tables if ending]

    def plan() -> list[Change]:
        table_target(engine, Origin(), text, replace=replace)
        old = stored_at(engine, target)
        if continues is not None and continues != (old.token if old else ""):
            raise InputError(
                f"Another run saved {text!r} while this one ran, so this one was not saved. Run it "
                "again."
            )
        ours = {"model", *old.definition["tables"]} if old else set()
        read = (
            {name for query in origin.queries for name in engine.tables_read_by(query)}
            if old
            else set()
        )
        for ending in {"model", *endings, *ours}:
            entry = engine.lookup(beside(target, ending))
            if entry and (ending not in ours or entry.name in read):
                raise InputError(
                    f"Saving {text!r} needs the name {entry.name[-1]!r}, which another table has. "
                    "Save under another name."
                )
        whole = {**definition, "tables": endings, "token": secrets.token_hex(8)}
        runs = work.upload("model", _model_rows(old.runs if old else [], target[-1], whole, action))
        changes = [Change(beside(target, ending)) for ending in sorted(ours - {"model", *endings})]
        for ending, rows in tables.items():
            name = beside(target, ending) if ending else target
            changes.append(Change(name, rows) if isinstance(rows, str) else rows(name))
        return [*changes, Change(model, runs.select)]

    try:
        with work.scratch():
            engine.save_together(model, plan)
    except RejectedStatementError as error:
        raise InputError(f"Cannot save {text!r}: {error}") from error


def _model_rows(
    earlier: list[dict[str, Any]], name: str, definition: Mapping[str, Any], action: str
) -> pa.Table:
    run = {
        "format": FORMAT,
        "name": name,
        "run": earlier[-1]["run"] + 1 if earlier else 1,
        "saved_at": datetime.now(timezone.utc).replace(tzinfo=None, microsecond=0),
        "action": action,
        "method": definition["method"],
        "source": definition["points"]["source"]["label"],
        "parameters": ", ".join(
            f"{option} {value}" for option, value in definition["parameters"].items()
        ),
        **{
            count: definition["counts"][count] for count in ("rows", "clusters", "noise", "skipped")
        },
        "seconds": round(definition["seconds"], 3),
        "definition": json.dumps(definition, default=lambda value: value.item()),
    }
    kept = [row | {"definition": None} for row in earlier[1 - MOST_RUNS :]]
    return pa.Table.from_pylist([*kept, run], MODEL)
