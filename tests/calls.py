"""A small table, and for each method a call that finds clusters in it."""

import numpy as np
from helpers import blobs

CALLS = {
    "dbscan": {"eps": 1.0, "min_pts": 5},
    "optics": {"min_pts": 5, "xi": 0.1, "min_cluster_size": 10},
    "hdbscan": {"min_cluster_size": 8},
    "mean_shift": {"bandwidth": 2.5},
    "denclue": {"bandwidth": 1.0, "xi": 0.002},
    "sting": {"levels": 5, "min_density": 0.2},
    "clique": {"intervals": 8, "density": 0.08},
    "wavecluster": {"intervals": 32},
    **{
        name: {"k": 4}
        for name in ("kmeans", "kmedians", "kmodes", "kprototypes", "fuzzy_kmeans", "gmm", "pam")
    },
    "kernel_kmeans": {"k": 4, "bandwidth": 8.0},
    "xmeans": {"max_k": 6},
    "clara": {"k": 4, "samples": 2, "sample_size": 40},
    "clarans": {"k": 4, "max_neighbours": 20},
    "agnes": {"k": 4},
    "diana": {"k": 4},
    "genie": {"k": 4},
    "birch": {"k": 4, "max_leaves": 60, "branching": 4},
    "chameleon": {"k": 4, "neighbours": 6},
    "spectral": {"k": 4},
    "leiden": {"k": 4},
}

ROWS = 240
# On a lattice, so that ties abound.
POINTS = np.round(blobs(ROWS) * 2) / 2
