"""Imputation and scaling, each within a row's own group and by its weight."""

from __future__ import annotations

from collections.abc import Sequence

from sqlcluster.engines.workspace import Relation, Workspace


def imputed(
    work: Workspace, points: Relation, others: Sequence[str], values: Sequence[str]
) -> Relation:
    """The points, with each missing value replaced by its column's mean."""
    with work.scratch() as keep:
        means = work.table("inputs/means", rows=f"SELECT * FROM {points}", key="g", columns=values)
        return keep(
            work.table("inputs/imputed", points=points, means=means, others=others, values=values)
        )


def scales(work: Workspace, usable_rows: str, values: Sequence[str], scale: str) -> Relation:
    """For each group `g` and value, a `centre_` to subtract and a `spread_` to divide by."""
    with work.scratch() as keep:
        if scale != "zscore":
            return keep(work.table(f"inputs/scale_{scale}", rows=usable_rows, values=values))
        means = work.table("inputs/means", rows=usable_rows, key="g", columns=values)
        squares = work.render(
            "inputs/squared_deviations", rows=usable_rows, means=means, values=values
        )
        variances = work.table("inputs/means", rows=squares, key="g", columns=values)
        return keep(
            work.table("inputs/scale_zscore", means=means, variances=variances, values=values)
        )
