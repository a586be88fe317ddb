"""Resolves names in DuckDB's catalog without provoking an error, which could end a transaction."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import Any

from sqlcluster.engines.base import Engine
from sqlcluster.engines.names import CatalogEntry, TableName
from sqlcluster.errors import InputError

_QUOTED = r'"(?:[^"]|"")*"'
_VIEW_HEAD = re.compile(rf'CREATE (?:{_QUOTED}|[^"])+? AS ', re.DOTALL)


def _schemas(engine: Engine, qualifier: TableName) -> list[tuple[str, str, bool]]:
    """The schemas that a qualifier may mean, likeliest first, and whether each is read-only."""
    return engine.fetch(engine.dialect.render("schemas", qualifier=qualifier))


def _entries(engine: Engine, table: str) -> dict[TableName, str | None]:
    """Everything with this name, in any schema; a view comes with its definition."""
    rows = engine.fetch(engine.dialect.render("entries", table=table))
    return {tuple(row[:3]): row[3] for row in rows}


def lookup(engine: Engine, name: TableName) -> CatalogEntry | None:
    entries = _entries(engine, name[-1])
    for catalog, schema, _ in _schemas(engine, name[:-1]) if entries else []:
        for found, definition in entries.items():
            if found[:2] == (catalog, schema):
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


def tables_read_by(engine: Engine, select: str) -> set[TableName]:
    read: set[TableName] = set()
    # A view finds names in its own schema first.
    queries: list[tuple[str, TableName]] = [(select, ())]
    while queries:
        query, home = queries.pop()
        for name in _mentioned(engine, query):
            beside = lookup(engine, home[: 3 - len(name)] + name) if home else None
            entry = beside or lookup(engine, name)
            if entry and entry.name not in read:
                read.add(entry.name)
                if definition := _entries(engine, name[-1])[entry.name]:
                    queries.append((_VIEW_HEAD.sub("", definition, count=1), entry.name[:2]))
    return read


def _mentioned(engine: Engine, query: str) -> set[TableName]:
    [(tree,)] = engine.fetch(engine.dialect.render("syntax_tree", query=query))
    parsed = json.loads(tree)
    if not parsed.get("error"):
        return set(_table_references(parsed))
    # Some statements, such as PIVOT, have no tree: suspect every word.
    words = re.findall(rf"{_QUOTED}|\w+", query)
    return {(word[1:-1].replace('""', '"') if word[0] == '"' else word,) for word in words}


def _table_references(node: Any) -> Iterator[TableName]:
    if isinstance(node, dict):
        if node.get("type") == "BASE_TABLE":
            parts = (node.get(key) for key in ("catalog_name", "schema_name", "table_name"))
            yield tuple(part for part in parts if part)
        node = list(node.values())
    if isinstance(node, list):
        for child in node:
            yield from _table_references(child)
