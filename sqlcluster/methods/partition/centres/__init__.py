"""What the k-means family shares: rows, starts, and the one relocation loop."""
