"""A module or folder for each algorithm, under its own name."""
