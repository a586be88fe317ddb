"""The k-nearest-neighbour join."""

from sqlcluster.compute.placement import Execution
from sqlcluster.inputs.arguments import whole_number
from sqlcluster.inputs.points import Points
from sqlcluster.inputs.two_tables import take_sides
from sqlcluster.methods.joins.joining import joined, sides_of
from sqlcluster.methods.run import hinted, running
from sqlcluster.neighbours.estimates import refuse_too_many_nearest
from sqlcluster.neighbours.knn_join import nearest_neighbours
from sqlcluster.results.closing import ResultTable


@hinted
def knn_join(
    points: Points | object, *, k: int, other: Points | object = None, execution: Execution = "auto"
) -> ResultTable:
    """Find each row's k nearest neighbours.

    The result has the ids a and b, their distance, and b's rank from 1. Ties go to the smaller
    id, and a row is not its own neighbour.

    Args:
        points: The rows that a comes from.
        k: How many neighbours. A row gets fewer if its group has no more.
        other: The rows that b comes from. A bare source is described as points is. Default: the
            same rows.
        execution: Where neighbours are found. auto takes the driver on DuckDB, and else SQL.

    Cost:
        Near rows * k * log(rows) in few columns, however uneven the density; see docs/joins.md.

    Reference:
        Böhm and Krebs, Knowledge and Information Systems 6, 2004.

    Example:
        >>> import sqlcluster as sc
        >>> sc.knn_join(sc.points({"x": [0, 1, 5]}), k=1).df()["b"].tolist()
        [1, 0, 1]
    """
    points, other = sides_of(points, other)
    k = whole_number("k", k)
    with running(points, execution) as work:
        snapshot, left, right = take_sides(work, points, other)
        snapshot.require_powers()
        k = min(k, max(right.count, 1))
        refuse_too_many_nearest(work, snapshot, left, right, k)
        work.stage("Finding neighbours", None)
        pairs = nearest_neighbours(work, snapshot, left, right, k)
        return joined(work, snapshot, (left, right), pairs, other, ranked=True)
