"""A question to a grid, checked against its layout."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from sqlcluster.errors import InputError
from sqlcluster.inputs.arguments import interval, number
from sqlcluster.inputs.points import match_column
from sqlcluster.methods.sting.layout import Layout

Interval = tuple[float, float]
ANY: Interval = (-math.inf, math.inf)
ALL_ROWS: Interval = (1.0, 1.0)


@dataclass
class Question:
    """As it was asked. Every interval includes its ends."""

    density: object = None
    area: object = None
    ranges: dict[str, object] = field(default_factory=dict)
    percent: dict[str, object] = field(default_factory=dict)
    confidence: object = 0.9
    radius: object = None
    # From text: the grid's name, and pairs of a statistic and an attribute. None asks for regions.
    source: str = ""
    selected: Sequence[tuple[str, str | None]] | None = None


def clamped(ends: Interval, limit: float = 1e300) -> Interval:
    """As finite numbers, which SQL can hold."""
    return min(max(ends[0], -limit), limit), min(max(ends[1], -limit), limit)


class Share(NamedTuple):
    """From `least` to `most` of a cell's rows have an attribute between the `ends`."""

    ends: Interval
    # The ends again, small enough to compute with.
    low: float
    high: float
    least: float
    most: float


@dataclass(frozen=True)
class Conditions:
    density: Interval
    area: Interval
    # By work name: the columns' limits, and each attribute's range and the share that is in it.
    box: dict[str, Interval]
    shares: dict[str, Share]
    confidence: float
    radius: object

    @property
    def are_a_box(self) -> bool:
        return self.density == self.area == ANY and not self.shares and self.radius is None


def by_name(option: str, given: object) -> dict[str, object]:
    if not isinstance(given, Mapping | None):
        raise InputError(f"{option} maps a column's name to its (low, high), not {given!r}.")
    return {str(name): ends for name, ends in (given or {}).items()}


def key_of(layout: Layout, name: str) -> str:
    """A name that is both a column and an attribute means the column."""
    keys = dict(zip(layout.attributes, layout.attribute_keys, strict=True))
    keys |= zip(layout.columns, layout.values, strict=True)
    return keys[match_column(name, list(keys), "the grid")]


def conditions_of(question: Question, layout: Layout) -> Conditions:
    asked = question.ranges.items()
    ranges = {key_of(layout, name): interval(f"The range of {name}", ends) for name, ends in asked}
    percent = {}
    for name, ends in question.percent.items():
        key, (low, high) = key_of(layout, name), interval(f"The percent of {name}", ends)
        if key not in ranges or key in layout.values:
            raise InputError(f"percent goes with the range of an attribute, which {name!r} is not.")
        if not (low <= 1 and (0 <= high <= 1 or high == math.inf)):
            raise InputError(f"percent takes shares from 0 to 1, as in (0.7, 1), not {ends!r}.")
        percent[key] = max(low, 0), min(high, 1)
    conditions = Conditions(
        density=ANY if question.density is None else interval("density", question.density),
        area=ANY if question.area is None else interval("area", question.area),
        box={key: clamped(ends) for key, ends in ranges.items() if key in layout.values},
        shares={
            key: Share(clamped(ends), *clamped(ends, 1e200), *percent.get(key, ALL_ROWS))
            for key, ends in ranges.items()
            if key not in layout.values
        },
        confidence=number("confidence", question.confidence, 0, 1, above=True),
        radius=question.radius,
    )
    low, high = conditions.density
    if question.radius is not None and not (low > 0 and high == math.inf):
        raise InputError("A radius needs a least density above zero, and no greatest.")
    return conditions
