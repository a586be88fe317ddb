"""Folders for one run's files. Those of a killed process are cleared by the next to make one."""

from __future__ import annotations

import os
import secrets
import shutil
import sys
import tempfile
import threading
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import IO

from sqlcluster.errors import InputError
from sqlcluster.interrupts import deferred

_LOCK = "in-use.lock"
_ours: set[WorkFolder] = set()
_guard = threading.RLock()


def expanded(path: str | os.PathLike[str]) -> Path:
    """With the home folder for ~. Unlike pathlib, it leaves a name such as ~draft.csv alone."""
    if "\0" in os.fspath(path):
        raise InputError(f"{os.fspath(path)!r} is no path.")
    return Path(os.path.expanduser(path))  # noqa: PTH111


class WorkFolder:
    """It holds a locked file, which the system frees however its process ends.

    `pattern` is the folder's name, with * for the part that differs.
    """

    path: Path

    def __init__(self, parent: Path | None = None, pattern: str = "sqlcluster-files-*") -> None:
        parent = parent or Path(tempfile.gettempdir())
        with _guard:
            siblings = {own.path: own for own in list(_ours) if own.path.parent == parent}
            for other in set(parent.glob(pattern)) - siblings.keys():
                with suppress(OSError):  # It is in use, or another user's.
                    _clear(other)
            self.path = parent / pattern.replace("*", secrets.token_hex(4))
            self.path.mkdir(mode=0o700)
            self.lock = self._shared_lock(siblings.values()) or self._new_lock()
            _ours.add(self)

    def _shared_lock(self, siblings: Iterable[WorkFolder]) -> IO[bytes] | None:
        """One open file serves them all, since a program may keep thousands of databases."""
        for sibling in siblings:
            with suppress(OSError):
                os.link(sibling.path / _LOCK, self.path / _LOCK)
                return sibling.lock
        return None

    def _new_lock(self) -> IO[bytes]:
        # Locked before it has its name, so that nobody finds it free.
        new = self.path / (_LOCK if sys.platform == "win32" else "new.lock")
        lock = new.open("wb")
        with suppress(OSError):  # Where files cannot be locked, nothing is ever cleared.
            _take(lock)
            new.rename(self.path / _LOCK)
        return lock

    def close(self, *, keeps_files: bool = False) -> None:
        with deferred(), suppress(OSError):
            _ours.discard(self)
            if not any(folder.lock is self.lock for folder in list(_ours)):
                self.lock.close()
            if keeps_files:
                (self.path / _LOCK).unlink()
                self.path.rmdir()
            else:
                shutil.rmtree(self.path, ignore_errors=True)

    def __enter__(self) -> Path:
        return self.path

    def __exit__(self, *exception: object) -> None:
        self.close()


def close_all() -> None:
    for folder in list(_ours):
        folder.close()


def _take(file: IO[bytes]) -> None:
    """Raises `OSError` if another has the lock."""
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _clear(other: Path) -> None:
    if other.suffix == ".part" and other.is_file():  # Release 0.1 wrote its drafts so.
        other.unlink()
        return
    with (other / _LOCK).open("r+b") as lock:
        _take(lock)
    shutil.rmtree(other)
