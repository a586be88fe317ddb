"""The eps-similarity join."""

from sqlcluster.compute.placement import Execution
from sqlcluster.inputs.points import Points
from sqlcluster.inputs.two_tables import take_sides
from sqlcluster.methods.joins.joining import joined, sides_of
from sqlcluster.methods.run import hinted, running
from sqlcluster.neighbours.eps_join import eps_neighbours
from sqlcluster.neighbours.estimates import refuse_too_many_pairs
from sqlcluster.results.closing import ResultTable


@hinted
def eps_join(
    points: Points | object,
    *,
    eps: float | str,
    other: Points | object = None,
    execution: Execution = "auto",
) -> ResultTable:
    """Find all pairs of rows within eps of each other.

    The result has the ids a and b, and their distance. Within one table each pair comes in both
    directions, and no row is paired with itself.

    Args:
        points: The rows that a comes from.
        eps: The greatest distance. With haversine it is in metres, or has a unit: 150m, 2km.
        other: The rows that b comes from. A bare source is described as points is. Default: the
            same rows.
        execution: Where neighbours are found. auto takes SQL, but for long rows on DuckDB.

    Cost:
        Grows with the pairs that blocking cannot rule out; see docs/joins.md.

    Reference:
        Böhm, Braunmüller, Breunig and Kriegel, CIKM 2000.

    Example:
        >>> import sqlcluster as sc
        >>> sc.eps_join(sc.points({"x": [0, 1, 5]}), eps=2).arrow().to_pydict()
        {'a': [0, 1], 'b': [1, 0], 'distance': [1.0, 1.0]}
    """
    points, other = sides_of(points, other)
    radius = points.metric.length("eps", eps)
    with running(points, execution) as work:
        snapshot, left, right = take_sides(work, points, other)
        work.stage("Finding pairs", None)
        refuse_too_many_pairs(work, snapshot, left, right, radius)
        with work.scratch() as keep:
            close = eps_neighbours(work, snapshot, left, right, radius, once=left is right)
            pairs = keep(work.store("pairs", close))
        select = work.render("methods/joins/directions", pairs=pairs, both=left is right)
        return ResultTable(joined(work, snapshot, (left, right), select, other, ranked=False))
