"""Rows drawn as centres. Every group uses the same random numbers, so none depends on another."""

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.compiled import Halt, compiled, interruptible
from sqlcluster.methods.kmeans.passes import Centres, costs_to
from sqlcluster.methods.kmeans.rows import Block


@compiled
def _drawn(odds: Array, chance: float) -> int:
    goal, last = odds.sum() * chance, 0
    for i in range(len(odds)):
        if odds[i] > 0:
            goal, last = goal - odds[i], i
            if goal < 0:
                break
    return last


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
        odds = w.copy()
        for j in range(k_of[g]):
            if halt[0]:
                break
            least = np.inf
            for trial in range(chances.shape[1] if by_cost and j > 0 else 1):
                row = block.values[:, first + _drawn(odds, chances[j, trial])].copy()
                costs_to(block.values, first, kinds, factors[g], row, costs)
                total = 0.0
                for i in range(len(w)):
                    costs[i] = min(costs[i], nearest[i])
                    total += w[i] * costs[i]
                if total < least:
                    least, costs, kept = total, kept, costs
                    for column in range(len(row)):
                        centres[g, j, column] = row[column]
            for i in range(len(w)):
                nearest[i] = kept[i]
                odds[i] = w[i] * (kept[i] if by_cost else kept[i] > 0)


@interruptible(lambda block, ends, model, *_: block.values.size * model.k_of.max(initial=0))
def swap_a_centre(halt: Halt, block: Block, ends: Array, model: Centres, chances: Array) -> None:
    """Draws rows by their cost, and puts the best of them in place of the centre least missed."""
    kinds, factors, centres, k_of = model
    for g in range(len(k_of)):
        if k_of[g] < 2:
            continue
        first, w = ends[g], block.w[ends[g] : ends[g + 1]]
        nearest, second = np.full(len(w), np.inf), np.full(len(w), np.inf)
        label, costs = np.zeros(len(w), np.int64), np.empty(len(w))
        for j in range(k_of[g]):
            if halt[0]:
                break
            costs_to(block.values, first, kinds, factors[g], centres[g, j], costs)
            for i in range(len(w)):
                second[i] = min(second[i], max(costs[i], nearest[i]))
                label[i] = j if costs[i] < nearest[i] else label[i]
                nearest[i] = min(nearest[i], costs[i])
        odds, least, best_row, best_centre = w * nearest, np.inf, 0, 0
        for chance in chances:
            if halt[0]:
                break
            row = _drawn(odds, chance)
            candidate = block.values[:, first + row].copy()
            costs_to(block.values, first, kinds, factors[g], candidate, costs)
            total, loss = 0.0, np.zeros(k_of[g])
            for i in range(len(w)):
                total += w[i] * min(costs[i], nearest[i])
                loss[label[i]] += w[i] * (min(costs[i], second[i]) - min(costs[i], nearest[i]))
            for j in range(len(loss)):
                # In place of its own centre, it would only slide back.
                if j != label[row] and total + loss[j] < least:
                    least, best_row, best_centre = total + loss[j], row, j
        for column in range(len(kinds)):
            centres[g, best_centre, column] = block.values[column, first + best_row]
