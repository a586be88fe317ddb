"""Checks on plain arguments, worded alike wherever they are taken."""

import math
import numbers
import re
from collections.abc import Collection, Iterable
from contextlib import suppress

from sqlcluster.errors import InputError, did_you_mean

EXECUTIONS = ("auto", "driver", "sql")


def _as_float(value: object) -> float:
    """NaN for what is no number, or too large for a float."""
    with suppress(OverflowError):
        if isinstance(value, numbers.Real) and not isinstance(value, bool):
            return float(value)
    return math.nan


def whole_number(name: str, value: object, least: int = 1, most: float = 1e15) -> int:
    if least <= (given := _as_float(value)) <= most and given.is_integer():
        return int(given)
    limits = f"{least} or more" if most == 1e15 else f"from {least} to {most:,}"
    raise InputError(f"{name} must be a whole number, {limits}, not {value!r}.")


def whole_numbers(name: str, value: object) -> list[int]:
    """One or several, in order. As text they are 1-8 or 2,3,5."""
    text = value if isinstance(value, str) else ""
    if span := re.fullmatch(r"\s*(\d+)\s*(?:-|\.\.|:)\s*(\d+)\s*", text):
        value = range(int(span[1]), int(span[2]) + 1)
    elif re.fullmatch(r"\d+(\s*,\s*\d+)*", text):
        value = map(int, text.split(","))
    given = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if not (counts := sorted({whole_number(name, count) for count in given})):
        raise InputError(f"{name} is an empty range. Give one such as range(1, 9), or 1-8.")
    return counts


def number(
    name: str, value: object, least: float = 0, below: float = math.inf, *, above: bool = False
) -> float:
    """A finite number from `least`, or `above` it."""
    if least <= (given := _as_float(value)) < below and not (above and given == least):
        return given
    limits = f"above {least:g}" if above else f"{least:g} or more"
    limits += f" and below {below:g}" if below < math.inf else ""
    raise InputError(f"{name} must be a number, {limits}, not {value!r}.")


def interval(name: str, value: object) -> tuple[float, float]:
    """A low and a high end, where None is no limit."""
    ends = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else []
    if len(ends) == 2 and all(isinstance(end, numbers.Real | None) for end in ends):
        low = -math.inf if ends[0] is None else float(ends[0])
        high = math.inf if ends[1] is None else float(ends[1])
        if low <= high:
            return low, high
    raise InputError(f"{name} must be (low, high), with None for no limit, not {value!r}.")


def one_of(name: str, value: object, choices: Collection[str]) -> str:
    if isinstance(value, str) and value.lower() in choices:
        return value.lower()
    hint = did_you_mean(str(value), choices)
    raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}.{hint}")


def names(option: str, value: object) -> tuple[str, ...]:
    """One column name or several."""
    if value is None:
        return ()
    given = tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)
    # A tuple within them names a column of a pandas MultiIndex.
    if not all(isinstance(name, str | numbers.Integral | tuple) for name in given):
        raise InputError(f"{option} takes a column name or a list of them, not {value!r}.")
    return tuple(map(str, given))
