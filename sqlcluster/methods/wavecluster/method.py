"""WaveCluster."""

from typing import Literal

from sqlcluster.errors import InputError
from sqlcluster.inputs.arguments import number, one_of, whole_number
from sqlcluster.inputs.points import Points, checked, without_categories
from sqlcluster.inputs.reading import take_snapshot
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.methods.grids.adjacency import connected
from sqlcluster.methods.grids.frames import (
    extents_of,
    frames_of,
    require_columns,
    require_plain_columns,
)
from sqlcluster.methods.grids.labeller import ByCells
from sqlcluster.methods.grids.picture import CELLS
from sqlcluster.methods.grids.result import CellClustering
from sqlcluster.methods.run import finished, hinted, running
from sqlcluster.methods.wavecluster.spreading import FOLDER, refuse_too_many_cells
from sqlcluster.results.assignment import Assignment
from sqlcluster.results.method import Advice, Method

MOST_COLUMNS, MOST_INTERVALS = 6, 2**20
ROWS_IN_A_CELL = 3
# Low-pass filters that keep the mean: what cell 2j + tap gives to cell j of the next level.
FILTERS = {
    "haar": {0: 1 / 2, 1: 1 / 2},
    "cdf13": {-2: -1 / 16, -1: 1 / 16, 0: 1 / 2, 1: 1 / 2, 2: 1 / 16, 3: -1 / 16},
    "cdf22": {-2: -1 / 8, -1: 1 / 4, 0: 3 / 4, 1: 1 / 4, 2: -1 / 8},
}
ADVICE = Advice(
    finer="More intervals or a higher threshold may divide it.",
    coarser="Use fewer intervals, or more levels.",
    less_noise="Lower the threshold.",
)
METHOD = Method("WaveCluster", ByCells, CELLS, advice=ADVICE, follows_shapes=True)


@hinted
def wavecluster(
    points: Points | object,
    *,
    intervals: int | None = None,
    levels: int = 1,
    wavelet: Literal["cdf13", "cdf22", "haar"] = "cdf13",
    threshold: float = 1.0,
    stable_with: str | None = None,
) -> CellClustering:
    """Find dense regions on a grid that a wavelet has smoothed.

    Rows are counted in cells, and each level of the transform halves the grid. Clusters are the
    touching cells that then stand above the threshold.

    Args:
        points: The rows to cluster, in up to six columns.
        intervals: How many cells lie along each column. Default: so that the smoothed grid has
            about three rows to a cell.
        levels: How many times to transform. More gives coarser clusters.
        wavelet: The filter. The cdf ones sharpen a cluster's edge; haar only averages.
        threshold: The least density of a cell in a cluster, in times the grid's mean density.
        stable_with: The name of a saved result, whose numbers the matching clusters keep.

    Cost:
        One GROUP BY of the rows, and then a few of the populated cells.

    Reference:
        Sheikholeslami, Chatterjee and Zhang, VLDB 1998.

    Example:
        >>> import sqlcluster as sc
        >>> points = sc.points({"x": [0, 0, 1, 1, 1, 8, 14, 15, 15, 15]})
        >>> sc.wavecluster(points, intervals=16).labels.df()["cluster"].tolist()
        [0, 0, 0, 0, 0, -1, 1, 1, 1, 1]
    """
    points = checked(points)
    require_plain_columns(points, "WaveCluster")
    levels = whole_number("levels", levels, most=10)
    given = None if intervals is None else whole_number("intervals", intervals, 2, MOST_INTERVALS)
    if given is not None and given <= 2**levels:
        raise InputError(f"{levels} levels would halve {given} intervals to one cell. Give more.")
    name = one_of("wavelet", wavelet, FILTERS)
    level = number("threshold", threshold, above=True)

    with running(points) as work:
        snapshot = take_snapshot(without_categories(points), work)
        require_columns(snapshot, "WaveCluster", MOST_COLUMNS)
        count, axes = given or _usual_intervals(snapshot, levels), snapshot.roles.dimensions
        frames = frames_of(work, snapshot, extents_of(work, snapshot))
        grid = {"snapshot": snapshot, "frames": frames, "intervals": count, "axes": range(axes)}
        with work.scratch() as keep:
            counted = work.table(FOLDER + "counted", **grid)
            taps = FILTERS[name]
            refuse_too_many_cells(work, snapshot, counted, count, levels, taps)
            work.stage("Transforming", 0.5)
            transform = {"taps": taps, "passes": [*range(axes)] * levels, "cell_count": count**axes}
            transform |= {"counted": counted, "threshold": level}
            select = work.render(FOLDER + "significant", **transform, **grid)
            significant = work.numbered("significant", select, "node")
            parts = connected(work, significant, axes, by_corners=True)
            # A filter of odd length centres its cell on an even one, not between two.
            width, offset = 2**levels, 2 ** (levels - 1) * (len(taps) % 2)
            sources = {"counted": counted, "significant": significant, "parts": parts, **grid}
            cells = keep(work.table(FOLDER + "clustered", width=width, offset=offset, **sources))
            coarse = keep(work.table(FOLDER + "coarse", **sources))

        values = {"intervals": count, "levels": levels, "threshold": level}
        parameters = {key: f"{value:,g}" for key, value in values.items()} | {"wavelet": name}
        parameters["intervals"] += "" if given else " (chosen)"
        assignment = Assignment(
            method=METHOD,
            parameters=parameters,
            rows=work.render("methods/grids/assignment", cells=cells, **grid),
            census=cells.only("part", "first_rid", "n"),
            labeller=ByCells(frames, count, coarse.select, width, offset),
            drawn=work.render("methods/grids/boxes", cells=cells, **grid),
            values=values,
        )
        return finished(CellClustering(work, snapshot, assignment), stable_with)


def _usual_intervals(snapshot: Snapshot, levels: int) -> int:
    cells = (snapshot.rows - snapshot.skipped) / max(snapshot.group_count, 1) / ROWS_IN_A_CELL
    along: int = min(max(round(cells ** (1 / snapshot.roles.dimensions)), 4), 512)
    return along << levels
