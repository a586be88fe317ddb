"""The methods. One that is listed here is exported, is a command and takes the contract test."""

from pathlib import Path
from typing import NamedTuple


class Entry(NamedTuple):
    name: str
    family: str
    purpose: str

    @property
    def module(self) -> str:
        """An algorithm is one module, or else a folder in which `method` has its function."""
        path = f"methods/{self.name}/method"
        for folder in ("methods", "methods/joins", "methods/sting", "measures", "choosing"):
            if (Path(__file__).parent / folder / f"{self.name}.py").exists():
                path = f"{folder}/{self.name}"
        return f"sqlcluster.{path.replace('/', '.')}"


FAMILIES = {
    "choosing": "Where to start",
    "density": "By density",
    "grid": "On a grid",
    "partition": "Into k clusters",
    "hierarchy": "Into a tree",
    "graph": "Graphs",
    "ensemble": "From many clusterings",
    "measures": "Judging clusters",
    "joins": "Neighbours",
}

METHODS = {
    method.name: method
    for method in (
        Entry("dbscan", "density", "Find dense clusters of any shape, and noise."),
        Entry("optics", "density", "Order the rows to show clusters of every density."),
        Entry("hdbscan", "density", "Find clusters of differing density, with no radius."),
        Entry("mean_shift", "density", "Group the rows by the peak of density they climb to."),
        Entry("denclue", "density", "Join peaks of density along high ridges, and find noise."),
        Entry("sting", "grid", "Find dense regions on a grid of statistics."),
        Entry("clique", "grid", "Find clusters in subsets of the columns, as SQL rules."),
        Entry("wavecluster", "grid", "Find dense regions on a grid smoothed by a wavelet."),
        Entry("kmeans", "partition", "Divide the rows into k clusters around their means."),
        Entry("kmedians", "partition", "Divide the rows around their medians."),
        Entry("kmodes", "partition", "Divide rows of categories around their commonest values."),
        Entry("kprototypes", "partition", "Divide rows of numbers and categories."),
        Entry("fuzzy_kmeans", "partition", "Give each row a degree in each of k clusters."),
        Entry("kernel_kmeans", "partition", "Divide the rows along curved boundaries."),
        Entry("xmeans", "partition", "Run k-means, and choose k by BIC."),
        Entry("gmm", "partition", "Fit a mixture of Gaussians, and choose k by BIC."),
        Entry("pam", "partition", "Choose k rows as medoids, under any metric."),
        Entry("clara", "partition", "Choose medoids from samples of a large table."),
        Entry("clarans", "partition", "Choose medoids by a random search."),
        Entry("agnes", "hierarchy", "Merge the nearest clusters, from single rows up."),
        Entry("diana", "hierarchy", "Split the widest cluster, from all rows down."),
        Entry("genie", "hierarchy", "Merge along the spanning tree, and keep the sizes even."),
        Entry("birch", "hierarchy", "Sum a table of any size up in one scan, and merge the sums."),
        Entry("chameleon", "hierarchy", "Merge pieces of the neighbour graph that are alike."),
        Entry("spectral", "graph", "Cut a graph of similar rows, or your edges, where it is thin."),
        Entry("leiden", "graph", "Find communities among neighbours, or in your edges."),
    )
}

_TOOLS = (
    Entry("auto", "choosing", "Choose the columns, method and parameters, and say why."),
    Entry("sweep", "choosing", "Try several parameters or methods, and rank the results."),
    Entry("components", "graph", "Find the connected components of a table of edges."),
    Entry("sting_grid", "grid", "Build a grid of statistics, or add rows to a saved one."),
    Entry("load_grid", "grid", "Ask a saved grid for regions or statistics."),
    Entry("ensemble", "ensemble", "Run a method many times, on varied rows, columns, k or seeds."),
    Entry("consensus", "ensemble", "Find the one clustering that many agree on."),
    Entry("coassociation", "ensemble", "Count how often each pair of rows shares a cluster."),
    Entry("hopkins", "measures", "Tell whether the rows are clustered at all."),
    Entry("choose_k", "measures", "Recommend a number of clusters."),
    Entry("evaluate", "measures", "Measure how good a column of labels is."),
    Entry("compare", "measures", "Measure how far two labellings agree."),
    Entry("outliers", "joins", "Score each row by how strange it is."),
    Entry("eps_join", "joins", "Find all pairs of rows within a distance."),
    Entry("knn_join", "joins", "Find each row's nearest neighbours."),
    Entry("k_distances", "joins", "Measure the distance to the k-th neighbour, to choose eps."),
)
# The methods, and the functions that do not turn points into clusters.
FUNCTIONS = METHODS | {tool.name: tool for tool in _TOOLS}
