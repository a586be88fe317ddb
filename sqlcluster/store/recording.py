"""How a run read and placed its rows, as plain data from which a later process does the same."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import pyarrow as pa

from sqlcluster.engines.names import Column, TableName
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.errors import InputError, warn
from sqlcluster.inputs.files.options import File
from sqlcluster.inputs.metrics.general import Prototype
from sqlcluster.inputs.new_rows import means_of
from sqlcluster.inputs.placing import placed
from sqlcluster.inputs.points import Description, describe
from sqlcluster.inputs.profile import take_profile
from sqlcluster.inputs.reading import bound_metric, with_categories
from sqlcluster.inputs.roles import Field, Roles
from sqlcluster.inputs.session import Session
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.sources import AbsentSource, CatalogSource, Rows, Source

_TYPES = {
    "category": pa.string(),
    "text": pa.string(),
    "set": pa.list_(pa.string()),
    "vector": pa.list_(pa.float64()),
    "sparse": pa.list_(pa.float64()),
}


def recorded(work: Workspace, snapshot: Snapshot) -> dict[str, Any]:
    points, metric, roles = snapshot.points, snapshot.points.metric, snapshot.roles
    scales = next((scales for scales, _ in snapshot.steps if scales), None)
    imputes = points.missing == "impute" and snapshot.averaged

    def by_group(table: Relation | None) -> dict[str, list[Any]] | None:
        return work.arrow("inputs/by_group", rows=table).to_pydict() if table else None

    fields: dict[str, Sequence[Field | None]] = {
        "ids": roles.ids,
        "groups": roles.groups,
        "values": roles.values,
        "weight": [roles.weight],
        "time": [roles.time],
    }
    return {
        "source": {"label": points.source.label, **(points.source.address or {})},
        "id": points.id,
        "metric": metric.name,
        "p": metric.exponent if metric.name == "minkowski" else None,
        "categories": metric.categories if isinstance(metric, Prototype) else None,
        "takes_gaps": metric.takes_gaps,
        "spreads_lists": metric.spreads_lists,
        "fetches_vectors": points.fetches_vectors,
        "scale": points.scale,
        "missing": points.missing,
        "column_weights": points.column_weights,
        "fields": {role: [asdict(f) for f in own if f] for role, own in fields.items()},
        "groups": snapshot.group_count,
        "noun": snapshot.noun,
        "scales": by_group(scales),
        "means": by_group(means_of(work, snapshot) if imputes else None),
    }


def source_of(
    session: Session, record: Mapping[str, Any], result: TableName, *, warns: bool = True
) -> Source | None:
    """A query is never kept, since what is read from a table must not run as SQL."""
    address, engine = record["source"], session.engine
    if "file" in address:
        return session.source(File(**address["file"]))
    if "table" not in address:
        return None
    typed = address["table"]
    if "resolved" in address:
        entry = engine.lookup(tuple(address["resolved"]))
    else:  # Format 1 has the name only as it was typed.
        entry, near = engine.find(typed), engine.lookup((*result[:-1], typed))
        if warns and entry and near and entry.name != near.name:
            warn(
                f"{result[-1]!r} knows its source only as {typed!r}. Taking the one beside it, "
                f"{'.'.join(near.name)}; to mean {'.'.join(entry.name)}, give that as source."
            )
        entry = near or entry
    if entry is None:
        raise InputError(
            f"The source of {result[-1]!r}, {'.'.join(address.get('resolved', [typed]))}, is gone. "
            "Give its rows as source."
        )
    return CatalogSource(engine, entry, typed)


def uploaded(
    work: Workspace, step: str, columns: Mapping[str, list[Any]] | None
) -> Relation | None:
    if columns is None:
        return None
    others = {"g": pa.int64(), "number": pa.int64(), "word": pa.string()}
    types = {name: others.get(name, pa.float64()) for name in columns}
    return work.upload(step, pa.table(dict(columns), pa.schema(types)))


def _field(
    column: Mapping[str, Any], levels: Sequence[Any] = (), parts: Sequence[Any] = (), **others: Any
) -> Field:
    packed = tuple(Column(**part) for part in parts)
    return Field(column=Column(**column), levels=tuple(levels), parts=packed, **others)


def restored(
    work: Workspace, session: Session, record: Mapping[str, Any], groups: Relation | None
) -> Snapshot:
    """A snapshot with no rows, by which others can be read alike."""
    fields = {
        role: [_field(**field) for field in listed] for role, listed in record["fields"].items()
    }
    weight, time = (next(iter(fields[role]), None) for role in ("weight", "time"))
    roles = Roles(fields["ids"], fields["groups"], fields["values"], weight, time)
    points = with_categories(_points(session, record, roles), roles)
    types = {name: pa.int64() for name in ("rid", "g")} | {"w": pa.float64()}
    types |= {field.work: _TYPES.get(field.form, pa.float64()) for field in roles.read}
    table = work.upload("points", pa.schema(types).empty_table())
    snapshot = Snapshot(
        points,
        Rows("", [field.column for field in (*roles.ids, *roles.groups, *roles.read)]),
        roles,
        bound_metric(points, work, roles),
        table,
        0,
        measured=[field.work for field in roles.values],
        usable=work.render("inputs/usable", roles=roles, metric=points.metric),
        groups=groups,
        group_count=record["groups"],
        means=uploaded(work, "means", record["means"]),
        noun=record["noun"],
    )
    if roles.values:
        profile = take_profile(
            work, table, "TRUE", ["rid", *map(str, roles.numbers)], snapshot.measured
        )
        scales = uploaded(work, "scales", record["scales"])
        snapshot = placed(work, replace(snapshot, ranges=profile.ranges), profile, scales)
    return replace(snapshot, condition=snapshot.usable)


def _points(session: Session, record: Mapping[str, Any], roles: Roles) -> Description:
    def shown(fields: list[Field]) -> list[str]:
        return list(dict.fromkeys(column.shown for field in fields for column in field.sources))

    name = record["metric"]
    is_plain = name not in ("matching", "mixed", "precomputed")
    known = list(dict.fromkeys([*record["id"], *shown([*roles.groups, *roles.read])]))
    points = describe(
        session,
        AbsentSource(record["source"]["label"], known),
        columns=shown(roles.values) or None,
        metric=name if is_plain else "euclidean",
        weight=roles.weight.column.shown if roles.weight else None,
        by=shown(roles.groups),
        **{option: record[option] for option in ("id", "scale", "missing", "p", "column_weights")},
    )
    metric = points.metric
    if name in ("matching", "mixed"):
        metric = Prototype(session.engine.dialect, record["categories"], record["takes_gaps"])
    metric = metric.spreading_lists() if record["spreads_lists"] else metric
    fetches = record.get("fetches_vectors", False)
    return replace(points, metric=metric, needs_values=False, fetches_vectors=fetches)
