"""The result of a method that climbs to modes."""

from __future__ import annotations

import numpy as np

from sqlcluster.caching import cached_property
from sqlcluster.engines.table import Table
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import counted, warn
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.methods.density.hills.bins import Bins
from sqlcluster.methods.density.hills.climbing import Modes
from sqlcluster.methods.density.hills.windows import FOLDER, upload_positions
from sqlcluster.methods.on_sites import census_of, upload_sites
from sqlcluster.neighbours.positions import Array
from sqlcluster.results.assignment import Assignment
from sqlcluster.results.cluster_table import centre_fields, mean_places
from sqlcluster.results.clustering import Clustering
from sqlcluster.results.nearest_row import Reach


class ModeClustering(Clustering):
    """A `Clustering` with the modes that its rows climbed to."""

    _own_tables = ("modes",)
    _picture = "modes"

    def __init__(
        self,
        work: Workspace,
        snapshot: Snapshot,
        method: str,
        parameters: dict[str, str],
        values: dict[str, float],
        bins: Bins,
        seeds: Array,
        modes: Modes,
        mode_part: Array,
    ) -> None:
        if modes.unfinished:
            warn(
                f"{counted(modes.unfinished, 'climb')} had not ended after max_iter steps. Raise "
                "max_iter, or widen the bandwidth: the density is nearly level there."
            )
        self._bins, self._modes, self._mode_part = bins, modes, mode_part
        self._sizes = np.bincount(modes.reached, bins.copies[seeds], len(mode_part)).astype(
            np.int64
        )
        part = np.full(len(bins.g), -1)
        part[seeds] = mode_part[modes.reached]
        parts = upload_sites(work, "parts", part=part)
        rows = work.render(
            FOLDER + "assignment", snapshot=snapshot, members=bins.members, parts=parts
        )
        census = census_of(work, bins.first_rid, bins.copies, part)
        # Where there is noise, a row far from all others is noise too.
        reach = Reach(2 * values["bandwidth"]) if method == "DENCLUE" else Reach()
        assignment = Assignment(
            method, parameters, rows, census=census, labeller=reach, values=values
        )
        super().__init__(work, snapshot, assignment)

    @cached_property
    def _mode_rows(self) -> str:
        """A mode is the mean of its window, which gives its place in the user's units."""
        work, snapshot, bins, modes = self._work, self._snapshot, self._bins, self._modes
        kept = self._mode_part >= 0
        g, near = modes.g[kept], bins.kernel.window(work, snapshot)
        figures = {
            "part": self._mode_part[kept].astype(np.int64),
            "size": self._sizes[kept],
            "density": bins.density(g, modes.influence[kept]),
        }
        with work.scratch() as keep:
            seeds = upload_positions(work, snapshot, g, modes.position[kept], **figures)
            windows = work.view(
                FOLDER + "windows", seeds=seeds, snapshot=snapshot, near=near, kernel=bins.kernel
            )
            places = mean_places(work, snapshot, windows, "seed")
            fields = centre_fields(snapshot).values()
            table = keep(work.table(FOLDER + "modes", seeds=seeds, places=places, fields=fields))
        return table.select

    @cached_property
    def modes(self) -> Table:
        """A row for each mode in a cluster: its place, its `density`, and its `size` in rows."""
        places = {f"own_{field}": name for name, field in centre_fields(self._snapshot).items()}
        columns = {"cluster": "cluster", **places, "size": "size", "density": "density"}
        return self._own_table("modes", lambda: self._mode_rows, columns, ["cluster", *places])
