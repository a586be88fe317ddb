"""Results that outlast their process: saving, loading, stable numbers, updates, job files."""
