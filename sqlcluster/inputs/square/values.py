"""Checks that a square of cells holds distances."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sqlcluster.inputs.sources import MISSING_WORDS

# Of a usual distance: how far rounding, even in 32 bits, may take an entry from what it should be.
SLACK = 1e-5


class MisfitError(Exception):
    """Why the cells, read in one way, are no matrix of distances."""


def as_numbers(columns: Sequence[Any]) -> Any:
    """With NaN for a gap."""

    def number(cell: Any) -> float:
        try:
            return float(cell)
        except (TypeError, ValueError):
            if str(cell).strip().lower() in MISSING_WORDS:
                return np.nan
            raise MisfitError(f"it holds {str(cell)[:60]!r}, which is no number") from None

    def converted(column: Any) -> Any:
        try:
            return np.asarray(column, float)
        except (TypeError, ValueError):
            return [*map(number, column)]

    if any(isinstance(column[0], bool | np.bool_) for column in columns):
        raise MisfitError("it holds true and false, not distances")
    values = np.array([*map(converted, columns)], float).T
    values[values == np.inf] = np.nan
    return values


def symmetric(values: Any, labels: Sequence[Any]) -> tuple[Any, bool]:
    """Both halves in one, and whether one of them was all zeros, and so taken for empty."""
    positive = values[values > 0]
    slack = SLACK * np.median(positive[:: len(positive) // 10_000 + 1]) if len(positive) else 0
    for i in np.flatnonzero(np.abs(values.diagonal()) > slack)[:1]:
        raise MisfitError(
            f"its diagonal has {values[i, i]:g} at {labels[i]}, where a distance is 0. "
            "Turn similarities into distances first, as by 1 - s"
        )
    if (values < -slack).any():
        raise MisfitError(f"it has negative distances, down to {np.nanmin(values):g}")
    differs = np.abs(values - values.T) > SLACK * np.fmax(values, slack)
    if not differs.any():
        return np.fmin(values, values.T).clip(0), False
    if not (np.tril(values > 0, -1).any() and np.triu(values > 0, 1).any()):
        is_lower = np.tril(values > 0, -1).any()
        half = np.where(np.tri(len(values), dtype=bool) == is_lower, values, np.nan)
        return np.fmin(half, half.T).clip(0), True
    i, j = np.unravel_index(differs.argmax(), differs.shape)
    raise MisfitError(
        f"it is not symmetric: from {labels[i]} to {labels[j]} is {values[i, j]:g}, and back is "
        f"{values[j, i]:g}. Make it so, as by (d + d.T) / 2, or give one triangle"
    )
