"""Metrics that place a point on *axes*, in a space where a plain norm measures it.

Grids and bounding boxes work on those axes.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar

from sqlcluster.engines.names import Kind
from sqlcluster.engines.templates import Dialect
from sqlcluster.errors import InputError
from sqlcluster.inputs.metrics.base import Ball, Form, Metric, differences, total

EARTH_RADIUS = 6_371_008.8
METRES = {"m": 1.0, "km": 1000.0, "mi": 1609.344, "ft": 0.3048, "nmi": 1852.0}


def largest_square(eps: float) -> float:
    """Whose root rounds to eps or less. Comparing with it agrees with the plain test on ties."""
    limit = eps * eps
    while math.sqrt(limit) <= eps:
        limit = math.nextafter(limit, math.inf)
    while math.sqrt(limit) > eps:
        limit = math.nextafter(limit, 0.0)
    return limit


class Geometric(Metric):
    forms: ClassVar[Mapping[Kind, Form]] = {
        **dict.fromkeys(("integer", "number", "boolean", "text"), "number"),
        "time": "moment",
        "list": "vector",
    }
    options: ClassVar[tuple[str, ...]] = ("scale", "impute", "column_weights")
    is_geometric = True
    exponent: float

    def distance(self, a: Sequence[str], b: Sequence[str]) -> str:
        return self.norm(differences(a, b))

    def stretch(self, weight: float) -> float:
        """What to multiply an axis by, so that its term in the norm has this weight."""
        return weight if math.isinf(self.exponent) else float(weight ** (1 / self.exponent))


class Euclidean(Geometric):
    name = "euclidean"
    exponent = 2

    def norm(self, terms: Sequence[str]) -> str:
        return total([f"{term} * {term}" for term in terms])

    def distance(self, a: Sequence[str], b: Sequence[str]) -> str:
        return f"sqrt({super().distance(a, b)})"

    def ball(self, eps: float, axes: int, extent: float) -> Ball:
        limit = largest_square(eps)
        return Ball(limit, limit, eps, eps / math.sqrt(axes))


class Manhattan(Geometric):
    name = "manhattan"
    exponent = 1

    def norm(self, terms: Sequence[str]) -> str:
        return total([f"abs({term})" for term in terms])

    def ball(self, eps: float, axes: int, extent: float) -> Ball:
        return Ball(eps, eps, eps, eps / axes)


class Chebyshev(Geometric):
    name = "chebyshev"
    exponent = math.inf

    def ball(self, eps: float, axes: int, extent: float) -> Ball:
        return Ball(eps, eps, eps, eps)


class Minkowski(Geometric):
    name = "minkowski"

    def __init__(self, dialect: Dialect, exponent: float = 2) -> None:
        super().__init__(dialect)
        self.exponent = exponent
        self.shortest, self.longest = 10 ** (-100 / exponent), 10 ** (100 / exponent)
        self.least_width = max(10 ** (5 - 290 / exponent), self.least_width)

    def norm(self, terms: Sequence[str]) -> str:
        # Beyond these a power would vanish or overflow, which PostgreSQL does not allow.
        least, most = (self._double(10 ** (limit / self.exponent)) for limit in (-290, 290))
        power = f"power(least(abs({{0}}), {most}), {self._double(self.exponent)})"
        guarded = f"CASE WHEN abs({{0}}) < {least} THEN 0 ELSE {power} END"
        return total([guarded.format(term) for term in terms])

    def distance(self, a: Sequence[str], b: Sequence[str]) -> str:
        return f"power({super().distance(a, b)}, {self._double(1 / self.exponent)})"

    def ball(self, eps: float, axes: int, extent: float) -> Ball:
        limit, side = eps**self.exponent, eps / axes ** (1 / self.exponent)
        return Ball(limit * (1 - 1e-11), limit * (1 + 1e-11), eps * (1 + 1e-11), side)


class Standardised(Euclidean):
    """Each column is divided by its sample deviation."""

    name = "seuclidean"
    options = ("impute", "column_weights")


class Mahalanobis(Euclidean):
    """The axes are those on which the sample covariance is the identity."""

    name = "mahalanobis"
    options = ("impute",)


class Cosine(Euclidean):
    """Points are placed on the unit sphere, where 1 - cos is half the squared chord."""

    name = "cosine"
    sphere = 1.0

    def on_axes(self, length: float) -> float:
        return math.sqrt(2 * length)

    def off_axes(self, chord: float) -> float:
        return chord * chord / 2

    def distance(self, a: Sequence[str], b: Sequence[str]) -> str:
        return f"(({self.norm(differences(a, b))}) / 2)"

    def to_direction(self, unit: Sequence[str], vector: Sequence[str]) -> str:
        """The distance from a point on the sphere to a vector of any length."""
        product = total([f"{u} * {v}" for u, v in zip(unit, vector, strict=True)])
        return f"(1 - coalesce(({product}) / nullif(sqrt({self.norm(vector)}), 0), 0))"

    def ball(self, eps: float, axes: int, extent: float) -> Ball:
        chord = self.on_axes(eps)
        return Ball(2 * eps, 2 * eps, chord * (1 + 1e-12), chord / math.sqrt(axes))


class Haversine(Euclidean):
    """Metres along the Earth. Its axes are those of space, where chords order as arcs do."""

    name = "haversine"
    options = ()
    shortest = 1e-6
    # Metres. Far more than the rounding error of a chord between two computed positions.
    _SHELL = 1e-7
    sphere = EARTH_RADIUS

    def on_axes(self, length: float) -> float:
        return 2 * EARTH_RADIUS * math.sin(min(length / (2 * EARTH_RADIUS), math.pi / 2))

    def off_axes(self, chord: float) -> float:
        return 2 * EARTH_RADIUS * math.asin(min(chord / (2 * EARTH_RADIUS), 1))

    def position(self, latitude: str, longitude: str) -> list[str]:
        radius, lat, lon = self._double(EARTH_RADIUS), self._rad(latitude), self._rad(longitude)
        return [
            f"{radius} * cos({lat}) * cos({lon})",
            f"{radius} * cos({lat}) * sin({lon})",
            f"{radius} * sin({lat})",
        ]

    def chart(self, latitude: str, longitude: str, floor: Callable[[str], str]) -> list[str]:
        """Two coordinates on which places never differ by more than their distance.

        A sinusoidal map, folded at every 90° of longitude to keep its shear small. A grid on it
        has 9 blocks around a point, where one in space has 27.
        """
        east = f"abs({longitude})"
        folded = f"(abs({east} - 180 * {floor(f'{east} / 180')} - 90) - 45)"
        degree = EARTH_RADIUS * math.pi / 180
        shrunk = self._double(degree / math.hypot(1, math.pi / 4))
        return [
            f"{latitude} * {self._double(degree)}",
            f"{folded} * cos({self._rad(latitude)}) * {shrunk}",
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

    def ball(self, eps: float, axes: int, extent: float) -> Ball:
        chord = self.on_axes(eps)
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
