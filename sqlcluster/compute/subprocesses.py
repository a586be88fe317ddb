"""Runs a long call in a process of its own, which an interruption can end.

LAPACK, METIS and SciPy's linkage keep the interpreter's lock, so no thread could hear a signal.
"""

from __future__ import annotations

import mmap
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable
from typing import IO, Any, TypeVar

from sqlcluster.errors import EngineError
from sqlcluster.interrupts import deferred, hears_signals

Result = TypeVar("Result")
_PIECE, _ALIGNMENT = 1 << 25, 64
_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


def in_subprocess_if(is_long: bool, function: Callable[..., Result], *arguments: Any) -> Result:
    """`function(*arguments)`. It must be importable, and its changes to arrays may be lost."""
    if not (is_long and hears_signals() and sys.executable and not hasattr(sys, "frozen")):
        return function(*arguments)
    with tempfile.TemporaryFile() as call, tempfile.TemporaryFile() as answer:
        process = None
        try:
            _write((function, arguments), call)
            with deferred():
                process = subprocess.Popen(
                    [sys.executable, "-c", _START, *sys.path],
                    stdin=call,
                    stdout=answer,
                    stderr=subprocess.DEVNULL,
                    start_new_session=True,
                )
            process.wait()
        except OSError:  # No room for the file, or no leave to start a process.
            return function(*arguments)
        finally:
            if process:
                process.kill()
                process.wait()
        if process.returncode < 0:
            raise EngineError("A helping process was killed, probably for want of memory.")
        if process.returncode:  # That interpreter is not this one, as in some embedded Pythons.
            return function(*arguments)
        has_failed, outcome = _read(answer)
    if has_failed:
        raise outcome
    return outcome  # type: ignore[no-any-return]


def serve() -> None:
    function, arguments = _read(sys.stdin.buffer)
    try:
        outcome = False, function(*arguments)
    except Exception as error:
        outcome = True, error
    _write(outcome, sys.stdout.buffer)


def _write(value: object, file: IO[bytes]) -> None:
    """Arrays come first and as they are, so that the reader can map them in place."""
    buffers: list[pickle.PickleBuffer] = []
    pickled, spans = pickle.dumps(value, 5, buffer_callback=buffers.append), []
    for raw in (buffer.raw() for buffer in buffers):
        file.write(bytes(-file.tell() % _ALIGNMENT))
        spans.append((file.tell(), len(raw)))
        for start in range(0, len(raw), _PIECE):
            file.write(raw[start : start + _PIECE])
    index = pickle.dumps((pickled, spans))
    file.write(index + len(index).to_bytes(8, "big"))
    file.flush()


def _read(file: IO[bytes]) -> Any:
    data = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY))
    pickled, spans = pickle.loads(data[-8 - int.from_bytes(data[-8:], "big") : -8])
    return pickle.loads(pickled, buffers=[data[start : start + size] for start, size in spans])
