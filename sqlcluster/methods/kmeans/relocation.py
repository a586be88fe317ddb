"""The one loop of k-means, its relatives and EM. All groups move at once, and each stops alone."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.halting import stop_if_halted
from sqlcluster.inputs.arguments import number, whole_number

RUNNING, SETTLED, SMALL_SHIFT, SMALL_GAIN, OUT_OF_STEPS = range(5)
# Medians and commonest values can trade places for ever at one cost.
LEAST_GAIN = 1e-12
# A run is hopeless if this many more of its latest gain would not bring it down to its rival.
HOPE = 60


class Limits(NamedTuple):
    max_iter: int
    tol: float
    min_gain: float = 0.0
    # By group, the cost of a run that this one is only of use to beat.
    rival: Array | float = np.inf


def limits_of(max_iter: object, tol: object, min_gain: object = 0.0) -> Limits:
    steps = whole_number("max_iter", max_iter, 0)
    return Limits(steps, number("tol", tol), number("min_gain", min_gain, 0, 1))


class Move(NamedTuple):
    """What one pass found. Each figure is by group."""

    cost: Array
    params: Array
    # How far the parameters move, in the unit of tol.
    shift: Array
    # Whether an empty cluster is being mended, so that the group must go on.
    mending: Array


@dataclass(frozen=True)
class Fit:
    start: Array
    params: Array
    k_of: Array
    # By pass and group, and NaN once a group has stopped. The last is the cost of `params`.
    history: Array
    reason: Array

    @property
    def cost(self) -> Array:
        last = np.maximum(np.isfinite(self.history).sum(axis=0) - 1, 0)
        cost: Array = np.nan_to_num(self.history[last, np.arange(len(last))])
        return cost

    def but_where(self, chosen: Array, other: Fit) -> Fit:
        """With the other's figures for the chosen groups. It may have more clusters, not fewer."""

        def mixed(ours: Array, theirs: Array) -> Array:
            widened = np.pad(ours, ((0, 0), (0, theirs.shape[1] - ours.shape[1]), (0, 0)), "edge")
            return np.where(chosen[:, None, None], theirs, widened)

        runs = zip(chosen, other.history.T, self.history.T, strict=True)
        return Fit(
            mixed(self.start, other.start),
            mixed(self.params, other.params),
            np.where(chosen, other.k_of, self.k_of),
            stacked([theirs if is_chosen else ours for is_chosen, theirs, ours in runs]),
            np.where(chosen, other.reason, self.reason),
        )


def stacked(runs: Sequence[Sequence[float] | Array]) -> Array:
    """Each group's costs as one history."""
    history = np.full((max(1, *map(len, runs)), len(runs)), np.nan)
    for g, run in enumerate(runs):
        history[: len(run), g] = run
    return history


Step = Callable[[Array, Array], Move]
Report = Callable[[str], None] | None


def relocate(step: Step, start: Array, k_of: Array, limits: Limits, report: Report = None) -> Fit:
    """`step` takes the parameters, and `k_of` with 0 for the groups that have stopped."""
    params, running = start.copy(), k_of > 0
    reason, shift = np.full(len(k_of), SETTLED), np.full(len(k_of), np.inf)
    history = [np.full(len(k_of), np.inf)]
    while running.any():
        stop_if_halted()
        done = len(history) - 1
        if report:
            report(f"Pass {done + 1}")
        move = step(params, k_of * running)
        history.append(np.where(running, move.cost, np.nan))
        gain = history[-2] - move.cost
        # Of the reasons that hold, the last is given.
        now = np.full(len(k_of), OUT_OF_STEPS if done >= limits.max_iter else RUNNING)
        now[move.cost - HOPE * np.maximum(gain, 0) > limits.rival] = SMALL_GAIN
        if limits.min_gain > 0:
            now[gain < limits.min_gain * move.cost] = SMALL_GAIN
        now[shift <= limits.tol] = SMALL_SHIFT
        now[move.shift == 0] = SETTLED
        now[move.mending & (done < limits.max_iter + k_of)] = RUNNING
        reason[running] = now[running]
        running &= now == RUNNING
        params[running], shift = move.params[running], move.shift
    return Fit(start, params, k_of, np.array(history[1:] or [history[0] * np.nan]), reason)


def moved_by(values: Array, steps: Array, spread: Array) -> Array:
    """Rounded to a lattice far finer than `spread`, so that the order of a sum leaves no trace."""
    # The odd factor keeps a spread that is a power of two away from the edge between lattices.
    grain = np.ldexp(1.0, np.frexp(np.maximum(spread, 1e-140) * 1.37)[1] - 40)
    moved = np.round((values + steps) / grain) * grain
    # With no spread at all, a centre could still step to and fro by its last bit.
    is_still = np.abs(moved - values) <= np.maximum(grain, np.spacing(np.abs(values)))
    return np.where(is_still, values, moved)


def on_sphere(centres: Array, steps: Array, radius: float) -> Array:
    """The steps that end on the sphere, if there is one."""
    if not radius:
        return steps
    length = np.linalg.norm(centres + steps, axis=-1, keepdims=True)
    is_clear = length > radius * 1e-9
    ends = (centres + steps) * (radius / np.where(is_clear, length, 1))
    return np.where(is_clear, ends - centres, 0)
