"""Finds a saved result and reads its model table. docs/jobs.md has the format."""

import json
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from sqlcluster.engines.base import Engine
from sqlcluster.engines.names import TableName, beside, split_name
from sqlcluster.engines.targets import Origin, columns_of, has_labels
from sqlcluster.errors import InputError, did_you_mean, listed
from sqlcluster.faces import Face

FORMAT = 2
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
_DEFINED = {
    *("method", "parameters", "values", "figures", "call", "counts", "seconds", "columns"),
    *("details", "has_contrasts", "shown", "is_stable", "changes", "next_number", "points"),
    *("labeller", "state", "gates", "tables", "token"),
}
# Columns by which a result's other tables are known once the model that lists them is lost.
_SIGNS = {
    "candidates": {"rank", "method", "agreement"},
    "centres": {"g", "part", "v0"},
    "changes": {"change", "cluster", "earlier"},
    "clusters": {"cluster", "size"},
    "components": {"cluster", "share", "axis", "mean"},
    "eigenvalues": {"rank", "eigenvalue"},
    "frames": {"g", "lo_v0", "unit_v0"},
    "grid": {"level", "frame", "definition"},
    "groups": {"g", "by0"},
    "leaves": {"leaf", "cluster", "diameter"},
    "medoids": {"cluster"},
    "merges": {"node", "left", "right", "height"},
    "modes": {"cluster", "size", "density"},
    "names": {"cluster", "name"},
    "parts": {"g", "part", "c0"},
    "points": {"id0", "reach", "is_first"},
    "rules": {"cluster", "subspace", "rule"},
    "tree": {"branch", "parent", "stability"},
}


class DamagedError(InputError):
    def __init__(self, name: TableName, damage: str) -> None:
        super().__init__(
            f"The saved result {name[-1]!r} is damaged: {damage}. Run its method again and save it "
            "with replace=True (--replace), or remove it with drop."
        )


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

    def table(self, ending: str) -> TableName:
        return beside(self.name, ending) if ending else self.name

    @property
    def origin(self) -> Origin:
        names = [self.engine.dialect.quote(self.table(e)) for e in ("", "model", *self.tables)]
        return Origin(tuple(f"SELECT * FROM {name}" for name in names))


def is_model(engine: Engine, table: TableName) -> bool:
    """Also after a few columns were added or dropped."""
    columns = set(columns_of(engine, table))
    return {"format", "definition"} <= columns or len(set(MODEL.names) - columns) <= 3


def table_beside(engine: Engine, name: TableName, ending: str) -> TableName | None:
    wanted = beside(name, ending)
    entry = engine.lookup(wanted)
    # On PostgreSQL a name in other letters is another result's.
    return entry.name if entry and entry.is_table and entry.name[-1] == wanted[-1] else None


def stored_at(engine: Engine, name: TableName) -> Stored | None:
    """Raises `DamagedError` if the model cannot be read."""
    model = table_beside(engine, name, "model")
    if not (model and is_model(engine, model)):
        return None
    table = engine.arrow(f"SELECT * FROM {engine.dialect.quote(model)}")
    try:
        formats = table["format"].to_pylist() if "format" in table.column_names else []
        if (newest := max(formats, default=0)) > FORMAT:
            raise InputError(
                f"{name[-1]!r} was saved in format {newest}, and this release reads up to format "
                f"{FORMAT}. Upgrade sqlcluster."
            )
        if lacking := [column for column in MODEL.names if column not in table.column_names]:
            raise DamagedError(name, f"{model[-1]!r} has lost {listed(lacking)}")
        runs = sorted(table.select(MODEL.names).cast(MODEL).to_pylist(), key=lambda r: r["run"])
        definition = json.loads(runs[-1]["definition"])
        if _DEFINED - definition.keys():
            raise KeyError
        resolved = definition["points"]["source"].get("resolved", [""])
        resolved[0] = name[0] if resolved[0] is None else resolved[0]
    except InputError:
        raise
    except (AttributeError, LookupError, TypeError, ValueError, pa.ArrowException):
        raise DamagedError(name, f"{model[-1]!r} no longer holds its definition") from None
    return Stored(engine, name, runs, definition)


def readable_at(engine: Engine, name: TableName) -> Stored | None:
    """For those who replace a result, and so can do without its model."""
    try:
        return stored_at(engine, name)
    except DamagedError:
        return None


def own_tables(engine: Engine, name: TableName, stored: Stored | None) -> dict[str, TableName]:
    """By their endings, the tables that are left of a result. Its labels have the ending ""."""
    endings = ["model", *(stored.definition["tables"] if stored else _SIGNS)]
    found = {e: table for e in endings if (table := table_beside(engine, name, e))}
    if stored is None:
        found = {e: table for e, table in found.items() if _looks_ours(engine, e, table)}
    if found.keys() <= {"medoids", "names"}:  # Their signs are too common to count alone.
        return {}
    labels = engine.lookup(name) if found else None
    if labels is None or not labels.is_table:
        return found
    # The user may have dropped the labels and used their name for something else.
    saved = stored.definition.get("checks", {}).get("", {}).get("columns", ()) if stored else ()
    is_ours = has_labels(engine, name) or set(columns_of(engine, name)) <= set(saved)
    return found | ({"": name} if is_ours else {})


def _looks_ours(engine: Engine, ending: str, table: TableName) -> bool:
    if ending == "model":
        return is_model(engine, table)
    return _SIGNS[ending] <= set(columns_of(engine, table))


def full_name(engine: Engine, text: object) -> TableName | None:
    """Of the labels. A save that was cut off is finished first, where it can be."""
    if not isinstance(text, str) or not text.strip() or "\0" in text:
        if isinstance(text, Face):
            raise InputError(f"Give the name of a saved result, not the {type(text).__name__}.")
        raise InputError(f"{text!r} is not a table name.")
    entry = engine.find(text)
    if not (engine.has_transactions or engine.settings.read_only):
        name = entry.name if entry else engine.place(split_name(text))
        engine.saver.recover(beside(name, "model"))
        entry = engine.find(text)
    return entry.name if entry else None


def result_name(engine: Engine, text: str) -> TableName | None:
    """As `full_name`, but also of a result that has lost its labels."""
    if name := full_name(engine, text):
        return name
    parts = split_name(text)
    for ending in ("model", "clusters", "points"):
        wanted = beside(parts, ending)
        if entry := engine.lookup(wanted):
            is_whole = wanted[-1] == f"{parts[-1]}__{ending}"
            return (*entry.name[:-1], entry.name[-1][: len(parts[-1])] if is_whole else parts[-1])
    return None


def require_stored(engine: Engine, text: str) -> Stored:
    name = result_name(engine, text)
    stored = stored_at(engine, name) if name else None
    if name and not stored and own_tables(engine, name, None):
        raise DamagedError(name, f"its table {beside(name, 'model')[-1]!r} is gone")
    if not stored:
        raise no_result(engine, text)
    return stored


def no_result(engine: Engine, text: str) -> InputError:
    if engine.find(text):
        return InputError(
            f"{text!r} is a plain table with no model beside it, and so no saved result. Read or "
            "drop it in SQL."
        )
    names = engine.table_names()
    known = [table.removesuffix("__model") for table in names if table.endswith("__model")]
    return InputError(
        f"There is no saved result {text!r} in {engine.label}.{did_you_mean(text, known)} "
        "sqlcluster runs lists them."
    )
