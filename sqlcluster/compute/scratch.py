"""Room for a loop that takes one number at a time: arrays when compiled, and else lists.

Python reads a list several times as fast as an array, and that spares a small table the compiler.
"""

from typing import Any

import numpy as np

from sqlcluster.compute.compiled import compiled, twin_of


@compiled
def floats(count: int) -> Any:
    return np.zeros(count)


@twin_of(floats)
def _list_of_floats(count: int) -> Any:
    return [0.0] * count


@compiled
def integers(count: int, value: int) -> Any:
    return np.full(count, value, np.int64)


@twin_of(integers)
def _list_of_integers(count: int, value: int) -> Any:
    return [value] * count


@compiled
def counting(count: int) -> Any:
    return np.arange(count)


@twin_of(counting)
def _list_counting(count: int) -> Any:
    return list(range(count))


@compiled
def readable(values: Any) -> Any:
    return values


@twin_of(readable)
def _as_list(values: Any) -> Any:
    return values if isinstance(values, list) else values.tolist()
