"""DENCLUE."""
