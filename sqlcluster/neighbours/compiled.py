"""Loops compiled by numba. Importing this module loads it, so only methods that need it do."""

from __future__ import annotations

import itertools
import os
import zlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])
Result = TypeVar("Result")


@cache
def _edition() -> str:
    """Changes with any module that compiles. numba's own cache looks at one file only."""
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.parent.rglob("*.py")))
    return f"{zlib.crc32(b''.join(text for text in sources if __name__.encode() in text)):x}"


def compiled(function: Function, **more: Any) -> Function:
    """Arithmetic stays as written, so that it rounds as the same expression does in SQL."""
    options = {"nogil": True, "error_model": "numpy", **more}
    function.__qualname__ += f"_{_edition()}"  # The cache's files are named after it.
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # No folder can be written, so each process compiles anew.
        return cast(Function, numba.njit(**options)(function))


def inlined(function: Function) -> Function:
    """For the innermost helpers, where passing arrays would cost more than the work."""
    return compiled(function, inline="always")


def borrowing(function: Function) -> Function:
    """For a function that makes no array. Threads would queue to count its views of shared ones."""
    return compiled(function, _nrt=False)


def summing(function: Function) -> Function:
    """For long sums, which may then be taken in any order, several terms at a time."""
    return compiled(function, fastmath={"reassoc", "contract"})


def in_threads(
    task: Callable[[int, int], Result], count: int, threads: int | None, least: int = 256
) -> list[Result]:
    """Call `task(start, stop)` on a slice of `range(count)` in each thread that gets `least`."""
    threads = max(min(threads or os.cpu_count() or 1, count // least), 1)
    if threads == 1:
        return [task(0, count)]
    ends = [count * slice_ // threads for slice_ in range(threads + 1)]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(lambda pair: task(*pair), itertools.pairwise(ends)))
