"""Ctrl-C and SIGTERM. Python raises them between any two steps, and never within native code.

So a driver's call and a clean-up hold them back, and long native code runs in another thread.
"""

import atexit
import os
import queue
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, Generic, TypeVar

Result = TypeVar("Result")
SIGNALS = (signal.SIGINT, signal.SIGTERM)
# A signal that comes this long after the first is not held back: the clean-up may be stuck.
PATIENCE = 3.0
# Waits are this short, since a signal wakes only the thread that it happens to reach.
_WAKE = 0.1
# A program that is about to end may leave a call that has ignored its cancelling for this long.
_STUCK = 1.2
when_stuck: list[Callable[[], object]] = []
# Threads that an interrupted call left to finish by themselves.
_abandoned: list[threading.Thread] = []
# For each deferring block of the main thread, innermost last: what it holds back, and since when.
_holding: list[list[tuple[BaseException, float]]] = []


def hears_signals() -> bool:
    return threading.current_thread() is threading.main_thread()


@contextmanager
def deferred(cancel: Callable[[], object] | None = None) -> Iterator[None]:
    """What a signal's handler raises in this block is raised at its end, in place of any error.

    Meanwhile another thread calls `cancel`, again and again, as the work may not have begun yet.
    """
    if not hears_signals():
        yield
        return
    handlers = {number: signal.getsignal(number) for number in SIGNALS}
    raised: list[tuple[BaseException, float]] = []
    done = threading.Event()

    def keep_cancelling() -> None:
        while cancel and not done.is_set():
            with suppress(Exception):
                cancel()
            done.wait(0.05)

    cancellers: list[threading.Thread] = []

    def hold(number: Any, frame: Any) -> None:
        handler: Any = handlers[number]
        # PySpark's would cancel the caller's other jobs too, on a socket that is in use.
        is_sparks = str(getattr(handler, "__module__", "")).startswith("pyspark")
        try:
            (signal.default_int_handler if is_sparks else handler)(number, frame)
        except BaseException as error:
            if not raised:
                raised.append((error, time.monotonic()))
                cancellers.append(threading.Thread(target=keep_cancelling, daemon=True))
                cancellers[0].start()
            elif time.monotonic() > raised[0][1] + PATIENCE:
                raise

    held = [number for number, handler in handlers.items() if callable(handler)]
    depth = len(_holding)
    try:
        _holding.append(raised)
        for number in held:
            signal.signal(number, hold)
        yield
    finally:
        del _holding[depth:]
        done.set()
        for canceller in cancellers:
            canceller.join(PATIENCE)  # Or it might cancel the clean-up.
        for number in reversed(held):
            signal.signal(number, handlers[number])
        if raised:
            raise raised[0][0] from None


@contextmanager
def unwrapped() -> Iterator[None]:
    """numba calls Python to hand back an array, and reports a signal there as a SystemError."""
    try:
        yield
    except SystemError as error:
        cause: BaseException = error
        while isinstance(cause, SystemError) and cause.__cause__:
            cause = cause.__cause__
        if isinstance(cause, Exception):
            raise
        raise cause from None


def raise_deferred() -> None:
    """For a loop in a deferring block, at a point where it is safe to stop."""
    if hears_signals() and _holding and _holding[-1]:
        raise _holding[-1][0][0]


class _Job(Generic[Result]):
    """A call in another thread. Unlike a Future, it survives a signal at any point of a wait."""

    def __init__(self, call: Callable[[], Result]) -> None:
        self._call = call
        self._error: BaseException | None = None
        self._running = threading.Lock()
        self._running.acquire()

    def run(self) -> None:
        try:
            self._result = self._call()
        except BaseException as error:
            self._error = error
        self._running.release()

    def ends_within(self, seconds: float) -> bool:
        return self._running.acquire(timeout=seconds)

    def wait(self) -> None:
        while not self.ends_within(_WAKE):
            pass

    def result(self) -> Result:
        if self._error:
            raise self._error
        return self._result


def side_by_side(tasks: Sequence[Callable[[], Result]], stop: Callable[[], object]) -> list[Result]:
    """Run each task in a thread. If the wait for them ends early, `stop` is called.

    A task that does not heed that is left behind, so it must touch nothing but its own arrays.
    """
    jobs = [_Job(task) for task in tasks]
    threads = [threading.Thread(target=job.run, daemon=True) for job in jobs]
    try:
        with deferred():
            for thread in threads:
                thread.start()
        for job in jobs:
            job.wait()
    except BaseException:
        stop()
        deadline = time.monotonic() + 0.3
        for thread in filter(threading.Thread.is_alive, threads):
            thread.join(max(deadline - time.monotonic(), 0))
        _abandoned[:] = filter(threading.Thread.is_alive, [*_abandoned, *threads])
        raise
    return [job.result() for job in jobs]


def aside(function: Callable[..., Result], /, *arguments: Any, **options: Any) -> Result:
    """Call a library's function that frees the interpreter's lock, but cannot be stopped."""
    if not hears_signals():
        return function(*arguments, **options)
    return side_by_side([lambda: function(*arguments, **options)], lambda: None)[0]


class _Runner:
    """One lasting thread for the main thread's statements: a new one for each would cost more."""

    def __init__(self) -> None:
        self._jobs: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._process = 0

    def submit(self, call: Callable[[], Result]) -> _Job[Result]:
        if self._process != os.getpid():  # A fork leaves the thread behind.
            with deferred():
                self._jobs, self._process = queue.SimpleQueue(), os.getpid()
                threading.Thread(target=self._serve, args=[self._jobs], daemon=True).start()
        job = _Job(call)
        self._jobs.put(job.run)
        return job

    @staticmethod
    def _serve(jobs: queue.SimpleQueue[Callable[[], None]]) -> None:
        while True:
            jobs.get()()


_runner = _Runner()


def cancellable(call: Callable[[], Result], cancel: Callable[[], object]) -> Result:
    """For native code that looks for no signal, but that another thread can `cancel`."""
    if _holding or not hears_signals():
        return call()
    try:
        job = _runner.submit(call)
        job.wait()
    except BaseException:
        with deferred():
            behind, began = _runner.submit(lambda: None), time.monotonic()
            while not behind.ends_within(0.02):
                with suppress(Exception):
                    cancel()
                if when_stuck and time.monotonic() > began + _STUCK:
                    when_stuck[-1]()
        raise
    return job.result()


@atexit.register
def _wait_for_abandoned() -> None:
    """Native code may crash if the libraries under it are unloaded."""
    deadline = time.monotonic() + 1
    for thread in _abandoned:
        thread.join(max(deadline - time.monotonic(), 0))


def has_abandoned_work() -> bool:
    return any(thread.is_alive() for thread in _abandoned)
