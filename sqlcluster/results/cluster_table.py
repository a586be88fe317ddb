"""The table with a row for each cluster: size, centre and spread."""

import math
from collections.abc import Callable, Sequence
from functools import partial

from sqlcluster.engines.names import Column, unused_names
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.inputs.means import MOST_SIDE_BY_SIDE, even_means, weighted_means
from sqlcluster.inputs.metrics.base import NUMERIC
from sqlcluster.inputs.metrics.general import TfIdf, Vector
from sqlcluster.inputs.metrics.geometric import Cosine, Haversine
from sqlcluster.inputs.roles import Field
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.results.assignment import Assignment
from sqlcluster.results.contrasts import Contrast, contrasts_of, in_words
from sqlcluster.results.vector_means import to_mean, vector_means
from sqlcluster.results.words import phrases_of

# From this many rows, a further statement costs less than the copies of rows that it spares.
MANY_ROWS = 100_000
# From a query of rows, a key and columns, to a table of their means.
Means = Callable[[str, str, Sequence[str]], Relation]


def centre_fields(snapshot: Snapshot) -> dict[str, Field]:
    """The fields that describe a cluster, by their names in the table."""
    roles = snapshot.roles
    groups = [field.column for field in roles.groups]
    fields = [
        field
        for field in (*roles.values, *filter(None, [roles.time]))
        if field.form not in ("set", "sparse") and field.column not in groups
        if not isinstance(snapshot.metric, TfIdf)
    ]
    names = unused_names((field.shown for field in fields), (column.name for column in groups))
    return dict(zip(names, fields, strict=True))


def share_fields(snapshot: Snapshot) -> dict[str, Field]:
    """The categories, by the names of the columns with their commonest values' shares."""
    return {
        f"{name}_share": field
        for name, field in centre_fields(snapshot).items()
        if field.form != "vector" and snapshot.metric.is_category(field.column.shown, field.form)
    }


def own_columns(assignment: Assignment) -> list[str]:
    details = assignment.details[1] if assignment.details else ()
    return [*details, *["set_apart_by"] * assignment.has_contrasts]


def cluster_column_names(snapshot: Snapshot, assignment: Assignment) -> dict[str, str]:
    """The names of the columns that we add, which give way to those of the source."""
    roles = snapshot.roles
    wanted = ["cluster", "size", *(["weight"] if roles.weight else []), "spread"]
    wanted += own_columns(assignment)
    wanted += share_fields(snapshot)
    taken = [*(field.column.name for field in roles.groups), *centre_fields(snapshot)]
    return dict(zip(wanted, unused_names(wanted, taken), strict=True))


def describe_clusters(
    work: Workspace,
    snapshot: Snapshot,
    labelled: Relation,
    numbering: Relation,
    assignment: Assignment,
    *,
    is_at_hand: bool = False,
) -> tuple[Relation, dict[int, dict[str, Contrast]]]:
    """The table under the user's names, and any contrasts in it as numbers.

    `is_at_hand` says that `labelled` is cheaper to read a few times than to copy.
    """
    metric, roles, centre = snapshot.metric, snapshot.roles, centre_fields(snapshot)
    with work.scratch() as keep:
        members, centres, distance, means = cluster_means(work, snapshot, labelled, is_at_hand)
        spreads = None
        if distance:
            # Each pass computes it, unless that takes a costly function.
            is_cheap = metric.is_geometric and metric.exponent in (1, 2, math.inf)
            is_cheap &= means.func is even_means and not isinstance(metric, Haversine)
            make = work.view if is_cheap else work.table
            squares = make("results/squares", members=members, centres=centres, distance=distance)
            spreads = means(squares.select, "cluster", ["square"])
        modes = {
            field: work.render(
                "results/modes",
                members=members,
                snapshot=snapshot,
                field=field,
                column=Column("value", "", "number" if field.form in NUMERIC else "text"),
                counts_gaps=metric.counts_gaps,
            )
            for field in share_fields(snapshot).values()
        }
        contrasts, words = {}, None
        if assignment.has_contrasts:
            numbers = {n: f for n, f in centre.items() if f not in modes and f.form != "vector"}
            categories = {
                name: (f, modes[f]) for name, f in centre.items() if f in modes and f.form != "text"
            }
            contrasts = contrasts_of(work, members, centres, numbers, categories)
            phrases = (
                in_words(contrasts)
                if numbers or categories
                else phrases_of(work, snapshot, labelled)
            )
            words = work.upload("contrasts", phrases)
        given = set(assignment.centres[1] if assignment.centres else ())
        homes = {f: f"mode_{f}" if f in modes else "c" for f in centre.values()}
        clusters = work.table(
            "results/clusters",
            numbering=numbering,
            members=members,
            centres=centres,
            spreads=spreads,
            modes=modes,
            shares=share_fields(snapshot),
            centre=centre,
            homes=homes | {field: "own" for field in homes if field.work in given},
            roles=roles,
            details=assignment.details,
            given=assignment.centres,
            contrasts=words,
            names=cluster_column_names(snapshot, assignment),
        )
        return keep(clusters), contrasts


def cluster_means(
    work: Workspace, snapshot: Snapshot, labelled: Relation, is_at_hand: bool = False
) -> tuple[Relation, Relation, str, partial[Relation]]:
    """The members `p`, their centres `c`, SQL for the distance if there is one, and `Means`."""
    metric, roles = snapshot.metric, snapshot.roles
    axes = list(snapshot.axes) if metric.is_geometric else []
    kept = ["rid", "g", "w", *map(str, [*roles.groups, *centre_fields(snapshot).values()]), *axes]
    kept += snapshot.measured if axes or isinstance(metric, Vector) else []
    is_narrow = roles.dimensions <= MOST_SIDE_BY_SIDE
    in_passes = snapshot.rows >= MANY_ROWS and not roles.weight and is_narrow
    means = partial(even_means if in_passes else weighted_means, work)
    make = work.view if (in_passes and is_at_hand) or isinstance(metric, Vector) else work.table
    members = make("results/members", labelled=labelled, columns=dict.fromkeys(kept))
    if isinstance(metric, Vector):
        centres = vector_means(work, snapshot, members.select, "cluster")[0]
        return members, centres, to_mean(work, snapshot), means
    distance = snapshot.distance("p", "c") if axes else ""
    if isinstance(metric, Cosine):  # The mean of unit vectors is shorter than they are.
        distance = metric.to_direction(*([f"{t}.{x}" for x in axes] for t in "pc"))
    return members, mean_places(work, snapshot, members, "cluster", means), distance, means


def mean_places(
    work: Workspace, snapshot: Snapshot, rows: Relation, key: str, means: Means | None = None
) -> Relation:
    """For each `key`, the weighted mean of the rows' numbers and axes, and their `total_weight`."""
    metric, means = snapshot.metric, means or partial(weighted_means, work)
    axes = list(snapshot.axes) if metric.is_geometric else []
    numbers = [field.work for field in centre_fields(snapshot).values() if field.form in NUMERIC]
    if not isinstance(metric, Haversine):
        return means(rows.select, key, list(dict.fromkeys([*numbers, *axes])))
    # The mean of longitudes is wrong across 180°; that of positions in space is not.
    centres = means(rows.select, key, [*(n for n in numbers if n not in snapshot.measured), *axes])
    degrees = dict(zip(snapshot.measured, metric.degrees(axes), strict=True))
    return work.table("inputs/placed", points=centres, scales=None, axes=degrees)
