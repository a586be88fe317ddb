"""The result of a method whose clusters are sets of cells."""

from sqlcluster.results.clustering import Clustering


class CellClustering(Clustering):
    """A `Clustering` whose clusters are sets of cells."""
