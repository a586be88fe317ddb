"""PAM."""

import numpy as np

from sqlcluster.inputs.arguments import whole_number
from sqlcluster.inputs.points import Points, checked
from sqlcluster.inputs.reading import take_snapshot
from sqlcluster.methods.kmeans.picture import PROFILES
from sqlcluster.methods.kmeans.pool import affordable_k
from sqlcluster.methods.kmeans.relocation import stacked
from sqlcluster.methods.on_sites import all_sites
from sqlcluster.methods.pam.fasterpam import pam_on
from sqlcluster.methods.pam.result import ByMedoids, MedoidClustering, MedoidFit
from sqlcluster.methods.run import finished, hinted, running
from sqlcluster.neighbours.matrices import Distances
from sqlcluster.results.method import Method

MOST_ROWS = 20_000
METHOD = Method("PAM", ByMedoids, PROFILES)


@hinted
def pam(points: Points | object, *, k: int, stable_with: str | None = None) -> MedoidClustering:
    """Choose k rows as medoids, so that the sum of distances to the nearest one is least.

    It works under any metric, and nothing in it is random. In the result, no swap of a medoid
    with another row would lower the cost.

    Args:
        points: The rows to cluster: up to 20,000 different ones in a group.
        k: The number of clusters.
        stable_with: The name of a saved result, whose numbers the matching clusters keep.

    Cost:
        All pairs of rows, held as a matrix, and a few passes over it whatever k is.

    Reference:
        Kaufman and Rousseeuw 1990; Schubert and Rousseeuw, Information Systems 2021.

    Example:
        >>> import sqlcluster as sc
        >>> words = {"word": ["cat", "bat", "cot", "house", "mouse", "horse"]}
        >>> found = sc.pam(sc.points(words, id="word", columns=["word"], metric="edit"), k=2)
        >>> found.medoids.df()["word"].tolist()
        ['cat', 'house']
    """
    count = whole_number("k", k)
    points = checked(points)
    with running(points) as work:
        snapshot = take_snapshot(points, work)
        distances = Distances(work, all_sites(work, snapshot, "PAM", MOST_ROWS, "clara or clarans"))
        figures, rids, histories = distances.figures, [], []
        for g, own_k in enumerate(affordable_k(work, snapshot, np.diff(distances.ends), count)):
            sites = distances.of_group(g)
            costs: list[float] = []
            if own_k:
                work.stage("Swapping medoids", 0.4)
                weight = figures.weight[sites]
                places, costs = pam_on(distances.between(sites, sites), weight, own_k)
                rids.append(figures.first_rid[sites[places]])
            histories.append(costs)
        search = MedoidFit({"k": count}, rids, stacked(histories))
        return finished(MedoidClustering(work, snapshot, METHOD, search), stable_with)
