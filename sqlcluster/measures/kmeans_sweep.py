"""k-means for many k, on rows that are read once. Each fit is the one that `kmeans` would give."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from sqlcluster.compute.arrays import Array, runs_of
from sqlcluster.compute.compiled import CORES, each_in_threads
from sqlcluster.compute.placement import PASSES, fits, in_driver
from sqlcluster.errors import SqlclusterWarning
from sqlcluster.inputs.points import Description
from sqlcluster.measures.sample import FOLDER, shares_of
from sqlcluster.measures.scores import GroupScores, Scored
from sqlcluster.measures.silhouette import widths_of
from sqlcluster.measures.squares import variances
from sqlcluster.methods.calling import Call
from sqlcluster.methods.kmeans.finishing import fitted, history_of, warn_of_fit
from sqlcluster.methods.kmeans.initialisation import Initialisation, options_of, with_long_means
from sqlcluster.methods.kmeans.lloyd import LloydStep, Nearest
from sqlcluster.methods.kmeans.method import METHOD, kmeans
from sqlcluster.methods.kmeans.relocation import Fit, limits_of, relocate
from sqlcluster.methods.kmeans.result import last_total
from sqlcluster.methods.kmeans.rows import Block, Held, held
from sqlcluster.methods.kmeans.starts import INITS
from sqlcluster.methods.run import running
from sqlcluster.neighbours.compiled_metric import compiled_columns, compiled_metric
from sqlcluster.neighbours.matrices import Coordinates
from sqlcluster.results.clustering import Clustering

_CLUSTERS_AT_A_TIME, _DISTANCES_AT_A_TIME = 256, 1 << 21


class _Drawn(NamedTuple):
    """The rows of a silhouette's sample, in order, and their clusters."""

    rows: Array
    c: Array


@contextmanager
def shared_start(
    call: Call, points: Description, k: int, seed: int
) -> Iterator[Initialisation | None]:
    """What all runs begin with. None for another method, and for options that rule this out."""
    given = {name: p.default for name, p in inspect.signature(kmeans).parameters.items()}
    given |= {"seed": seed, **call.options}
    is_sized = given["min_size"] is not None or given["max_size"] is not None
    is_drawn = isinstance(given["init"], str) and given["init"] in INITS
    if call.function is not kmeans or is_sized or not is_drawn:
        yield None
        return
    points = with_long_means(points, "k-means")
    limits = limits_of(given["max_iter"], given["tol"], given["min_gain"])
    options = options_of(points, k, given["init"], given["restarts"], limits, given["seed"])
    with running(points, given["execution"]) as work:
        yield Initialisation(work, points, options)
    work.close()


@contextmanager
def _hushed(is_hushed: bool = True) -> Iterator[None]:
    """The first run has said what there is to say of the data."""
    with warnings.catch_warnings():
        if is_hushed:
            warnings.simplefilter("ignore", SqlclusterWarning)
        yield


def results_of(setup: Initialisation, counts: Sequence[int]) -> Iterator[Clustering]:
    """Each is closed once the next is asked for."""
    for k in counts:
        with _hushed():
            own = setup.with_k(k)
        own.work = setup.work.branch()
        own.work.execution = setup.work.execution
        with _hushed(k != counts[0]), own.work.kept_on_success("Choosing starts"):
            found = fitted(own, METHOD, own.start())
        with found:
            yield found


def scores_in_driver(
    setup: Initialisation, counts: Sequence[int], silhouette_rows: int, seed: int
) -> list[Scored] | None:
    """With no table for any k, and a k in each thread. None if the rows stay in the engine."""
    work, snapshot = setup.work, setup.snapshot
    if setup.space.is_long:
        return None
    columns, threads = compiled_columns(snapshot), work.engine.settings.threads or CORES
    count, at_once = snapshot.rows - snapshot.skipped, min(threads, len(counts))
    needed = count * (32 + 8 * len(columns) + 48 * at_once)
    needed += 24 * min(count, silhouette_rows) * min(sum(counts), max(counts) + _CLUSTERS_AT_A_TIME)
    if not (count and fits(work, needed) and in_driver(work, PASSES, count, needed)):
        return None
    with _hushed():
        setups = [setup.with_k(k) for k in counts]
    block = held(work, snapshot, replace(setup.space, columns=columns)).block
    rows = Held(block._replace(values=block.values[: len(snapshot.axes)]), threads // at_once)
    [lots] = work.columns(FOLDER + "lots", snapshot=snapshot, seed=seed)
    done: list[int] = []

    def run(place: int) -> tuple[Fit, Scored, _Drawn]:
        own = setups[-1 - place]  # The longest first, so that the threads end together.
        own.pool = replace(own.pool, rows=replace(own.pool.held, threads=rows.threads))
        step = LloydStep(rows, own.space, own.pool.variance)
        fit = relocate(step, own.start(), own.k_of, own.options.limits)
        model = Nearest(own.space, fit.params, fit.k_of)
        sums = rows.sums(model)
        present = sums[..., 0] > 0
        g, weight = np.nonzero(present)[0], sums[present][:, 0]
        groups = [GroupScores((), {}, total, {}) for total in np.bincount(g, weight)]
        means, sse = _about_means(fit.params[present], sums[present])
        for some in runs_of(g):
            groups[g[some[0]]].values.update(variances(weight[some], means[some], sse[some]))
        label = model.labelled(rows.block, rows.threads)[0]
        c = (present.cumsum() - 1)[block.g * present.shape[1] + label]
        drawn = np.flatnonzero(lots < shares_of(g, np.bincount(c), silhouette_rows)[c])
        done.append(place)
        work.stage(f"Fitted {len(done)} of {len(counts)} values of k", len(done) / len(counts))
        cost = last_total(history_of(snapshot, fit))
        return fit, Scored(groups, g, weight, {"cost": cost}), _Drawn(drawn, c[drawn])

    found, scored, samples = zip(*each_in_threads(run, len(counts), at_once)[::-1], strict=True)
    warn_of_fit(setup, found[0])
    work.stage("Measuring all pairs", 0.9)
    points = partial(Coordinates, metric=compiled_metric(snapshot), threads=threads)
    for some in runs_of(np.cumsum(counts) // _CLUSTERS_AT_A_TIME) if silhouette_rows else ():
        _add_silhouettes(block, points, [(scored[i], samples[i]) for i in some])
    return list(scored)


def _add_silhouettes(
    block: Block, points: Callable[[Array], Coordinates], runs: Sequence[tuple[Scored, _Drawn]]
) -> None:
    """The runs' samples are nearly the same rows, so each distance is found once for all."""
    everyone = np.unique(np.concatenate([sample.rows for _, sample in runs]))
    for rows in (everyone[own] for own in runs_of(block.g[everyone])):
        g, members = block.g[rows[0]], []
        for scored, sample in runs:
            own = slice(*np.searchsorted(sample.rows, [rows[0], rows[-1] + 1]))
            order, (first, last) = (
                np.argsort(sample.c[own], kind="stable"),
                scored.g.searchsorted([g, g + 1]),
            )
            places, c = rows.searchsorted(sample.rows[own][order]), sample.c[own][order]
            weights = np.zeros((len(rows), last - first))
            weights[places, c - first] = block.w[rows[places]]
            members.append((places, c, weights[:, np.unique(c) - first]))
        weights = np.hstack([weights for *_, weights in members])
        between, each = points(block.values[:, rows].T.copy()).between, np.arange(len(rows))
        bands = np.array_split(each, len(rows) ** 2 // _DISTANCES_AT_A_TIME + 1)
        totals = np.vstack([between(band, each) @ weights for band in bands])
        for (scored, _), (places, c, weights) in zip(runs, members, strict=True):
            mine, totals = np.hsplit(totals, [weights.shape[1]])
            if len(c):
                w, table = block.w[rows[places]], mine[places]
                widths = widths_of(c, w, np.arange(len(c)), partial(_rows_of, table))
                scored.groups[g].values.update(widths.scores(scored.weight))


def _rows_of(totals: Array, rows: Array, *_: Array) -> Array:
    chosen: Array = totals[rows]
    return chosen


def _about_means(centres: Array, sums: Array) -> tuple[Array, Array]:
    """Each cluster's mean and SSE. A centre need not lie at the mean, as on a sphere."""
    weight, cost, offsets = sums[:, :1], sums[:, 1], sums[:, 2:]
    sse = cost - (offsets * offsets / weight).sum(axis=1)
    return centres + offsets / weight, np.where(sse > cost * 1e-12, sse, 0)
