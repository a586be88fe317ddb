"""Each cluster's most typical rows."""

from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.errors import InputError
from sqlcluster.inputs.metrics.general import Prototype, Vector
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.neighbours.eps_join import with_distances
from sqlcluster.results.cluster_table import cluster_means

FOLDER = "results/describing/"
# Where a cluster has no mean, so many of its rows are each measured to so many others.
CANDIDATES, WITNESSES = 200, 30


def examples_of(work: Workspace, snapshot: Snapshot, labelled: Relation, n: int) -> Relation:
    """The chosen rows' ids, with `cluster` and `rank`."""
    metric, values = snapshot.metric, {"snapshot": snapshot, "labelled": labelled}
    if not (snapshot.measured or snapshot.supplied):
        raise InputError("These rows have no distances, so none is more typical. See .labels.")
    with work.scratch() as keep:
        if metric.is_geometric or isinstance(metric, Vector):
            members, centres, distance, _ = cluster_means(work, snapshot, labelled)
            scores = work.table(
                "results/squares", members=members, centres=centres, distance=distance
            )
        elif isinstance(metric, Prototype):
            scores = work.table(FOLDER + "own_distances", **values)
        else:
            drawn = work.table(FOLDER + "drawn", count=max(CANDIDATES, n), **values)
            pairs = work.render(FOLDER + "pairs_within", drawn=drawn, count=WITNESSES)
            measured = with_distances(work, snapshot, pairs)
            scores = work.table(FOLDER + "mean_distances", drawn=drawn, pairs=measured)
        return keep(work.table(FOLDER + "examples", scores=scores, n=n, **values))
