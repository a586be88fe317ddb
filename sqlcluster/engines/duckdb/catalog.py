"""Resolves names in DuckDB's catalog without provoking an error, which could end a transaction."""

import json
import re
from dataclasses import dataclass, field
from typing import Any

from sqlcluster.engines.base import Engine
from sqlcluster.engines.names import CatalogEntry, TableName
from sqlcluster.errors import InputError

_QUOTED = r'"(?:[^"]|"")*"'
_VIEW_HEAD = re.compile(rf'CREATE (?:{_QUOTED}|[^"])+? AS ', re.DOTALL)
# Table functions that make their rows, or read files or frames. Any other may read a table.
_READS_NO_TABLE = re.compile(
    r"range|generate_series|unnest|repeat|glob|json_(each|tree)|(parquet|pandas|\w*arrow)_scan"
    r"|read_(parquet|csv|json|ndjson|text|blob|xlsx)\w*"
)


def _schemas(engine: Engine, qualifier: TableName) -> list[tuple[str, str, bool]]:
    """The schemas that a qualifier may mean, likeliest first, and whether each is read-only."""
    return engine.fetch(engine.dialect.render("schemas", qualifier=qualifier))


def _entries(engine: Engine, table: str) -> tuple[dict[TableName, str | None], bool]:
    """Everything with this name, in any schema; a view comes with its definition.

    And whether that is only one, in the current schema.
    """
    rows = engine.fetch(engine.dialect.render("entries", table=table))
    return {tuple(row[:3]): row[3] for row in rows}, [row[4] for row in rows] == [True]


def lookup(engine: Engine, name: TableName) -> CatalogEntry | None:
    entries, is_plain = _entries(engine, name[-1])
    name = next(iter(entries)) if is_plain and len(name) == 1 else name
    is_full = any(found[:2] == name[:-1] for found in entries)
    for schema in [name] if is_full else _schemas(engine, name[:-1]) if entries else []:
        for found, definition in entries.items():
            if found[:2] == schema[:2]:
                return CatalogEntry(found, is_table=definition is None)
    return None


def place(engine: Engine, name: TableName) -> TableName:
    schemas = [row for row in _schemas(engine, name[:-1]) if name[:-1] or row[0] != "temp"]
    if not schemas:
        qualifier = ".".join(name[:-1])
        raise InputError(f"There is no schema {qualifier!r}. Make it with CREATE SCHEMA.")
    catalog, schema, read_only = schemas[0]
    if read_only:
        raise InputError(f"The database {catalog!r} is open read-only, so it takes no new table.")
    return (catalog, schema, name[-1])


def reads(engine: Engine, select: str, table: TableName) -> bool | None:
    """Follows views, but not macros or other functions."""
    seen: set[TableName] = set()
    functions: set[str] = set()
    is_clear = True
    # A view finds names in its own schema first.
    queries: list[tuple[str, TableName]] = [(select, ())]
    while queries:
        query, home = queries.pop()
        tree = _parsed(engine, query)
        is_clear &= tree.is_clear
        functions |= tree.functions
        for name in tree.tables:
            beside = lookup(engine, home[: 3 - len(name)] + name) if home else None
            entry = beside or lookup(engine, name)
            if entry is None:
                # Neither a file nor the query's own: a Python variable, which may be a relation.
                is_clear &= name[-1].lower() in tree.named or bool(re.search("[./]", name[-1]))
            elif entry.name == table:
                return True
            elif entry.name not in seen:
                seen.add(entry.name)
                if not entry.is_table:
                    definition = _entries(engine, name[-1])[0][entry.name] or ""
                    queries.append((_VIEW_HEAD.sub("", definition, count=1), entry.name[:2]))
    if is_clear and functions:
        is_clear = not engine.fetch(engine.dialect.render("own_functions", names=functions))
    return False if is_clear else None


@dataclass
class _Tree:
    tables: set[TableName] = field(default_factory=set)
    functions: set[str] = field(default_factory=set)
    # What the query names with WITH.
    named: set[str] = field(default_factory=set)
    is_clear: bool = True

    def take(self, node: Any) -> None:
        if isinstance(node, dict):
            if node.get("type") == "BASE_TABLE":
                parts = (node.get(key) for key in ("catalog_name", "schema_name", "table_name"))
                self.tables.add(tuple(part for part in parts if part))
            elif node.get("type") == "TABLE_FUNCTION":
                called = node["function"].get("function_name", "").lower()
                self.is_clear &= bool(_READS_NO_TABLE.fullmatch(called))
            if isinstance(node.get("function_name"), str):
                self.functions.add(node["function_name"].lower())
            self.named |= {cte["key"].lower() for cte in node.get("cte_map", {}).get("map", [])}
            node = list(node.values())
        if isinstance(node, list):
            for child in node:
                self.take(child)


def _parsed(engine: Engine, query: str) -> _Tree:
    [(text,)] = engine.fetch(engine.dialect.render("syntax_tree", query=query))
    nodes, tree = json.loads(text), _Tree()
    if nodes.get("error") or not nodes.get("statements"):
        # Some statements, such as PIVOT, have no tree: suspect every word.
        words = re.findall(rf"{_QUOTED}|\w+", query)
        names = {word[1:-1].replace('""', '"') if word[0] == '"' else word for word in words}
        return _Tree({(name,) for name in names}, is_clear=False)
    tree.take(nodes)
    return tree
