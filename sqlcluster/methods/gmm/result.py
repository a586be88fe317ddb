"""Fitted mixtures: how they compare, and the result that the best one gives."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from sqlcluster.caching import cached_property
from sqlcluster.compute.arrays import Array
from sqlcluster.engines.table import Table, own_table, unsaved_table
from sqlcluster.methods.gmm.em import Family
from sqlcluster.methods.gmm.model import ByMixture, split
from sqlcluster.methods.kmeans.finishing import in_own_units
from sqlcluster.methods.kmeans.lloyd import alive
from sqlcluster.methods.kmeans.problem import Problem
from sqlcluster.methods.kmeans.relocation import Fit
from sqlcluster.methods.kmeans.result import SoftPartition, partition, rounded
from sqlcluster.methods.kmeans.rows import Held, Rows
from sqlcluster.methods.kmeans.units import unscaling
from sqlcluster.results.method import Method


@dataclass(frozen=True)
class Candidate:
    fit: Fit
    family: Family
    # Of each group's rows.
    weight: Array
    # By group: see `Family.fair_cost`.
    fair_cost: Array

    @cached_property
    def collapsed(self) -> Array:
        counts: Array = self.family.collapsed(self.fit).sum(axis=1)
        return counts

    @cached_property
    def scores(self) -> dict[str, Array]:
        """By group. A lower BIC or AIC is better."""
        count = self.family.free_parameters(self.fit.k_of) * (self.fit.k_of > 0)
        cost, penalty = self.fit.cost, np.log(np.maximum(self.weight, 1))
        figures = {
            "log_likelihood": -cost,
            "bic": 2 * cost + count * penalty,
            "aic": 2 * cost + 2 * count,
        }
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
        problem: Problem,
        family: Family,
        rows: Rows,
        best: Candidate,
        candidates: Sequence[Candidate],
    ) -> None:
        work, snapshot, fit = problem.work, problem.snapshot, best.fit
        self._fit, self._family, self._candidates = fit, family, candidates
        model = family.model(fit.params, fit.k_of)
        shares, means, _ = split(fit.params, family.axes)

        labeller = ByMixture(model)
        work.stage("Labelling rows", 0.9)
        if isinstance(rows, Held):
            label, degree, log_density = model.labelled(rows.block, rows.threads)
            part = rows.block.g * shares.shape[1] + label.astype(np.int64)
            columns = {
                "rid": rows.block.rid,
                "part": part,
                "degree": degree,
                "log_density": log_density,
            }
            labels = work.upload("labels", pa.table(columns))
        else:
            labels = work.store("labels", labeller(work, snapshot))
        exists = alive(fit.params, fit.k_of)
        parts = work.upload(
            "parts", pa.table({"part": np.flatnonzero(exists), "share": shares[exists]})
        )

        chosen = (
            sorted(set(fit.k_of[fit.k_of > 0].tolist())) if len(candidates) > 1 else [problem.k]
        )
        shown = f"{chosen[0]}" if len(chosen) == 1 else f"{chosen[0]} to {chosen[-1]}"
        shown += " (chosen by BIC)" * (len(candidates) > 1)
        assignment = replace(
            partition(work, snapshot, method, labels, ["degree", "log_density"]),
            parameters=problem.parameters | {"k": shown, "covariance": family.covariance},
            values={"k": chosen[0]} if len(chosen) == 1 else {},
            figures={name: float(rounded(best.scores[name].sum())) for name in ("bic", "aic")},
            centres=in_own_units(problem, means, fit.k_of),
            details=(parts.select, ("share",)),
            all_parts=parts,
            labeller=labeller,
        )
        super().__init__(
            work,
            snapshot,
            assignment,
            -fit.history,
            lambda: model.query(work, snapshot, "methods/kmeans/memberships"),
        )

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
        tables = [
            pa.table(
                {
                    "g": np.arange(len(c.weight)),
                    "k": c.fit.k_of,
                    **c.scores,
                    "collapsed": c.collapsed > 0,
                }
            ).filter(c.fit.k_of > 0)
            for c in self._candidates
        ]
        table = pa.concat_tables(tables)
        return self._state.from_arrays(
            "candidates", {name: table[name] for name in table.column_names}, ["k"]
        )

    @own_table
    def components(self) -> Table:
        """A row for each cluster and `column`: the `share`, the `mean`, and its covariances.

        They are in the user's units where each column has an axis of its own.
        """
        axes, k = self._family.axes, self._fit.params.shape[1]
        shares, means, covariances = split(self._fit.params, axes)
        names = [f"axis {axis}" for axis in range(axes)]
        with self._state.work.working("Describing the clusters"):
            back = unscaling(self._state.work, self._state.snapshot, len(shares))
        if back is not None:
            offset, factor = back[0][:, None], back[1][:, None]
            means = offset + factor * means
            covariances = covariances * factor[..., None] * factor[..., None, :]
            names = [field.shown for field in self._state.snapshot.roles.values]
        g, j, axis = np.nonzero(
            np.broadcast_to(alive(means, self._fit.k_of)[..., None], means.shape)
        )
        own = {
            "share": shares[g, j],
            "axis": axis,
            "name": pa.array(names).take(axis),
            "mean": means[g, j, axis],
        }
        matrix = {f"with{b}": covariances[g, j, axis, b] for b in range(axes)}
        shown = {"name": "column", **dict(zip(matrix, names, strict=True))}
        return self._state.from_arrays(
            "components", {"g": g, "part": g * k + j, **own, **matrix}, ["cluster", "axis"], shown
        )
