"""Imputation and scaling, each within a row's own group and by its weight."""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa

from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.errors import InputError
from sqlcluster.inputs.means import MOST_IN_A_JOIN, by_cells, weighted_means
from sqlcluster.inputs.metrics.base import total
from sqlcluster.inputs.points import Scale, match_column
from sqlcluster.inputs.roles import Field
from sqlcluster.inputs.rounding import noise_share, noise_shares


def imputed(
    work: Workspace, points: Relation, others: Sequence[str], values: Sequence[str]
) -> tuple[Relation, Relation]:
    """The points, with each missing value replaced by its column's mean; and those means."""
    means = weighted_means(work, points.select, "g", values)
    filled = work.table("inputs/imputed", points=points, means=means, others=others, values=values)
    return filled, means


def kinds_of(fields: Sequence[Field], scale: Scale) -> dict[Field, str | None]:
    if not isinstance(scale, dict):
        return dict.fromkeys(fields, scale)
    known = dict.fromkeys(field.column.shown for field in fields)
    named = {match_column(name, known, "the measured numbers"): own for name, own in scale.items()}
    return {field: named.get(field.column.shown) for field in fields}


def _before_scaling(work: Workspace, field: Field, kind: str | None) -> str:
    return work.render("inputs/signed_log", value=field) if kind == "log" else field.work


def scales(work: Workspace, usable_rows: str, fields: Sequence[Field], scale: Scale) -> Relation:
    """For each group `g` and value, a `centre_` to subtract and a `spread_` to divide by."""
    kinds = kinds_of(fields, scale)
    if "log" in kinds.values():
        values = {field.work: _before_scaling(work, field, kind) for field, kind in kinds.items()}
        usable_rows = work.render("inputs/transformed", rows=usable_rows, values=values)
    if isinstance(scale, str):
        return _alike(work, usable_rows, fields, scale)
    columns: dict[str, object] = {}
    with work.scratch():
        for kind in sorted(set(filter(None, kinds.values()))):
            own = _alike(work, usable_rows, [f for f in fields if kinds[f] == kind], kind)
            table = work.arrow("inputs/by_group", rows=own)
            columns |= dict(zip(table.column_names, table.columns, strict=True))
    for field in (field for field in fields if kinds[field] is None):
        ones = np.ones(table.num_rows)
        columns |= {f"centre_{field}": 0 * ones, f"spread_{field}": ones}
    return work.upload("scales", pa.table(columns))


def _alike(work: Workspace, usable_rows: str, fields: Sequence[Field], scale: str) -> Relation:
    values = noise_shares(fields)
    if len(values) <= MOST_IN_A_JOIN:
        return _scales(work, usable_rows, values, scale)

    def of_cells(cells: str, share: float) -> pa.Table:
        with work.scratch():
            return work.engine.arrow(_scales(work, cells, {"e": share}, scale).select)

    names = {"centre_e": "centre_{}", "spread_e": "spread_{}"}
    return work.upload("scales", by_cells(work, usable_rows, "g", values, of_cells, names))


def _scales(work: Workspace, usable_rows: str, values: Mapping[str, float], scale: str) -> Relation:
    with work.scratch() as keep:
        if scale in ("minmax", "robust"):
            return keep(work.table(f"inputs/scale_{scale}", rows=usable_rows, values=values))
        means, variances = _moments(work, usable_rows, values, {v: (v, v) for v in values})
        moments = {"means": means, "variances": variances, "of_sample": scale == "sample"}
        return keep(work.table("inputs/scale_zscore", values=values, **moments))


def scaled(work: Workspace, fields: Sequence[Field], scale: Scale) -> list[str]:
    """Each value on its scale. A column with no spread has 1 for it, and its noise becomes 0."""
    double = work.engine.dialect.double

    def on_scale(value: Field, kind: str | None) -> str:
        offset = f"({_before_scaling(work, value, kind)} - centre_{value})"
        share, size = noise_share(value), f"abs(centre_{value})"
        if not share:
            return f"{offset} / spread_{value}"
        most = f"CASE WHEN {size} > {double(2**53)} THEN {size} ELSE {double(0.5)} END"
        return (
            f"CASE WHEN spread_{value} <> 1 THEN {offset} / spread_{value} WHEN abs{offset} < "
            f"least({size} * {double(2 * share)}, {most}) THEN 0 ELSE {offset} END"
        )

    return [on_scale(field, kind) for field, kind in kinds_of(fields, scale).items()]


def _moments(
    work: Workspace, rows: str, noise: Mapping[str, float], products: dict[str, tuple[str, str]]
) -> tuple[Relation, Relation]:
    """For each group, the means and units, and in those the mean of each product of deviations."""
    means = weighted_means(work, rows, "g", list(noise), noise)
    deviations = work.render("inputs/deviation_products", rows=rows, means=means, products=products)
    return means, weighted_means(work, deviations, "g", list(products))


def whitening(work: Workspace, usable_rows: str, fields: Sequence[Field]) -> Relation:
    """For each group, the factors under which `whitened` has the identity as sample covariance.

    A direction in which the points do not vary is dropped, as by a pseudo-inverse.
    """
    count, values = len(fields), [field.work for field in fields]
    pairs = list(itertools.combinations_with_replacement(range(count), 2))
    products = {f"c{i}_{j}": (values[i], values[j]) for i, j in pairs}
    with work.scratch():
        means, moments = (
            work.engine.arrow(table.select).sort_by("g")
            for table in _moments(work, usable_rows, noise_shares(fields), products)
        )
    weight = moments["total_weight"].to_numpy()
    covariance = np.zeros((len(weight), count, count))
    for name, (i, j) in zip(products, pairs, strict=True):
        of_sample = moments[name].to_numpy() * weight / np.where(weight > 1, weight - 1, weight)
        covariance[:, i, j] = covariance[:, j, i] = np.nan_to_num(of_sample)
    # Through correlations, so that a column's unit does not decide what counts as not varying.
    deviation = np.sqrt(np.einsum("gii->gi", covariance))
    deviation[deviation == 0] = 1
    sizes, directions = np.linalg.eigh(covariance / deviation[:, None] / deviation[:, :, None])
    factors = directions / np.sqrt(np.where(sizes > 1e-12, sizes, np.inf))[:, None]
    units = np.column_stack([means[f"unit_{v}"].fill_null(np.inf).to_numpy() for v in values])
    if (units < 1e-290).any():
        raise InputError("Some values are too small for mahalanobis. Multiply them in a query.")
    factors /= (deviation * units)[:, :, None]
    columns = {f"f{i}_{j}": factors[:, j, i].copy() for i in range(count) for j in range(count)}
    centres = {f"centre_{value}": means[value] for value in values}
    return work.upload("whitening", pa.table({"g": means["g"], **centres, **columns}))


def whitened(values: Sequence[str]) -> list[str]:
    return [
        "(" + total([f"({v} - centre_{v}) * f{i}_{j}" for j, v in enumerate(values)]) + ")"
        for i in range(len(values))
    ]
