"""How the threads of one process take turns at a connection, or at a saved table."""

import threading
import weakref
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager


class Turns:
    def __init__(self) -> None:
        self.lock = threading.RLock()
        self._depth = 0
        self._waiting: list[Callable[[], None]] = []

    @contextmanager
    def taken(self) -> Iterator[None]:
        with self.lock:
            depth = self._depth
            try:
                self._depth = depth + 1
                yield
            finally:
                self._depth = depth
                while not depth and self._waiting:
                    self._waiting.pop()()

    def when_free(self, task: Callable[[], None]) -> None:
        """For the garbage collector, which may strike in mid-statement, and must never wait."""
        self._waiting.append(task)
        if self.lock.acquire(blocking=False):
            try:
                with self.taken():
                    pass
            finally:
                self.lock.release()


_known: weakref.WeakValueDictionary[Hashable, Turns] = weakref.WeakValueDictionary()
_guard = threading.RLock()


def turns_at(key: Hashable) -> Turns:
    """The same for equal keys, for as long as anybody has it."""
    with _guard:
        return _known.setdefault(key, Turns())
