"""The model in which each row belongs to every centre by a degree."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.compiled import Halt, interruptible, summing
from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.methods.kmeans.labeller import ByCentres, from_state
from sqlcluster.methods.kmeans.lloyd import Nearest
from sqlcluster.methods.kmeans.passes import RUN, costs_to, end_of_run, steps_of_pass
from sqlcluster.methods.kmeans.rows import Block
from sqlcluster.methods.kmeans.space import FOLDER
from sqlcluster.results.labeller import State


@dataclass(frozen=True)
class Fuzzy:
    nearest: Nearest
    fuzziness: float

    @property
    def params(self) -> Array:
        return self.nearest.params

    @property
    def width(self) -> int:
        return self.nearest.width

    def add_up(self, block: Block, start: int, stop: int, sums: Array) -> None:
        _add_up(block, start, stop, *self.nearest.arrays, self.fuzziness, sums, np.empty(0))

    def greatest_degrees(self, block: Block) -> Array:
        sums, greatest = np.zeros((*self.params.shape[:2], self.width)), np.empty(len(block.w))
        _add_up(block, 0, len(greatest), *self.nearest.arrays, self.fuzziness, sums, greatest)
        return greatest

    def query(self, work: Workspace, snapshot: Snapshot, template: str) -> str:
        m = self.fuzziness
        values = {"snapshot": snapshot, "space": self.nearest.space, "fuzziness": m}
        values |= {"exponent": 1 / (m - 1), "least_ratio": 10 ** (-100 * (m - 1) / m)}
        degrees = work.render(FOLDER + "fuzzy", centres=self.nearest.uploaded(work), **values)
        return work.render(FOLDER + template, degrees=degrees, k=self.params.shape[1], **values)

    def sums_query(self, work: Workspace, snapshot: Snapshot) -> str:
        pulls = self.query(work, snapshot, "fuzzy_pulls")
        return work.render(FOLDER + "sums", nearest=pulls, space=self.nearest.space)


@dataclass(frozen=True)
class ByDegrees(ByCentres):
    fuzziness: float

    @property
    def columns(self) -> Sequence[str]:
        return "distance", "degree"

    def __call__(self, work: Workspace, rows: Snapshot) -> str:
        return Fuzzy(self.model, self.fuzziness).query(work, rows, "fuzzy_labels")

    def state(self) -> State:
        return {**super().state(), "fuzziness": self.fuzziness}

    @classmethod
    def restored(cls, state: State, tables: Mapping[str, str]) -> ByDegrees:
        return cls(Nearest(*from_state(state)), state["fuzziness"])


@summing
def _pulled(pull: Array, x: Array, origin: float) -> float:
    total = 0.0
    for i in range(len(pull)):
        total += pull[i] * (x[i] - origin)
    return total


@interruptible(lambda *arguments: 10 * steps_of_pass(*arguments))
def _add_up(
    halt: Halt,
    block: Block,
    start: int,
    stop: int,
    kinds: Array,
    factors: Array,
    centres: Array,
    k_of: Array,
    fuzziness: float,
    sums: Array,
    greatest: Array,
) -> None:
    costs, ratios = np.empty((centres.shape[1], RUN)), np.empty((centres.shape[1], RUN))
    least, total, pull, ones = np.empty(RUN), np.empty(RUN), np.empty(RUN), np.ones(RUN)
    while start < stop and not halt[0]:
        last, g = end_of_run(block.g, start, stop, RUN), block.g[start]
        count, least[:], total[:] = last - start, np.inf, 0.0
        for j in range(k_of[g]):
            costs_to(block.values, start, kinds, factors[g], centres[g, j], costs[j, :count])
            for i in range(count):
                least[i] = min(least[i], costs[j, i])
        for j in range(k_of[g]):
            for i in range(count):
                ratios[j, i] = 1.0 if costs[j, i] == least[i] else least[i] / costs[j, i]
                if fuzziness != 2:
                    ratios[j, i] **= 1 / (fuzziness - 1)
                total[i] += ratios[j, i]
        for j in range(k_of[g]):
            for i in range(count):
                degree = ratios[j, i] / total[i]
                pull[i] = block.w[start + i] * (
                    degree * degree if fuzziness == 2 else degree**fuzziness
                )
            sums[g, j, 0] += _pulled(pull[:count], ones, 0.0)
            sums[g, j, 1] += _pulled(pull[:count], costs[j], 0.0)
            for column in range(len(kinds)):
                sums[g, j, 2 + column] += _pulled(
                    pull[:count], block.values[column, start:last], centres[g, j, column]
                )
        if len(greatest):
            for i in range(count):
                greatest[start + i] = 1 / total[i]
        start = last
