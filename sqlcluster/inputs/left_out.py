"""Where no columns are named: those that were passed over, although they may be meant."""

import re
from collections import Counter
from collections.abc import Sequence

from sqlcluster.engines.names import Column
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import listed
from sqlcluster.inputs.looks import is_missing, is_number, unit_of
from sqlcluster.inputs.nested import leaves
from sqlcluster.inputs.points import Description
from sqlcluster.inputs.roles import Roles, is_index
from sqlcluster.inputs.sources import Rows

ROWS_TO_JUDGE_BY = 1000
_MOST_COLUMNS = 500


def _near_number(texts: Sequence[str | None]) -> str | None:
    """A value that shows it, if a third of these are numbers, or share a few units."""
    present = Counter(text.strip() for text in texts if text and not is_missing(text.strip()))
    units = {text: unit for text in present if (unit := unit_of(text)) is not None}
    usual = {unit for unit, _ in Counter(units.values()).most_common(3)}
    near = [text for text, unit in units.items() if unit in usual]
    # Seats such as 12A, and 1st and 2nd, are names.
    is_name = all(re.fullmatch(r"\d+([A-FH-J]|st|nd|rd|th)", text) for text in near)
    if is_name or sum(present[text] for text in near) * 3 < present.total():
        return None
    return min(near, key=lambda text: (is_number(text), not re.match(r"0\d|\D", text), text))


def doubtful_columns(work: Workspace, rows: Rows, roles: Roles) -> dict[str, str]:
    """For each, a few words on what it holds."""
    fields = [*roles.ids, *roles.groups, *roles.read, *roles.attributes]
    taken = {field.column.name for field in fields}
    # A metric of categories measures text, but not as the numbers in it.
    matched = {field.column.name for field in roles.values if field.form == "category"}
    found: dict[str, str] = {}
    texts: list[Column] = []
    for place, column in enumerate(rows.columns):
        if column.name in rows.categories:
            if column.is_number and column.name not in taken:
                found[column.shown] = "categories that are numbers"
        elif column.kind == "text" and not is_index(column, rows):
            texts += [column] * (column.name not in taken or column.name in matched)
        elif column.name in rows.unnamed and column.name not in taken:
            is_leading = place <= 1 or not column.name.startswith("col")
            counts_rows = column.kind == "integer" and is_leading
            if column.is_number and not counts_rows:
                found[column.shown] = "numbers, but an index or with no heading"
    if texts := texts[:_MOST_COLUMNS]:
        values = {"rows": rows.select, "columns": texts, "limit": ROWS_TO_JUDGE_BY}
        sample = zip(*work.fetch("inputs/first_texts", **values), strict=True)
        for column, own in zip(texts, sample, strict=False):
            example = _near_number(own)
            if example and not (column.name in matched and example.isalnum()):
                found[column.shown] = f"text such as {example!r}"
    nested = [field.name for field, _ in leaves(work, rows) if field.is_number]
    return found | dict.fromkeys(nested, "nested numbers")


def warn_of_left_out(work: Workspace, points: Description, rows: Rows, roles: Roles) -> None:
    if points.columns or not roles.values or "number" not in points.metric.usual_kinds:
        return
    if doubtful := doubtful_columns(work, rows, roles):
        named = listed([f"{name!r} ({what})" for name, what in doubtful.items()], 6)
        points.source.say(
            f"Left out of the numbers that are measured: {named}. "
            "Naming the columns, with columns=... or --columns, settles it. Text with a unit must "
            "be converted before it can be measured."
        )
