"""Leiden: the communities of a graph."""
