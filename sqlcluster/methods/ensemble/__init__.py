"""Many clusterings of the same rows, and what they agree on."""
