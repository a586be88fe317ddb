"""Arrays in the driver."""

from typing import Any

import numpy as np

Array = np.ndarray[Any, Any]


def runs_of(values: Array) -> list[Array]:
    """The places of each run of equal values, such as the rows of each group."""
    return (
        np.split(np.arange(len(values)), np.flatnonzero(np.diff(values)) + 1) if len(values) else []
    )


def as_run(places: Array) -> slice | Array:
    """A slice if they follow each other, which takes no copy."""
    is_run = len(places) and (np.diff(places) == 1).all()
    return slice(places[0], places[-1] + 1) if is_run else places
