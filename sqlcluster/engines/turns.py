"""Locks by which the threads of one process take turns at a connection or a saved table."""

from __future__ import annotations

import threading
import weakref
from collections.abc import Hashable
from contextlib import AbstractContextManager

_locks: weakref.WeakValueDictionary[Hashable, threading.RLock] = weakref.WeakValueDictionary()
_guard = threading.RLock()


def lock_for(key: Hashable) -> AbstractContextManager[object]:
    """The same lock for equal keys, for as long as anybody has it."""
    with _guard:
        return _locks.setdefault(key, threading.RLock())
