"""The methods. One that is listed here is exported, is a command and takes the contract test."""

from typing import NamedTuple


class Method(NamedTuple):
    name: str
    family: str
    purpose: str

    @property
    def module(self) -> str:
        return f"{__name__}.{self.family}.{self.name}"


METHODS = {
    method.name: method
    for method in (Method("dbscan", "density", "Find dense clusters of any shape, and noise."),)
}

# The methods, and the functions that take something other than points.
FUNCTIONS = METHODS | {
    "components": Method(
        "components", "graph", "Find the connected components of a table of edges."
    )
}
