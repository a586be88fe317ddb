"""Gives text columns their types, by the forms that all their values have.

sql/dialects/duckdb/files/forms.sql defines each form.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from sqlcluster.inputs.files.options import File, cure

# For one column: how many values are `filled`, how many of those are `present` (no word for
# "missing"), how many have each form, and an `example`.
Counts = Mapping[str, Any]

_MARK_FORMS = {".": "point", ",": "comma"}


@dataclass(frozen=True)
class Reading:
    # None leaves the column as text.
    form: str | None = None
    type: str | None = None
    # Set for text that was probably meant as numbers.
    is_spoilt: bool = False
    # Why the column stays text, to be said if it is ever measured.
    doubt: str | None = None


def choose_readings(
    counts: Mapping[str, Counts], verbatim: Collection[str], options: File, delimiter: str
) -> dict[str, Reading]:
    free = [column for name, column in counts.items() if name not in verbatim]
    mark = options.decimal or _agreed(free, _MARK_FORMS)
    order = options.date_order or _agreed(free, {"dmy": "dmy", "mdy": "mdy"})
    return {
        name: _verbatim(column)
        if name in verbatim
        else _number(name, column, mark, options, delimiter) or _other(name, column, order, options)
        for name, column in counts.items()
    }


def _all(column: Counts, form: str) -> bool:
    return bool(column[form] == column["present"] > 0)


def _agreed(columns: list[Counts], forms: Mapping[str, str]) -> str | None:
    """The one of two conventions that some columns prove and none contradicts."""
    fitting = ([key for key, form in forms.items() if _all(column, form)] for column in columns)
    proved = {keys[0] for keys in fitting if len(keys) == 1}
    return proved.pop() if len(proved) == 1 else None


def _verbatim(column: Counts) -> Reading:
    return Reading("integer") if column["integer"] == column["filled"] else Reading()


def _number(
    name: str, column: Counts, mark: str | None, options: File, delimiter: str
) -> Reading | None:
    if _all(column, "integer"):
        return Reading("integer")
    fitting = [key for key, form in _MARK_FORMS.items() if _all(column, form)]
    fitting = [key for key in fitting if options.decimal in (None, key)]
    if not fitting:
        if column["either"] < max(column["present"] / 2, 1):
            return None
        return Reading(is_spoilt=True, doubt=_mixed(name, column, options))
    if column["code"] and not column["marked"]:
        return Reading()
    if len(fitting) == 2 and column["marked"]:
        # 1.234 is a fraction unless something in the file hints at another convention.
        mark = mark or ("." if delimiter != ";" and _all(column, "plain") else None)
        if mark is None:
            return Reading(
                is_spoilt=True,
                doubt=f"In the column {name!r}, {column['example']} may be thousands or a "
                f"fraction. Name the decimal mark with {cure('decimal')}.",
            )
        fitting = [mark]
    form = _MARK_FORMS[fitting[0]]
    if _all(column, f"whole_{form}"):
        return Reading(f"whole_{form}")
    return Reading("plain" if form == "point" and _all(column, "plain") else form)


def _mixed(name: str, column: Counts, options: File) -> str:
    """Why a column that is mostly numbers is not all numbers."""
    if column["stray"] is not None:
        return (
            f"The column {name!r} should hold numbers, but has text such as "
            f"{column['stray'][:60]!r}. Correct the text, or leave the column out of columns."
        )
    if options.decimal:
        return f"The column {name!r} has numbers whose decimal mark is not {options.decimal!r}."
    return f"The column {name!r} mixes decimal points and decimal commas. Make them agree."


def _other(name: str, column: Counts, order: str | None, options: File) -> Reading:
    for form in ("boolean", "date", "timestamp", "zoned"):
        if _all(column, form):
            return Reading(form)
    fitting = [f for f in ("dmy", "mdy") if _all(column, f) and options.date_order in (None, f)]
    if len(fitting) == 2 and order is None:
        return Reading(
            doubt=f"In the column {name!r}, {column['example']} may have the day or the month "
            f"first. Say which with {cure('date_order')}."
        )
    if fitting:
        return Reading(
            order if len(fitting) == 2 else fitting[0], None if column["timed"] else "DATE"
        )
    return Reading()
