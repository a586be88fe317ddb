"""Cluster analysis where the data lives.

Describe the points once, hand them to any method, get tables back:

>>> import pandas as pd
>>> import sqlcluster as sc
>>> points = sc.points(pd.DataFrame({"x": [0, 1, 2, 10, 11, 50]}))
>>> sc.dbscan(points, eps=1.5, min_pts=2).labels_.tolist()
[0, 0, 0, 1, 1, -1]
"""

import ast
from importlib import import_module
from pathlib import Path
from typing import Any

from sqlcluster.interrupts import deferred

__version__ = "0.1.0"

# Loaded on first use, so that `sqlcluster --help` imports no engine.
_HOMES = {
    name.asname: line.module
    for line in ast.parse(Path(__file__).with_suffix(".pyi").read_bytes()).body
    for name in getattr(line, "names", ())
    if name.asname
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sqlcluster' has no attribute {name!r}")
    with deferred():  # Some libraries cannot be imported again after half an import.
        found = globals()[name] = getattr(import_module(_HOMES[name]), name)
    return found


def load_ipython_extension(shell: Any) -> None:
    """`%load_ext sqlcluster` adds the `%%sqlcluster` cell."""
    import_module("sqlcluster.notebook.magic").register(shell)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
