"""Reads a source once, checks it, and makes a `Snapshot` of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from sqlcluster import sizes
from sqlcluster.engines.base import is_users
from sqlcluster.engines.names import Column, unused_name
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.errors import InputError, counted, listed, warn
from sqlcluster.inputs import checks, gap_words, magnitudes, scaling
from sqlcluster.inputs.left_out import warn_of_left_out
from sqlcluster.inputs.metrics.base import Form, Metric
from sqlcluster.inputs.metrics.general import Edit, Prototype, Sparse, Vector
from sqlcluster.inputs.metrics.geometric import Haversine
from sqlcluster.inputs.placing import placed
from sqlcluster.inputs.points import Description, match_column
from sqlcluster.inputs.profile import Profile, take_profile
from sqlcluster.inputs.roles import Field, Roles, assign_roles, open_source
from sqlcluster.inputs.row_order import RowOrder, order_of_copy, stored_in_order
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.sources import Rows
from sqlcluster.inputs.supplied import read_distances


@dataclass(frozen=True)
class Copy:
    """A source's checked rows, with `rid` and the fields of `roles`."""

    source: Rows
    roles: Roles
    table: Relation
    profile: Profile
    order: RowOrder | None = None


def take_snapshot(
    points: Description,
    work: Workspace,
    time: str | None = None,
    attributes: Sequence[str] = (),
    *,
    as_labels: bool = False,
) -> Snapshot:
    points, metric = replace(points, shared=None), points.metric
    measuring = type(metric), metric.name, metric.spreads_lists, str(points.scale)
    reading = points.source, points.columns, points.fetches_vectors, time, *attributes, as_labels
    if isinstance(metric, Prototype):
        reading += (*(metric.categories or ()),)

    def take(own: Workspace) -> Snapshot:
        return prepare(points, own, read(points, own, time, attributes, as_labels=as_labels))

    return work.once(("snapshot", measuring, reading), take)


def read(
    points: Description,
    work: Workspace,
    time: str | None = None,
    attributes: Sequence[str] = (),
    *,
    as_labels: bool = False,
) -> Copy:
    if isinstance(points.metric, Edit):
        work.engine.require_edit_distance()
    with points.source.reading():
        source = open_source(work, points, time, attributes)
        roles = assign_roles(work, points, source, time, attributes, as_labels)
        source, roles = _identified(work, source, roles)
        checks.check_text_is_numeric(work, source.select, roles.numbers, points.for_categories)
        gap_words.warn_of_gap_words(work, points, source, roles)
        table = _copied(work, points, source, roles)
        warn_of_left_out(work, points, source, roles)
    is_sparse = any(field.form == "sparse" for field in roles.values)
    sizes.note(work.started, table.rows, 1 if is_sparse else roles.dimensions)
    order = order_of_copy(work, points, source, roles.ids, table)
    copy = Copy(source, roles, table, profile_of(points, work, table, roles), order)
    _check(points, work, copy)
    return copy


def glance(points: Description, work: Workspace, attributes: Sequence[str]) -> Snapshot:
    """For a method that only aggregates: a table is not copied, and ids are not looked at."""
    if points.missing == "error":  # Its message names a row.
        return take_snapshot(points, work, attributes=attributes)
    with points.source.reading():
        source = open_source(work, points, None, attributes)
        roles = replace(assign_roles(work, points, source, None, attributes, False), ids=[])
        checks.check_text_is_numeric(work, source.select, roles.numbers, points.for_categories)
        select = _points_query(work, source, roles, None, takes_gaps=False)
        # Under a view of ours, a server would plan the user's view by our settings.
        is_plain = work.engine.is_in_process or not is_users(select)
        make = work.name_query if source.rereadable and is_plain else work.store
        warn_of_left_out(work, points, source, roles)
        table = make("points", f"SELECT CAST(0 AS BIGINT) AS rid, * FROM (\n{select}\n) AS points")
        profile = profile_of(points, work, table, roles)
    copy = Copy(source, roles, replace(table, rows=profile.present["rid"]), profile)
    _check(points, work, copy)
    return prepare(points, work, copy)


def _usable(points: Description, work: Workspace, roles: Roles) -> str:
    return work.render("inputs/usable", roles=roles, metric=points.metric)


def profile_of(points: Description, work: Workspace, table: Relation, roles: Roles) -> Profile:
    ranged, others = ["rid", *map(str, roles.numbers)], [*map(str, roles.ids + roles.read)]
    return take_profile(work, table, _usable(points, work, roles), ranged, counted=others)


def prepare(points: Description, work: Workspace, copy: Copy) -> Snapshot:
    roles, profile, groups = copy.roles, copy.profile, None
    if roles.groups:
        distinct = work.render("inputs/groups", points=copy.table, groups=roles.groups)
        groups = work.numbered("groups", distinct, "g")
    name = work.table if groups else work.view
    snapshot = Snapshot(
        points=with_categories(points, roles),
        source=copy.source,
        roles=roles,
        metric=bound_metric(points, work, roles),
        table=name("inputs/grouped", points=copy.table, numbers=groups, roles=roles),
        rows=copy.table.rows,
        measured=[field.work for field in roles.values],
        ranges=profile.ranges,
        skipped=copy.table.rows - profile.usable,
        groups=groups,
        group_count=groups.rows if groups else 1,
        usable=_usable(points, work, roles),
        gappy=[field for field in roles.read if profile.present[field.work] < copy.table.rows],
        order=copy.order,
    )
    if roles.values:
        magnitudes.check_small_values(work, snapshot)
        snapshot = placed(work, _imputed(work, snapshot, profile), profile)
        snapshot = magnitudes.with_width(work, snapshot)
    if points.distances:
        snapshot = replace(snapshot, supplied=read_distances(work, points.distances, snapshot))
    _warn_of_skipped(snapshot, profile)
    usable = snapshot.usable
    return replace(snapshot, condition=usable, usable=usable if snapshot.skipped else "TRUE")


def with_categories(points: Description, roles: Roles) -> Description:
    """Such that other rows are measured as these were, whatever their own frame declares."""
    if points.metric.forms.get("text") != "category":
        return points
    own = {field.column.shown: field.levels for field in roles.values if field.form == "category"}
    return replace(points, categories=own)


def bound_metric(points: Description, work: Workspace, roles: Roles) -> Metric:
    metric = points.metric
    forms: list[Form] = ["number" if field.levels else field.form for field in roles.values]
    if forms == ["vector"]:
        metric = Vector(work.engine.dialect, metric.name)
    elif forms == ["sparse"]:
        metric = Sparse(work.engine.dialect, metric.name)
    names = dict.fromkeys(roles.columns)
    given = {
        match_column(name, names, "the measured columns"): weight
        for name, weight in points.column_weights.items()
    }
    weights = [given.get(field.column.shown, 1.0) for field in roles.values]
    if weights and not any(weights):
        raise InputError("column_weights are all zero, which leaves nothing to measure.")
    return metric.on(forms, weights)


def _identified(work: Workspace, source: Rows, roles: Roles) -> tuple[Rows, Roles]:
    """A source in which each row can be found again by its id."""
    if not roles.ids:
        name = unused_name("row_id", (column.name for column in source.columns))
        copy = work.numbered("source", source.select, name)
        row_id = Column(name, "BIGINT", "integer")
        columns = [row_id, *source.columns]
        source = replace(source, select=copy.select, columns=columns, rereadable=True)
        return source, replace(roles, ids=[Field("rid", row_id)])
    if not source.rereadable:
        source = replace(source, select=work.store("source", source.select).select)
    if len(roles.ids) == 1 and roles.ids[0].column.type.upper() == "BIGINT":
        roles = replace(roles, ids=[Field("rid", roles.ids[0].column)])
    return source, roles


def _points_query(
    work: Workspace, source: Rows, roles: Roles, rid: Field | None, *, takes_gaps: bool
) -> str:
    """`rid` is an id that can serve as the rows' number."""
    keys = [field for field in roles.ids + roles.groups if field.work != "rid"]
    fields = {"rid": rid, "keys": keys, "values": [*roles.read, *roles.attributes]}
    return work.render("inputs/points", rows=source.select, takes_gaps=takes_gaps, **fields)


def _copied(work: Workspace, points: Description, source: Rows, roles: Roles) -> Relation:
    ids = roles.ids
    rid = ids[0] if len(ids) == 1 and ids[0].column.kind == "integer" else None
    select = _points_query(work, source, roles, rid, takes_gaps=gap_words.takes_na_as_gap(points))
    if rid:
        return stored_in_order(work, points, select)
    order = [work.engine.dialect.sql.sort_key(field.work, field.column) for field in ids]
    return stored_in_order(work, points, select, order)


def _check(points: Description, work: Workspace, copy: Copy) -> None:
    roles, table, profile = copy.roles, copy.table, copy.profile
    if points.id and roles.ids:
        checks.check_ids(work, table, roles, profile)
    if points.missing == "error":
        checks.check_none_missing(work, table, roles, profile)
    if roles.weight:
        checks.check_weights(roles.weight, profile)
    if isinstance(points.metric, Haversine):
        checks.check_coordinates(roles, profile)
    squares_values = points.metric.name in ("seuclidean", "mahalanobis", "cosine", "gower", "mixed")
    imputes = points.missing == "impute" and profile.usable < table.rows
    if points.scale or points.column_weights or squares_values or imputes:
        magnitudes.check_scalable(work, points, table, roles, profile)


def _imputed(work: Workspace, snapshot: Snapshot, profile: Profile) -> Snapshot:
    values = [field.work for field in snapshot.averaged]
    gaps = sum(snapshot.rows - profile.present[value] for value in values)
    if snapshot.points.missing != "impute" or not gaps:
        return snapshot
    others = [name for name in snapshot.carried if name not in values]
    table, means = scaling.imputed(work, snapshot.table, others, values)
    after = take_profile(work, table, snapshot.usable, values)
    if filled := sum(after.present[value] - profile.present[value] for value in values):
        warn(f"Imputed {counted(filled, 'missing value')} with the column's mean.")
    ranges = snapshot.ranges | after.ranges
    skipped = table.rows - after.usable
    return replace(snapshot, table=table, means=means, ranges=ranges, skipped=skipped)


def _warn_of_skipped(snapshot: Snapshot, profile: Profile) -> None:
    if not snapshot.skipped:
        return
    roles = snapshot.roles
    gappy = [column.shown for field in snapshot.gappy for column in field.sources]
    causes = [f"NULL, NaN or infinity in {listed(list(dict.fromkeys(gappy)))}"] if gappy else []
    if roles.weight and profile.present["w"] and profile.ranges["w"][0] == 0:
        causes.append("a weight of 0")
    if snapshot.skipped > snapshot.rows - profile.usable:
        is_text = roles.values[0].form == "text"
        causes.append(
            "having no letter or digit" if is_text else "being all zeros, which has no direction"
        )
    share = f"{snapshot.skipped:,} of {counted(snapshot.rows, 'row')}"
    warn(f"Skipped {share} for {', or '.join(causes)}.")
