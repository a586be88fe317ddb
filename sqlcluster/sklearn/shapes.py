"""The estimators that label only the rows that they were fitted on."""

import math
from typing import Any

import numpy as np
from sklearn import cluster

from sqlcluster.errors import InputError, warn
from sqlcluster.methods.agnes.method import agnes
from sqlcluster.methods.dbscan.method import dbscan
from sqlcluster.methods.hdbscan.method import hdbscan
from sqlcluster.methods.optics.method import optics
from sqlcluster.methods.spectral.method import spectral
from sqlcluster.sklearn.fitting import Fitting, column_of, labels_of


class DBSCAN(Fitting, cluster.DBSCAN):
    """By `sqlcluster.dbscan`. A border point joins its nearest core point."""

    _refused, _takes_sparse = ("metric_params",), True

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> "DBSCAN":
        with self._points(X := self._checked(X), sample_weight) as points:
            options = {"eps": self.eps * self._unit, "min_pts": self.min_samples}
            found = dbscan(points, execution="driver", **options)
            self.labels_ = labels_of(found)
            self.core_sample_indices_ = np.flatnonzero(found.labels.df()["role"] == "core")
        self.components_ = X[self.core_sample_indices_]
        return self


class HDBSCAN(Fitting, cluster.HDBSCAN):
    """By `sqlcluster.hdbscan`. `outlier_scores_` has GLOSH."""

    _refused, _takes_sparse = ("metric_params", "alpha", "store_centers"), True

    def fit(self, X: Any, y: Any = None) -> "HDBSCAN":
        with self._points(self._checked(X, least=2)) as points:
            found = hdbscan(
                points,
                min_cluster_size=self.min_cluster_size,
                min_pts=self.min_samples,
                max_cluster_size=self.max_cluster_size,
                selection=self.cluster_selection_method,
                selection_eps=self.cluster_selection_epsilon * self._unit,
                allow_single_cluster=self.allow_single_cluster,
            )
            self.labels_, self.probabilities_ = labels_of(found), column_of(found, "strength", 0)
            self.outlier_scores_ = column_of(found, "outlier_score", math.nan)
        return self

    @property
    def dbscan_clustering(self) -> Any:
        raise AttributeError("sqlcluster's HDBSCAN keeps no tree to cut. Use its DBSCAN.")


class OPTICS(Fitting, cluster.OPTICS):
    """By `sqlcluster.optics`."""

    _refused = "metric_params", "predecessor_correction"

    def fit(self, X: Any, y: Any = None) -> "OPTICS":
        def rows(size: float) -> int:
            return int(size) if size > 1 else max(2, int(size * X.shape[0]))

        with self._points(X := self._checked(X, least=2)) as points:
            unit, least = self._unit, rows(self.min_samples)
            cut = {"xi": self.xi, "min_cluster_size": rows(self.min_cluster_size or least)}
            if self.cluster_method == "dbscan":
                cut = {"eps": min((self.eps or self.max_eps) * unit, 1e100)}
            found = optics(points, min_pts=least, max_eps=self.max_eps * unit, **cut)
            self.labels_, self.predecessor_ = labels_of(found), column_of(found, "predecessor", -1)
            self.ordering_ = np.argsort(column_of(found, "position", len(X)), kind="stable")
            self.reachability_ = column_of(found, "reachability", math.inf) / unit
            self.core_distances_ = column_of(found, "core_distance", math.inf) / unit
        return self


class AgglomerativeClustering(Fitting, cluster.AgglomerativeClustering):
    """By `sqlcluster.agnes`."""

    _refused = ("connectivity",)

    def fit(self, X: Any, y: Any = None) -> "AgglomerativeClustering":
        if (self.n_clusters is None) == (self.distance_threshold is None):
            raise InputError("Exactly one of n_clusters and distance_threshold has to be set.")
        with self._points(self._checked(X, least=2)) as points:
            # scikit-learn makes no merge at the threshold itself.
            height = self.distance_threshold and self.distance_threshold * self._unit * (1 - 1e-11)
            found = agnes(points, linkage=self.linkage, k=self.n_clusters, height=height)
            self.labels_, self.n_clusters_ = labels_of(found), found.n_clusters
            merges = found.linkage_matrix()
        self.children_, self.distances_ = merges[:, :2].astype(np.intp), merges[:, 2] / self._unit
        self.n_leaves_, self.n_connected_components_ = len(self.labels_), 1
        return self


class SpectralClustering(Fitting, cluster.SpectralClustering):
    """By `sqlcluster.spectral`, with the affinity rbf or nearest_neighbors."""

    _refused = "assign_labels", "kernel_params"

    def fit(self, X: Any, y: Any = None) -> "SpectralClustering":
        with self._points(self._checked(X, least=2)) as points:
            if self.n_components not in (None, self.n_clusters):
                warn("n_components is not used: there is an eigenvector for each cluster.")
            graph: dict[str, Any] = {"neighbours": max(self.n_neighbors - 1, 1)}
            if self.affinity == "rbf":
                graph = {"graph": "full", "bandwidth": (2 * max(self.gamma, 1e-100)) ** -0.5}
            elif self.affinity != "nearest_neighbors":
                raise InputError(f"affinity is rbf or nearest_neighbors, not {self.affinity!r}.")
            self.labels_ = labels_of(spectral(points, k=self.n_clusters, seed=self._seed, **graph))
        return self
