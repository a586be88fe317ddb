"""Arrays in the driver."""

from typing import Any

import numpy as np

Array = np.ndarray[Any, Any]


def runs_of(values: Array) -> list[Array]:
    """The places of each run of equal values, such as the rows of each group."""
    return (
        np.split(np.arange(len(values)), np.flatnonzero(np.diff(values)) + 1) if len(values) else []
    )
