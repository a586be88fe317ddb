"""Computes the columns that a metric measures, and the axes that narrow the search."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.inputs import scaling
from sqlcluster.inputs.metrics import geometric
from sqlcluster.inputs.metrics.base import LEAST_SQUARABLE, greatest, total
from sqlcluster.inputs.metrics.general import Gower, Prototype, Sparse, TfIdf, Trigram, Vector
from sqlcluster.inputs.points import Scale
from sqlcluster.inputs.profile import Profile, take_profile
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.words import with_trigrams, with_weighted_words

PIVOTS = 3
_TINY = 2.0**-600


def placed(
    work: Workspace, snapshot: Snapshot, profile: Profile, scales: Relation | None = None
) -> Snapshot:
    """`scales` are those of an earlier run, in place of the rows' own."""
    metric = snapshot.metric
    if isinstance(metric, geometric.Haversine):
        latitude, longitude = snapshot.measured
        chart = metric.chart(latitude, longitude, work.engine.dialect.sql.floor)
        position = metric.position(latitude, longitude)
        snapshot, added = _extended(work, snapshot, "x", position + chart)
        snapshot = _with_axes(work, snapshot, added)
        return replace(snapshot, axes=added[:3], chart=added[3:])
    if isinstance(metric, geometric.Geometric):
        return _on_axes(work, snapshot, metric, scales)
    if isinstance(metric, Gower):
        snapshot = _with_ranks(work, _with_scaled_numbers(work, snapshot, "minmax", scales), metric)
        # Rows that lack every value are skipped, and so leave no gap.
        empty = snapshot.skipped if not (snapshot.roles.weight or snapshot.roles.time) else 0
        complete = [profile.present[f.work] + empty >= snapshot.rows for f in snapshot.roles.values]
        return with_pivots(work, snapshot, complete)
    if isinstance(metric, Prototype):
        return _with_scaled_numbers(work, snapshot, snapshot.points.scale, scales)
    if isinstance(metric, Vector):
        return _as_vectors(work, snapshot)
    if isinstance(metric, Trigram):
        return _measuring(
            work, snapshot, with_trigrams(work, snapshot.table), ["s0"], "s0 IS NOT NULL"
        )
    if isinstance(metric, TfIdf):
        table, vocabulary = with_weighted_words(work, snapshot, snapshot.table, scales)
        snapshot = replace(snapshot, steps=[(vocabulary, {})])
        return _measuring(work, snapshot, table, ["k0", "e0", "q0"], "k0 IS NOT NULL")
    if isinstance(metric, Sparse):
        return _unpacked(work, snapshot)
    return snapshot


def _measuring(
    work: Workspace, snapshot: Snapshot, table: Relation, measured: list[str], condition: str
) -> Snapshot:
    usable = f"({snapshot.usable} AND {condition})"
    return _with_axes(work, replace(snapshot, table=table, measured=measured, usable=usable), [])


def _unpacked(work: Workspace, snapshot: Snapshot) -> Snapshot:
    sql = work.engine.dialect.sql
    count = f"CAST({sql.list_length('v0')} / 2 AS INTEGER)"
    keys = f"CAST({sql.slice('v0', 1, count)} AS {sql.integers_type()})"
    snapshot, _ = _extended(work, snapshot, "k", [keys], stored=False)
    snapshot, _ = _extended(
        work, snapshot, "e", [sql.slice("v0", f"{count} + 1", count)], stored=False
    )
    snapshot, _ = _extended(work, snapshot, "q", [sql.squares("e0")])
    condition = "q0 > 0" if snapshot.metric.is_angular else "TRUE"
    return _measuring(work, snapshot, snapshot.table, ["k0", "e0", "q0"], condition)


def _as_vectors(work: Workspace, snapshot: Snapshot) -> Snapshot:
    if snapshot.metric.is_angular:
        sql = work.engine.dialect.sql
        plain = sql.vector_length("v0")
        if snapshot.roles.values[0].is_single:
            length = f"nullif({plain}, 0)"
        else:
            magnified = sql.vector_length(sql.vector_over("v0", work.engine.dialect.double(_TINY)))
            length = _length(work, plain, plain, magnified)
        snapshot, [size] = _extended(work, snapshot, "n", [length], stored=False)
        unit = f"CASE WHEN {size} IS NOT NULL THEN {sql.vector_over('v0', size)} END"
        is_read = work.execution == "sql" or not snapshot.points.fetches_vectors
        snapshot, measured = _extended(work, snapshot, "u", [unit], stored=is_read)
        usable = f"({snapshot.usable} AND {size} IS NOT NULL)"
        snapshot = replace(snapshot, measured=measured, usable=usable)
        return with_pivots(work, snapshot, [True], f"{sql.element('v0', 1)} / {size}")
    return with_pivots(work, snapshot, [True])


def _extended(
    work: Workspace,
    snapshot: Snapshot,
    prefix: str,
    expressions: Sequence[str],
    scales: Relation | None = None,
    *,
    stored: bool = True,
) -> tuple[Snapshot, list[str]]:
    """With more columns, and their names. `scales` has a row for each group."""
    added = {f"{prefix}{i}": expression for i, expression in enumerate(expressions)}
    make = work.table if stored else work.view
    table = make("inputs/placed", points=snapshot.table, scales=scales, axes=added)
    return replace(snapshot, table=table, steps=[*snapshot.steps, (scales, added)]), list(added)


def _with_axes(work: Workspace, snapshot: Snapshot, axes: list[str]) -> Snapshot:
    profile = take_profile(work, snapshot.table, snapshot.usable, axes or ["rid"])
    ranges = snapshot.ranges | profile.ranges
    return replace(snapshot, axes=axes, ranges=ranges, skipped=snapshot.rows - profile.usable)


def _length(work: Workspace, size: str, plain: str, in_tiny_units: str) -> str:
    """NULL for a row of zeros. Where its squares would vanish, it is measured in `_TINY`."""
    least, unit = map(work.engine.dialect.double, (LEAST_SQUARABLE, _TINY))
    return f"nullif(CASE WHEN {size} < {least} THEN {in_tiny_units} * {unit} ELSE {plain} END, 0)"


def _on_axes(
    work: Workspace, snapshot: Snapshot, metric: geometric.Geometric, scales: Relation | None
) -> Snapshot:
    positions = values = list(snapshot.measured)
    fields = snapshot.roles.values
    if isinstance(metric, geometric.Mahalanobis):
        scales = scales or scaling.whitening(work, snapshot.usable_rows, fields)
        positions = scaling.whitened(values)
    elif scale := "sample" if isinstance(metric, geometric.Standardised) else snapshot.points.scale:
        scales = scales or scaling.scales(work, snapshot.usable_rows, fields, scale)
        positions = scaling.scaled(work, fields, scale)
    double = work.engine.dialect.double
    positions = [
        position if weight == 1 else f"{position} * {double(metric.stretch(weight))}"
        for position, weight in zip(positions, metric.weights, strict=True)
    ]

    usable = snapshot.usable
    if isinstance(metric, geometric.Cosine):
        if positions != values:
            snapshot, positions = _extended(work, snapshot, "s", positions, scales)
        magnified = metric.norm([f"({position} / {double(_TINY)})" for position in positions])
        largest = greatest([f"abs({position})" for position in positions])
        length = _length(work, largest, f"sqrt({metric.norm(positions)})", f"sqrt({magnified})")
        snapshot, [size] = _extended(work, snapshot, "n", [length])
        positions, scales = [f"{position} / {size}" for position in positions], None
        usable = f"({usable} AND {size} IS NOT NULL)"
    if positions == values:
        return replace(snapshot, axes=values)
    snapshot, axes = _extended(work, snapshot, "x", positions, scales)
    return _with_axes(work, replace(snapshot, measured=axes, usable=usable), axes)


def _with_scaled_numbers(
    work: Workspace, snapshot: Snapshot, scale: Scale, scales: Relation | None
) -> Snapshot:
    numbers = snapshot.averaged
    if not (numbers and scale):
        return snapshot
    scales = scales or scaling.scales(work, snapshot.usable_rows, numbers, scale)
    snapshot, names = _extended(work, snapshot, "s", scaling.scaled(work, numbers, scale), scales)
    scaled = dict(zip(map(str, numbers), names, strict=True))
    return replace(snapshot, measured=[scaled.get(name, name) for name in snapshot.measured])


def _with_ranks(work: Workspace, snapshot: Snapshot, metric: Gower) -> Snapshot:
    ranks = {f.work: metric.rank(f.work, f.levels) for f in snapshot.roles.values if f.levels}
    if not ranks:
        return snapshot
    snapshot, names = _extended(work, snapshot, "o", list(ranks.values()))
    ranked = dict(zip(ranks, names, strict=True))
    return replace(snapshot, measured=[ranked.get(name, name) for name in snapshot.measured])


def with_pivots(
    work: Workspace, snapshot: Snapshot, complete: Sequence[bool], first: str = ""
) -> Snapshot:
    """For the metrics that search by pivots. `complete` says which columns have no gap.

    `first` is a cheaper way to the first element of a measured vector.
    """
    metric = snapshot.metric
    if isinstance(metric, Vector):
        is_near = work.engine.is_in_process or snapshot.points.fetches_vectors
        if work.execution == "sql" or not (is_near or work.execution == "driver"):
            return _by_pivots(work, snapshot, lambda a, b: metric.chord(a[0], b[0]))
        # The driver needs no axis. An element bounds a distance too, and costs next to nothing.
        sql = work.engine.dialect.sql
        axes = {"x0": first or sql.as_double(sql.element(snapshot.measured[0], 1))}
        table = work.view("inputs/placed", points=snapshot.table, scales=None, axes=axes)
        return _with_axes(work, replace(snapshot, table=table), ["x0"])
    if not isinstance(metric, Gower):
        return snapshot

    def over_complete_columns(a: Sequence[str], b: Sequence[str]) -> str:
        terms = [term for term, kept in zip(metric.terms(a, b), complete, strict=True) if kept]
        return total(terms) or work.engine.dialect.double(0)

    return _by_pivots(work, snapshot, over_complete_columns)


def _by_pivots(
    work: Workspace, snapshot: Snapshot, distance: Callable[[Sequence[str], Sequence[str]], str]
) -> Snapshot:
    """Axes that are distances to a few far-apart rows. The triangle inequality bounds them."""
    table, measured = snapshot.table, snapshot.measured
    axes: list[str] = []
    to_pivot = distance(*([f"{alias}.{name}" for name in measured] for alias in ("p", "pivot_row")))
    values = {"points": table, "usable": snapshot.usable, "distance": to_pivot}
    distances = None
    for number in range(PIVOTS):
        distances = work.table("inputs/pivot_distances", earlier=distances, axes=axes, **values)
        axes.append(f"x{number}")
    table = work.view("inputs/with_pivots", points=table, distances=distances, axes=axes)
    return _with_axes(work, replace(snapshot, table=table), axes)
