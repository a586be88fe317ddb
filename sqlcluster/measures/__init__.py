"""Is there structure, how many clusters, and how good are they."""
