"""How a source is read, and what a run would do with each of its columns."""

import warnings
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from sqlcluster.engines.display import Shown, printable
from sqlcluster.engines.names import Column
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError, SqlclusterWarning, counted
from sqlcluster.inputs.left_out import doubtful_columns
from sqlcluster.inputs.points import Description
from sqlcluster.inputs.reading import read
from sqlcluster.inputs.roles import Roles, assign_roles, is_index, open_source
from sqlcluster.inputs.sources import HeldSource, Rows

_HEADER = ("column", "type", "role", "missing", "example")


@dataclass(frozen=True)
class Inspection:
    source: str
    rows: int
    facts: dict[str, str]
    columns: list[dict[str, Any]]
    # What a run would warn of, and what would stop it.
    warnings: list[str]
    error: str | None

    def as_text(self) -> str:
        size = f"{counted(self.rows, 'row')}, {counted(len(self.columns), 'column')}"
        table = [[column[key] for key in ("name", *_HEADER[1:])] for column in self.columns]
        notes = [f"Warning: {warning}" for warning in self.warnings]
        notes += [f"A run would stop: {self.error}"] * bool(self.error)
        shown = Shown(f"{self.source}: {size}", self.facts, _HEADER, table).as_text()
        return "\n".join([shown, *[""] * bool(notes), *map(printable, notes)])


def inspect_source(points: Description) -> Inspection:
    work, source = points.session.workspace(), points.source
    try:
        with work.working("Reading the source"), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", SqlclusterWarning)
            with source.reading():
                rows = open_source(work, points)
                values = {"rows": rows.select, "columns": rows.columns}
                [(count, *present)] = work.fetch("inputs/count_values", **values)
                examples = work.fetch("inputs/first_texts", limit=20, **values)
                roles, error = _trial(work, points, rows)
                doubtful = doubtful_columns(work, rows, roles) if roles else {}
    finally:
        work.close()
    measured = {field.column.name for field in roles.values} if roles else set()
    columns = [
        {
            "name": column.shown,
            "type": column.type,
            "measured": column.name in measured,
            "role": _role(points, rows, column, measured, doubtful),
            "missing": count - present[place],
            "example": next((row[place][:30] for row in examples if row[place]), None),
        }
        for place, column in enumerate(rows.columns)
    ]
    facts = dict(rows.facts) or {"format": _kind(points)}
    said = list(dict.fromkeys(str(warning.message) for warning in caught))
    return Inspection(source.label, count, facts, columns, said, error)


def _kind(points: Description) -> str:
    address = points.source.address or {}
    return "Parquet" if "file" in address else "table" if address else "query or frame"


def _trial(work: Workspace, points: Description, rows: Rows) -> tuple[Roles | None, str | None]:
    """The first steps of any run."""
    source, roles = points.source, None
    held = replace(points, source=HeldSource(source.label, rows, source.origin))
    try:
        roles = read(held, work).roles
    except InputError as error:
        with suppress(InputError):
            roles = assign_roles(work, held, rows, None, (), False)
        return roles, str(error)
    return roles, None


def _role(
    points: Description, rows: Rows, column: Column, measured: set[str], doubtful: dict[str, str]
) -> str:
    for role, names in (("id", points.id), ("group", points.by), ("weight", points.weight)):
        if column.shown in names:
            return role
    if column.name in measured:
        return "measured"
    if column.name in rows.doubts:
        return "in doubt"
    if is_index(column, rows):
        return "an index, not measured"
    return "not measured" + ", but nearly numbers" * (column.shown in doubtful)
