"""Spark SQL, classic or through Spark Connect."""
