"""Lengths of time, as a user gives them."""

import datetime
import re

from sqlcluster.errors import InputError

_SECONDS = {
    "ms|milliseconds?": 1e-3,
    "s|secs?|seconds?": 1,
    "mins?|minutes?": 60,
    "h|hrs?|hours?": 3600,
    "d|days?": 86_400,
    "w|weeks?": 604_800,
}


def duration(option: str, given: object) -> tuple[float, bool]:
    """Microseconds and True if it has a unit; a plain number and False if not."""
    if isinstance(given, datetime.timedelta):
        given = f"{given / datetime.timedelta(milliseconds=1)!r}ms"
    found = re.fullmatch(r"([\d.]+(?:e[+-]?\d+)?)\s*([a-z]*)", str(given).strip().lower())
    if found and found[1].count(".") < 2 and found[1] != "." and 0 < float(found[1]) < 1e290:
        if not found[2]:
            return float(found[1]), False
        for unit, seconds in _SECONDS.items():
            if re.fullmatch(unit, found[2]):
                return max(round(float(found[1]) * seconds * 1e6), 0.5), True
    raise InputError(
        f"{option} must be a time above zero, such as 30s, 15min, 2h or 7d, not {given!r}."
    )
