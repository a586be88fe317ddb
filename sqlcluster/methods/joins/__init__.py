"""The similarity joins as tools."""
