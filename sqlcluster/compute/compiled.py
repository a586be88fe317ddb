"""Loops compiled by numba. Importing this module loads it, so only methods that need it do."""

import itertools
import os
import threading
import zlib
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from sqlcluster.interrupts import hears_signals, side_by_side

# One flag. A loop that finds it set may end at once, since nobody will look at its result.
Halt = np.ndarray[Any, Any]
Arguments = ParamSpec("Arguments")
Function = TypeVar("Function", bound=Callable[..., Any])
Result = TypeVar("Result")
# A loop of fewer steps ends too soon to keep a signal waiting.
MANY_STEPS = 50_000_000


class _Thread(threading.local):
    halt: Halt = np.zeros(1, np.bool_)


_this_thread = _Thread()


def _haltable(tasks: Sequence[Callable[[], Result]]) -> list[Result]:
    halt = np.zeros(1, np.bool_)

    def run(task: Callable[[], Result]) -> Result:
        _this_thread.halt = halt
        return task()

    return side_by_side([partial(run, task) for task in tasks], lambda: halt.fill(True))


def stop_if_halted() -> None:
    """For a Python loop within `in_threads`."""
    if _this_thread.halt[0]:
        raise KeyboardInterrupt


class _BetweenPasses(event.Listener):  # type: ignore[misc]
    """Where a compilation can end without harm."""

    def on_start(self, _: object) -> None:
        stop_if_halted()

    def on_end(self, _: object) -> None:
        pass


event.register("numba:run_pass", _BetweenPasses())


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
        loop = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # No folder can be written, so each process compiles anew.
        loop = numba.njit(**options)(function)
    if compile_ := getattr(loop, "compile", None):
        # A signal within the compiler would be lost in one of LLVM's callbacks.
        loop.compile = lambda types: (
            _haltable([partial(compile_, types)])[0] if hears_signals() else compile_(types)
        )
    return cast(Function, loop)


def interruptible(
    steps: Callable[..., float], *, borrows: bool = False
) -> Callable[[Callable[Concatenate[Halt, Arguments], Result]], Callable[Arguments, Result]]:
    """Compiles a loop that may run long, and supplies its first parameter.

    `steps` takes the other arguments, and gives a rough bound on the loop's work. For `borrows`,
    see `borrowing`.
    """

    def decorate(function: Callable[Concatenate[Halt, Arguments], Result]) -> Callable[..., Result]:
        loop = cast(Callable[..., Result], (borrowing if borrows else compiled)(function))

        def call(*arguments: Any) -> Result:
            if hears_signals() and steps(*arguments) > MANY_STEPS:
                return _haltable([lambda: loop(_this_thread.halt, *arguments)])[0]
            return loop(_this_thread.halt, *arguments)

        return call

    return decorate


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
    return _haltable([partial(task, *pair) for pair in itertools.pairwise(ends)])
