"""The command's handling of Ctrl-C, and of a scheduler's SIGTERM, which gets the same clean-up."""

import _thread
import atexit
import os
import signal
import sys
import threading
import time
from typing import Any

from sqlcluster.interrupts import PATIENCE, SIGNALS, has_abandoned_work, hears_signals, when_stuck


class _Interrupted(KeyboardInterrupt):
    """After a plain one within `exec`, as in many imports, Python ends by killing itself."""


class Signals:
    """However this block ends after a signal, it ends in `KeyboardInterrupt`.

    A library may turn that into an error of its own, as on import, or lose it in a destructor.
    """

    def __init__(self, *, ends_process: bool) -> None:
        self._ends_process = ends_process

    def __enter__(self) -> None:
        self._heard_at: float | None = None
        self._was_lost = self._is_over = False
        self._hook = sys.unraisablehook
        self._earlier = {
            n: handler
            for n in SIGNALS
            if hears_signals() and (handler := signal.getsignal(n)) is not None
        }
        sys.unraisablehook = self._lost
        if self._ends_process:
            atexit.register(self._leave)  # It runs after the clean-ups that are yet to register.
            when_stuck.append(self._give_up)
        for number, handler in self._earlier.items():
            if handler != signal.SIG_IGN:
                signal.signal(number, self._hear)

    def _give_up(self) -> None:
        """DuckDB is deaf within some joins. Its file is safe, since it has transactions."""
        from sqlcluster.engines.folders import close_all

        close_all()
        show_cursor = "\x1b[?25h" * sys.stderr.isatty()  # The progress bar hides it.
        print(f"{show_cursor}\nInterrupted.", file=sys.stderr, flush=True)
        os._exit(1)

    def _leave(self) -> None:
        if self._heard_at is not None and has_abandoned_work():
            sys.stderr.flush()
            os._exit(1)

    def _hear(self, *_: object) -> None:
        # A second signal right behind the first, as `timeout` sends, must not stop the clean-up.
        is_repeat = self._heard_at is not None and time.monotonic() < self._heard_at + PATIENCE
        if not self._is_over and (self._was_lost or not is_repeat):
            self._heard_at, self._was_lost = time.monotonic(), False
            raise _Interrupted

    def _lost(self, failure: Any) -> None:
        if self._heard_at is None:
            self._hook(failure)
        elif issubclass(failure.exc_type, KeyboardInterrupt):
            self._was_lost = True
            again = threading.Timer(0.01, self._repeat)
            again.daemon = True
            again.start()

    def _repeat(self) -> None:
        if not self._is_over:
            _thread.interrupt_main(signal.SIGTERM)

    def __exit__(self, *_: object) -> None:
        self._is_over = True
        for number, handler in self._earlier.items():
            # A signal while the interpreter shuts down would only print a traceback.
            signal.signal(number, signal.SIG_IGN if self._ends_process else handler)
        sys.unraisablehook = self._hook
        if self._heard_at is not None:
            raise KeyboardInterrupt from None
