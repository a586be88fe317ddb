"""Distances that are given as a square matrix."""
