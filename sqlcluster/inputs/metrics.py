"""Distances, as SQL expressions.

Every metric places a point on *axes*, in a space where a plain norm measures it. Grids and
bounding boxes work on those axes.
"""

from __future__ import annotations

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from sqlcluster.engines.templates import Dialect
from sqlcluster.errors import InputError

EARTH_RADIUS = 6_371_008.8
METRES = {"m": 1.0, "km": 1000.0, "mi": 1609.344, "ft": 0.3048, "nmi": 1852.0}

# Engines limit how deep an expression nests, so long sums are bracketed in runs.
_TERMS_IN_A_RUN = 64


@dataclass(frozen=True)
class Ball:
    """What `distance <= eps` means on the axes.

    A norm up to `inner` is within eps, and one above `outer` is not. They differ only where
    rounding on the axes leaves a thin shell, in which the distance itself must decide.
    """

    inner: float
    outer: float
    # Neighbours differ by at most this on any one axis.
    reach: float
    # All points in a cube of this side are neighbours.
    side: float


def _total(terms: Sequence[str]) -> str:
    if len(terms) <= _TERMS_IN_A_RUN:
        return " + ".join(terms)
    starts = range(0, len(terms), _TERMS_IN_A_RUN)
    return _total([f"({_total(terms[i : i + _TERMS_IN_A_RUN])})" for i in starts])


def greatest(terms: Sequence[str]) -> str:
    return terms[0] if len(terms) == 1 else f"greatest({', '.join(terms)})"


def differences(a: Sequence[str], b: Sequence[str]) -> list[str]:
    return [f"({left} - {right})" for left, right in zip(a, b, strict=True)]


class Metric(ABC):
    name: str
    # Squares of distances in this range neither overflow nor vanish.
    shortest, longest = 1e-100, 1e100

    def __init__(self, dialect: Dialect) -> None:
        self._double = dialect.double

    @abstractmethod
    def norm(self, terms: Sequence[str]) -> str:
        """The size of a vector on the axes, in a form that is cheap to compare."""

    @abstractmethod
    def ball(self, eps: float, axes: int) -> Ball: ...

    def distance(self, a: Sequence[str], b: Sequence[str]) -> str:
        return self.norm(differences(a, b))

    def length(self, option: str, given: object) -> float:
        """A distance that the user gave, as a number in this metric's unit."""
        found = re.fullmatch(r"(.*?[\d.])\s*([a-z]*)", str(given).strip().lower())
        try:
            value = float(found[1] if found else "nan")
        except ValueError:
            value = math.nan
        if not (found and value > 0):
            raise InputError(f"{option} must be {self._lengths()}, not {given!r}.")
        value *= self._unit(option, given, found[2]) if found[2] else 1.0
        if not self.shortest <= value <= self.longest:
            raise InputError(
                f"{option} must lie between {self.shortest:g} and {self.longest:g}, not {given!r}."
            )
        return value

    def show_length(self, value: float) -> str:
        return f"{value:.10g}"

    def _lengths(self) -> str:
        return "a number above zero"

    def _unit(self, option: str, given: object, unit: str) -> float:
        raise InputError(
            f"{option} {given!r} has a unit, but {self.name} distance is in the units of the "
            "columns. Give a plain number, or use the haversine metric on latitude and longitude."
        )


class Euclidean(Metric):
    name = "euclidean"

    def norm(self, terms: Sequence[str]) -> str:
        return _total([f"{term} * {term}" for term in terms])

    def distance(self, a: Sequence[str], b: Sequence[str]) -> str:
        return f"sqrt({super().distance(a, b)})"

    def ball(self, eps: float, axes: int) -> Ball:
        # The largest square whose root rounds to eps or less: comparing with it needs no root
        # and still agrees with the plain test on ties.
        limit = eps * eps
        while math.sqrt(limit) <= eps:
            limit = math.nextafter(limit, math.inf)
        while math.sqrt(limit) > eps:
            limit = math.nextafter(limit, 0.0)
        return Ball(limit, limit, eps, eps / math.sqrt(axes))


class Manhattan(Metric):
    name = "manhattan"

    def norm(self, terms: Sequence[str]) -> str:
        return _total([f"abs({term})" for term in terms])

    def ball(self, eps: float, axes: int) -> Ball:
        return Ball(eps, eps, eps, eps / axes)


class Chebyshev(Metric):
    name = "chebyshev"

    def norm(self, terms: Sequence[str]) -> str:
        return greatest([f"abs({term})" for term in terms])

    def ball(self, eps: float, axes: int) -> Ball:
        return Ball(eps, eps, eps, eps)


class Haversine(Euclidean):
    """Metres along the Earth. Its axes are those of space, where chords order as arcs do."""

    name = "haversine"
    shortest = 1e-6
    # Metres. Far more than the rounding error of a chord between two computed positions.
    _SHELL = 1e-7

    def position(self, latitude: str, longitude: str) -> list[str]:
        radius, lat, lon = self._double(EARTH_RADIUS), self._rad(latitude), self._rad(longitude)
        return [
            f"{radius} * cos({lat}) * cos({lon})",
            f"{radius} * cos({lat}) * sin({lon})",
            f"{radius} * sin({lat})",
        ]

    def degrees(self, position: Sequence[str]) -> list[str]:
        """The latitude and longitude above a position."""
        x, y, z = position
        return [f"degrees(atan2({z}, sqrt({x} * {x} + {y} * {y})))", f"degrees(atan2({y}, {x}))"]

    def distance(self, a: Sequence[str], b: Sequence[str]) -> str:
        north, east = (f"sin({self._rad(step)} / 2)" for step in differences(a, b))
        cosines = f"cos({self._rad(a[0])}) * cos({self._rad(b[0])})"
        half_chord = f"sqrt({north} * {north} + {cosines} * ({east} * {east}))"
        return f"{self._double(2 * EARTH_RADIUS)} * asin(least({half_chord}, 1))"

    def ball(self, eps: float, axes: int) -> Ball:
        chord = 2 * EARTH_RADIUS * math.sin(min(eps / (2 * EARTH_RADIUS), math.pi / 2))
        inner, outer = chord - self._SHELL, chord + self._SHELL
        return Ball(inner * inner, outer * outer, outer, inner / math.sqrt(3))

    def show_length(self, value: float) -> str:
        return f"{value / 1000:.10g} km" if value >= 1000 else f"{value:.10g} m"

    def _rad(self, degrees: str) -> str:
        # Engines round radians() differently; a product is the same on all.
        return f"{degrees} * {self._double(math.pi / 180)}"

    def _lengths(self) -> str:
        return "a distance above zero, in metres or with a unit as in 150m, 2km or 1mi"

    def _unit(self, option: str, given: object, unit: str) -> float:
        if unit not in METRES:
            raise InputError(
                f"{option} {given!r} has an unknown unit. Use one of {', '.join(METRES)}."
            )
        return METRES[unit]


METRICS: dict[str, type[Metric]] = {
    metric.name: metric for metric in (Euclidean, Manhattan, Chebyshev, Haversine)
}
