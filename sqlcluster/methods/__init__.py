"""The methods. One that is listed here is exported, is a command and takes the contract test."""

from typing import NamedTuple


class Method(NamedTuple):
    name: str
    family: str
    purpose: str

    @property
    def module(self) -> str:
        package = "sqlcluster" if self.family == "measures" else __name__
        return f"{package}.{self.family}.{self.name}"


FAMILIES = {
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
        Method("dbscan", "density", "Find dense clusters of any shape, and noise."),
        Method("optics", "density", "Order the rows to show clusters of every density."),
        Method("hdbscan", "density", "Find clusters of differing density, with no radius."),
        Method("mean_shift", "density", "Group the rows by the peak of density they climb to."),
        Method("denclue", "density", "Join peaks of density along high ridges, and find noise."),
        Method("sting", "grid", "Find dense regions on a grid of statistics."),
        Method("clique", "grid", "Find clusters in subsets of the columns, as SQL rules."),
        Method("wavecluster", "grid", "Find dense regions on a grid smoothed by a wavelet."),
        Method("kmeans", "partition", "Divide the rows into k clusters around their means."),
        Method("kmedians", "partition", "Divide the rows around their medians."),
        Method("kmodes", "partition", "Divide rows of categories around their commonest values."),
        Method("kprototypes", "partition", "Divide rows of numbers and categories."),
        Method("fuzzy_kmeans", "partition", "Give each row a degree in each of k clusters."),
        Method("kernel_kmeans", "partition", "Divide the rows along curved boundaries."),
        Method("xmeans", "partition", "Run k-means, and choose k by BIC."),
        Method("gmm", "partition", "Fit a mixture of Gaussians, and choose k by BIC."),
        Method("pam", "partition", "Choose k rows as medoids, under any metric."),
        Method("clara", "partition", "Choose medoids from samples of a large table."),
        Method("clarans", "partition", "Choose medoids by a random search."),
        Method("agnes", "hierarchy", "Merge the nearest clusters, from single rows up."),
        Method("diana", "hierarchy", "Split the widest cluster, from all rows down."),
        Method("birch", "hierarchy", "Sum a table of any size up in one scan, and merge the sums."),
        Method("chameleon", "hierarchy", "Merge pieces of the neighbour graph that are alike."),
        Method(
            "spectral", "graph", "Cut a graph of similar rows, or your edges, where it is thin."
        ),
    )
}

_TOOLS = (
    Method("components", "graph", "Find the connected components of a table of edges."),
    Method("sting_grid", "grid", "Build a grid of statistics, or add rows to a saved one."),
    Method("load_grid", "grid", "Ask a saved grid for regions or statistics."),
    Method("ensemble", "ensemble", "Run a method many times, on varied rows, columns, k or seeds."),
    Method("consensus", "ensemble", "Find the one clustering that many agree on."),
    Method("coassociation", "ensemble", "Count how often each pair of rows shares a cluster."),
    Method("hopkins", "measures", "Tell whether the rows are clustered at all."),
    Method("choose_k", "measures", "Recommend a number of clusters."),
    Method("evaluate", "measures", "Measure how good a column of labels is."),
    Method("compare", "measures", "Measure how far two labellings agree."),
    Method("eps_join", "joins", "Find all pairs of rows within a distance."),
    Method("knn_join", "joins", "Find each row's nearest neighbours."),
    Method("k_distances", "joins", "Measure the distance to the k-th neighbour, to choose eps."),
)
# The methods, and the functions that do not turn points into clusters.
FUNCTIONS = METHODS | {tool.name: tool for tool in _TOOLS}
