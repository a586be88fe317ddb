"""k-means, and the relocation loop that its relatives share."""
