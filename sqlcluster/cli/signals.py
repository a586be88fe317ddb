"""The command's handling of Ctrl-C, and of a scheduler's SIGTERM, which gets the same clean-up."""

from __future__ import annotations

import signal
import sys
import threading
import time
from typing import Any

from sqlcluster.interrupts import PATIENCE, SIGNALS, hears_signals


class Signals:
    """However this block ends after a signal, it ends in `KeyboardInterrupt`.

    A library may turn that into an error of its own, as on import, or lose it in a destructor.
    """

    def __enter__(self) -> None:
        self._heard_at: float | None = None
        self._was_lost, self._hook = False, sys.unraisablehook
        self._earlier = {n: signal.getsignal(n) for n in SIGNALS if hears_signals()}
        sys.unraisablehook = self._lost
        for number, handler in self._earlier.items():
            if handler != signal.SIG_IGN:
                signal.signal(number, self._hear)

    def _hear(self, *_: object) -> None:
        # A second signal right behind the first, as `timeout` sends, must not stop the clean-up.
        is_repeat = self._heard_at is not None and time.monotonic() < self._heard_at + PATIENCE
        if self._was_lost or not is_repeat:
            self._heard_at, self._was_lost = time.monotonic(), False
            raise KeyboardInterrupt

    def _lost(self, failure: Any) -> None:
        if self._heard_at is None:
            self._hook(failure)
        elif failure.exc_type is KeyboardInterrupt:
            self._was_lost = True
            again = threading.Timer(0.01, signal.raise_signal, [signal.SIGTERM])
            again.daemon = True
            again.start()

    def __exit__(self, *_: object) -> None:
        if self._heard_at is not None:
            self._was_lost = False
            raise KeyboardInterrupt from None  # Our handlers stay, for the moments that remain.
        sys.unraisablehook = self._hook
        for number, handler in self._earlier.items():
            signal.signal(number, handler)
