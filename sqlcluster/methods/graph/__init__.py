"""Methods that work on a graph."""
