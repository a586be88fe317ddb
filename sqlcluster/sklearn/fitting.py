"""What all estimators share: scikit-learn's arguments as sqlcluster takes them."""

import inspect
import numbers
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from sklearn.utils import check_array, check_random_state
from sklearn.utils.validation import validate_data

from sqlcluster.compute.arrays import Array
from sqlcluster.database import connect
from sqlcluster.errors import InputError
from sqlcluster.inputs.metrics.geometric import EARTH_RADIUS
from sqlcluster.inputs.points import Points
from sqlcluster.results.clustering import Clustering

_METRICS = {"l1": "manhattan", "cityblock": "manhattan", "l2": "euclidean"}


class Fitting:
    """Stands before scikit-learn's class among the bases."""

    # Parameters that would change the answer, and that sqlcluster does not have.
    _refused: tuple[str, ...] = ()
    _takes_sparse = False

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()  # type: ignore[misc]
        tags.input_tags.sparse, tags.input_tags.allow_nan = self._takes_sparse, False
        tags.array_api_support = False
        return tags

    def _checked(self, X: Any, *, reset: bool = True, least: int = 1) -> Any:
        form = {"accept_sparse": self._takes_sparse and "csr", "ensure_min_samples": least}
        return validate_data(self, X, reset=reset, dtype=[np.float64, np.float32], **form)

    @contextmanager
    def _points(self, X: Any, sample_weight: Any = None) -> Iterator[Points]:
        """Of checked rows, in a database of their own."""
        self._validate_params()  # type: ignore[attr-defined]
        defaults, own = inspect.signature(type(self)).parameters, vars(self)
        for name in (name for name in self._refused if name in defaults):
            if not np.array_equal(own[name], defaults[name].default):
                raise InputError(f"sqlcluster's {type(self).__name__} has no {name}. Leave it out.")
        metric = _METRICS.get(name := own.get("metric", "euclidean"), name)
        options: dict[str, Any] = {"p": own.get("p") or 2} if metric == "minkowski" else {}
        if options.get("p") == 2:
            metric, options = "euclidean", {}
        source = np.degrees(X) if metric == "haversine" else X
        if metric == "precomputed":
            source, options = {"id": np.arange(X.shape[0])}, {"id": "id", "distances": X}
        if sample_weight is not None:
            source, options["weight"] = _weighted(source, weights_of(X, sample_weight)), "weight"
        threads = own.get("n_jobs")
        with connect(threads=threads if threads and threads > 0 else None) as database:
            yield database.points(source, metric=metric, **options)

    @property
    def _unit(self) -> float:
        """scikit-learn's haversine distance is in radians, and ours in metres."""
        return EARTH_RADIUS if vars(self).get("metric") == "haversine" else 1.0

    @property
    def _seed(self) -> int:
        given = vars(self)["random_state"]
        if given is None or isinstance(given, numbers.Integral):
            return int(given or 0)
        return int(check_random_state(given).randint(2**30))


def weights_of(X: Any, given: Any) -> Array:
    if given is None or isinstance(given, numbers.Real):
        return np.full(X.shape[0], 1.0 if given is None else float(given))
    weights: Array = check_array(given, ensure_2d=False, dtype=float, input_name="sample_weight")
    if weights.shape != X.shape[:1]:
        raise InputError(f"sample_weight has the shape {weights.shape}, not {X.shape[:1]}.")
    if not weights.any():
        raise InputError("sample_weight must contain at least one non-zero weight.")
    return weights


def _weighted(source: Any, weights: Array) -> dict[str, Any]:
    if not isinstance(source, dict):
        dense = source.toarray() if hasattr(source, "toarray") else source
        source = {f"x{place}": values for place, values in enumerate(dense.T)}
    return {**source, "weight": weights}


def labels_of(found: Clustering) -> Array:
    """A skipped row, such as one of zeros under cosine distance, is noise."""
    labels: Array = np.maximum(found.labels_, -1)
    return labels


def column_of(found: Clustering, name: str, missing: float) -> Array:
    values: Array = found.labels.arrow()[name].fill_null(missing).to_numpy().copy()
    return values
