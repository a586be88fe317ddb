"""Fitted mixtures: how they compare, and the result that the best one gives."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from sqlcluster.caching import cached_property
from sqlcluster.compute.arrays import Array
from sqlcluster.engines.table import Table, own_table, unsaved_table
from sqlcluster.methods.gmm.em import EM
from sqlcluster.methods.gmm.model import split
from sqlcluster.methods.kmeans.finishing import in_own_units, labels_of
from sqlcluster.methods.kmeans.initialisation import Initialisation
from sqlcluster.methods.kmeans.lloyd import alive
from sqlcluster.methods.kmeans.relocation import Fit
from sqlcluster.methods.kmeans.result import SoftPartition, partition, rounded
from sqlcluster.methods.kmeans.rows import Rows
from sqlcluster.methods.kmeans.units import unscaling
from sqlcluster.results.method import Method


@dataclass(frozen=True)
class Candidate:
    fit: Fit
    em: EM
    # Of each group's rows.
    weight: Array
    # By group: see `EM.fair_cost`.
    fair_cost: Array

    @cached_property
    def collapsed(self) -> Array:
        counts: Array = self.em.collapsed(self.fit).sum(axis=1)
        return counts

    @cached_property
    def scores(self) -> dict[str, Array]:
        """By group. A lower BIC or AIC is better."""
        count = self.em.free_parameters(self.fit.k_of) * (self.fit.k_of > 0)
        cost, penalty = self.fit.cost, np.log(np.maximum(self.weight, 1))
        bic, aic = 2 * cost + count * penalty, 2 * cost + 2 * count
        figures = {"log_likelihood": -cost, "bic": bic, "aic": aic}
        return {name: rounded(values) for name, values in figures.items()}

    def or_better(self, other: Candidate) -> Candidate:
        ours, theirs = (c.scores["bic"] + 2 * (c.fair_cost - c.fit.cost) for c in (self, other))
        wins = (theirs < ours) & (other.fit.k_of > 0)
        fair_cost = np.where(wins, other.fair_cost, self.fair_cost)
        return replace(self, fit=self.fit.but_where(wins, other.fit), fair_cost=fair_cost)


class MixtureClustering(SoftPartition):
    """A `SoftPartition` with its likelihood, and its components in full."""

    _figure = "log_likelihood"

    def __init__(
        self,
        method: Method,
        setup: Initialisation,
        rows: Rows,
        best: Candidate,
        fits: list[Candidate],
    ) -> None:
        work, snapshot, fit, em = setup.work, setup.snapshot, best.fit, best.em
        self._fit, self._em, self._candidates = fit, em, fits
        model = em.model(fit.params, fit.k_of)
        shares, means, _ = split(fit.params, em.axes)

        labels, exists = labels_of(setup, rows, model), alive(fit.params, fit.k_of)
        table = pa.table({"part": np.flatnonzero(exists), "share": shares[exists]})
        parts = work.upload("parts", table)
        chosen = np.unique(fit.k_of[fit.k_of > 0]).tolist() if len(fits) > 1 else [setup.k]
        shown = f"{chosen[0]}" if len(chosen) == 1 else f"{chosen[0]} to {chosen[-1]}"
        shown += " (chosen by BIC)" * (len(fits) > 1)
        assignment = replace(
            partition(work, snapshot, method, labels, model),
            parameters=setup.parameters | {"k": shown, "covariance": em.covariance},
            values={"k": chosen[0]} if len(chosen) == 1 else {},
            figures={name: float(rounded(best.scores[name].sum())) for name in ("bic", "aic")},
            centres=in_own_units(setup, means, fit.k_of),
            details=(parts.select, ("share",)),
            all_parts=parts,
        )
        super().__init__(work, snapshot, assignment, -fit.history)

    @property
    def log_likelihood(self) -> float:
        """Of the rows as they are measured, after any scaling."""
        return self._state.assignment.figures["log_likelihood"]

    @property
    def cost(self) -> float:
        return -self.log_likelihood

    @property
    def bic(self) -> float:
        return self._state.assignment.figures["bic"]

    @property
    def aic(self) -> float:
        return self._state.assignment.figures["aic"]

    @unsaved_table
    def candidates(self) -> Table:
        """A row for each `k` fitted, with its scores and whether a component `collapsed`."""
        tables = []
        for c in self._candidates:
            columns = {"g": np.arange(len(c.weight)), "k": c.fit.k_of, **c.scores}
            tables.append(pa.table(columns | {"collapsed": c.collapsed > 0}).filter(c.fit.k_of > 0))
        table = pa.concat_tables(tables)
        named = {name: table[name] for name in table.column_names}
        return self._state.from_arrays("candidates", named, ["k"])

    @own_table
    def components(self) -> Table:
        """A row for each cluster and `column`: the `share`, the `mean`, and its covariances.

        They are in the user's units where each column has an axis of its own.
        """
        axes, k = self._em.axes, self._fit.params.shape[1]
        shares, means, covariances = split(self._fit.params, axes)
        names = [f"axis {axis}" for axis in range(axes)]
        with self._state.work.working("Describing the clusters"):
            back = unscaling(self._state.work, self._state.snapshot, len(shares))
        if back is not None:
            offset, factor = back[0][:, None], back[1][:, None]
            means = offset + factor * means
            covariances = covariances * factor[..., None] * factor[..., None, :]
            names = [field.shown for field in self._state.snapshot.roles.values]
        g, j, axis = np.nonzero(alive(means, self._fit.k_of)[..., None].repeat(axes, axis=2))
        own = {"g": g, "part": g * k + j, "share": shares[g, j], "axis": axis}
        own |= {"name": pa.array(names).take(axis), "mean": means[g, j, axis]}
        matrix = {f"with{b}": covariances[g, j, axis, b] for b in range(axes)}
        shown = {"name": "column", **dict(zip(matrix, names, strict=True))}
        return self._state.from_arrays("components", own | matrix, ["cluster", "axis"], shown)
