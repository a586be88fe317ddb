"""Rows drawn as centres. Every group uses the same random numbers, so none depends on another."""

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.compiled import borrowing, compiled, interruptible, twin_of
from sqlcluster.compute.halting import Halt
from sqlcluster.compute.sums import weighted_sum
from sqlcluster.methods.kmeans.passes import RUN, Centres, costs_to, find_two_nearest
from sqlcluster.methods.kmeans.rows import Block


@compiled
def _drawn(odds: Array, chance: float) -> int:
    """`odds` are running totals."""
    goal, low, high = odds[-1] * chance, 0, len(odds) - 1
    while low < high:
        middle = (low + high) // 2
        if odds[middle] > goal or odds[middle] == odds[-1]:
            high = middle
        else:
            low = middle + 1
    return low


@borrowing
def _lower(costs: Array, nearest: Array) -> None:
    for i in range(len(costs)):
        costs[i] = nearest[i] if nearest[i] < costs[i] else costs[i]


@twin_of(_lower)
def _lower_in_numpy(costs: Array, nearest: Array) -> None:
    np.minimum(costs, nearest, out=costs)


@interruptible(lambda block, ends, model, chances, *_: block.values.size * chances.size)
def kmeans_plus_plus(
    halt: Halt, block: Block, ends: Array, model: Centres, chances: Array, by_cost: bool
) -> None:
    """Different rows: by weight alone, or as in greedy k-means++ (Arthur and Vassilvitskii 2007).

    That draws a candidate for each column of `chances`, by cost, and keeps the best.
    """
    kinds, factors, centres, k_of = model
    for g in range(len(k_of)):
        first, w = ends[g], block.w[ends[g] : ends[g + 1]]
        nearest, costs, kept = np.full(len(w), np.inf), np.empty(len(w)), np.empty(len(w))
        odds = np.cumsum(w)
        for j in range(k_of[g]):
            if halt[0]:
                break
            least = np.inf
            for trial in range(chances.shape[1] if by_cost and j > 0 else 1):
                row = block.values[:, first + _drawn(odds, chances[j, trial])].copy()
                costs_to(block.values, first, kinds, factors[g], row, costs)
                _lower(costs, nearest)
                total = weighted_sum(w, costs, 0.0)
                if total < least:
                    least, costs, kept = total, kept, costs
                    for column in range(len(row)):
                        centres[g, j, column] = row[column]
            nearest, kept = kept, nearest
            odds = np.cumsum(w * (nearest if by_cost else np.sign(nearest)))


@borrowing
def _add_losses(
    costs: Array, w: Array, label: Array, nearest: Array, second: Array, loss: Array
) -> None:
    """What each centre's rows would lose by its going, once a candidate with these costs is in."""
    for i in range(len(w)):
        loss[np.uintp(label[i])] += w[i] * (min(costs[i], second[i]) - min(costs[i], nearest[i]))


@twin_of(_add_losses)
def _add_losses_in_numpy(
    costs: Array, w: Array, label: Array, nearest: Array, second: Array, loss: Array
) -> None:
    losses = w * (np.minimum(costs, second) - np.minimum(costs, nearest))
    loss += np.bincount(label, losses, len(loss))


@interruptible(lambda block, ends, model, *_: block.values.size * model.k_of.max(initial=0))
def swap_a_centre(halt: Halt, block: Block, ends: Array, model: Centres, chances: Array) -> None:
    """Draws rows by their cost, and puts the best of them in place of the centre least missed."""
    kinds, factors, centres, k_of = model
    for g in range(len(k_of)):
        if k_of[g] < 2:
            continue
        first, w = ends[g], block.w[ends[g] : ends[g + 1]]
        nearest, second, costs = np.empty(len(w)), np.empty(len(w)), np.empty(len(w))
        label = np.empty(len(w), np.int32)
        for done in range(0, len(w), 8 * RUN):
            if halt[0]:
                return
            end = done + 8 * RUN
            own, one, two = label[done:end], nearest[done:end], second[done:end]
            find_two_nearest(block.values, first + done, model, g, own, one, two, costs[done:end])
        odds, least, best_row, best_centre = np.cumsum(w * nearest), np.inf, 0, 0
        for chance in chances:
            if halt[0]:
                break
            row = _drawn(odds, chance)
            candidate = block.values[:, first + row].copy()
            costs_to(block.values, first, kinds, factors[g], candidate, costs)
            loss = np.zeros(k_of[g])
            _add_losses(costs, w, label, nearest, second, loss)
            _lower(costs, nearest)
            total = weighted_sum(w, costs, 0.0)
            for j in range(len(loss)):
                # In place of its own centre, it would only slide back.
                if j != label[row] and total + loss[j] < least:
                    least, best_row, best_centre = total + loss[j], row, j
        for column in range(len(kinds)):
            centres[g, best_centre, column] = block.values[column, first + best_row]
