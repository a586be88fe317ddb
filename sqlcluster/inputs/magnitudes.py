"""Values so small or so large that their squares would vanish or overflow."""

import math
from collections.abc import Sequence
from dataclasses import replace

from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.errors import InputError, listed, warn
from sqlcluster.inputs.metrics.base import LEAST_SQUARABLE, NUMERIC
from sqlcluster.inputs.metrics.general import Prototype, Vector
from sqlcluster.inputs.points import Description
from sqlcluster.inputs.profile import Profile
from sqlcluster.inputs.roles import Field, Roles
from sqlcluster.inputs.rounding import noise_share
from sqlcluster.inputs.snapshot import Snapshot

FOLDER = "inputs/magnitudes/"
# A scale takes a larger value only if the column's other values are of its kind.
LARGEST_SQUARABLE, LARGEST_TO_SCALE, WIDEST_RATIO = 1e150, 1e300, 1e100


def _is_scaled(points: Description) -> bool:
    """Whether every column is."""
    return isinstance(points.scale, str) or points.metric.name in (
        "seuclidean",
        "mahalanobis",
        "gower",
    )


def check_scalable(
    work: Workspace, points: Description, table: Relation, roles: Roles, profile: Profile
) -> None:
    def is_huge(field: Field) -> bool:
        size = max(map(abs, profile.ranges[field.work]))
        if _is_scaled(points) and LARGEST_SQUARABLE < size <= LARGEST_TO_SCALE:
            [(smallest,)] = work.fetch(FOLDER + "smallest", points=table, value=field)
            return bool(size > smallest * WIDEST_RATIO)
        return size > LARGEST_SQUARABLE

    if huge := [field for field in roles.values if field.form in NUMERIC and is_huge(field)]:
        raise _too_large(huge)


def _too_large(fields: Sequence[Field]) -> InputError:
    return InputError(
        f"{_names(fields)} has values beyond {LARGEST_SQUARABLE:g}, too large to scale or average. "
        "Divide them in a query. If they stand for missing values, make them NULL."
    )


def _names(fields: Sequence[Field]) -> str:
    return listed(list(dict.fromkeys(field.column.shown for field in fields)))


def check_small_values(work: Workspace, snapshot: Snapshot) -> None:
    """Of those that no later check would see: in a long list, or read as zero by the engine."""
    least, values = work.engine.least_magnitude, snapshot.roles.values
    if isinstance(snapshot.metric, Vector):
        if values[0].is_single:
            return
        [(small, large)] = work.fetch(FOLDER + "elements", snapshot=snapshot)
        if (large or 0) > LARGEST_SQUARABLE:
            raise _too_large(values)
        if small and small < LEAST_SQUARABLE and (least or snapshot.metric.name != "cosine"):
            raise InputError(
                f"The lists in {_names(values)} hold only values up to {small:.3g}, too small to "
                "measure. Multiply them in a query."
            )
    elif least and (numbers := [field for field in snapshot.averaged if noise_share(field)]):
        # The source is read again only for a column that has nothing but such values in a group.
        [sizes] = work.fetch(FOLDER + "sizes", snapshot=snapshot, fields=numbers)
        faint = [f for f, size in zip(numbers, sizes, strict=True) if (size or 0) < least * 1e20]
        if not (faint and snapshot.rows):
            return
        source = snapshot.source.select
        [counts] = work.fetch(FOLDER + "lost", rows=source, fields=faint, least=least)
        if lost := [field for field, count in zip(faint, counts, strict=True) if count]:
            message = (
                f"{_names(lost)} has values below {least:g}, which this engine takes for zero. "
                "Multiply them in a query."
            )
            if _is_scaled(snapshot.points) or faint == snapshot.averaged:
                raise InputError(message)
            warn(message)


def with_width(work: Workspace, snapshot: Snapshot) -> Snapshot:
    metric = snapshot.metric
    numbers = [field.work for field in snapshot.averaged] * isinstance(metric, Prototype)
    columns = snapshot.axes if metric.is_geometric else numbers
    if not columns or (_is_scaled(snapshot.points) and not snapshot.points.column_weights):
        return snapshot
    if snapshot.groups or snapshot.skipped:
        [(half,)] = work.fetch(FOLDER + "width", snapshot=snapshot, columns=columns)
        width = 2.0 * (half or 0)
    else:
        width = max(high - low for low, high in (snapshot.ranges[name] for name in columns))
    return replace(snapshot, width=width or math.inf)
