"""Gives a source's columns their parts, and their names in the work tables."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from sqlcluster.engines.names import Column
from sqlcluster.errors import InputError, listed, warn
from sqlcluster.inputs.metrics import Haversine
from sqlcluster.inputs.points import Points, match_column
from sqlcluster.inputs.sources import Rows


@dataclass(frozen=True)
class Field:
    """A source column under the plain name that it has in work tables."""

    work: str
    column: Column

    def __str__(self) -> str:
        return self.work


@dataclass(frozen=True)
class Roles:
    ids: list[Field]
    groups: list[Field]
    values: list[Field]
    weight: Field | None

    @property
    def numbers(self) -> list[Field]:
        return [*self.values, *([self.weight] if self.weight else [])]


def assign_roles(points: Points, rows: Rows) -> Roles:
    by_name = {column.shown: column for column in rows.columns}

    def fields(prefix: str, names: Sequence[str]) -> list[Field]:
        # Matched again, since the source may have changed since it was described.
        matched = [match_column(name, list(by_name), points._source.label) for name in names]
        return [Field(f"{prefix}{i}", by_name[name]) for i, name in enumerate(matched)]

    roles = Roles(
        ids=fields("id", points._id),
        groups=fields("by", points._by),
        values=fields("v", points._columns or _default_columns(points, rows)),
        weight=next((Field("w", f.column) for f in fields("w", points._weight)), None),
    )
    for field in roles.numbers:
        check_holds_numbers(field.column)
    if isinstance(points._metric, Haversine):
        _check_latitude_first([field.column.shown for field in roles.values])
    return roles


def check_holds_numbers(column: Column) -> None:
    if column.kind not in ("integer", "number", "boolean", "text"):
        raise InputError(
            f"The column {column.shown!r} holds {column.type}, not numbers. "
            "Leave it out, or convert it in a query."
        )


def _default_columns(points: Points, rows: Rows) -> list[str]:
    taken = {*points._id, *points._by, *points._weight}
    names = [
        column.shown
        for column in rows.columns
        if column.shown not in taken
        and (column.kind in ("integer", "number") or column.name in rows.spoilt)
    ]
    if not names:
        found = listed([f"{column.shown} ({column.type})" for column in rows.columns])
        raise InputError(
            f"There is no numeric column to cluster in {points._source.label}. It has {found}."
        )
    if keys := [name for name in names if re.fullmatch(r"(?i)(.*[_ ])?id", name)]:
        warn(
            f"{listed(keys)} is measured like any other number, but looks like an identifier. "
            "Pass it as id, or name the columns."
        )
    return names


def _check_latitude_first(names: list[str]) -> None:
    if len(names) != 2:
        raise InputError(
            "Haversine needs two columns, latitude then longitude, "
            f"but has {len(names)}: {listed(names)}. Name them in columns."
        )
    if re.search(r"(?i)lon|lng", names[0]) and re.search(r"(?i)lat", names[1]):
        warn(
            f"{names[0]!r} is read as latitude and {names[1]!r} as longitude. "
            "They look swapped: haversine takes latitude first."
        )
