"""The rows gathered into small bins by GROUP BY. Each bin's mean is a seed, and its rows follow."""

import math
from dataclasses import replace

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.placement import require_memory
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError
from sqlcluster.inputs.metrics.geometric import Euclidean
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.methods.mean_shift.hill_climbing import Limits, Modes, climb
from sqlcluster.methods.mean_shift.kernel import Kernel
from sqlcluster.methods.mean_shift.windows import FOLDER, TreeWindows, windows_of

CELLS_IN_A_BIN, PLACES_IN_A_BIN = 8, 2**24
# A climb over bins need only come near its mode.
ROUGH_TOL = 1e-3


def bin_side(metric: Euclidean, kernel: Kernel, given: object) -> float:
    if given is None:
        return kernel.usual_bin
    if str(given) in ("0", "0.0"):
        return 0.0
    # In a larger bin, the mean's window might be empty.
    side, most = metric.on_axes(metric.length("bin_size", given)), kernel.width
    most *= min(1, 2 / math.sqrt(kernel.axes))
    if side > most:
        shown = metric.show_length(metric.off_axes(most))
        raise InputError(f"With this bandwidth, bin_size can be at most {shown}, not {given!r}.")
    return side


class Bins:
    """`table` has `site`, which counts by group and first row as the arrays do."""

    def __init__(self, work: Workspace, snapshot: Snapshot, kernel: Kernel, side: float) -> None:
        self.work, self.snapshot, self.kernel, self.side = work, snapshot, kernel, side
        select = work.render(FOLDER + "bins", snapshot=snapshot, side=side, fine=PLACES_IN_A_BIN)
        self.table = work.numbered("bins", select, "site", order=["g", "first_rid"])
        needed = self.table.rows * (300 + 60 * kernel.axes)
        require_memory(work, f"{self.table.rows:,} seeds", needed, "widen the bandwidth")
        rows = work.columns(FOLDER + "seeds", bins=self.table, axes=snapshot.axes)
        if not side:  # With no bins, they are rows.
            work.fetched = max(work.fetched, self.table.rows)
        self.g, self.first_rid, self.copies, *columns = rows
        self._weighted = weighted = np.column_stack(columns)
        self.position, self.weight = weighted[:, :-1], weighted[:, -1]
        self.group_weight = np.bincount(self.g, self.weight)

    @property
    def members(self) -> str:
        """A query of the usable rows, each with its bin as `site`."""
        values = {"snapshot": self.snapshot, "bins": self.table, "side": self.side}
        return self.work.render(FOLDER + "members", **values)

    def windows(self) -> TreeWindows:
        return TreeWindows(self.kernel, self.g, self._weighted, self.work.engine.settings.threads)

    def modes(self, seeds: Array, limits: Limits) -> Modes:
        """Of the rows' own density. A smooth one is first climbed over the bins."""
        work, kernel, cell = self.work, self.kernel, self.side / CELLS_IN_A_BIN
        g, start, reached = self.g[seeds], self.position[seeds], np.arange(len(seeds))
        work.stage(f"Climbing from {len(seeds):,} seeds", 0.3)
        if kernel.is_gaussian and self.side:
            roughly = limits._replace(tol=max(limits.tol, ROUGH_TOL))
            rough = climb(self.windows(), g, start, roughly, cell, cell)
            g, start, reached = rough.g, rough.position, rough.reached
        with work.scratch():
            windows = windows_of(work, self.snapshot, kernel)
            modes = climb(windows, g, start, limits, cell, kernel.same_mode)
        return replace(modes, reached=modes.reached[reached])

    def density(self, g: Array, influence: Array) -> Array:
        """As a probability density: over the group's weight and the kernel's volume."""
        with np.errstate(divide="ignore"):
            logarithm = np.log(influence / self.group_weight[g]) - self.kernel.log_volume
        density: Array = np.exp(np.clip(logarithm, -700, 700))
        return density
