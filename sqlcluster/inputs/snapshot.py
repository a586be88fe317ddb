"""Reads a source once into the work table that every method starts from."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass, replace

from sqlcluster.engines.names import Column, unused_name
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.errors import counted, listed, warn
from sqlcluster.inputs import checks, scaling
from sqlcluster.inputs.metrics import Haversine, Metric
from sqlcluster.inputs.points import Points
from sqlcluster.inputs.profile import Profile, take_profile
from sqlcluster.inputs.roles import Field, Roles, assign_roles
from sqlcluster.inputs.sources import Rows


@dataclass(frozen=True)
class Snapshot:
    """The points of one run. `table` has a row for each source row, and these columns:

    - `rid`: a BIGINT that is unique and sorts as the ids do;
    - the ids and groups, and `g`, the group's number from 0;
    - `w`: the weight, 1 if there is none;
    - the values `v0, v1, …` in the user's units, and the `axes` where those differ.
    """

    points: Points
    source: Rows
    roles: Roles
    table: Relation
    rows: int
    axes: Sequence[str] = ()
    ranges: dict[str, tuple[float, float]] = dataclasses.field(default_factory=dict)
    skipped: int = 0
    group_count: int = 1
    # The condition that a row is not skipped.
    usable: str = "TRUE"
    # What a summary calls a row.
    noun: str = "row"

    @property
    def metric(self) -> Metric:
        return self.points._metric

    @property
    def measured(self) -> Sequence[str]:
        """The columns that the metric's distance takes."""
        on_sphere = isinstance(self.metric, Haversine)
        return [field.work for field in self.roles.values] if on_sphere else self.axes

    @property
    def carried(self) -> list[str]:
        """The columns that a method must hand on to its result."""
        roles = self.roles
        fields = [*roles.ids, *roles.groups, *roles.values]
        return list(dict.fromkeys(["rid", "g", "w", *map(str, fields), *self.axes]))


def take_snapshot(points: Points, work: Workspace) -> Snapshot:
    with points._source.reading():
        source = points._source.open(work, verbatim=points._id + points._by)
        roles = assign_roles(points, source)
        source, roles = _identified(work, source, roles)
        checks.check_text_is_numeric(work, source.select, roles.numbers)
        copy = _copied(work, source, roles)

    values = [field.work for field in roles.values]
    usable = work.render("inputs/usable", values=values, weighted=bool(roles.weight))
    ranged = ["rid", *map(str, roles.numbers)]
    profile = take_profile(work, copy, usable, ranged, counted=[*map(str, roles.ids)])
    _check(points, work, copy, roles, profile)

    groups = None
    if roles.groups:
        distinct = work.render("inputs/groups", points=copy, groups=roles.groups)
        groups = work.numbered("groups", distinct, "g")
    name = work.table if groups else work.view
    table = name("inputs/grouped", points=copy, numbers=groups, roles=roles)
    snapshot = Snapshot(
        points=points,
        source=source,
        roles=roles,
        table=table,
        axes=values,
        ranges=profile.ranges,
        rows=copy.rows,
        skipped=copy.rows - profile.usable,
        group_count=groups.rows if groups else 1,
        usable=usable,
    )
    if groups:
        work.drop(copy, groups)
    snapshot = _placed(work, _imputed(work, snapshot, profile))
    _warn_of_skipped(snapshot, profile)
    return snapshot if snapshot.skipped else replace(snapshot, usable="TRUE")


def _identified(work: Workspace, source: Rows, roles: Roles) -> tuple[Rows, Roles]:
    """A source in which each row can be found again by its id."""
    if not roles.ids:
        name = unused_name("row_id", (column.name for column in source.columns))
        copy = work.numbered("source", source.select, name)
        row_id = Column(name, "BIGINT", "integer")
        source = Rows(f"SELECT * FROM {copy}", [row_id, *source.columns])
        return source, replace(roles, ids=[Field("rid", row_id)])
    if not source.rereadable:
        source = replace(source, select=f"SELECT * FROM {work.store('source', source.select)}")
    if len(roles.ids) == 1 and roles.ids[0].column.type.upper() == "BIGINT":
        roles = replace(roles, ids=[Field("rid", roles.ids[0].column)])
    return source, roles


def _copied(work: Workspace, source: Rows, roles: Roles) -> Relation:
    ids = roles.ids
    counts_itself = len(ids) == 1 and ids[0].column.kind == "integer"
    select = work.render("inputs/points", rows=source.select, roles=roles, with_rid=counts_itself)
    if counts_itself:
        return work.store("points", select)
    order = [work.engine.dialect.sql.sort_key(field.work, field.column) for field in ids]
    return work.numbered("points", select, "rid", order)


def _check(points: Points, work: Workspace, copy: Relation, roles: Roles, profile: Profile) -> None:
    if points._id:
        checks.check_ids(work, copy, roles, profile)
    if points._missing == "error":
        checks.check_none_missing(work, copy, roles, profile)
    if roles.weight:
        checks.check_weights(roles.weight, profile)
    if isinstance(points._metric, Haversine):
        checks.check_coordinates(roles, profile)
    if points._scale or (points._missing == "impute" and profile.usable < copy.rows):
        checks.check_scalable(roles, profile)


def _imputed(work: Workspace, snapshot: Snapshot, profile: Profile) -> Snapshot:
    values = snapshot.axes
    gaps = sum(snapshot.rows - profile.present[value] for value in values)
    if snapshot.points._missing != "impute" or not gaps:
        return snapshot
    others = [name for name in snapshot.carried if name not in values]
    table = scaling.imputed(work, snapshot.table, others, values)
    after = take_profile(work, table, snapshot.usable, values)
    if filled := sum(after.present[value] - profile.present[value] for value in values):
        warn(f"Imputed {counted(filled, 'missing value')} with the column's mean.")
    return replace(snapshot, table=table, ranges=after.ranges, skipped=table.rows - after.usable)


def _placed(work: Workspace, snapshot: Snapshot) -> Snapshot:
    """The snapshot with its axes, where those are not simply its values."""
    values, scales = snapshot.axes, None
    if isinstance(snapshot.metric, Haversine):
        positions = snapshot.metric.position(*values)
    elif snapshot.points._scale:
        usable_rows = f"SELECT * FROM {snapshot.table} WHERE {snapshot.usable}"
        scales = scaling.scales(work, usable_rows, values, snapshot.points._scale)
        positions = [f"({value} - centre_{value}) / spread_{value}" for value in values]
    else:
        return snapshot
    axes = {f"x{i}": position for i, position in enumerate(positions)}
    table = work.table("inputs/placed", points=snapshot.table, scales=scales, axes=axes)
    ranges = take_profile(work, table, "TRUE", list(axes)).ranges
    return replace(snapshot, table=table, axes=list(axes), ranges={**snapshot.ranges, **ranges})


def _warn_of_skipped(snapshot: Snapshot, profile: Profile) -> None:
    if not snapshot.skipped:
        return
    roles = snapshot.roles
    gappy = [f.column.shown for f in roles.numbers if profile.present[f.work] < snapshot.rows]
    causes = [f"NULL, NaN or infinity in {listed(gappy)}"] if gappy else []
    if roles.weight and profile.present["w"] and profile.ranges["w"][0] == 0:
        causes.append("a weight of 0")
    warn(
        f"Skipped {snapshot.skipped:,} of {counted(snapshot.rows, 'row')} for "
        f"{', or '.join(causes)}. Their cluster is NULL."
    )
