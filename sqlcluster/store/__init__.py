"""Saved results: their format, saving, loading, stable numbers and updates."""
