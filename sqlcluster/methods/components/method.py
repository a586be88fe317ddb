"""Connected components of a user's edge table."""

import math
import numbers
from collections.abc import Sequence

from sqlcluster.compute.placement import Execution
from sqlcluster.errors import InputError
from sqlcluster.faces import state_of
from sqlcluster.inputs.points import Description, describe, match_column
from sqlcluster.inputs.session import Connected, session_for
from sqlcluster.methods.components.edges import FOLDER, ends_of, read_edges
from sqlcluster.methods.run import hinted, running
from sqlcluster.neighbours.components import components_of
from sqlcluster.results.assignment import Assignment
from sqlcluster.results.clustering import Clustering
from sqlcluster.results.method import Method
from sqlcluster.store.stable import stable

METHOD = Method("Components")


@hinted
def components(
    edges: object,
    db: Connected | None = None,
    *,
    columns: Sequence[str] | None = None,
    weight: str | None = None,
    distance: str | None = None,
    threshold: float | None = None,
    execution: Execution = "auto",
    stable_with: str | None = None,
) -> Clustering:
    """Find the connected components of a table of edges.

    Every end of an edge is a node and gets a cluster, even if the threshold drops all its edges.
    A row with one end NULL names a node and no edge.

    Args:
        edges: Any source that `points` takes.
        db: The database to work in, which a table's name needs.
        columns: The two ends of an edge. Default: the first two columns.
        weight: A column. Only edges with at least the threshold in it count.
        distance: A column. Only edges with at most the threshold in it count.
        threshold: The limit for weight or distance. With neither named, it applies to a column
            called weight or distance.
        execution: Where components are merged. auto uses the driver if the nodes fit a third of
            the memory limit, and else SQL.
        stable_with: The name of a saved result, whose numbers the matching clusters keep.

    Cost:
        In the driver, one pass over the edges. In SQL, about log(nodes) rounds on ever fewer.

    Reference:
        Bögeholz, Brand and Todor, ICDE 2020, for randomised contraction.

    Example:
        >>> import sqlcluster as sc
        >>> found = sc.components({"a": ["x", "y", "p"], "b": ["y", "z", "q"]})
        >>> found.labels.df().values.tolist()
        [['p', 0], ['q', 0], ['x', 1], ['y', 1], ['z', 1]]
    """
    points = describe(state_of(db) if db else session_for(edges), edges)
    ends = ends_of(points, columns)
    column, comparison = _limit(points, weight, distance, threshold)

    with running(points, execution) as work:
        graph = read_edges(work, points, ends, column)
        work.stage("Connecting nodes", 0.4)
        merged = components_of(work, graph.nodes)
        limit = {"comparison": comparison, "threshold": threshold}
        merged.join("links", work.render(FOLDER + "kept", links=graph.links(work), **limit))
        work.drop(graph.edges)
        rows = work.render(FOLDER + "assignment", nodes=graph.snapshot.table, parts=merged.parts)
        parameters = {"edges": f"{graph.edges.rows:,}"}
        if column is not None:
            parameters[f"{column} {comparison}"] = f"{threshold:g}"
        result = Clustering(work, graph.snapshot, Assignment(METHOD, parameters, rows))
        return stable(result, stable_with)


def _limit(
    points: Description, weight: str | None, distance: str | None, threshold: object
) -> tuple[str | None, str]:
    """The column that the threshold applies to, and the comparison that an edge must pass."""
    given = [(name, sign) for name, sign in ((weight, ">="), (distance, "<=")) if name is not None]
    if threshold is None:
        if given:
            raise InputError(f"{given[0][0]!r} needs a threshold to compare it with.")
        return None, ""
    if not (isinstance(threshold, numbers.Real) and math.isfinite(threshold)):
        raise InputError(f"threshold must be a number, not {threshold!r}.")
    signs, known = {"weight": ">=", "distance": "<="}, points.source.column_names()
    given = given or [(name, signs[name.lower()]) for name in known if name.lower() in signs]
    if len(given) != 1:
        raise InputError(
            "threshold needs one column. Name it as weight to keep edges at or above the "
            "threshold, or as distance to keep those at or below it."
        )
    return match_column(given[0][0], known, points.source.label), given[0][1]
