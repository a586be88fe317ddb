"""The frame that every method runs in."""

import functools
import inspect
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, TypeVar, cast

from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import did_you_mean
from sqlcluster.faces import state_of
from sqlcluster.inputs.arguments import EXECUTIONS, one_of
from sqlcluster.inputs.points import Description, describe
from sqlcluster.methods.poor_results import warn_if_poor
from sqlcluster.store.stable import Same, stable

Function = TypeVar("Function", bound=Callable[..., Any])
# What scikit-learn calls some options.
_ELSEWHERE = {"min_samples": "min_pts", "random_state": "seed", "n_init": "restarts"}
_ELSEWHERE |= dict.fromkeys(["n_clusters", "n_components"], "k")


def hinted(method: Function) -> Function:
    """An unknown option is met with what may have been meant, which Python's own error lacks."""
    known = inspect.signature(method).parameters

    @functools.wraps(method)
    def run(*arguments: Any, **options: Any) -> Any:
        for name in (name for name in options if name not in known):
            meant = did_you_mean(_ELSEWHERE.get(name, name), known)
            if name in inspect.signature(describe).parameters:
                meant = f" It describes the rows: give sc.points(source, {name}=...)."
            raise TypeError(f"{method.__name__} has no option {name!r}.{meant}")
        return method(*arguments, **options)

    return cast(Function, run)


def finished(found: Same, stable_with: str | None, *, has_warned: bool = False) -> Same:
    """Ends every method. `has_warned` says that it has called its result poor in its own words."""
    if not has_warned:
        warn_if_poor(state_of(found).state)
    return stable(found, stable_with)


def running(points: Description, execution: object = "auto") -> AbstractContextManager[Workspace]:
    where, work = one_of("execution", execution, EXECUTIONS), points.session.workspace()
    work.execution, work.shared = where, points.shared
    return work.kept_on_success("Reading the points")
