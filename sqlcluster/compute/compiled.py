"""How loops are declared. Each runs as plain Python for a small table, and else through numba."""

import itertools
import os
from collections.abc import Callable
from functools import partial
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

from sqlcluster.compute.halting import Halt, haltable, stop_if_halted, this_thread
from sqlcluster.compute.loops import Loop
from sqlcluster.interrupts import hears_signals

Arguments = ParamSpec("Arguments")
Function = TypeVar("Function", bound=Callable[..., Any])
Result = TypeVar("Result")
# A loop of fewer steps ends too soon to keep a signal waiting.
MANY_STEPS = 50_000_000
CORES = os.cpu_count() or 1


def compiled(function: Function, **more: Any) -> Function:
    """Arithmetic stays as written, so that it rounds as the same expression does in SQL."""
    return cast(Function, Loop(function, **more))


def interruptible(
    steps: Callable[..., float], *, borrows: bool = False
) -> Callable[[Callable[Concatenate[Halt, Arguments], Result]], Callable[Arguments, Result]]:
    """Compiles a loop that may run long, and supplies its first parameter.

    `steps` takes the other arguments, and gives a rough bound on the loop's work. For `borrows`,
    see `borrowing`.
    """

    def decorate(function: Callable[Concatenate[Halt, Arguments], Result]) -> Callable[..., Result]:
        loop = Loop(function, _nrt=False) if borrows else Loop(function)
        loop.steps = lambda _, *arguments: steps(*arguments)

        def call(*arguments: Any) -> Any:
            if hears_signals() and steps(*arguments) > MANY_STEPS:
                return haltable([lambda: loop(this_thread.halt, *arguments)])[0]
            return loop(this_thread.halt, *arguments)

        vars(call)["loop"] = loop
        return call

    return decorate


def inlined(function: Function) -> Function:
    """For the innermost helpers, where passing arrays would cost more than the work."""
    return compiled(function, inline="always")


def borrowing(function: Function) -> Function:
    """For a function that makes no array. Threads would queue to count its views of shared ones."""
    return compiled(function, _nrt=False)


def bounding(function: Function) -> Function:
    """For a sum that is only a bound, with room for its rounding, and so may add in any order."""
    return compiled(function, _nrt=False, fastmath={"reassoc", "contract"})


def brief(function: Function) -> Function:
    """For a loop that ends sooner than a thread could take over the interpreter's lock."""
    return compiled(function, nogil=False)


def intrinsic(function: Function) -> Function:
    """For compiled loops to call. Its machine code has the same name in `intrinsics.py`."""
    loop = Loop(function)
    loop.intrinsic = function.__name__
    return cast(Function, loop)


def twin_of(loop: Callable[..., Any]) -> Callable[[Function], Function]:
    """Runs in place of a loop that is too slow as plain Python. It must give the very same bits."""

    def decorate(function: Function) -> Function:
        getattr(loop, "loop", loop).twin = function  # type: ignore[union-attr]
        return function

    return decorate


def in_threads(
    task: Callable[[int, int], Result], count: int, threads: int | None, least: int = 256
) -> list[Result]:
    """Call `task(start, stop)` on a slice of `range(count)` in each thread that gets `least`."""
    threads = max(min(threads or CORES, count // least), 1)
    if threads == 1:
        return [task(0, count)]
    ends = [count * slice_ // threads for slice_ in range(threads + 1)]
    return haltable([partial(task, *pair) for pair in itertools.pairwise(ends)])


def each_in_threads(task: Callable[[int], Result], count: int, threads: int | None) -> list[Result]:
    """`task(i)` for each i in `range(count)`. For uneven tasks: a free thread takes the next."""
    waiting, results = iter(range(count)), {}

    def work(*_: int) -> None:
        for i in waiting:
            stop_if_halted()
            results[i] = task(i)

    in_threads(work, count, threads, 1)
    return [results[i] for i in range(count)]
