"""The compiled passes of the k-means family. They work on runs of rows, a column at a time."""

import itertools
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.compiled import borrowing, compiled, inlined, interruptible, twin_of
from sqlcluster.compute.halting import Halt
from sqlcluster.compute.sums import weighted_sums
from sqlcluster.methods.kmeans.rows import Block
from sqlcluster.methods.kmeans.space import ABSOLUTE, SQUARED

RUN = 256
_COSTS_AT_A_TIME = 1 << 15


class Centres(NamedTuple):
    """What a pass needs of a space and its centres, in a form that numba takes."""

    kinds: Array
    factors: Array
    places: Array
    k_of: Array


def steps_of_pass(block: Block, start: int, stop: int, model: Centres, *_: object) -> int:
    return (stop - start) * model.places.size // max(len(model.places), 1)


@inlined
def end_of_run(g: Array, first: int, stop: int, length: int) -> int:
    last = min(first + length, stop)
    while g[last - 1] != g[first]:
        last -= 1
    return last


def runs_in(
    halt: Halt, g: Array, start: int, stop: int, width: int
) -> Iterator[tuple[int, slice, int]]:
    """For twins: a group, some of its rows, and how many runs of equal length a loop makes of them.

    `width` is how many numbers the twin holds for each row.
    """
    most = RUN * max(4 * _COSTS_AT_A_TIME // (RUN * width), 1)
    while start < stop and not halt[0]:
        count = min(int(g[start:stop].searchsorted(g[start], "right")), most)
        count = count // RUN * RUN or count
        yield g[start], slice(start, start + count), -(-count // RUN)
        start += count


def add_runs(sums: Array, weights: Array, values: Array, runs: int) -> None:
    """For twins: adds the `weighted_sum` of each run in turn."""
    by_run = weighted_sums(*(a.reshape(*a.shape[:-1], runs, -1) for a in (weights, values)))
    for run in range(runs):
        sums += by_run[..., run]


@inlined
def _are_plain(kinds: Array, factors: Array, first: int) -> bool:
    plain = True
    for column in range(first, first + 4):
        plain &= kinds[column] == SQUARED and factors[column] == 1
    return plain


@borrowing
def costs_to(
    values: Array, first: int, kinds: Array, factors: Array, centre: Array, costs: Array
) -> None:
    """Fills `costs` for the rows from `first`, with the very operations of the SQL."""
    count, column = len(costs), 0
    for i in range(count):
        costs[i] = 0.0
    # Four plain columns at a time spare three loads and stores of each cost.
    while column + 4 <= len(centre) and _are_plain(kinds, factors, column):
        a, b = values[column, first : first + count], values[column + 1, first : first + count]
        c, d = values[column + 2, first : first + count], values[column + 3, first : first + count]
        at_a, at_b = centre[column], centre[column + 1]
        at_c, at_d = centre[column + 2], centre[column + 3]
        for i in range(count):
            half = costs[i] + (a[i] - at_a) * (a[i] - at_a) + (b[i] - at_b) * (b[i] - at_b)
            costs[i] = half + (c[i] - at_c) * (c[i] - at_c) + (d[i] - at_d) * (d[i] - at_d)
        column += 4
    for rest in range(column, len(centre)):
        x, at, factor = values[rest, first : first + count], centre[rest], factors[rest]
        if kinds[rest] == SQUARED:
            for i in range(count):
                costs[i] += (x[i] - at) * (x[i] - at) * factor
        elif kinds[rest] == ABSOLUTE:
            for i in range(count):
                costs[i] += abs(x[i] - at) * factor
        else:
            for i in range(count):
                costs[i] += factor if x[i] != at else 0.0


def costs_between(values: Array, kinds: Array, factors: Array, centres: Array) -> Array:
    """As `costs_to`, in NumPy: by centre and row."""
    costs = np.zeros((len(centres), values.shape[1]))
    for x, at, kind, factor in zip(values, centres.T[:, :, None], kinds, factors, strict=True):
        gap = x - at if kind in (SQUARED, ABSOLUTE) else x != at
        term = np.multiply(gap, gap, gap) if kind == SQUARED else np.abs(gap)
        costs += term if factor == 1 else term * factor
    return costs


@twin_of(costs_to)
def _costs_in_numpy(
    values: Array, first: int, kinds: Array, factors: Array, centre: Array, costs: Array
) -> None:
    costs[:] = costs_between(values[:, first : first + len(costs)], kinds, factors, centre[None])[0]


@borrowing
def find_nearest(
    values: Array, first: int, model: Centres, g: int, label: Array, cost: Array, spare: Array
) -> None:
    """Of equally near centres in the group, the first."""
    kinds, factors, centres = model.kinds, model.factors[g], model.places[g, : model.k_of[g]]
    label[:], cost[:] = 0, np.inf
    for j in range(len(centres)):
        costs_to(values, first, kinds, factors, centres[j], spare)
        for i in range(len(cost)):
            new, old, before = spare[i], cost[i], label[i]
            label[i], cost[i] = before + (j - before) * (new < old), new if new < old else old


@borrowing
def find_two_nearest(
    values: Array,
    first: int,
    model: Centres,
    g: int,
    label: Array,
    cost: Array,
    second: Array,
    spare: Array,
) -> None:
    kinds, factors, centres = model.kinds, model.factors[g], model.places[g, : model.k_of[g]]
    for i in range(len(spare)):
        label[i], cost[i], second[i] = 0, np.inf, np.inf
    for j in range(len(centres)):
        costs_to(values, first, kinds, factors, centres[j], spare)
        number = np.int32(j)
        for i in range(len(spare)):
            new, old, runner_up = spare[i], cost[i], second[i]
            loser = old if new < old else new
            label[i] = max(label[i], number if new < old else np.int32(0))
            cost[i] = new if new < old else old
            second[i] = loser if loser < runner_up else runner_up


def two_nearest_of(
    halt: Halt, values: Array, g: Array, model: Centres
) -> tuple[Array, Array, Array]:
    """In NumPy, for rows in the order of their groups: the centre, its cost, and the next cost."""
    label, (cost, second) = np.zeros(len(g), np.int64), np.full((2, len(g)), np.inf)
    length = _COSTS_AT_A_TIME // model.places.shape[1] + 1
    firsts = {*range(0, len(g), length), *(np.flatnonzero(g[1:] != g[:-1]) + 1).tolist()}
    for first, last in itertools.pairwise([*sorted(firsts), len(g)]):
        own, rows = g[first], slice(first, last)
        if model.k_of[own] and not halt[0]:
            centres = model.places[own, : model.k_of[own]]
            costs = costs_between(values[:, rows], model.kinds, model.factors[own], centres)
            cost[rows] = costs.min(axis=0)
            label[rows] = (costs == cost[rows]).argmax(axis=0)
            costs[label[rows], np.arange(last - first)] = np.inf
            second[rows] = costs.min(axis=0)
    return label, cost, second


@twin_of(find_two_nearest)
def _find_two_nearest_in_numpy(
    values: Array, first: int, model: Centres, g: int, *found: Array
) -> None:
    label, cost, second, spare = found
    rows, groups = values[:, first : first + len(spare)], np.full(len(spare), g)
    label[:], cost[:], second[:] = two_nearest_of(np.zeros(1, bool), rows, groups, model)


@interruptible(steps_of_pass)
def label_rows(
    halt: Halt, block: Block, start: int, stop: int, model: Centres, label: Array, cost: Array
) -> None:
    values, spare = block.values, np.empty(RUN)
    while start < stop and not halt[0]:
        last, g = end_of_run(block.g, start, stop, RUN), block.g[start]
        count = last - start
        find_nearest(values, start, model, g, label[start:last], cost[start:last], spare[:count])
        start = last


@twin_of(label_rows)
def _label_rows_in_numpy(
    halt: Halt, block: Block, start: int, stop: int, model: Centres, label: Array, cost: Array
) -> None:
    rows = slice(start, stop)
    label[rows], cost[rows], _ = two_nearest_of(halt, block.values[:, rows], block.g[rows], model)


@interruptible(steps_of_pass)
def add_nearest(
    halt: Halt, block: Block, start: int, stop: int, model: Centres, sums: Array
) -> None:
    """For each centre, its rows' weight, their cost, and their weighted offsets from it."""
    kinds, _, centres, k_of = model
    label, cost, spare = np.empty(RUN, np.int64), np.empty(RUN), np.empty(RUN)
    values, has_means = block.values, (kinds == SQUARED).any()
    while start < stop and not halt[0]:
        last, g = end_of_run(block.g, start, stop, RUN), block.g[start]
        count, own, total, w = last - start, centres[g, : k_of[g]], sums[g], block.w[start:last]
        if len(own):
            find_nearest(values, start, model, g, label[:count], cost[:count], spare[:count])
            for i in range(count):
                j, row = np.uintp(label[i]), np.uintp(start + i)  # Unsigned indices need no check.
                total[j, 0] += w[i]
                total[j, 1] += w[i] * cost[i]
                for column in range(len(kinds) if has_means else 0):
                    total[j, 2 + column] += w[i] * (values[column, row] - own[j, column])
        start = last


@twin_of(add_nearest)
def _add_nearest_in_numpy(
    halt: Halt, block: Block, start: int, stop: int, model: Centres, sums: Array
) -> None:
    own = Block(*(column[..., start:stop] for column in block))
    add_labelled(own, model, *two_nearest_of(halt, own.values, own.g, model)[:2], sums)


def add_labelled(block: Block, model: Centres, label: Array, cost: Array, sums: Array) -> None:
    """As `add_nearest`, for rows whose centres are known."""
    rows = np.flatnonzero(model.k_of[block.g])
    g, j, w = block.g[rows], label[rows], block.w[rows]
    terms = [w, w * cost[rows]]
    if (model.kinds == SQUARED).any():
        with np.errstate(over="ignore", invalid="ignore"):  # A category's offsets mean nothing.
            terms += list(w * (block.values.take(rows, 1) - model.places[g, j].T))
    add_by_centre(sums, g, j, terms)


def add_by_centre(sums: Array, g: Array, j: Array, terms: Sequence[Array]) -> None:
    """In the order of the rows, as a loop would add them to sums that start at 0."""
    groups, k, _ = sums.shape
    centre = g * k + j
    for place, term in enumerate(terms):
        sums[..., place] += np.bincount(centre, term, groups * k).reshape(groups, k)


@compiled
def find_middles(
    block: Block, order: Array, label: Array, kinds: Array, weight: Array, centres: Array
) -> None:
    """Sets each cluster's median, or its first commonest value. `order` sorts each column."""
    k = weight.shape[1]
    half, cluster = weight.ravel() / 2, block.g * k + label
    for column in range(len(kinds)):
        if kinds[column] == SQUARED:
            continue
        best, seen = centres[:, :, column].copy().ravel(), np.zeros(len(half))
        latest, most = np.full(len(half), np.nan), np.zeros(len(half))
        for i in order[column]:
            c, x = cluster[i], block.values[column, i]
            if half[c] == 0:
                continue
            if kinds[column] == ABSOLUTE:
                if seen[c] <= half[c]:
                    best[c] = (best[c] + x) / 2 if seen[c] == half[c] else x
                seen[c] += block.w[i]
            else:
                seen[c], latest[c] = block.w[i] + (seen[c] if x == latest[c] else 0.0), x
                if seen[c] > most[c]:
                    best[c], most[c] = x, seen[c]
        for c in range(len(half)):
            centres[c // k, c % k, column] = best[c]


@twin_of(find_middles)
def _find_middles_in_numpy(
    block: Block, order: Array, label: Array, kinds: Array, weight: Array, centres: Array
) -> None:
    k, half = weight.shape[1], weight.ravel() / 2
    cluster = (block.g * k + label).astype(np.min_scalar_type(len(half)))  # Short ones sort best.
    ends = np.append(0, np.bincount(cluster, minlength=len(half)).cumsum())
    for column in np.flatnonzero(kinds != SQUARED):
        rows = order[column][np.argsort(cluster[order[column]], kind="stable")]
        values, weights = block.values[column, rows], block.w[rows]
        for c in np.flatnonzero((half != 0) & (np.diff(ends) > 0)).tolist():
            x, w = values[ends[c] : ends[c + 1]], weights[ends[c] : ends[c + 1]]
            if kinds[column] == ABSOLUTE:
                seen = w[:-1].cumsum()
                below, reached = (seen.searchsorted(half[c], side) for side in ("left", "right"))
                best = reduce(lambda low, high: (low + high) / 2, x[below : reached + 1])
            else:
                run = np.append(0, (x[1:] != x[:-1]).cumsum())
                best = x[run.searchsorted(np.bincount(run, w).argmax())]
            centres[c // k, c % k, column] = best
