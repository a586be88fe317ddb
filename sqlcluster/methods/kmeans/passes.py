"""The compiled passes of the k-means family. They work on runs of rows, a column at a time."""

from typing import NamedTuple

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.compiled import Halt, borrowing, compiled, inlined, interruptible
from sqlcluster.methods.kmeans.rows import Block
from sqlcluster.methods.kmeans.space import ABSOLUTE, SQUARED

RUN = 256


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
