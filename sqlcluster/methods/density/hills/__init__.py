"""Climbing a kernel density to its modes, for mean shift and DENCLUE."""
