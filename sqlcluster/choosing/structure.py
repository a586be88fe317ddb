"""Whether a sample has clusters at all. Any one of four signs will do."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree
from scipy.special import ndtri

from sqlcluster.choosing.candidates import MOST_COVARYING, Trials, kmeans_of, mixture_of
from sqlcluster.choosing.ranking import Judged
from sqlcluster.compute.arrays import Array
from sqlcluster.measures.interconnectivity import NEIGHBOURS
from sqlcluster.methods.kmeans.starts import pool_of_arrays

# Fewer rows show no sign, whatever they came from.
FEWEST_ROWS, SHORTEST_RUN = 50, 8
# In standard errors: for one test, and beyond the greatest of many that chance gives.
LEAST_ERRORS, BEYOND_CHANCE = 5, 1.5
# Kass and Raftery's "very strong" evidence.
LEAST_BIC_GAIN = 10
# Ranks are a little uneven themselves: neighbours must be a tenth closer, and a mixture must
# show on axes that are wider than that unevenness.
LEAST_CROWDING, LEAST_VARIANCE, MOST_AXES = 0.1, 0.05, 8
LEADING_AXES, VERY_THIN, LEAST_SHARE = 3, 0.05, 0.05


def has_structure(trials: Trials, found: Sequence[Judged]) -> bool:
    figures = trials.figures
    if (count := int(figures.copies.sum())) < FEWEST_ROWS:
        return bool(found)
    if len(trials.pool.block.values) > 1 and any(_has_a_gap(own, count) for own in found):
        return True
    times = np.diff(np.round(np.cumsum(figures.weight) / figures.weight.sum() * count), prepend=0)
    values = _dithered(np.repeat(trials.pool.block.values, times.astype(np.int64), axis=1))
    axes = [*values, *_principal(values)[1][:LEADING_AXES]] if len(values) > 1 else values
    if any(_has_a_valley(axis, len(axes)) for axis in axes):
        return True
    # On normal scores, neither a skewed nor a flat column differs from a Gaussian one.
    scores = _normal(values)
    variances, along = _principal(scores)
    wide = along[variances > LEAST_VARIANCE][:MOST_AXES]
    views = [wide, wide[:2]] if len(wide) > 2 else [wide]
    return len(scores) > 1 and (
        _is_crowded(scores[:MOST_COVARYING]) or any(map(_is_a_mixture, views))
    )


def _principal(values: Array) -> tuple[Array, Array]:
    """The variances along the principal axes, widest first, and the values along them."""
    centred = values - values.mean(axis=1, keepdims=True)
    variances, axes = np.linalg.eigh(centred @ centred.T / centred.shape[1])
    return variances[::-1], axes[:, ::-1].T @ centred


def _has_a_gap(found: Judged, rows: int) -> bool:
    """Among few rows, some must take their neighbours from across even a wide gap."""
    borders = found.borders
    is_large = borders.weight >= max(LEAST_SHARE, NEIGHBOURS / rows) * borders.weight.sum()
    return int((is_large & (borders.interconnectivity < VERY_THIN + 3 / rows)).sum()) > 1


def _dithered(values: Array) -> Array:
    """Rounded values are spread over their usual step, or each would be a peak."""
    steps = [np.diff(np.unique(column)) for column in values]
    widths = np.array([np.sort(own)[(len(own) - 1) // 2] if len(own) else 0 for own in steps])
    spread: Array = values + widths[:, None] * np.random.default_rng(0).random(values.shape)
    return spread


def _has_a_valley(values: Array, axes: int) -> bool:
    """Whether some run of the sorted values is far sparser than a run on either side of it."""
    ordered = np.sort(values)
    by_chance = math.sqrt(2 * math.log(axes * len(values) / SHORTEST_RUN))
    for run in (len(values) // parts for parts in (5, 12, 30, 80)):
        if run < SHORTEST_RUN:
            break
        sparseness = np.log(np.maximum(ordered[run:] - ordered[:-run], 1e-300))
        before = np.minimum.accumulate(sparseness)
        after = np.minimum.accumulate(sparseness[::-1])[::-1]
        depth = (sparseness - np.maximum(before, after)).max() / math.sqrt(2 / run)
        if depth > by_chance + BEYOND_CHANCE:
            return True
    return False


def _is_crowded(scores: Array) -> bool:
    """Whether neighbours lie closer than in a Gaussian, as they do on curves."""
    width, rows = scores.shape
    sizes, axes = np.linalg.eigh(np.cov(scores))
    gaussian = np.random.default_rng(0).normal(size=(rows, width)) * np.sqrt(sizes.clip(0)) @ axes.T
    ours, theirs = (
        np.log(KDTree(own).query(own, [3])[0] + 1e-9) for own in (scores.T, _normal(gaussian.T).T)
    )
    error = (theirs - ours).std() / math.sqrt(rows)
    return bool((theirs - ours).mean() > max(LEAST_ERRORS * error, LEAST_CROWDING))


def _normal(values: Array) -> Array:
    ranks = values.argsort(axis=1, kind="stable").argsort(axis=1)
    scores: Array = ndtri((ranks + 0.5) / values.shape[1])
    return scores


def _is_a_mixture(scores: Array) -> bool:
    pool = pool_of_arrays(scores, np.ones(scores.shape[1]))
    one = mixture_of(pool, np.zeros(scores.shape[1], np.int64), "full")[1]
    return any(
        mixture_of(pool, start, shape)[1] < one - LEAST_BIC_GAIN
        for start in (kmeans_of(pool, k)[0] for k in (2, 3, 5))
        for shape in ("tied", "full")
    )
