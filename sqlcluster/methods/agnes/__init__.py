"""AGNES, and the dendrogram that all hierarchies share."""
