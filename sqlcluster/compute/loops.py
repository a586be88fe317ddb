"""A loop that runs as plain Python or as machine code, with the same result to the last bit."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from types import FunctionType, ModuleType
from typing import Any, Literal

import numpy as np

from sqlcluster import sizes
from sqlcluster.compute import loop_cache
from sqlcluster.compute.arrays import Array
from sqlcluster.compute.halting import Halt
from sqlcluster.interrupts import deferred

# A small table, which never waits for the compiler; and one that does not repay loading numba.
SMALL_ROWS, SMALL_VALUES, TINY_VALUES = 10_000, 400_000, 2_000
# A loop is compiled, or else loaded, once it has run this many seconds as plain Python.
SECONDS_TO_COMPILE, SECONDS_TO_LOAD = 3.0, 0.02
# Whatever the table, a plain call takes on no more steps than this: in Python, and in NumPy or
# against the clock.
MOST_STEPS, MOST_STEPS_IN_NUMPY = 2e7, 5e9
_STEPS_FOR_A_VALUE = 10
# The most values that are copied, so that a plain call can be taken back.
MOST_COPIED = 4_000_000

Way = Literal["auto", "compiled", "plain"]
way: Way = "auto"
LOOPS: list[Loop] = []
_building = threading.RLock()


@contextmanager
def always(chosen: Way) -> Iterator[None]:
    """For the whole process."""
    global way
    before, way = way, chosen
    try:
        yield
    finally:
        way = before


def are_compiled() -> bool:
    """Whether the run's table is such that its loops are machine code in any case."""
    table = sizes.latest
    return way == "compiled" or table.rows > SMALL_ROWS or table.values > SMALL_VALUES


@cache
def backend() -> ModuleType:
    with deferred():  # Half an import of numba cannot be taken up again.
        from sqlcluster.compute import native
    return native


class _TooSlowError(Exception):
    pass


class _Clock:
    """Stands in for a loop's `halt`, and ends the loop when its seconds are up."""

    def __init__(self, halt: Halt, seconds: float) -> None:
        self._halt, self._end, self._looks = halt, time.thread_time() + seconds, 0

    def __getitem__(self, _: int) -> bool:
        self._looks += 1
        if self._looks % 16 == 0 and time.thread_time() > self._end:
            raise _TooSlowError
        return bool(self._halt[0])


class Loop:
    """Either form calls the same form of the loops that its module names, at no further cost."""

    def __init__(self, function: Any, **options: Any) -> None:
        self.function, self._options = function, options
        # What runs in its place as plain Python; and its name in `intrinsics.py`, if it is there.
        self.twin: Callable[..., Any] | None = None
        self.intrinsic = ""
        # From its arguments, a rough bound on its work. Else that is linear in their size.
        self.steps: Callable[..., float] | None = None
        self.seconds = 0.0
        self._forms: dict[str, Any] = {}
        self._unfinished: dict[str, Any] = {}
        self._is_loaded = self._is_missing = False
        self._alone = threading.Lock()
        LOOPS.append(self)

    def __call__(self, *arguments: Any) -> Any:
        if way == "plain":
            return self._plainly(*arguments)
        if not self._is_loaded:
            is_plain = way == "auto" and not self._repays_machine_code(arguments)
            if is_plain and (self.twin or not self.steps):
                return self._plainly(*arguments)
            # Threads may share the arrays that a call puts back, so only one at a time goes on.
            with self._alone:
                if is_plain and not self._is_loaded:
                    with suppress(_TooSlowError):
                        return self._against_the_clock(*arguments)
                self._is_loaded = True
        return self.form("compiled")(*arguments)

    def _plainly(self, *arguments: Any) -> Any:
        began = time.thread_time()
        try:
            with np.errstate(all="ignore"):
                return self.form("plain")(*arguments)
        finally:
            self.seconds += time.thread_time() - began

    def _against_the_clock(self, halt: Halt, *arguments: Any) -> Any:
        """`steps` is only a bound: a search may take a thousandth of it, or all."""
        if _size(arguments) > MOST_COPIED:
            return self._plainly(halt, *arguments)
        before = [(array, array.copy()) for array in _arrays(arguments) if array.flags.writeable]
        try:
            return self._plainly(_Clock(halt, SECONDS_TO_COMPILE - self.seconds), *arguments)
        except _TooSlowError:
            for array, copy in before:
                array[...] = copy
            raise

    def _repays_machine_code(self, arguments: tuple[Any, ...]) -> bool:
        table = sizes.latest
        if are_compiled():
            return True
        steps = self.steps(*arguments) if self.steps else _STEPS_FOR_A_VALUE * _size(arguments)
        is_timed = self.steps and _size(arguments) <= MOST_COPIED
        most = MOST_STEPS_IN_NUMPY if is_timed or self._uses_numpy() else MOST_STEPS
        if steps > most or self.seconds > SECONDS_TO_COMPILE:
            return True
        is_slight = table.values <= TINY_VALUES and self.seconds < SECONDS_TO_LOAD
        if self._is_missing or (is_slight and "numba" not in sys.modules):
            return False
        self._is_missing = not (
            loop_cache.kept_in(self.function)
            and not backend().IS_OFF
            and backend().is_kept(self.form("compiled"), arguments)
        )
        return not self._is_missing

    def _uses_numpy(self) -> bool:
        others = (loop for loop in _called_by(self.function).values() if loop is not self)
        return bool(self.twin) or any(map(Loop._uses_numpy, others))

    def form(self, name: Literal["compiled", "plain"]) -> Any:
        if name in self._forms:
            return self._forms[name]
        if name == "compiled" and backend().IS_OFF:
            return np.errstate(all="ignore")(self.form("plain"))
        with _building, deferred():
            if name not in self._unfinished:
                self._build(name)
                self._forms[name] = self._unfinished[name]
            return self._unfinished[name]

    def _build(self, name: Literal["compiled", "plain"]) -> None:
        if name == "compiled" and self.intrinsic:
            self._unfinished[name] = getattr(backend().intrinsics, self.intrinsic)
            return
        source: Any = self.twin if name == "plain" and self.twin else self.function
        named = dict(source.__globals__)
        copy = FunctionType(source.__code__, named, None, source.__defaults__, source.__closure__)
        is_plain = name == "plain"
        self._unfinished[name] = copy if is_plain else backend().dispatcher(copy, self._options)
        named |= {key: loop.form(name) for key, loop in _called_by(source).items()}


def _called_by(function: Any) -> dict[str, Loop]:
    named, codes = function.__globals__, [function.__code__]
    found: dict[str, object] = {}
    for code in codes:
        codes += [inner for inner in code.co_consts if hasattr(inner, "co_names")]
        found |= {name: named.get(name) for name in code.co_names}
    return {name: loop for name, loop in found.items() if isinstance(loop, Loop)}


def _arrays(value: object) -> list[Array]:
    if isinstance(value, tuple):
        return [array for part in value for array in _arrays(part)]
    return [value] if isinstance(value, np.ndarray) else []


def _size(arguments: tuple[Any, ...]) -> int:
    return sum(array.size for array in _arrays(arguments))
