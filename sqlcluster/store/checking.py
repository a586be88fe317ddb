"""Whether a saved result's tables are still as they were written."""

import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sqlcluster.engines.names import Column, unused_names
from sqlcluster.engines.saving import Change
from sqlcluster.engines.targets import columns_of
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import RejectedStatementError, counted, listed
from sqlcluster.store.format import Stored

# The checks end the definition's JSON, so that they can vouch for all the text before them.
OPENING = ', "checks": '
# A table's `columns`, its `rows`, the `sum` of their hashes, and which `hash` that was.
Check = dict[str, Any]


@dataclass(frozen=True)
class Fault:
    words: str
    # Whether a table or a column is gone; or whether nothing but rows was changed.
    is_loss: bool = False
    is_in_rows: bool = False


def checks_of(
    work: Workspace,
    tables: Mapping[str, str],
    text: str,
    patches: Mapping[str, tuple[Change, Check]],
) -> dict[str, Check]:
    """From each table's query by its ending, and the definition's text up to `OPENING`.

    `patches` has the change and the earlier check of the tables in which only some rows change.
    """
    patched = _patched(work, patches)
    whole = _summed(work, {e: select for e, select in tables.items() if e not in patched})
    checks = {ending: (whole | patched)[ending] for ending in tables}
    return checks | {"model": {"sum": zlib.crc32(text.encode())}}


def _patched(work: Workspace, patches: Mapping[str, tuple[Change, Check]]) -> dict[str, Check]:
    """Sums without the rows that go and with those that come, where the earlier ones still hold."""
    engine, usable, described = work.engine, [], []
    for ending, (change, check) in patches.items():
        table, added = engine.dialect.quote(change.name), str(change.select)
        columns = engine.describe(f"SELECT * FROM {table}")
        if [c.name for c in columns] == check.get("columns") and columns == engine.describe(added):
            going = work.render("store/going", table=table, change=change, columns=columns)
            usable.append((ending, check))
            described += [(going, columns), (added, columns)]
    sums = _sums(work, described)
    return {
        ending: check | {key: check[key] - went[key] + came[key] for key in ("rows", "sum")}
        for (ending, check), went, came in zip(usable, sums[::2], sums[1::2], strict=True)
        if came["hash"] == check["hash"]
    }


def _summed(work: Workspace, tables: Mapping[str, str]) -> dict[str, Check]:
    described = [(select, work.engine.describe(select)) for select in tables.values()]
    return dict(zip(tables, _sums(work, described), strict=True))


def _sums(work: Workspace, described: Sequence[tuple[str, list[Column]]]) -> list[Check]:
    hashed = [(select, [_widened(work, c) for c in columns]) for select, columns in described]
    sums = sorted(work.fetch("store/checksums", tables=hashed)) if described else []
    return [
        {
            "columns": [column.name for column in columns],
            "rows": rows,
            "sum": int(total or 0),
            # Sums from another engine, or from a version that hashes otherwise, are not compared.
            "hash": int(probe),
        }
        for (_, columns), (_, rows, total, probe) in zip(described, sums, strict=True)
    ]


def _widened(work: Workspace, column: Column) -> tuple[str, str]:
    """What is hashed of a column, and its kind. Of an odd type, that is only whether it is NULL."""
    sql, value = work.engine.dialect.sql, work.engine.dialect.quote(column.name)
    if column.kind in ("integer", "number", "boolean"):
        return work.render("store/as_number", column=column), "number"
    if column.kind == "time":
        return sql.as_double(sql.microseconds(value, column)), "number"
    if column.kind == "text" or column.type.lower() == "uuid":
        return sql.as_text(sql.uncollated(value, column)), "text"
    return sql.as_double(f"CAST({value} IS NULL AS INTEGER)"), "number"


def expected_of(stored: Stored) -> dict[str, dict[str, Any]]:
    """What is known of each table, by its ending. Format 1 tells only a little."""
    definition = stored.definition
    known: dict[str, dict[str, Any]] = {e: {} for e in ("", "model", *definition["tables"])}
    if "checks" in definition:
        return {ending: definition["checks"].get(ending, {}) for ending in known}
    fields, rows = definition["points"]["fields"], definition["counts"]["rows"]
    keys = [*dict.fromkeys(f["column"]["name"] for f in (*fields["ids"], *fields["groups"]))]
    added = unused_names(["cluster", *definition["columns"]], keys)
    known[""] = {"columns": [*keys, *added], "rows": rows}
    return known | ({"points": {"rows": rows}} if "points" in known else {})


def faults_of(
    work: Workspace, stored: Stored, endings: Iterable[str], *, reads_rows: bool = True
) -> dict[str, Fault]:
    """Of the tables with these endings. One that the user may not read passes."""
    engine, expected = work.engine, expected_of(stored)
    faults: dict[str, Fault] = {}
    to_sum: dict[str, str] = {}
    for ending in endings:
        table, saved = stored.table(ending), expected[ending]
        if ending == "model":
            text = stored.runs[-1]["definition"].rpartition(OPENING)[0]
            if saved and saved["sum"] != zlib.crc32(text.encode()):
                faults[ending] = Fault(f"the definition in {table[-1]!r} was edited")
            continue
        if engine.lookup(table) is None:
            faults[ending] = Fault(f"its table {table[-1]!r} is gone", is_loss=True)
            continue
        try:
            now = columns_of(engine, table)
        except RejectedStatementError:
            continue
        columns = saved.get("columns", now)
        if lost := [name for name in columns if name not in now]:
            faults[ending] = Fault(f"{table[-1]!r} has lost {_columns(lost)}", is_loss=True)
        elif gained := [name for name in now if name not in columns]:
            faults[ending] = Fault(f"{table[-1]!r} has gained {_columns(gained)}")
        elif reads_rows and "rows" in saved:
            quote = engine.dialect.quote
            to_sum[ending] = f"SELECT {', '.join(map(quote, columns))} FROM {quote(table)}"

    for ending, found in _summed(work, to_sum).items():
        name, saved = stored.table(ending)[-1], expected[ending]
        if found["rows"] != saved["rows"]:
            words = f"{name!r} has {counted(found['rows'], 'row')} in place of {saved['rows']:,}"
            faults[ending] = Fault(words, is_in_rows=True)
        elif found["hash"] == saved.get("hash") and found["sum"] != saved["sum"]:
            faults[ending] = Fault(f"rows of {name!r} were edited", is_in_rows=True)
    return faults


def _columns(names: list[str]) -> str:
    return f"the column{'s' * (len(names) > 1)} {listed(names)}"
