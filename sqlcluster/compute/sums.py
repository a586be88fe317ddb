"""Arithmetic on floats that gives the same bits in a compiled loop and in its twin."""

from collections.abc import Callable
from typing import Any

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.compiled import borrowing, inlined, intrinsic, twin_of

# So many terms of a sum are taken at a time.
TERMS = 16


@inlined
def squared(x: float) -> float:
    """In Python `x ** 2` is a call of `pow`, which now and then rounds otherwise."""
    return x * x


def _in_lanes_in_numpy(weights: Array, values: Array, origin: Any, blocks: int) -> Any:
    """Each lane sums every sixteenth term. Then the lanes are folded in halves."""
    terms = weights[..., : blocks * TERMS] * (values[..., : blocks * TERMS] - origin)
    terms = np.ascontiguousarray(terms).reshape(*terms.shape[:-1], blocks, TERMS)
    totals = terms.sum(axis=-2, initial=0.0)  # In order, since this is not the last axis.
    while (half := totals.shape[-1] // 2) > 0:
        totals = totals[..., :half] + totals[..., half:]
    return totals[..., 0]


@intrinsic
def sum_in_lanes(weights: Array, values: Array, origin: float, blocks: int) -> float:
    return float(_in_lanes_in_numpy(weights, values, origin, blocks))


@borrowing
def weighted_sum(weights: Array, values: Array, origin: float) -> float:
    """Of the values' offsets from `origin`: many terms at a time, but in one order on every CPU."""
    blocks = len(weights) // TERMS
    total: float = sum_in_lanes(weights, values, origin, blocks)
    for i in range(blocks * TERMS, len(weights)):
        total += weights[i] * (values[i] - origin)
    return total


@twin_of(weighted_sum)
def weighted_sums(weights: Array, values: Array, origin: Any = 0.0) -> Any:
    """Along the last axis."""
    count = weights.shape[-1]
    total = _in_lanes_in_numpy(weights, values, origin, count // TERMS)
    if rest := count % TERMS:
        terms = weights[..., count - rest :] * (values[..., count - rest : count] - origin)
        total = in_order(np.concatenate([total[..., None], terms], axis=-1))
    return total[()]


def in_order(terms: Array) -> Any:
    """The sum along the last axis as a loop takes it. NumPy's own would go by pairs."""
    return terms.cumsum(axis=-1)[..., -1][()] if terms.shape[-1] else terms.sum(axis=-1)


def each(function: Callable[[float], float], values: Array) -> Array:
    """For `math.log` and the like, which compiled loops call. NumPy has its own, on some CPUs."""
    results = np.fromiter(map(function, values.ravel().tolist()), float, values.size)
    return results.reshape(values.shape)


def exp(values: Array) -> Array:
    """As `each(math.exp, values)`, and several times as fast."""
    from scipy.special import inv_boxcox

    powers: Array = inv_boxcox(values, 0.0)
    return powers
