"""Writes a result's tables, and the model table that describes them."""

import json
import secrets
from collections.abc import Callable, Mapping
from contextlib import closing
from datetime import datetime, timezone
from typing import Any

import pyarrow as pa

from sqlcluster.engines.base import Engine
from sqlcluster.engines.names import TableName, beside
from sqlcluster.engines.saving import Change
from sqlcluster.engines.targets import Origin, table_target
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError
from sqlcluster.store.checking import OPENING, checks_of
from sqlcluster.store.format import FORMAT, MODEL, own_tables, readable_at, result_name

MOST_RUNS = 1000


def target_of(
    engine: Engine, origin: Origin, text: str, *, replace: bool, labels: str | None = None
) -> TableName:
    """The full name of the labels. What is left of a result there decides its spelling."""
    earlier = result_name(engine, text)
    target = table_target(engine, origin, text, replace=replace, rows=labels)
    return earlier if earlier and earlier[:-1] == target[:-1] else target


def write(
    work: Workspace,
    origin: Origin,
    text: str,
    tables: Mapping[str, str | Callable[[TableName], Change] | None],
    definition: Mapping[str, Any],
    action: str,
    *,
    replace: bool,
    continues: str | None = None,
) -> None:
    """`tables` has each one's query, patch or None to keep it, by its ending. The labels have "".

    The caller has the target's turn. If what is replaced is no longer the result that this one
    `continues`, nothing is written.
    """
    engine, labels = work.engine, tables[""] if isinstance(tables[""], str) else None
    target = target_of(engine, origin, text, replace=replace, labels=labels)
    old = readable_at(engine, target)
    if continues is not None and continues != (old.token if old else ""):
        raise InputError(
            f"Another run saved {text!r} while this one ran, so this one was not saved. Run it "
            "again."
        )
    ours = own_tables(engine, target, old) if old or replace else {}
    for ending in sorted({"model", *tables, *ours} - {""}):
        entry = engine.lookup(beside(target, ending))
        if entry and (ending not in ours or origin.reads(engine, entry.name)):
            raise InputError(
                f"Saving {text!r} needs the name {entry.name[-1]!r}, which another table has. "
                "Save under another name."
            )

    names = {ending: beside(target, ending) if ending else target for ending in tables}
    changes = [Change(ours[ending]) for ending in sorted(ours.keys() - {"model", *tables})]
    earlier, patches = old.definition.get("checks", {}) if old else {}, {}
    kept = {ending: earlier.get(ending) for ending, rows in tables.items() if rows is None}
    for ending, rows in tables.items():
        if rows is None:
            continue
        change = Change(names[ending], rows) if isinstance(rows, str) else rows(names[ending])
        changes.append(change)
        if change.gone is not None and ending in earlier:
            patches[ending] = change, earlier[ending]
    whole = {**_at(target, definition), "tables": [ending for ending in tables if ending]}
    text = json.dumps(whole | {"token": secrets.token_hex(8)}, default=lambda v: v.item())[:-1]

    with closing(work.branch()) as own:
        runs = own.upload("model", _runs(old.runs if old else [], target[-1], whole, action, text))

        def record(rows: Mapping[TableName, str]) -> str:
            after = {
                ending: rows.get(name) or f"SELECT * FROM {engine.dialect.quote(name)}"
                for ending, name in names.items()
                if not kept.get(ending)
            }
            checks = kept | checks_of(own, after, text, patches)
            ending = f"{OPENING}{json.dumps(checks)}}}"
            return own.render("store/model", runs=runs, columns=MODEL.names, ending=ending)

        engine.saver.save(beside(target, "model"), changes, record)


def _at(target: TableName, definition: Mapping[str, Any]) -> dict[str, Any]:
    """A source in the result's own catalog names none, since a DuckDB file may be renamed."""
    points, source = definition["points"], dict(definition["points"]["source"])
    if len(resolved := source.get("resolved", ())) == 3 and resolved[0] == target[0]:
        source["resolved"] = [None, *resolved[1:]]
    unchecked = {key: value for key, value in definition.items() if key != "checks"}
    return unchecked | {"points": points | {"source": source}}


def _runs(
    earlier: list[dict[str, Any]], name: str, definition: Mapping[str, Any], action: str, text: str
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
        "definition": text,
    }
    kept = [row | {"definition": None} for row in earlier[1 - MOST_RUNS :]]
    return pa.Table.from_pylist([*kept, run], MODEL)
