"""Cluster analysis where the data lives.

Describe the points once, hand them to any method, get tables back:

>>> import pandas as pd
>>> import sqlcluster as sc
>>> points = sc.points(pd.DataFrame({"x": [0, 1, 2, 10, 11, 50]}))
>>> sc.dbscan(points, eps=1.5, min_pts=2).labels_.tolist()
[0, 0, 0, 1, 1, -1]
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sqlcluster.errors import EngineError, GateError, InputError, SqlclusterError, SqlclusterWarning
from sqlcluster.interrupts import deferred as _deferred
from sqlcluster.methods import FUNCTIONS as _FUNCTIONS
from sqlcluster.methods import METHODS as _METHODS

if TYPE_CHECKING:
    from sqlcluster.engines.table import Table
    from sqlcluster.inputs.database import Database, connect, points
    from sqlcluster.inputs.files.options import file
    from sqlcluster.inputs.points import Points
    from sqlcluster.jobs.running import run_job
    from sqlcluster.measures.choose_k import choose_k
    from sqlcluster.measures.compare import compare
    from sqlcluster.measures.evaluate import evaluate
    from sqlcluster.measures.hopkins import hopkins
    from sqlcluster.methods.density.dbscan import dbscan
    from sqlcluster.methods.density.denclue import denclue
    from sqlcluster.methods.density.hdbscan import hdbscan
    from sqlcluster.methods.density.mean_shift import mean_shift
    from sqlcluster.methods.density.optics import optics
    from sqlcluster.methods.ensemble.coassociation import coassociation
    from sqlcluster.methods.ensemble.consensus import consensus
    from sqlcluster.methods.ensemble.ensemble import ensemble
    from sqlcluster.methods.graph.components import components
    from sqlcluster.methods.graph.spectral import spectral
    from sqlcluster.methods.grid.clique import clique
    from sqlcluster.methods.grid.load_grid import load_grid
    from sqlcluster.methods.grid.sting import sting
    from sqlcluster.methods.grid.sting_grid import sting_grid
    from sqlcluster.methods.grid.wavecluster import wavecluster
    from sqlcluster.methods.hierarchy.agnes import agnes
    from sqlcluster.methods.hierarchy.birch import birch
    from sqlcluster.methods.hierarchy.chameleon import chameleon
    from sqlcluster.methods.hierarchy.diana import diana
    from sqlcluster.methods.joins.eps_join import eps_join
    from sqlcluster.methods.joins.k_distances import k_distances
    from sqlcluster.methods.joins.knn_join import knn_join
    from sqlcluster.methods.partition.clara import clara
    from sqlcluster.methods.partition.clarans import clarans
    from sqlcluster.methods.partition.fuzzy_kmeans import fuzzy_kmeans
    from sqlcluster.methods.partition.gmm import gmm
    from sqlcluster.methods.partition.kernel_kmeans import kernel_kmeans
    from sqlcluster.methods.partition.kmeans import kmeans
    from sqlcluster.methods.partition.kmedians import kmedians
    from sqlcluster.methods.partition.kmodes import kmodes
    from sqlcluster.methods.partition.kprototypes import kprototypes
    from sqlcluster.methods.partition.pam import pam
    from sqlcluster.methods.partition.xmeans import xmeans
    from sqlcluster.results.clustering import Clustering

__version__ = "0.1.0"

__all__ = [
    "Clustering",
    "Database",
    "EngineError",
    "GateError",
    "InputError",
    "Points",
    "SqlclusterError",
    "SqlclusterWarning",
    "Table",
    "agnes",
    "birch",
    "chameleon",
    "choose_k",
    "clara",
    "clarans",
    "clique",
    "coassociation",
    "compare",
    "components",
    "connect",
    "consensus",
    "dbscan",
    "denclue",
    "diana",
    "ensemble",
    "eps_join",
    "evaluate",
    "file",
    "fuzzy_kmeans",
    "gmm",
    "hdbscan",
    "hopkins",
    "k_distances",
    "kernel_kmeans",
    "kmeans",
    "kmedians",
    "kmodes",
    "knn_join",
    "kprototypes",
    "load_grid",
    "mean_shift",
    "optics",
    "pam",
    "points",
    "run_job",
    "spectral",
    "sting",
    "sting_grid",
    "wavecluster",
    "xmeans",
]

# Loaded on first use, so that `sqlcluster --help` imports no engine.
_HOMES = {
    "Clustering": "sqlcluster.results.clustering",
    "Database": "sqlcluster.inputs.database",
    "Points": "sqlcluster.inputs.points",
    "Table": "sqlcluster.engines.table",
    "connect": "sqlcluster.inputs.database",
    "file": "sqlcluster.inputs.files.options",
    "run_job": "sqlcluster.jobs.running",
    "points": "sqlcluster.inputs.database",
    **{name: method.module for name, method in _FUNCTIONS.items()},
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'sqlcluster' has no attribute {name!r}")
        with _deferred():  # Some libraries cannot be imported again after half an import.
            found = getattr(import_module(_HOMES[name]), name)
        if name in (*_METHODS, "components", "consensus"):
            found = import_module("sqlcluster.jobs.exported").taking_stable_with(found)
        globals()[name] = found
        return found


def load_ipython_extension(shell: Any) -> None:
    """`%load_ext sqlcluster` adds the `%%sqlcluster` cell."""
    import_module("sqlcluster.notebook.magic").register(shell)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
