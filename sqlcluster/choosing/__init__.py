"""Choosing among methods and their parameters, without labels."""
