"""A progress bar on standard error, for runs in a terminal that last long enough to need one."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

SECONDS_BEFORE_SHOWN = 1.0

Report = Callable[[str, float | None], None]


def stay_silent(stage: str, done: float | None) -> None:
    """The report of a run that nobody watches."""


@contextmanager
def progress_bar() -> Iterator[Report]:
    """Yield a function that takes the current stage and the share that is done, if known."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield stay_silent
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    bar = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    task = bar.add_task("Working", total=None)
    delay = threading.Timer(SECONDS_BEFORE_SHOWN, bar.start)
    delay.start()
    try:
        yield lambda stage, done: bar.update(
            task, description=stage, completed=done, total=None if done is None else 1.0
        )
    finally:
        delay.cancel()
        delay.join()
        if bar.live.is_started:
            bar.stop()
