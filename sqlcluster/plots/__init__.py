"""Pictures of results. They need the extra `plot`."""
