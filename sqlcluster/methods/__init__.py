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

_TOOLS = (
    Method("components", "graph", "Find the connected components of a table of edges."),
    Method("eps_join", "joins", "Find all pairs of rows within a distance."),
    Method("knn_join", "joins", "Find each row's nearest neighbours."),
    Method("k_distances", "joins", "Measure the distance to the k-th neighbour, to choose eps."),
)
# The methods, and the functions that do not turn points into clusters.
FUNCTIONS = METHODS | {tool.name: tool for tool in _TOOLS}
