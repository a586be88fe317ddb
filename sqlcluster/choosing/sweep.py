"""Runs every combination of some methods and parameters, and ranks the results."""

from __future__ import annotations

import itertools
import math
import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa

from sqlcluster.caching import cached_property
from sqlcluster.choosing.spelling import arguments_of
from sqlcluster.choosing.sweep_picture import draw_sweep
from sqlcluster.engines.display import Shown
from sqlcluster.engines.names import unused_names
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError, PoorResultWarning, SqlclusterWarning, counted, warn
from sqlcluster.faces import state_of
from sqlcluster.inputs.arguments import whole_numbers
from sqlcluster.inputs.metrics.general import Prototype
from sqlcluster.inputs.points import Description, Points, checked, rescaled
from sqlcluster.measures.interconnectivity import NeighbourGraph
from sqlcluster.measures.members import members_of_result
from sqlcluster.measures.noise import Noise
from sqlcluster.methods.calling import Call, call_of, function_of
from sqlcluster.methods.run import running
from sqlcluster.plots.figures import save_figure
from sqlcluster.results.builder import Result
from sqlcluster.results.closing import ResultTable
from sqlcluster.results.clustering import Clustering
from sqlcluster.results.labelling import uploaded_as

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Method = str | Callable[..., Clustering]
MOST_RUNS, MOST_SHOWN = 2_000, 20


def sweep(points: Points | object, method: Method | Sequence[Method], **lists: Any) -> Sweep:
    """Run every combination of some methods and their options, and rank the results.

    The score is what the labels tell, in bits, as far as the borders of their clusters are thin.
    Noise earns nothing, and neither does a cluster that is only a piece of a larger one.

    Args:
        points: The rows to cluster.
        method: A method's name, or in Python a function of points; or several of these.
        lists: For each option, and for scale, the values to try. A single value is used in every
            run. An option goes to those methods that take it.

    Cost:
        That of the runs, and one kNN join of a sample. Runs share their reading of the rows, and
        any neighbour graph, spanning tree or ordering that the varied options leave as it is.

    Example:
        >>> import numpy as np
        >>> import sqlcluster as sc
        >>> x = np.random.default_rng(0).normal([0, 10, 20], 1, (100, 3)).ravel()
        >>> tried = sc.sweep({"x": x}, "dbscan", eps=[0.02, 1, 10], min_pts=5)
        >>> tried.best.parameters["eps"], tried.best.n_clusters
        (1.0, 3)
    """
    points = checked(points)
    values = {name: _values_of(name, given) for name, given in lists.items()}
    methods = [method] if isinstance(method, str) or callable(method) else method
    runs = _runs_of(points, methods, values)
    with running(points) as work, closing(work.branch()) as shared:
        graphs: dict[str, NeighbourGraph] = {}
        trials, said = list[Trial](), dict[str, None]()
        for run in runs:
            work.stage(f"Run {len(trials) + 1} of {len(runs)}", len(trials) / len(runs))
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", SqlclusterWarning)
                trial = _tried(shared, run, graphs)
            ours = [w for w in caught if issubclass(w.category, SqlclusterWarning)]
            poor = [str(w.message) for w in ours if w.category is PoorResultWarning]
            said |= {str(w.message): None for w in ours if w.category is not PoorResultWarning}
            trials.append(trial._replace(note=trial.note or _gist(poor)))
        if all(trial.clusters is None for trial in trials):
            raise InputError(trials[0].note)
        for message in said:
            warn(message)
        return Sweep(work, points, trials, values)


class Run(NamedTuple):
    call: Call
    points: Description
    # Of the lists, the values that it takes.
    chosen: dict[str, Any]


class Trial(NamedTuple):
    run: Run
    clusters: int | None = None
    noise: float = math.nan
    interconnectivity: float = math.nan
    score: float = math.nan
    note: str = ""


def _values_of(name: str, given: object) -> list[Any]:
    if name == "k" and isinstance(given, str):
        return whole_numbers(name, given)
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        return [given]
    if not (values := [v.item() if isinstance(v, np.generic) else v for v in given]):
        raise InputError(f"There is no value of {name} to try.")
    return values


def _runs_of(
    points: Description, methods: Sequence[Method], values: Mapping[str, list[Any]]
) -> list[Run]:
    if not (functions := [function_of(method) for method in methods]):
        raise InputError("There is no method to try. Name one, such as dbscan.")
    bare, runs = [Call("", function, {}) for function in functions], list[Run]()
    # One that no method takes goes to all, for the error that names what they do take.
    unknown = {name for name in values if not any(call.takes(name) for call in bare)}
    for call in bare:
        names = [name for name in values if call.takes(name) or name in unknown]
        if len(runs) + math.prod(len(values[name]) for name in names) > MOST_RUNS:
            raise InputError(f"That makes over {MOST_RUNS:,} runs. Try fewer values.")
        for combination in itertools.product(*(values[name] for name in names)):
            chosen = dict(zip(names, combination, strict=True))
            own = rescaled(points, chosen["scale"]) if "scale" in chosen else points
            options = {name: value for name, value in chosen.items() if name != "scale"}
            runs.append(Run(call_of(call.function, options), own, chosen))
    return runs


def _tried(shared: Workspace, run: Run, graphs: dict[str, NeighbourGraph]) -> Trial:
    try:
        face = run.call(replace(run.points, shared=shared))
    except InputError as error:
        return Trial(run, note=str(error))
    with face:
        found, scale = state_of(face), str(run.points.scale)
        state = found.state
        noise = state.counts["noise"] / max(state.snapshot.rows - state.snapshot.skipped, 1)
        if state.clusters < 2:
            return Trial(run, state.clusters, noise, score=0.0)
        if scale not in graphs:
            graphs[scale] = _graph_of(shared, found)
        label = graphs[scale].labels_in(found.labelled, "cluster")
    if (label < 0).all():
        return Trial(run, state.clusters, noise, score=0.0)
    borders = graphs[scale].borders(label)
    return Trial(run, state.clusters, noise, round(borders.mean, 9), round(borders.score, 9))


def _graph_of(work: Workspace, found: Result) -> NeighbourGraph:
    snapshot = found.snapshot
    if not (snapshot.roles.values or snapshot.supplied):
        raise InputError("These rows have no distances to judge their clusters by.")
    if isinstance(snapshot.metric, Prototype):
        snapshot = members_of_result(work, found, Noise("exclude", "-1")).snapshot
    return NeighbourGraph.of_sample(work, snapshot)


def _gist(complaints: Sequence[str]) -> str:
    """Without the parameters and the advice, which the table has beside it."""
    return "".join(complaint.partition(" with ")[0].partition(". ")[0] for complaint in complaints)


def _as_column(values: list[Any]) -> pa.Array:
    kinds = {type(value) for value in values if value is not None}
    if kinds and (kinds <= {int, float} or kinds == {bool}):
        return pa.array(values)
    return pa.array([None if value is None else str(value) for value in values], pa.string())


class Sweep(ResultTable):
    """A row for each run, by `rank`: its `method` and options, and then these.

    `clusters`; the share of `noise`; `interconnectivity`, as in `evaluate`; the `score`; and a
    `note` on a run that was poor or refused.
    """

    def __init__(
        self,
        work: Workspace,
        points: Description,
        trials: Sequence[Trial],
        values: Mapping[str, list[Any]],
    ) -> None:
        # Where no border is thin enough to score, the thinnest comes first.
        def merit(trial: Trial) -> tuple[float, float]:
            score, ratio = trial.score, trial.interconnectivity
            return 1 if math.isnan(score) else -score, 2 if math.isnan(ratio) else ratio

        self._trials, self._in_turn = sorted(trials, key=merit), trials
        self._varied = [name for name, own in values.items() if len(own) > 1]
        self._label = points.source.label
        runs = [trial.run for trial in self._trials]
        ours = {
            "rank": pa.array(range(1, len(runs) + 1), pa.int64()),
            "method": pa.array([run.call.name for run in runs]),
        }
        types = [pa.int64(), *[pa.float64()] * 3, pa.string()]
        figures = {
            name: pa.array([getattr(trial, name) for trial in self._trials], kind, from_pandas=True)
            for name, kind in zip(Trial._fields[1:], types, strict=True)
        }
        named = zip(unused_names(values, [*ours, *figures]), values, strict=True)
        options = {own: _as_column([run.chosen.get(name) for run in runs]) for own, name in named}
        self._table = pa.table(ours | options | figures)
        select = uploaded_as(work, "sweep", ours | options | figures)
        super().__init__(points.query(work, "sweep", select, ["rank"]))
        if not self._trials[0].score:
            warn("No run has clusters with thin borders, so the ranking says little.")

    @cached_property
    def best(self) -> Clustering:
        """The clustering that ranks first. It is run again, and has work tables of its own."""
        run = self._trials[0].run
        return run.call(run.points)

    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """Draw each run's score, clusters and noise, also to `path`. Needs the extra `plot`."""
        rows = [
            trial._asdict() | {"method": trial.run.call.name, "chosen": trial.run.chosen}
            for trial in self._in_turn
        ]
        best = next(i for i, trial in enumerate(self._in_turn) if trial is self._trials[0])
        figure = draw_sweep(rows, self._varied, best, self._shown().headline)
        return save_figure(figure, self._state.work.engine, self._state.origin, path)

    def _shown(self) -> Shown:
        run, shown = self._trials[0].run, self._table[:MOST_SHOWN]
        best = f"{run.call.name}({arguments_of(run.chosen)})"
        headline = f"{counted(len(self._trials), 'run')} on {self._label}: the best is {best}"
        rows = [list(row.values()) for row in shown.to_pylist()]
        caption = f"The first {MOST_SHOWN}:" * (len(rows) < len(self._trials))
        return Shown(headline, {}, shown.column_names, rows, caption)

    def __repr__(self) -> str:
        return self._shown().as_text()

    def _repr_html_(self) -> str:
        return self._shown().as_html()
