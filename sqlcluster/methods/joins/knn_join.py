"""The k-nearest-neighbour join."""

from __future__ import annotations

from sqlcluster.compute.placement import Execution
from sqlcluster.engines.query import Query
from sqlcluster.inputs.arguments import whole_number
from sqlcluster.inputs.points import Points, fetching_vectors
from sqlcluster.inputs.two_tables import take_sides
from sqlcluster.methods.joins.joining import joined, sides_of
from sqlcluster.methods.run import hinted, running
from sqlcluster.neighbours.approximate import approximate_join, repays_approximation
from sqlcluster.neighbours.estimates import refuse_too_many_nearest
from sqlcluster.neighbours.knn_join import nearest_neighbours
from sqlcluster.results.closing import ResultTable


@hinted
def knn_join(
    points: Points | object,
    *,
    k: int,
    other: Points | object = None,
    exact: bool = True,
    seed: int = 0,
    execution: Execution = "auto",
) -> Neighbours:
    """Find each row's k nearest neighbours.

    The result has the ids a and b, their distance, and b's rank from 1. Ties go to the smaller
    id, and a row is not its own neighbour.

    Args:
        points: The rows that a comes from.
        k: How many neighbours. A row gets fewer if its group has no more.
        other: The rows that b comes from. A bare source is described as points is. Default: the
            same rows.
        exact: If not, many long vectors get most of their neighbours in far less time. The
            distances stay exact, and recall estimates the share that was found.
        seed: Of the approximate search.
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
    k, seed = whole_number("k", k), whole_number("seed", seed, 0)
    points = points if exact else fetching_vectors(points)
    with running(points, execution) as work:
        snapshot, left, right = take_sides(work, points, other)
        snapshot.require_powers()
        k = min(k, max(right.count, 1))
        refuse_too_many_nearest(work, snapshot, left, right, k)
        work.stage("Finding neighbours", None)
        if repays_approximation(work, snapshot, exact):
            pairs, recall = approximate_join(work, snapshot, left, right, k, seed)
        else:
            pairs, recall = nearest_neighbours(work, snapshot, left, right, k), None
        return Neighbours(joined(work, snapshot, (left, right), pairs, other, ranked=True), recall)


class Neighbours(ResultTable):
    """A row for each pair of a row and one of its nearest."""

    def __init__(self, state: Query, recall: float | None) -> None:
        super().__init__(state)
        self._recall = recall
        if recall is not None:
            state.note = f"The neighbours are approximate, with a recall of about {recall:.2f}."

    @property
    def recall(self) -> float:
        """The share of the true neighbours that it has, as a sample shows. 1 if it is exact."""
        return 1.0 if self._recall is None else self._recall

    def __repr__(self) -> str:
        return "\n".join(filter(None, [super().__repr__(), self._state.note]))
