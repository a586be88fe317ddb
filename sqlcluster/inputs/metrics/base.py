"""What every metric provides. A distance is a SQL expression, and SQL always has the last word."""

from __future__ import annotations

import copy
import math
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

from sqlcluster.engines.names import Kind
from sqlcluster.engines.templates import Dialect
from sqlcluster.errors import InputError

# How a measured value is held in work tables. A moment is a number of days or seconds.
Form = Literal["number", "moment", "category", "text", "set", "vector", "sparse"]
NUMERIC: tuple[Form, ...] = ("number", "moment")

# Shorter lists are spread over columns, where grids and boxes can work on them.
LONG_LIST = 24
# Engines limit how deep an expression nests, so long sums are bracketed in runs.
TERMS_IN_A_RUN = 64
# Differences not far below this have squares that vanish.
LEAST_SQUARABLE = 1e-140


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


def total(terms: Sequence[str]) -> str:
    if len(terms) <= TERMS_IN_A_RUN:
        return " + ".join(terms)
    starts = range(0, len(terms), TERMS_IN_A_RUN)
    whole = total([f"({total(terms[i : i + TERMS_IN_A_RUN])})" for i in starts])
    # DuckDB takes quadratic time to seek common subexpressions, but seeks none within a CASE.
    return f"CASE WHEN ({terms[0]}) IS NOT NULL THEN {whole} END" if len(starts) > 3 else whole


def greatest(terms: Sequence[str]) -> str:
    return terms[0] if len(terms) == 1 else f"greatest({', '.join(terms)})"


def differences(a: Sequence[str], b: Sequence[str]) -> list[str]:
    return [f"({left} - {right})" for left, right in zip(a, b, strict=True)]


class Metric(ABC):
    name: str
    # The form that it gives to each kind of column that it can measure.
    forms: ClassVar[Mapping[Kind, Form]]
    # The kinds that it measures when no columns are named.
    usual_kinds: ClassVar[tuple[Kind, ...]] = ("integer", "number")
    # Of the options scale, impute and column_weights, those that have a meaning for it.
    options: ClassVar[tuple[str, ...]] = ()
    takes_one_column = False
    # Whether a row that lacks some values is kept, and whether a gap is even a value of its own.
    takes_gaps = counts_gaps = False
    # Whether even a long list is split into columns.
    spreads_lists = False
    # Whether the norm on its axes decides who is a neighbour, rather than only ruling some out.
    is_geometric = False
    # Set where a norm with this exponent orders pairs as the distance does.
    exponent: float | None = None
    # The radius of the sphere that all points lie on, if there is one.
    sphere = 0.0
    # Squares of distances in this range neither overflow nor vanish.
    shortest, longest = 1e-100, 1e100
    # Rows that all lie closer than this cannot be told apart.
    least_width = LEAST_SQUARABLE

    def __init__(self, dialect: Dialect) -> None:
        self._double, self._sql = dialect.double, dialect.sql
        self.column_forms: Sequence[Form] = ()
        self.weights: Sequence[float] = ()

    def on(self, forms: Sequence[Form], weights: Sequence[float]) -> Metric:
        """This metric for particular columns."""
        bound = copy.copy(self)
        bound.column_forms, bound.weights = forms, weights
        return bound

    def spreading_lists(self) -> Metric:
        """This metric for a method that needs a column for each element."""
        spreading = copy.copy(self)
        spreading.spreads_lists = True
        return spreading

    def is_category(self, column: str, form: Form) -> bool:
        """Whether this column is described by its commonest value, not by its mean."""
        return form not in NUMERIC

    @property
    def is_angular(self) -> bool:
        """Whether its distance is 1 - cos, which is half the squared chord between directions."""
        return self.name in ("cosine", "tfidf")

    @abstractmethod
    def distance(self, a: Sequence[str], b: Sequence[str]) -> str: ...

    def on_axes(self, length: float) -> float:
        """How far apart on the axes two points at this distance are."""
        return length

    def off_axes(self, chord: float) -> float:
        return chord

    def norm(self, terms: Sequence[str]) -> str:
        """The size of a vector on the axes, in a form that is cheap to compare."""
        return greatest([f"abs({term})" for term in terms])

    def ball(self, eps: float, axes: int, extent: float) -> Ball:
        """By default the axes are distances to pivots, which neighbours differ little in."""
        reach = self.pivot_reach(eps) * (1 + 1e-9) + extent * 1e-12
        return Ball(-1.0, reach, reach, reach)

    def pivot_reach(self, eps: float) -> float:
        return eps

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
