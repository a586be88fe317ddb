"""CLARA."""

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.placement import require_memory
from sqlcluster.inputs.arguments import whole_number
from sqlcluster.inputs.points import Points, checked
from sqlcluster.inputs.reading import take_snapshot
from sqlcluster.methods.kmeans.picture import PROFILES
from sqlcluster.methods.kmeans.pool import POOL_ROWS, affordable_k, pool_of
from sqlcluster.methods.kmeans.starts import some_of
from sqlcluster.methods.pam.fasterpam import pam_on
from sqlcluster.methods.pam.method import MOST_ROWS
from sqlcluster.methods.pam.result import (
    ByMedoids,
    MedoidClustering,
    MedoidFit,
    costs_of,
    medoid_rows,
)
from sqlcluster.methods.run import finished, hinted, running
from sqlcluster.neighbours.matrices import Distances
from sqlcluster.neighbours.sites import sites_of
from sqlcluster.results.method import Method

METHOD = Method("CLARA", ByMedoids, PROFILES)


@hinted
def clara(
    points: Points | object,
    *,
    k: int,
    samples: int = 5,
    sample_size: int | None = None,
    seed: int = 0,
    stable_with: str | None = None,
) -> MedoidClustering:
    """Choose k medoids by PAM on samples, and keep those that are best for the whole table.

    It works under any metric. Each sample includes the best medoids so far.

    Args:
        points: The rows to cluster.
        k: The number of clusters.
        samples: How many samples to try.
        sample_size: The different rows in each. Default: 500 + 10k.
        seed: Of all that is random.
        stable_with: The name of a saved result, whose numbers the matching clusters keep.

    Cost:
        For each sample, its pairs, and rows * k distances in SQL.

    Reference:
        Kaufman and Rousseeuw 1990.

    Example:
        >>> import sqlcluster as sc
        >>> sc.clara(sc.points({"x": [0, 1, 2, 10, 11, 13]}), k=2).clusters.df()["medoid"].tolist()
        [1, 4]
    """
    count, rounds = whole_number("k", k, most=MOST_ROWS), whole_number("samples", samples)
    size, seed = min(500 + 10 * count, MOST_ROWS), whole_number("seed", seed, 0)
    if sample_size is not None:
        size = whole_number("sample_size", sample_size, count, MOST_ROWS)
    points = checked(points)
    with running(points) as work:
        require_memory(work, "CLARA", 8 * (size + count) ** 2, "lower sample_size")
        snapshot = take_snapshot(points, work)
        distances = Distances(work, pool_of(work, snapshot, max(POOL_ROWS, rounds * size), seed))
        figures, in_pool = distances.figures, np.diff(distances.ends)
        k_of = affordable_k(work, snapshot, in_pool, count)
        if (in_pool < k_of).any():  # The sample missed the few rows that differ from the many.
            distances = Distances(work, sites_of(work, snapshot, 1))
            figures, in_pool = distances.figures, np.diff(distances.ends)

        best = [np.empty(0, np.int64) for _ in k_of]
        history = [np.full(len(k_of), np.inf)]
        # Where a sample is the whole group, more samples would only repeat it.
        for number in range(rounds if in_pool.max() > size else 1):
            work.stage(f"Sample {number + 1}", 0.2 + 0.7 * number / rounds)
            tried = [
                _of_a_sample(distances, g, best[g], k_of[g], size, [seed, number])
                for g in range(len(k_of))
            ]
            with work.scratch():
                medoids = medoid_rows(work, snapshot, [figures.first_rid[sites] for sites in tried])
                costs = costs_of(work, snapshot, medoids)
            wins = costs < history[-1] * (1 - 1e-9)
            best = [new if won else old for new, old, won in zip(tried, best, wins, strict=True)]
            history.append(np.where(wins, costs, history[-1]))
        values: dict[str, float] = {"k": count, "samples": rounds, "sample_size": size}
        rids = [figures.first_rid[sites] for sites in best]
        search = MedoidFit(values, rids, np.array(history[1:]))
        return finished(MedoidClustering(work, snapshot, METHOD, search), stable_with)


def _of_a_sample(
    distances: Distances, g: int, best: Array, k: int, size: int, seed: list[int]
) -> Array:
    sites, weight = distances.of_group(g), distances.figures.weight
    if not k:
        return sites
    if len(sites) > size:
        # A heavy site is likelier to be drawn, and then stands for no more than any other.
        share = weight[sites].sum() / size
        sites = np.union1d(best, sites[some_of(weight[sites], np.random.default_rng(seed), size)])
        weight = np.maximum(weight, share)
    places, _ = pam_on(distances.between(sites, sites), weight[sites], k)
    chosen: Array = sites[places]
    return chosen
