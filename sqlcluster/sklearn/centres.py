"""The estimators that keep centres, by which they label new rows."""

import math
from typing import Any

import numpy as np
from sklearn import cluster, mixture
from sklearn.metrics import pairwise_distances_argmin, pairwise_distances_argmin_min
from sklearn.utils.validation import check_is_fitted

from sqlcluster.compute.arrays import Array
from sqlcluster.errors import InputError, warn
from sqlcluster.faces import state_of
from sqlcluster.methods.birch.method import birch
from sqlcluster.methods.gmm.method import gmm
from sqlcluster.methods.gmm.model import split
from sqlcluster.methods.kmeans.method import kmeans
from sqlcluster.methods.kmeans.rows import Model
from sqlcluster.methods.mean_shift.method import mean_shift
from sqlcluster.results.clustering import Clustering
from sqlcluster.sklearn.fitting import Fitting, labels_of, weights_of


def _fitted(found: Clustering, is_given: bool) -> tuple[Array, Array]:
    """The model's parameters by cluster, and the labels. Given centres keep their numbers."""
    result = state_of(found)
    model = result.assignment.labeller
    assert isinstance(model, Model)
    with result.work.working("Numbering"):
        numbers = result.clusters_of(np.arange(model.k_of[0]))
    order = np.argsort(np.where(numbers < 0, len(numbers), numbers), kind="stable")
    labels = found.labels_
    if is_given:
        return model.params[0], np.where(labels < 0, labels, order[labels.clip(0)])
    return model.params[0, order], labels


def _columns(table: Any, first: int, count: int) -> Array:
    return np.column_stack([own.to_numpy() for own in table.columns[first : first + count]])


class KMeans(Fitting, cluster.KMeans):
    """By `sqlcluster.kmeans`. With `n_init="auto"`, up to ten starts compete on a sample."""

    _takes_sparse = True

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> "KMeans":
        if callable(self.init):
            raise InputError("init is k-means++, random or the centres, not a function.")
        with self._points(X := self._checked(X), sample_weight) as points:
            is_given = not isinstance(self.init, str)
            found = kmeans(
                points,
                k=self.n_clusters if is_given else self._affordable(X, sample_weight),
                init=np.asarray(self.init).tolist() if is_given else self.init,
                restarts=None if is_given or self.n_init == "auto" else self.n_init,
                max_iter=self.max_iter,
                tol=self.tol,
                seed=self._seed,
            )
            centres, labels = _fitted(found, is_given)
            self.cluster_centers_ = centres.astype(X.dtype)
            self.labels_, self.inertia_ = labels.astype(np.int32), found.cost
            self.n_iter_ = int(state_of(found).assignment.figures["iterations"])
        if (weightless := self.labels_ < 0).any():
            nearest = pairwise_distances_argmin(X[weightless], self.cluster_centers_)
            self.labels_[weightless] = nearest
        self._n_features_out = len(self.cluster_centers_)
        return self

    def _affordable(self, X: Any, sample_weight: Any) -> int:
        """scikit-learn only warns where copies leave too few different rows."""
        k = int(self.n_clusters)
        if X.shape[0] < k or hasattr(X, "tocsr") or len(np.unique(X[: 4 * k], axis=0)) >= k:
            return k
        if (different := len(np.unique(X[weights_of(X, sample_weight) > 0], axis=0))) < k:
            warn(f"There are only {different} different rows, and so fewer clusters than {k}.")
        return min(different, k)

    def predict(self, X: Any) -> Array:
        return self._nearest(X)[0].astype(np.int32)

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        distances = self._nearest(X)[1]
        return -float(weights_of(distances, sample_weight) @ distances**2)

    def _nearest(self, X: Any) -> tuple[Array, Array]:
        check_is_fitted(self)
        rows = self._checked(X, reset=False)
        label, distance = pairwise_distances_argmin_min(rows, self.cluster_centers_)
        return label, distance


class MeanShift(Fitting, cluster.MeanShift):
    """By `sqlcluster.mean_shift`. As in scikit-learn, a row's label is its nearest mode."""

    _refused = "seeds", "min_bin_freq", "cluster_all"

    def fit(self, X: Any, y: Any = None) -> "MeanShift":
        with self._points(X := self._checked(X)) as points:
            width = self.bandwidth or cluster.estimate_bandwidth(X, n_samples=min(len(X), 5_000))
            found = mean_shift(points, bandwidth=width or None, max_iter=max(self.max_iter, 1))
            self.cluster_centers_ = _columns(found.modes.arrow(), 1, X.shape[1])
        self.labels_ = pairwise_distances_argmin(X, self.cluster_centers_)
        return self


class Birch(Fitting, cluster.Birch):
    """By `sqlcluster.birch`, whose leaves merge with their weights."""

    def fit(self, X: Any, y: Any = None) -> "Birch":
        if hasattr(self.n_clusters, "fit"):
            raise InputError("n_clusters is a number or None, not an estimator.")
        with self._points(X := self._checked(X)) as points:
            # Ours limits a leaf's diameter, which is √2 radii where it has many rows.
            threshold = self.threshold * math.sqrt(2)
            tree = birch(points, threshold=threshold, branching=self.branching_factor, k=1)
            found = tree.cut(k=min(self.n_clusters or len(X), len(tree.leaves)))
            self.labels_, leaves = labels_of(found), found.leaves.arrow()
        self.subcluster_centers_ = _columns(leaves, 3, X.shape[1]).astype(X.dtype)
        self.subcluster_labels_ = leaves["cluster"].to_numpy().astype(np.int64)
        self._n_features_out = leaves.num_rows
        return self

    def predict(self, X: Any) -> Array:
        check_is_fitted(self)
        nearest = pairwise_distances_argmin(self._checked(X, reset=False), self.subcluster_centers_)
        labels: Array = self.subcluster_labels_[nearest]
        return labels

    @property
    def partial_fit(self) -> Any:
        raise AttributeError("sqlcluster's Birch keeps no tree. Use sqlcluster.birch and its add.")


class GaussianMixture(Fitting, mixture.GaussianMixture):
    """By `sqlcluster.gmm`. `reg_covar` is added to the variances once they are fitted."""

    _refused = "weights_init", "precisions_init", "warm_start"

    def fit(self, X: Any, y: Any = None) -> "GaussianMixture":
        with self._points(X := self._checked(X, least=2)) as points:
            is_given, kind = self.means_init is not None, self.covariance_type
            init = "random" if "random" in self.init_params else "kmeans++"
            found = gmm(
                points,
                k=self.n_components,
                covariance=kind,
                init=np.asarray(self.means_init).tolist() if is_given else init,
                restarts=None if is_given else self.n_init,
                max_iter=self.max_iter,
                tol=self.tol,
                seed=self._seed,
            )
            shares, means, matrices = split(_fitted(found, is_given)[0][None], X.shape[1])
            self.lower_bound_, self.n_iter_ = found.log_likelihood / len(X), len(found.history)
        self.weights_, self.means_ = shares[0], means[0]
        self.converged_ = self.n_iter_ <= self.max_iter
        matrices = matrices[0] + self.reg_covar * np.eye(X.shape[1])

        def in_form(full: Array) -> Any:
            diagonals = full.diagonal(axis1=1, axis2=2).copy()
            return {"full": full, "tied": full[0], "diag": diagonals}.get(kind, diagonals[:, 0])

        self.covariances_, self.precisions_ = in_form(matrices), in_form(np.linalg.inv(matrices))
        factors = np.linalg.inv(np.linalg.cholesky(matrices))
        self.precisions_cholesky_ = in_form(factors.swapaxes(1, 2))
        return self

    def fit_predict(self, X: Any, y: Any = None) -> Any:
        return self.fit(X).predict(X)
