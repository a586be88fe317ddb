"""A method as another function is given it: by name or as a function, with its options."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from sqlcluster.errors import InputError, did_you_mean
from sqlcluster.inputs.arguments import one_of
from sqlcluster.inputs.points import Description, Points
from sqlcluster.registry import FUNCTIONS, METHODS
from sqlcluster.results.clustering import Clustering


@dataclass(frozen=True)
class Call:
    name: str
    function: Callable[..., Clustering]
    options: Mapping[str, Any]

    def takes(self, option: str) -> bool:
        return option in inspect.signature(self.function).parameters

    def __call__(self, points: Description, **varied: Any) -> Clustering:
        """Of `varied`, what is None or unknown to the method is left out."""
        more = {n: value for n, value in varied.items() if value is not None and self.takes(n)}
        return self.function(Points(points), **{**more, **self.options})


def function_of(method: object) -> Any:
    if callable(method):
        return method
    name = one_of("method", str(method).replace("-", "_"), (*METHODS, "auto"))
    return getattr(import_module(FUNCTIONS[name].module), name)


def call_of(method: object, options: Mapping[str, Any] | None, *, supplies_k: bool = False) -> Call:
    function = function_of(method)
    call = Call(getattr(function, "__name__", "the method"), function, dict(options or {}))
    _, *parameters = inspect.signature(function).parameters.values()
    if supplies_k and not call.takes("k"):
        raise InputError(
            f"{call.name} takes no k. Use a method that does, such as kmeans, gmm, pam or agnes."
        )
    if supplies_k and "k" in call.options:
        raise InputError("Give k on its own, and not among the method's options.")
    named = [p.name for p in parameters if p.name != "stable_with"]
    for option in call.options:
        if option not in named and all(p.kind is not p.VAR_KEYWORD for p in parameters):
            raise InputError(
                f"{call.name} has no option {option!r}.{did_you_mean(option, named)} It takes "
                f"{', '.join(named)}."
            )
    for p in parameters:
        is_named = p.kind in (p.KEYWORD_ONLY, p.POSITIONAL_OR_KEYWORD)
        if is_named and p.default is p.empty and p.name not in (*call.options, *["k"] * supplies_k):
            raise InputError(f"{call.name} needs the option {p.name}.")
    return call
