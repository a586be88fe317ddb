"""The methods. One that is listed here is exported, is a command and takes the contract test."""

from typing import NamedTuple


class Method(NamedTuple):
    name: str
    family: str
    purpose: str

    @property
    def module(self) -> str:
        return f"{__name__}.{self.family}.{self.name}"


FAMILIES = {"density": "By density", "grid": "On a grid", "graph": "Graphs", "joins": "Neighbours"}

METHODS = {
    method.name: method
    for method in (
        Method("dbscan", "density", "Find dense clusters of any shape, and noise."),
        Method("optics", "density", "Order the rows to show clusters of every density."),
        Method("hdbscan", "density", "Find clusters of differing density, with no radius."),
        Method("mean_shift", "density", "Group the rows by the peak of density they climb to."),
        Method("denclue", "density", "Join peaks of density along high ridges, and find noise."),
        Method("sting", "grid", "Find dense regions on a grid of statistics."),
        Method("clique", "grid", "Find clusters in subsets of the columns, as SQL rules."),
        Method("wavecluster", "grid", "Find dense regions on a grid smoothed by a wavelet."),
    )
}

_TOOLS = (
    Method("components", "graph", "Find the connected components of a table of edges."),
    Method("sting_grid", "grid", "Build a grid of statistics, or add rows to a saved one."),
    Method("load_grid", "grid", "Ask a saved grid for regions or statistics."),
    Method("eps_join", "joins", "Find all pairs of rows within a distance."),
    Method("knn_join", "joins", "Find each row's nearest neighbours."),
    Method("k_distances", "joins", "Measure the distance to the k-th neighbour, to choose eps."),
)
# The methods, and the functions that do not turn points into clusters.
FUNCTIONS = METHODS | {tool.name: tool for tool in _TOOLS}
