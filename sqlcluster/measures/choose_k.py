"""How many clusters there are."""

from __future__ import annotations

import math
import os
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.engines.display import Shown
from sqlcluster.engines.table import Table, own_table
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError, listed, warn
from sqlcluster.faces import state_of
from sqlcluster.inputs.arguments import names, one_of, whole_number, whole_numbers
from sqlcluster.inputs.metrics.geometric import Euclidean
from sqlcluster.inputs.points import Description, Points, checked
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.measures.internal import Internal
from sqlcluster.measures.kmeans_sweep import results_of, scores_in_driver, shared_start
from sqlcluster.measures.members import members_of_result
from sqlcluster.measures.noise import Noise
from sqlcluster.measures.scores import Scored, overall, steady
from sqlcluster.measures.trials import Trials, runs
from sqlcluster.methods.calling import call_of
from sqlcluster.methods.run import running
from sqlcluster.methods.xmeans.splitting import bic
from sqlcluster.plots.figures import COLOURS, new_figure, plain, save_figure
from sqlcluster.plots.scatter import side_by_side
from sqlcluster.results.builder import Result
from sqlcluster.results.clustering import Clustering
from sqlcluster.results.figures import Figures, Measured, or_none
from sqlcluster.results.summary import measured_as_facts, measured_as_json

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# In the order in which they break a tie, each with its title in a picture.
CRITERIA = {
    "silhouette": "Silhouette: the highest",
    "bic": "BIC: the lowest",
    "pseudo_f": "Pseudo-F: the highest",
    "gap": "Gap: the first near the highest",
    "elbow": "Cost: the elbow",
    "cross_validation": "Held-out error: the elbow",
}
_COSTLY, _BY_ELBOW = ("gap", "cross_validation"), ("elbow", "cross_validation")
SILHOUETTE_ROWS = 5_000


def choose_k(
    points: Points | object,
    *,
    k: str | Sequence[int] | None = None,
    method: str | Callable[..., Clustering] = "kmeans",
    options: Mapping[str, Any] | None = None,
    criteria: Sequence[str] | None = None,
    seed: int = 0,
) -> ChoiceOfK:
    """Run a method for each k, and recommend the one that most criteria choose.

    Args:
        points: The rows to cluster.
        k: The numbers to try: range(1, 21), or 1-20. Default: those, or fewer for a tiny table.
        method: Any method that takes k, or in Python a function of points and k.
        options: The method's other options.
        criteria: Any of silhouette, bic, pseudo_f, elbow, gap and cross_validation, or all.
            Default: the first four, as far as they apply.
        seed: Of the method, and of all samples.

    Cost:
        A run for each k, or one for a hierarchy. The runs of kmeans share one reading of the rows.
        The gap statistic and cross-validation add 11 and 5 on a sample of 2,000 rows.

    Reference:
        Rousseeuw 1987; Calinski and Harabasz 1974; Tibshirani, Walther and Hastie 2001.

    Example:
        >>> import sqlcluster as sc
        >>> points = sc.points({"x": [home + step for home in (0, 50, 100) for step in range(8)]})
        >>> sc.choose_k(points, k=range(1, 6)).k
        3
    """
    call = call_of(method, options, supplies_k=True)
    counts = whole_numbers("k", "1-20" if k is None else k)
    seed, given = whole_number("seed", seed, 0), names("criteria", criteria)
    if len(counts) < 2:
        raise InputError("Give several numbers as k, such as range(1, 21), or 1-20.")
    asked = [one_of("criteria", name.replace("-", "_"), (*CRITERIA, "all")) for name in given]
    usual = [name for name in CRITERIA if name not in _COSTLY]
    wanted = list(CRITERIA) if "all" in asked else asked or usual
    points = checked(points)
    with running(points) as work:
        silhouette_rows, trials = SILHOUETTE_ROWS * ("silhouette" in wanted), None

        def begin(snapshot: Snapshot) -> Snapshot:
            """While the first run's tables are there."""
            nonlocal trials
            if set(wanted) & set(_COSTLY) and isinstance(snapshot.metric, Euclidean):
                trials = Trials.on_sample(work, snapshot, call, counts, seed)
            counts[1:] = _affordable(work, snapshot, counts[1:], k is None)
            return snapshot

        with shared_start(call, points, counts[0], seed) as setup:
            scored: list[Scored] = []
            if setup:
                snapshot = begin(setup.snapshot)
                scored = scores_in_driver(setup, counts, silhouette_rows, seed) or []
            results = results_of(setup, counts) if setup else runs(call, points, counts, seed)
            for found in map(state_of, () if scored else results):
                work.stage(f"Measuring k = {counts[len(scored)]}", len(scored) / len(counts))
                with work.scratch():
                    scored.append(_scored(work, found, silhouette_rows, seed))
                if len(scored) == 1 and not setup:
                    snapshot = begin(found.snapshot)
        rows = [_criteria(run, snapshot) for run in scored]
        curves = {name: np.array([row.get(name, math.nan) for row in rows]) for name in CRITERIA}
        error = np.zeros(len(counts))
        if trials and trials.samples and "gap" in wanted:
            curves["gap"], error = trials.gap_statistic()
        if trials and trials.samples and "cross_validation" in wanted:
            curves["cross_validation"] = trials.cross_validation()
        curves = {n: c for n, c in curves.items() if n in wanted and np.isfinite(c).any()}
        missing = [name for name in asked if name not in (*curves, "all")]
        if missing or not curves:
            raise InputError(
                f"{listed(missing or wanted)} cannot be measured for these rows under "
                f"{points.metric.name} distance."
            )
        measured = _Curves(np.array(counts), curves, error)
        return ChoiceOfK(work, points, snapshot, call.name, measured)


def _affordable(
    work: Workspace, snapshot: Snapshot, counts: list[int], may_shorten: bool
) -> list[int]:
    """The usual range ends where a small table does. The user's own is left to be refused."""
    if not (may_shorten and snapshot.measured):
        return counts
    different = work.fetch("methods/kmeans/different_rows", snapshot=snapshot)
    most = max((n for _, n in different), default=0)
    return [k for k in counts if k <= max(most // 2, min(most, 2))]


def _scored(work: Workspace, found: Result, silhouette_rows: int, seed: int) -> Scored:
    if not (found.snapshot.roles.values or found.snapshot.supplied):
        raise InputError("These rows have no distances to judge by. spectral chooses its own k.")
    members = members_of_result(work, found, Noise("exclude", "-1"))
    internal = Internal(work, members, seed, has_margins=False)
    internal.measure(["sse", *["silhouette"] * bool(silhouette_rows)], silhouette_rows)
    return Scored(internal.groups, members.g, members.weight, found.assignment.figures)


def _criteria(run: Scored, snapshot: Snapshot) -> dict[str, float]:
    scores = {name: overall(run.groups, name) for name in ("silhouette", "pseudo_f", "sse")}
    scores["elbow"] = run.figures.get("cost", scores["sse"])
    if not math.isnan(scores["sse"]):
        axes = snapshot.roles.dimensions - snapshot.metric.is_angular
        scores["bic"] = sum(
            bic(run.weight[run.g == g][None], np.array([group.values["sse"]]), axes)[0]
            for g, group in enumerate(run.groups)
            if group.values
        )
    return scores | {name: run.figures[name] for name in ["bic"] if name in run.figures}


def _pick(name: str, counts: Array, curve: Array, error: Array) -> int | None:
    if name in _BY_ELBOW:
        # Where the fall slows most, on a scale on which rows with no structure give a line.
        logs = np.log(np.maximum(curve, curve.max() * 1e-12 + 1e-300))
        slopes = np.diff(logs) / np.diff(np.log(counts))
        return int(counts[1 + np.diff(slopes).argmax()]) if len(counts) > 2 else None
    best = np.nanargmin(curve) if name == "bic" else np.nanargmax(curve)
    if name == "gap":
        stands_out = curve[best] - curve[0] > 2 * math.hypot(error[best], error[0])
        best = (curve >= curve[best] - error[best] if stands_out else counts > 0).argmax()
    return int(counts[best])


class _Curves(NamedTuple):
    counts: Array
    by_criterion: dict[str, Array]
    gap_error: Array


class ChoiceOfK(Figures):
    """`k` is the recommendation, and `choices` has each criterion's own."""

    def __init__(
        self, work: Workspace, points: Description, snapshot: Snapshot, method: str, found: _Curves
    ) -> None:
        self._snapshot, (counts, curves, error) = snapshot, found
        self._method, self._counts, self._gap_error = method, counts, error
        self._curves = {name: np.array([*map(steady, curve)]) for name, curve in curves.items()}
        picks = {name: _pick(name, counts, curve, error) for name, curve in self._curves.items()}
        self.choices = {name: k for name, k in picks.items() if k is not None}
        if not self.choices:
            raise InputError("An elbow needs at least three numbers as k.")
        self.k = Counter(self.choices.values()).most_common(1)[0][0]
        if self.k == counts[-1]:
            warn(f"The best k is the largest that was tried, {self.k}. A larger one may be better.")
        super().__init__(Measured(work, points, self._shown(points)))

    @own_table
    def scores(self) -> Table:
        """A row for each `k`, with a column for each criterion.

        `elbow` is the cost, or else the SSE.
        """
        error = {"gap_error": self._gap_error.round(12)} if "gap" in self._curves else {}
        return self._small_table("scores", {"k": self._counts, **self._curves, **error}, ["k"])

    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """Draw each criterion with its choice, also to `path`. Needs the extra `plot`."""
        state, counts, count = self._state, self._counts, len(self._curves)
        figure = new_figure(9, 6 if count > 2 else 3.5)
        panels = side_by_side(figure, figure.add_gridspec(1)[0], count)
        for axes, (name, curve) in zip(panels, self._curves.items(), strict=True):
            axes.axvline(self.k, color="#bbbbbb", linestyle="--", linewidth=0.8)
            error = self._gap_error if name == "gap" else None
            axes.errorbar(counts, curve, error, marker=".", color=COLOURS[0])
            if name in self.choices:
                at = counts == self.choices[name]
                axes.scatter(counts[at], curve[at], s=90, facecolors="none", edgecolors=COLOURS[3])
            if name in _BY_ELBOW and curve.min() > 0:
                axes.set_yscale("log")
            axes.set_title(CRITERIA[name], fontsize=9)
            axes.set_xlabel("k")
            axes.locator_params(axis="x", integer=True)
            axes.tick_params(labelsize=8, which="both")
            axes.spines[["top", "right"]].set_visible(False)
        figure.suptitle(plain(state.shown.headline), fontsize=11)
        return save_figure(figure, state.work.engine, state.points.origin, path)

    def as_dict(self) -> dict[str, Any]:
        scores = [
            {"k": int(k)} | {name: or_none(float(curve[i])) for name, curve in self._curves.items()}
            for i, k in enumerate(self._counts)
        ]
        found = {"k": self.k, "method": self._method, "choices": self.choices, "scores": scores}
        return {**found, **measured_as_json(self._snapshot)}

    def _shown(self, points: Description) -> Shown:
        votes = f"{list(self.choices.values()).count(self.k)} of {len(self.choices)} criteria"
        rows = [list(row.values()) for row in self.as_dict()["scores"]]
        facts = {
            name: f"{k}{' (the largest tried)' * bool(k == self._counts[-1])}"
            for name, k in self.choices.items()
        }
        headline = f"{self._method} of {points.source.label}: k = {self.k}, by {votes}"
        columns = ["k", *self._curves]
        return Shown(headline, measured_as_facts(self._snapshot) | facts, columns, rows)
