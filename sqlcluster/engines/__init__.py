"""Databases, dialects, templates and work tables. No other layer knows which engine runs."""
