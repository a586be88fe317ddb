"""The result of a method that climbs to modes."""

from functools import cache, partial

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.engines.table import Table, own_table
from sqlcluster.errors import counted, warn
from sqlcluster.methods.mean_shift.bins import Bins
from sqlcluster.methods.mean_shift.hill_climbing import Modes
from sqlcluster.methods.mean_shift.windows import FOLDER, upload_positions
from sqlcluster.methods.on_sites import census_of, rows_by_site
from sqlcluster.results.assignment import Assignment
from sqlcluster.results.cluster_table import centre_fields, mean_places
from sqlcluster.results.clustering import Clustering
from sqlcluster.results.method import Method
from sqlcluster.results.nearest_row import Reach


def assignment_of(
    method: Method, bins: Bins, seeds: Array, modes: Modes, mode_part: Array
) -> Assignment:
    """Each row takes the part of the mode that its bin's seed has reached."""
    work, snapshot = bins.work, bins.snapshot
    if modes.unfinished:
        warn(
            f"{counted(modes.unfinished, 'climb')} had not ended after max_iter steps. Raise "
            "max_iter, or widen the bandwidth: the density is nearly level there."
        )
    sizes = np.bincount(modes.reached, bins.copies[seeds], len(mode_part)).astype(np.int64)
    drawn = cache(partial(_mode_rows, bins, modes, mode_part, sizes))
    part = np.full(len(bins.g), -1)
    part[seeds] = mode_part[modes.reached]
    rows = rows_by_site(work, snapshot, bins.members, part=part)
    census = census_of(work, bins.first_rid, bins.copies, part)
    return Assignment(method, {}, rows, census=census, labeller=Reach(), drawn=drawn)


class ModeClustering(Clustering):
    """A `Clustering` with the modes that its rows climbed to."""

    @own_table
    def modes(self) -> Table:
        """A row for each mode in a cluster: its place, its `density`, and its `size` in rows."""
        state = self._state
        places = {f"own_{field}": name for name, field in centre_fields(state.snapshot).items()}
        columns = {"cluster": "cluster", **places, "size": "size", "density": "density"}
        return state.own_table("modes", state.assignment.drawn, columns, ["cluster", *places])


def _mode_rows(bins: Bins, modes: Modes, mode_part: Array, sizes: Array) -> str:
    """A mode is the mean of its window, which gives its place in the user's units."""
    work, snapshot, kept = bins.work, bins.snapshot, mode_part >= 0
    g, near = modes.g[kept], bins.kernel.window(work, snapshot)
    density = bins.density(g, modes.influence[kept])
    figures = {"part": mode_part[kept].astype(np.int64), "size": sizes[kept], "density": density}
    with work.scratch() as keep:
        seeds = upload_positions(work, snapshot, g, modes.position[kept], **figures)
        columns = dict.fromkeys([*map(str, snapshot.roles.values), *near.axes])
        values = {"snapshot": snapshot, "near": near, "kernel": bins.kernel, "columns": columns}
        windows = work.view(FOLDER + "windows", seeds=seeds, **values)
        places = mean_places(work, snapshot, windows, "seed")
        fields = centre_fields(snapshot).values()
        table = keep(work.table(FOLDER + "modes", seeds=seeds, places=places, fields=fields))
    return table.select
