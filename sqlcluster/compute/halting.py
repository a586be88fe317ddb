"""Threads whose loops can be told to end, as when the main thread hears a signal."""

import threading
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np

from sqlcluster.interrupts import side_by_side

# One flag. A loop that finds it set may end at once, since nobody will look at its result.
Halt = np.ndarray[Any, Any]
Result = TypeVar("Result")


class _Thread(threading.local):
    halt: Halt = np.zeros(1, np.bool_)


this_thread = _Thread()


def haltable(tasks: Sequence[Callable[[], Result]]) -> list[Result]:
    """Runs each in a thread. Threads that those start share their flag."""
    halt = vars(this_thread).get("halt", np.zeros(1, np.bool_))

    def run(task: Callable[[], Result]) -> Result:
        this_thread.halt = halt
        return task()

    return side_by_side([partial(run, task) for task in tasks], lambda: halt.fill(True))


def stop_if_halted() -> None:
    """For a Python loop within `in_threads`."""
    if this_thread.halt[0]:
        raise KeyboardInterrupt
