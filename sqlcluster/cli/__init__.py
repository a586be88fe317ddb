"""The `sqlcluster` command."""

from sqlcluster.cli.program import main

__all__ = ["main"]
