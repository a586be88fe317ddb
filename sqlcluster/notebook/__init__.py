"""The `%%sqlcluster` cell."""
