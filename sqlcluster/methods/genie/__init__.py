"""Genie: single linkage that keeps the sizes of its clusters from drifting apart."""
