"""STING."""
