"""SQL that runs with no Python: DuckDB macros, and queries for a view or a dbt model."""
