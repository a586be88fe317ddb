"""The merges under each linkage. A matrix is updated as by Lance and Williams (1967)."""

import math
import numbers
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.distance import pdist

from sqlcluster.compute.arrays import Array, runs_of
from sqlcluster.compute.compiled import borrowing, compiled, inlined, interruptible, twin_of
from sqlcluster.compute.halting import Halt
from sqlcluster.compute.subprocesses import in_subprocess_if
from sqlcluster.errors import InputError
from sqlcluster.inputs.arguments import one_of
from sqlcluster.interrupts import aside
from sqlcluster.methods.agnes.tree import from_site, together
from sqlcluster.methods.agnes.ward import ward_merges
from sqlcluster.neighbours.mst.forest import Edges, no_edges

NAMES = ("single", "complete", "average", "weighted", "centroid", "median", "ward")
# These measure between centres, and so need coordinates.
OF_CENTRES = ("centroid", "median", "ward")
MOST_ROWS = 20_000
# SciPy links this many in about a second.
QUICK_PAIRS = 16_000_000
_GIVEN, _AVERAGE, _CENTROID = range(3)
# a_i, a_j, b times the distance between the two, and c.
_Terms = tuple[float, float, float, float]


class Linkage(NamedTuple):
    name: str
    # Lance and Williams' a_i, a_j, b and c, where they are the user's own.
    coefficients: tuple[float, ...] = ()


def linkage_of(given: object) -> Linkage:
    if isinstance(given, str) and "," not in given:
        return Linkage(one_of("linkage", given, NAMES))
    parts = given.split(",") if isinstance(given, str) else given
    parts = parts if isinstance(parts, Iterable) else []
    try:
        values = [float(v) for v in parts if isinstance(v, str | numbers.Real)]
    except ValueError:
        values = []
    if len(values) != 4 or not all(map(math.isfinite, values)):
        raise InputError(
            f"linkage must be one of {', '.join(NAMES)}, or the four Lance-Williams coefficients "
            f"a_i, a_j, b and c, not {given!r}."
        )
    return Linkage(f"({', '.join(f'{value:g}' for value in values)})", tuple(values))


def merges_of(pairs: Array, weight: Array, linkage: Linkage) -> Edges:
    """In the order in which they are made. `pairs` is a condensed matrix, and is used up."""
    if len(weight) < 2:
        return no_edges()
    is_weighed = linkage.name in ("average", "centroid") and np.ptp(weight) > 0
    if not (is_weighed or linkage.coefficients):
        return _by_scipy(pairs, linkage.name)
    rule = {"average": _AVERAGE, "centroid": _CENTROID}.get(linkage.name, _GIVEN)
    if rule == _CENTROID:
        pairs *= pairs
    given = np.array(linkage.coefficients or [0.0] * 4)
    height, one, other = _lance_williams(pairs, weight.copy(), rule, given)
    if not (np.isfinite(height).all() and (rule != _GIVEN or height.min() >= 0)):
        raise InputError(
            f"The coefficients {linkage.name} make a distance negative or infinite. Change them."
        )
    return Edges(np.sqrt(np.maximum(height, 0)) if rule == _CENTROID else height, one, other)


def _by_scipy(pairs: Array, name: str) -> Edges:
    from scipy.cluster.hierarchy import linkage

    matrix = in_subprocess_if(len(pairs) > QUICK_PAIRS, linkage, pairs, name)
    leaf = list(range(len(matrix) + 1))
    for left in matrix[:, 0].astype(int).tolist():
        leaf.append(leaf[left])
    one, other = np.array(leaf)[matrix[:, :2].astype(int).T]
    return Edges(matrix[:, 2].copy(), one, other)


@inlined
def _place(count: int, i: int, j: int) -> int:
    low, high = min(i, j), max(i, j)
    return count * low - low * (low + 1) // 2 + high - low - 1


@compiled
def _look_again(pairs: Array, weight: Array, i: int, nearest: Array, least: Array) -> None:
    least[i], first = np.inf, _place(len(weight), i, i + 1) - i - 1
    for j in range(i + 1, len(weight)):
        if weight[j] > 0 and pairs[first + j] < least[i]:
            nearest[i], least[i] = j, pairs[first + j]


@twin_of(_look_again)
def _look_again_in_numpy(pairs: Array, weight: Array, i: int, nearest: Array, least: Array) -> None:
    later = pairs[_place(len(weight), i, i + 1) :][: len(weight) - i - 1]
    later = np.where(weight[i + 1 :] > 0, later, np.inf)
    least[i] = np.fmin.reduce(later, initial=np.inf)
    if least[i] < np.inf:
        nearest[i] = i + 1 + (later == least[i]).argmax()


@inlined
def _merged(to_i: Any, to_j: Any, terms: _Terms) -> Any:
    a_i, a_j, shared, c = terms
    return a_i * to_i + a_j * to_j + shared + c * abs(to_i - to_j)


@borrowing
def _merge(
    pairs: Array, weight: Array, i: int, j: int, terms: _Terms, nearest: Array, least: Array
) -> None:
    """Cluster i's distances, once it has taken j in."""
    count = len(weight)
    for k in range(count):
        if weight[k] > 0 and k != i:
            merged = _merged(pairs[_place(count, k, i)], pairs[_place(count, k, j)], terms)
            pairs[_place(count, k, i)] = merged
            if k < i and merged < least[k]:
                nearest[k], least[k] = i, merged


@twin_of(_merge)
def _merge_in_numpy(
    pairs: Array, weight: Array, i: int, j: int, terms: _Terms, nearest: Array, least: Array
) -> None:
    count, k = len(weight), np.flatnonzero(weight > 0)
    k = k[k != i]
    row = (k * (2 * count - 3 - k) >> 1) - 1
    to_i, to_j = (np.where(k < n, row + n, _place(count, n, n + 1) - n - 1 + k) for n in (i, j))
    merged = pairs[to_i] = _merged(pairs[to_i], pairs[to_j], terms)
    is_nearer = (k < i) & (merged < least[k])
    nearest[k[is_nearer]], least[k[is_nearer]] = i, merged[is_nearer]


@interruptible(lambda pairs, *_: pairs.size * 50)
def _lance_williams(
    halt: Halt, pairs: Array, weight: Array, rule: int, given: Array
) -> tuple[Array, Array, Array]:
    """The generic algorithm of Müllner (2011): `least` bounds the distance to any later cluster."""
    count = len(weight)
    nearest, least = np.full(count, count - 1), np.empty(count)
    for i in range(count):
        _look_again(pairs, weight, i, nearest, least)
    height = np.full(count - 1, np.inf)
    one, other = np.zeros(count - 1, np.int64), np.zeros(count - 1, np.int64)
    for merge in range(count - 1):
        if halt[0]:
            break
        i = int(least.argmin())
        while least[i] < np.inf and not (
            weight[nearest[i]] > 0 and pairs[_place(count, i, nearest[i])] == least[i]
        ):
            _look_again(pairs, weight, i, nearest, least)
            i = int(least.argmin())
        if not abs(least[i]) < np.inf:
            break
        j, between = nearest[i], least[i]
        height[merge], one[merge], other[merge] = between, i, j
        a_i, a_j, b, c = given[0], given[1], given[2], given[3]
        if rule != _GIVEN:
            a_i, a_j = weight[i] / (weight[i] + weight[j]), weight[j] / (weight[i] + weight[j])
            b = -a_i * a_j if rule == _CENTROID else 0.0
        weight[i], weight[j], least[j] = weight[i] + weight[j], 0.0, np.inf
        _merge(pairs, weight, i, j, (a_i, a_j, b * between, c), nearest, least)
        _look_again(pairs, weight, i, nearest, least)
    return height, one, other


def in_each_group(g: Array, merges: Callable[[Array], Edges]) -> Edges:
    """`merges` takes a group's leaves, and numbers them from 0."""
    return together([from_site(int(own[0]), merges(own)) for own in runs_of(g) if len(own) > 1])


def merges_of_points(points: Array, g: Array, weight: Array, linkage: Linkage) -> Edges:
    """By Euclidean distance."""
    if linkage.name == "ward":
        return ward_merges(points, g, weight)
    return in_each_group(g, lambda own: merges_of(aside(pdist, points[own]), weight[own], linkage))
