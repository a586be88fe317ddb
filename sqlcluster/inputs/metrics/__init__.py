"""Distances."""

import math
import numbers

from sqlcluster.engines.templates import Dialect
from sqlcluster.errors import InputError
from sqlcluster.inputs.arguments import one_of
from sqlcluster.inputs.metrics import general, geometric
from sqlcluster.inputs.metrics.base import Metric

LARGEST_EXPONENT = 16

_METRICS: list[type[Metric]] = [
    geometric.Euclidean,
    geometric.Manhattan,
    geometric.Chebyshev,
    geometric.Minkowski,
    geometric.Standardised,
    geometric.Mahalanobis,
    geometric.Cosine,
    geometric.Haversine,
    general.Hamming,
    general.Gower,
    general.Jaccard,
    general.Edit,
    general.Trigram,
    general.TfIdf,
    general.Precomputed,
]
METRICS = {metric.name: metric for metric in _METRICS}


def make_metric(dialect: Dialect, name: str, p: object) -> Metric:
    name = one_of("metric", "edit" if name == "levenshtein" else name, METRICS)
    if name != "minkowski":
        if p is not None:
            raise InputError(f"p is the exponent of the minkowski metric, not of {name}.")
        return METRICS[name](dialect)
    exponent = float(p) if isinstance(p, numbers.Real) else math.nan
    if plain := {1: "manhattan", 2: "euclidean", math.inf: "chebyshev"}.get(exponent):
        return METRICS[plain](dialect)
    if not 1 < exponent <= LARGEST_EXPONENT:
        raise InputError(f"minkowski needs p from 1 to {LARGEST_EXPONENT}, or infinity, not {p!r}.")
    return geometric.Minkowski(dialect, exponent)
