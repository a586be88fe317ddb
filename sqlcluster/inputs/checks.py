"""Checks on the rows themselves. Each failure shows a row or a value that caused it."""

from collections.abc import Sequence
from typing import Any

from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.errors import InputError, counted
from sqlcluster.inputs.profile import Profile
from sqlcluster.inputs.roles import Field, Roles
from sqlcluster.inputs.sources import MISSING_WORDS


def _show(fields: Sequence[Field], values: Sequence[Any]) -> str:
    shown = (repr(value) if isinstance(value, str) else value for value in values)
    return ", ".join(f"{f.column.shown} = {v}" for f, v in zip(fields, shown, strict=True))


def check_text_is_numeric(
    work: Workspace, select: str, fields: Sequence[Field], for_categories: str = ""
) -> None:
    for field in fields:
        if field.column.kind == "text" and field.form == "number":
            [(count, example)] = work.fetch(
                "inputs/stray_text", rows=select, column=field.column.name, missing=MISSING_WORDS
            )
            if count:
                is_measured = field.work.startswith("v")
                other = f"; for categories, use {for_categories}" * is_measured
                raise InputError(
                    f"The column {field.column.shown!r} should hold numbers, but has text such as "
                    f"{example[:60]!r} in {counted(count, 'row')}. "
                    f"Correct the text or leave the column out{other}."
                )


def check_ids(work: Workspace, copy: Relation, roles: Roles, profile: Profile) -> None:
    cure = "Choose columns that identify each row, or leave id out to number the rows."
    for field in roles.ids:
        if absent := copy.rows - profile.present[field.work]:
            raise InputError(
                f"The id {field.column.shown!r} is NULL in {counted(absent, 'row')}. {cure}"
            )
    if [field.work for field in roles.ids] == ["rid"] and copy.rows:
        low, high = profile.ranges["rid"]
        [(distinct,)] = work.fetch("inputs/count_distinct_ids", points=copy, low=low, high=high)
        if distinct == copy.rows:
            return
    for *values, count in work.fetch("inputs/repeated_id", points=copy, ids=roles.ids):
        raise InputError(
            f"The id is repeated: {_show(roles.ids, values)} stands in {count:,} rows. {cure}"
        )


def check_none_missing(work: Workspace, copy: Relation, roles: Roles, profile: Profile) -> None:
    for field in roles.read:
        if absent := copy.rows - profile.present[field.work]:
            [first] = work.fetch("inputs/first_missing", points=copy, ids=roles.ids, value=field)
            raise InputError(
                f"The column {field.column.shown!r} is NULL, NaN or infinite in "
                f"{counted(absent, 'row')}, first at {_show(roles.ids, first)}. "
                "Correct them, or set missing to 'skip' or 'impute'."
            )


def check_weights(weight: Field, profile: Profile) -> None:
    if (lowest := profile.ranges[weight.work][0]) < 0:
        raise InputError(
            f"The weight {weight.column.shown!r} has negative values, down to {lowest:g}. "
            "A weight is a number of copies: zero or more."
        )


def check_coordinates(roles: Roles, profile: Profile) -> None:
    latitude, longitude = (field.column.shown for field in roles.values)
    north, east = (max(profile.ranges[field.work], key=abs) for field in roles.values)
    if abs(north) > 90:
        cure = (
            f"Are the columns swapped? Haversine takes latitude first: {longitude}, {latitude}."
            if abs(east) <= 90
            else "Haversine takes degrees, latitude first: check for swapped columns."
        )
        raise InputError(f"The latitude {latitude!r} reaches {north:g}, outside -90 to 90. {cure}")
    if abs(east) > 360:
        raise InputError(
            f"The longitude {longitude!r} reaches {east:g}, outside -360 to 360. "
            "Haversine takes degrees; for projected coordinates use the euclidean metric."
        )
