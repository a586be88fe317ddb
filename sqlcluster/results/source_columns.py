"""Columns of a result's source, whether they were measured or not, as fields to describe it by."""

from collections.abc import Sequence
from dataclasses import replace

from sqlcluster.engines.names import Column
from sqlcluster.errors import InputError
from sqlcluster.inputs.arguments import names
from sqlcluster.inputs.metrics.base import Form
from sqlcluster.inputs.points import match_column
from sqlcluster.inputs.roles import Field, is_index
from sqlcluster.inputs.snapshot import Snapshot

FOLDER = "results/explaining/"
MOST_COLUMNS = 200


def measured_fields(snapshot: Snapshot) -> list[Field]:
    """Those that a reader can make sense of: no vectors, sets or free text."""
    roles = snapshot.roles
    plain = [Field("", part) for field in roles.values for part in field.parts]
    for field in (*roles.values, *filter(None, [roles.time])):
        if field.element or (field.column.kind == "text" and field.form == "number"):
            plain.append(field)
        elif field.form in ("number", "moment", "category"):
            is_code = snapshot.metric.is_category(field.column.shown, field.form)
            plain.append(_field_of(snapshot, field.column, is_code))
    return plain


def other_fields(snapshot: Snapshot) -> list[Field]:
    """The numbers and categories that had no part in the run."""
    roles, source = snapshot.roles, snapshot.source
    taken = {c.name for f in (*roles.ids, *roles.groups, *roles.read) for c in f.sources}
    kinds = ("integer", "number", "boolean", "text")
    free = [c for c in source.columns if c.name not in taken and not is_index(c, source)]
    return [_field_of(snapshot, column) for column in free if column.kind in kinds]


def named_fields(snapshot: Snapshot, given: object) -> list[Field]:
    known, measured = {c.shown: c for c in snapshot.source.columns}, measured_fields(snapshot)
    fields: list[Field] = []
    for name in dict.fromkeys(names("columns", given)):
        column = known[match_column(name, known, snapshot.points.source.label)]
        own = [field for field in measured if field.column == column]
        if not own and column.kind == "list":
            raise InputError(f"The column {column.shown!r} holds lists, which have no one value.")
        fields += own or [_field_of(snapshot, column)]
    return fields


def under_plain_names(fields: Sequence[Field]) -> list[Field]:
    return [replace(field, work=f"d{place}") for place, field in enumerate(fields)]


def _field_of(snapshot: Snapshot, column: Column, is_code: bool = False) -> Field:
    is_number = column.is_number and not (is_code or column.name in snapshot.source.categories)
    form: Form = "moment" if column.kind == "time" else "number" if is_number else "category"
    return Field("", column, form)
