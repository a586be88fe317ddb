"""Other rows, read and placed as those of an earlier run were: by its groups, means and scales."""

from dataclasses import replace

import numpy as np

from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.errors import InputError, counted, warn
from sqlcluster.faces import behind
from sqlcluster.inputs.means import weighted_means
from sqlcluster.inputs.metrics.general import TfIdf, Trigram, Vector
from sqlcluster.inputs.points import Description, source_in
from sqlcluster.inputs.profile import take_profile
from sqlcluster.inputs.reading import read
from sqlcluster.inputs.roles import Roles
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.words import with_trigrams, with_weighted_words


def described_alike(
    fitted: Snapshot, source: object, id: object, *, keeps_weight: bool = False
) -> Description:
    """With no `id` given, the earlier one serves if the source has its columns."""
    earlier = fitted.points
    if isinstance(given := behind(source), Description):
        id = id or given.id or None
    rows, columns = source_in(earlier.session, source), fitted.roles.columns
    if isinstance(source, np.ndarray | list) and len(columns) == 1 and columns != ["x0"]:
        is_bare = rows.column_names()[0] == "x0"  # As an embedding model or a reader returns them.
        rows = source_in(earlier.session, {columns[0]: source}) if is_bare else rows
    points = earlier.of_other(rows, id, columns)
    return replace(points, weight=earlier.weight * keeps_weight)


def snapshot_alike(work: Workspace, fitted: Snapshot, points: Description) -> Snapshot:
    time = fitted.roles.time
    copy = read(points, work, time.column.shown if time else None)
    ours, theirs = fitted.roles.values, copy.roles.values
    if copy.roles.dimensions != fitted.roles.dimensions:
        raise InputError(
            f"A row of {points.source.label} has {counted(copy.roles.dimensions, 'value')} to "
            f"measure, but the clustered rows had {fitted.roles.dimensions:,}."
        )
    for old, new in zip(ours, theirs, strict=False):
        if old.form != new.form or (old.form == "moment" and old.microseconds != new.microseconds):
            raise InputError(
                f"The column {new.column.shown!r} holds {new.column.type}, unlike the clustered "
                f"one, {old.column.type}. Convert it in a query."
            )
    table = placed_alike(work, fitted, regrouped(work, fitted, copy.table, copy.roles))
    usable = f"(g IS NOT NULL AND {fitted.condition})"
    weights = {"w": copy.profile.ranges["w"]} if copy.roles.weight else {}
    skipped = copy.table.rows - take_profile(work, table, usable, ["rid"]).usable
    if skipped:
        cause = "a missing value" + ", or a group that was not clustered" * bool(points.by)
        warn(f"Skipped {skipped:,} of {counted(copy.table.rows, 'new row')} for {cause}.")
    return replace(
        fitted,
        points=points,
        source=copy.source,
        roles=copy.roles,
        order=copy.order,
        table=table,
        rows=copy.table.rows,
        skipped=skipped,
        ranges=fitted.ranges | weights,
        usable=usable,
        # Distances to pivots only speed up a search.
        axes=fitted.axes if fitted.metric.is_geometric else (),
    )


def regrouped(work: Workspace, fitted: Snapshot, rows: Relation, roles: Roles) -> Relation:
    """With the earlier `g`, which is NULL for a new group, and gaps filled as they were then."""
    table = work.view(
        "inputs/regrouped", points=rows, numbers=fitted.groups, roles=roles, fitted=fitted.roles
    )
    if fitted.points.missing != "impute":
        return table
    values = [field.work for field in fitted.averaged]
    fields = ["rid", "g", "w", *map(str, [*roles.ids, *roles.groups, *roles.read])]
    others = [name for name in dict.fromkeys(fields) if name not in values]
    return work.view(
        "inputs/imputed", points=table, means=means_of(work, fitted), others=others, values=values
    )


def means_of(work: Workspace, fitted: Snapshot) -> Relation:
    values = [field.work for field in fitted.averaged]
    return fitted.means or weighted_means(work, fitted.table.select, "g", values)


def placed_alike(work: Workspace, fitted: Snapshot, table: Relation) -> Relation:
    """`table` has `g` and the values. It gains the columns that the metric measures."""
    if isinstance(fitted.metric, Trigram):
        return with_trigrams(work, table)
    if isinstance(fitted.metric, TfIdf):
        return with_weighted_words(work, fitted, table, fitted.steps[0][0])[0]
    make = work.view if isinstance(fitted.metric, Vector) else work.table
    for scales, added in fitted.steps:
        table = make("inputs/placed", points=table, scales=scales, axes=added)
    return table
