"""CLARANS."""

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.placement import require_memory
from sqlcluster.inputs.arguments import whole_number
from sqlcluster.inputs.points import Points, checked
from sqlcluster.inputs.reading import take_snapshot
from sqlcluster.methods.kmeans.picture import PROFILES
from sqlcluster.methods.kmeans.pool import affordable_k
from sqlcluster.methods.kmeans.relocation import stacked
from sqlcluster.methods.kmeans.starts import some_of
from sqlcluster.methods.pam.fasterpam import Medoids
from sqlcluster.methods.pam.result import ByMedoids, MedoidClustering, MedoidFit
from sqlcluster.methods.run import finished, hinted, running
from sqlcluster.neighbours.matrices import Distances
from sqlcluster.neighbours.sites import sites_of
from sqlcluster.results.method import Method

DISTANCES_IN_A_BATCH = 2_000_000
METHOD = Method("CLARANS", ByMedoids, PROFILES)


@hinted
def clarans(
    points: Points | object,
    *,
    k: int,
    num_local: int = 2,
    max_neighbours: int = 250,
    seed: int = 0,
    stable_with: str | None = None,
) -> MedoidClustering:
    """Choose k medoids by trying random swaps, each judged on all rows.

    It works under any metric. A row that is tried is priced against every medoid at once.

    Args:
        points: The rows to cluster.
        k: The number of clusters.
        num_local: How many searches to run, each from random medoids.
        max_neighbours: A search ends once this many rows on end bring no gain.
        seed: Of all that is random.
        stable_with: The name of a saved result, whose numbers the matching clusters keep.

    Cost:
        A distance to every row for each row that is tried: some thousands of times the rows.
        Python holds k distances for each row.

    Reference:
        Ng and Han, VLDB 1994; Schubert and Rousseeuw, Information Systems 2021.

    Example:
        >>> import sqlcluster as sc
        >>> sc.clarans(sc.points({"x": [0, 1, 2, 10, 11, 13]}), k=2).cost
        5.0
    """
    count, searches = whole_number("k", k), whole_number("num_local", num_local)
    patience, seed = whole_number("max_neighbours", max_neighbours), whole_number("seed", seed, 0)
    points = checked(points)
    with running(points) as work:
        snapshot = take_snapshot(points, work)
        sites = sites_of(work, snapshot, 1)
        needed = sites.count * (120 + 24 * count + 16 * snapshot.roles.dimensions)
        require_memory(work, "CLARANS", needed, "use clara")
        distances, rids, histories = Distances(work, sites), [], []
        for g, own_k in enumerate(affordable_k(work, snapshot, np.diff(distances.ends), count)):
            random, members = np.random.default_rng(seed), distances.of_group(g)
            costs: list[float] = []
            for number in range(searches if own_k else 0):
                work.stage(f"Search {number + 1}", 0.2 + 0.7 * number / searches)
                found = _search(distances, members, own_k, patience, random)
                if not costs or found.cost < costs[-1] * (1 - 1e-9):
                    best, least = members[found.places], found.cost
                costs.append(least)
            rids += [distances.figures.first_rid[best]] if costs else []
            histories.append(costs)
        values: dict[str, float] = {"k": count, "num_local": searches, "max_neighbours": patience}
        search = MedoidFit(values, rids, stacked(histories))
        return finished(MedoidClustering(work, snapshot, METHOD, search), stable_with)


def _search(
    distances: Distances, sites: Array, k: int, patience: int, random: np.random.Generator
) -> Medoids:
    w = distances.figures.weight[sites]
    start, order = some_of(w, random, k), random.permutation(len(sites))
    medoids = Medoids(start, distances.between(sites[start], sites), w)
    batch = min(max(DISTANCES_IN_A_BATCH // len(sites), 4), patience)
    patience = min(patience, len(sites))
    misses = tried = 0
    while misses < patience:
        candidates = order[tried : tried + batch]
        rows = distances.between(sites[candidates], sites)
        misses = medoids.try_swaps(candidates, rows, misses, patience)
        tried = (tried + len(candidates)) % len(sites)
    return medoids
