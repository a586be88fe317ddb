"""The size of the largest table that the latest run read. It affects speed, and never an answer."""

from typing import NamedTuple


class Size(NamedTuple):
    run: object
    rows: int
    values: int


latest = Size(None, 0, 0)


def note(run: object, rows: int, columns: int) -> None:
    """`run` is any value that tells one run from the next."""
    global latest
    before = latest if latest.run == run else Size(run, 0, 0)
    latest = Size(run, max(before.rows, rows), max(before.values, rows * columns))
