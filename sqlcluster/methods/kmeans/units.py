"""Centres between the user's units and the space that they are fitted in."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa

from sqlcluster.compute.arrays import Array
from sqlcluster.engines.table import Table
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError, listed
from sqlcluster.inputs.metrics.geometric import Geometric
from sqlcluster.inputs.new_rows import placed_alike
from sqlcluster.inputs.points import match_column
from sqlcluster.inputs.roles import Field
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.methods.kmeans.space import FOLDER, GAP, Space


def given_centres(work: Workspace, snapshot: Snapshot, space: Space, init: object) -> Array:
    """By group, the same centres of the user's, placed as the rows were."""
    fields, groups = snapshot.roles.values, len(space.factors)
    if space.form != "columns":
        return np.tile(_given_vectors(snapshot, space, init), (groups, 1, 1))
    columns = _columns_of(init, [field.shown for field in fields])
    k = len(columns[0])
    values = {"g": np.repeat(np.arange(groups), k), "j": np.tile(np.arange(k), groups)}
    for field, column in zip(fields, columns, strict=True):
        kind = pa.string() if field.form == "category" else pa.float64()
        values[field.work] = pa.array([_value(field, given) for given in column] * groups, kind)
    rows = pa.table(values)
    if snapshot.steps:
        with work.scratch():
            placed = placed_alike(work, snapshot, work.upload("centres", rows))
            rows = work.arrow(FOLDER + "in_order", rows=placed, order="g, j")
    centres = space.rows_in(rows)
    # A category that no row has matches none, as a gap does. Only a number cannot be missing.
    numbers = [place for place, column in enumerate(space.columns) if column not in space.texts]
    if (centres[:k, numbers] == GAP).any() and not snapshot.metric.takes_gaps and snapshot.rows:
        raise InputError("A centre in init lacks a value, or is all zeros under cosine distance.")
    return np.where(np.isfinite(centres), centres, 0).astype(float).reshape(groups, k, -1)


def _given_vectors(snapshot: Snapshot, space: Space, init: Any) -> Array:
    """From rows of values, a table with the list, or one with a column for each element."""
    field = snapshot.roles.values[0]
    if field.form == "text":
        raise InputError("Centres of words cannot be given. Start from a column of labels.")
    init = init.arrow() if isinstance(init, Table) else init
    known = getattr(
        init, "column_names", getattr(init, "columns", init if isinstance(init, Mapping) else ())
    )
    whole = "centre" if field.form == "sparse" else field.column.shown
    elements = [part.shown for part in field.parts]
    elements = elements or [f"{field.column.shown}[{i + 1}]" for i in range(space.width)]
    try:
        if whole.lower() in {str(name).lower() for name in known}:
            centres = np.array(_columns_of(init, [whole])[0], float)
        else:
            centres = np.array(_columns_of(init, elements), float).T
    except (TypeError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        centres = np.empty(0)
    if centres.shape[1:] != (space.width,) or not (np.abs(centres) < 1e100).all():
        raise InputError(f"init must have a row of {space.width:,} finite numbers for each centre.")
    if not space.sphere:
        return centres
    if not (lengths := np.linalg.norm(centres, axis=1, keepdims=True)).all():
        raise InputError("A centre in init is all zeros, which has no direction.")
    directions: Array = centres / lengths
    return directions


def _columns_of(init: Any, names: list[str]) -> list[list[Any]]:
    if isinstance(init, Table):
        init = init.arrow()
    if isinstance(init, str):
        init = [[value.strip() for value in row.split(",")] for row in init.strip(" ;").split(";")]
    if isinstance(init, pa.Table):
        init = init.to_pydict()
    if isinstance(init, Mapping) or hasattr(init, "columns"):
        known = {str(name): name for name in getattr(init, "columns", init)}
        columns = [list(init[known[match_column(name, known, "init")]]) for name in names]
    else:
        centres = np.array(init, object)
        centres = centres[:, None] if centres.ndim == 1 and len(names) == 1 else centres
        columns = centres.T.tolist() if centres.ndim == 2 else []
    if len(columns) != len(names) or len(set(map(len, columns))) != 1 or not columns[0]:
        raise InputError(f"init must have a row for each centre, with a value for {listed(names)}.")
    return columns


def _value(field: Field, given: Any) -> Any:
    if given is None or given != given:
        return None
    if field.form == "category":
        return str(given).lower() if isinstance(given, bool | np.bool_) else str(given)
    try:
        if field.form == "moment" and isinstance(given, str | date | np.datetime64):
            import pandas as pd

            return pd.Timestamp(given).timestamp() * 1e6 / field.microseconds
        if abs(float(given)) < 1e100:
            return float(given)
    except (TypeError, ValueError):
        pass
    raise InputError(f"init has {given!r} for the column {field.shown!r}, which takes numbers.")


def unscaling(work: Workspace, snapshot: Snapshot, groups: int) -> tuple[Array, Array] | None:
    """By group and value, the offset and factor from its axis back to it, if each has its own."""
    metric, values = snapshot.metric, [field.work for field in snapshot.roles.values]
    is_plain = metric.name in ("euclidean", "manhattan", "seuclidean") and all(metric.weights)
    if snapshot.points.has_log or not (is_plain and isinstance(metric, Geometric)):
        return None
    offset = np.zeros((groups, len(values)))
    factor = np.tile([1 / metric.stretch(weight) for weight in metric.weights], (groups, 1))
    if snapshot.steps and (scales := snapshot.steps[0][0]):
        table = work.arrow(FOLDER + "in_order", rows=scales, order="g")
        g = table["g"].to_numpy()
        offset[g] = np.column_stack([table[f"centre_{value}"].to_numpy() for value in values])
        factor[g] *= np.column_stack([table[f"spread_{value}"].to_numpy() for value in values])
    return offset, factor
