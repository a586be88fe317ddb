"""A method as the package exports it."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Any

from sqlcluster.errors import did_you_mean, warn
from sqlcluster.inputs.database import Database
from sqlcluster.jobs.stable import keep_numbers
from sqlcluster.results.clustering import Clustering

# What scikit-learn calls some options.
_ELSEWHERE = {
    "n_clusters": "k",
    "n_components": "k",
    "min_samples": "min_pts",
    "random_state": "seed",
    "n_init": "restarts",
}


def taking_stable_with(method: Callable[..., Clustering]) -> Callable[..., Clustering]:
    """The method with one more option, which is the same for all."""

    @functools.wraps(method)
    def run(*arguments: Any, stable_with: str | None = None, **options: Any) -> Clustering:
        for name in (name for name in options if name not in signature.parameters):
            meant = did_you_mean(_ELSEWHERE.get(name, name), signature.parameters)
            if name in inspect.signature(Database.points).parameters:
                meant = f" It describes the rows: give sc.points(source, {name}=...)."
            raise TypeError(f"{method.__name__} has no option {name!r}.{meant}")
        found = method(*arguments, **options)
        if stable_with is not None:
            try:
                with found._work.working("Matching the clusters"):
                    if not keep_numbers(found, stable_with):
                        warn(f"There is no table {stable_with!r} yet, so every cluster is new.")
            except BaseException:
                found.close()
                raise
        return found

    signature = inspect.signature(method)
    added = inspect.Parameter(
        "stable_with", inspect.Parameter.KEYWORD_ONLY, default=None, annotation="str | None"
    )
    vars(run)["__signature__"] = signature.replace(
        parameters=[*signature.parameters.values(), added]
    )
    return run
