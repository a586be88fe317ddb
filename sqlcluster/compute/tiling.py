"""Matrix products in tiles: each in one of our threads, on arrays that may lie in a file."""

import itertools
import mmap
import os
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any, TypeVar

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.compiled import each_in_threads
from sqlcluster.compute.placement import budget, fits
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import EngineError
from sqlcluster.interrupts import deferred

Result = TypeVar("Result")
# How many values a tile has, so that it stays in the cache.
TILE_VALUES = 1 << 19
_counting, _limit, _users = threading.Lock(), ExitStack(), 0


@cache
def _libraries() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def _blas_in_one_thread() -> Iterator[None]:
    """Its own threads would compete with ours, and make its rounding depend on their number."""
    global _users
    with _counting, deferred():
        if not _users:
            _limit.enter_context(_libraries().limit(limits=1, user_api="blas"))
        _users += 1
    try:
        yield
    finally:
        with _counting, deferred():
            _users -= 1
            if not _users:
                _limit.close()


def each_with_blas(task: Callable[[int], Result], count: int, threads: int | None) -> list[Result]:
    with _blas_in_one_thread():
        return each_in_threads(task, count, threads)


def tiles_of(count: int, width: int, g: Array | None = None) -> list[slice]:
    """Runs of rows that have `width` values each. None crosses from one group `g` to the next."""
    ends = [0, *([] if g is None else (np.flatnonzero(np.diff(g)) + 1).tolist()), count]
    size = max(TILE_VALUES // max(width, 1), 1)
    return [
        slice(first, min(first + size, last))
        for start, last in itertools.pairwise(ends)
        for first in range(start, last, size)
    ]


class Store:
    """In memory if it fits a step's share, and else mapped from a temporary file."""

    def __init__(self, work: Workspace, rows: int, width: int, kind: Any) -> None:
        size, self._mapped = rows * width * np.dtype(kind).itemsize, None
        self._is_huge = size > budget(work) / 2
        if size > budget(work) / 8:
            work.engine.shed_cache()
        if fits(work, size):
            self.values: Array = np.empty((rows, width), kind)
            return
        with tempfile.TemporaryFile() as file:
            _reserve(file, size)
            mapped = mmap.mmap(file.fileno(), size)
        self.values = np.frombuffer(mapped, kind).reshape(rows, width)
        if hasattr(mmap, "MADV_DONTNEED"):
            self._mapped = mapped

    def release(self, is_scattered: bool = False) -> None:
        """What was read of the file no longer counts as this process's memory.

        Scattered reads would soon map it all again, so they keep a file that is not huge.
        """
        if self._mapped and (self._is_huge or not is_scattered):
            self._mapped.madvise(mmap.MADV_DONTNEED)


def _reserve(file: Any, size: int) -> None:
    """A full disk would otherwise kill the process when it writes to the map."""
    try:
        file.truncate(size)
        if hasattr(os, "posix_fallocate"):
            os.posix_fallocate(file.fileno(), 0, size)
    except OSError as error:
        raise EngineError(
            f"The vectors need {size / 1e9:.2g} GB in {tempfile.gettempdir()}: {error.strerror}. "
            "Set TMPDIR to a folder with room, or raise memory_limit."
        ) from error
