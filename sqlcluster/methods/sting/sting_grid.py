"""A STING grid on its own, with no row labelled."""

from collections.abc import Mapping, Sequence

from sqlcluster.inputs.arguments import names
from sqlcluster.inputs.points import Points, checked, without_categories
from sqlcluster.inputs.reading import glance
from sqlcluster.methods.grids.frames import require_plain_columns
from sqlcluster.methods.run import running
from sqlcluster.methods.sting.grid import GridState, StingGrid
from sqlcluster.methods.sting.levels import built, checked_levels, layout_of


def sting_grid(
    points: Points | object,
    *,
    levels: int | None = None,
    attributes: Sequence[str] | None = None,
    bounds: Mapping[str, tuple[float, float]] | None = None,
) -> StingGrid:
    """Summarise the rows in a grid of statistics, which can be saved, extended and queried.

    Args:
        points: The rows to summarise, in up to eight columns.
        levels: The first level is one cell, and each further one halves every column. Default:
            so that a bottom cell has eight rows or more on average.
        attributes: Further columns of numbers, whose statistics each cell keeps.
        bounds: The low and high edge of the grid in some columns. Default: those of the rows.

    Cost:
        One pass for the ranges and one GROUP BY. A table is not copied.

    Reference:
        Wang, Yang and Muntz, VLDB 1997.

    Example:
        >>> import sqlcluster as sc
        >>> homes = sc.points({"x": [0, 1, 7, 8], "price": [10, 20, 50, 70]})
        >>> grid = sc.sting_grid(homes, levels=3, attributes=["price"])
        >>> grid.query("SELECT mean(price) FROM homes WHERE x IN (4, 8)").df().values.tolist()
        [[60.0]]
    """
    points = checked(points)
    require_plain_columns(points, "STING", also=["haversine"])
    count = checked_levels(levels)
    with running(points) as work:
        snapshot = glance(without_categories(points), work, names("attributes", attributes))
        hierarchy, _ = built(work, snapshot, layout_of(snapshot, count, bounds))
        return StingGrid(GridState(work, points.session, hierarchy, points.origin))
