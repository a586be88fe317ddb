"""Each cluster's means and shares beside those of its group, in any columns of the source."""

from collections.abc import Sequence

from sqlcluster.engines.query import Query
from sqlcluster.engines.workspace import Relation
from sqlcluster.errors import InputError
from sqlcluster.inputs import scaling
from sqlcluster.inputs.means import weighted_means
from sqlcluster.inputs.roles import Field
from sqlcluster.inputs.words import WORD
from sqlcluster.results.builder import Result
from sqlcluster.results.source_columns import (
    FOLDER,
    MOST_COLUMNS,
    measured_fields,
    named_fields,
    other_fields,
    under_plain_names,
)

# A column with more different values is left out unless it is named or measured. Then each
# cluster has its few commonest.
MOST_VALUES, COMMONEST = 50, 10
_SHOWN = {"column": "name", "value": "value", "within": "inside", "overall": "overall"}


def profile_of(
    found: Result, columns: object, largest: int | None = None, *, for_reader: bool = False
) -> Query:
    """With `largest`, only so many rows of each cluster, by their effect.

    `for_reader` adds `is_category`, since a category may be NULL as well.
    """
    work = found.work
    with work.working("Profiling"), found.snapshot.points.source.reading(), work.scratch() as keep:
        fields, crowded = _fields_of(found, columns)
        select = _profile(found, fields, crowded)
        if largest:
            select = work.render(FOLDER + "differences", profile=select, n=largest, text=WORD)
        rows = keep(work.store("profile", select))
    shown = {"cluster": "cluster", **_SHOWN}
    if largest:
        shown = {"cluster": "cluster", "rank": "nth", **_SHOWN, "effect": "effect"}
    shown |= {"is_category": "is_category"} if for_reader else {}
    order = ["cluster", "rank"] if largest else ["cluster", "column", "value"]
    select = work.render("results/renamed", rows=rows, columns=shown)
    return found.query("differences" if largest else "profile", select, order)


def _fields_of(found: Result, columns: object) -> tuple[list[Field], list[Field]]:
    """All, and those with many values."""
    snapshot = found.snapshot
    wanted = named_fields(snapshot, columns) or measured_fields(snapshot)[:MOST_COLUMNS]
    others = other_fields(snapshot)[:MOST_COLUMNS] if columns is None else []
    fields = under_plain_names([*wanted, *others])
    crowded = []
    if texts := [field for field in fields if field.form == "category"]:
        [counts] = found.work.fetch(FOLDER + "count_values", snapshot=snapshot, fields=texts)
        crowded = [field for field, count in zip(texts, counts, strict=True) if count > MOST_VALUES]
    fields = [f for place, f in enumerate(fields) if place < len(wanted) or f not in crowded]
    if not fields:
        raise InputError(
            f"{snapshot.points.source.label} has no numbers or categories to describe the clusters "
            "by. See words() or examples()."
        )
    return fields, crowded


def _profile(found: Result, fields: Sequence[Field], crowded: Sequence[Field]) -> str:
    work, sources = found.work, {"snapshot": found.snapshot, "labelled": found.labelled}
    rows = work.table(FOLDER + "with_columns", fields=fields, **sources)
    tables: dict[str, Relation] = {"rows": rows, "groups": work.table(FOLDER + "groups", rows=rows)}
    if numbers := [field for field in fields if field.form != "category"]:
        tables["means"] = weighted_means(work, rows.select, "cluster", list(map(str, numbers)))
        tables["scales"] = scaling.scales(work, rows.select, numbers, "zscore")
    values = {"fields": fields, "crowded": crowded, "commonest": COMMONEST, "text": WORD}
    return work.render(FOLDER + "profile", **tables, **values)
