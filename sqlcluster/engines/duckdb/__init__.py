"""DuckDB, through its native connection."""
