"""Metrics with no coordinates to lay a grid on: mixed columns, sets, text and long vectors."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import ClassVar

from sqlcluster.engines.names import Kind
from sqlcluster.engines.templates import Dialect
from sqlcluster.inputs.metrics.base import NUMERIC, Form, Metric, total

_MIXED: Mapping[Kind, Form] = {
    "integer": "number",
    "number": "number",
    "time": "moment",
    "text": "category",
    "boolean": "category",
}


class Hamming(Metric):
    """The share of columns that differ."""

    name = "hamming"
    forms = _MIXED
    usual_kinds = ("integer", "number", "text", "boolean")
    options = ("column_weights",)

    def distance(self, a: Sequence[str], b: Sequence[str]) -> str:
        terms = [
            f"CASE WHEN {left} <> {right} THEN {self._double(weight)} ELSE 0 END"
            for left, right, weight in zip(a, b, self.weights, strict=True)
        ]
        return f"(({total(terms)}) / {self._double(sum(self.weights))})"

    def most_differing(self, eps: float) -> int:
        """How many columns two neighbours can differ in."""
        budget, lightest = eps * sum(self.weights) * (1 + 1e-9), sorted(self.weights)
        return sum(sum(lightest[: n + 1]) <= budget for n in range(len(lightest)))


class Gower(Metric):
    """The mean difference over the columns that both rows have. Numbers come scaled by range."""

    name = "gower"
    takes_gaps = True
    forms = _MIXED
    usual_kinds = ("integer", "number", "text", "boolean")
    options = ("column_weights",)

    def rank(self, value: str, levels: Sequence[str | float]) -> str:
        """An ordered category's place from 0 to 1, as Kaufman and Rousseeuw have it."""
        is_text = isinstance(levels[0], str)
        cases = (
            f"WHEN {self._sql.text(level) if is_text else self._double(float(level))} "
            f"THEN {self._double(place / max(len(levels) - 1, 1))}"
            for place, level in enumerate(levels)
        )
        return f"CASE {value if is_text else self._sql.parse_double(value)} {' '.join(cases)} END"

    def terms(self, a: Sequence[str], b: Sequence[str]) -> list[str]:
        """Each column's weighted difference, 0 where a value is missing."""
        return [
            f"coalesce(abs({left} - {right}), 0) * {self._double(weight)}"
            if form in NUMERIC
            else f"CASE WHEN {left} <> {right} THEN {self._double(weight)} ELSE 0 END"
            for left, right, form, weight in zip(a, b, self.column_forms, self.weights, strict=True)
        ]

    def distance(self, a: Sequence[str], b: Sequence[str]) -> str:
        shared = [
            f"CASE WHEN {left} IS NULL OR {right} IS NULL THEN 0 ELSE {self._double(weight)} END"
            for left, right, weight in zip(a, b, self.weights, strict=True)
        ]
        return f"(({total(self.terms(a, b))}) / nullif({total(shared)}, 0))"

    def pivot_reach(self, eps: float) -> float:
        # Gaps break the triangle inequality, so pivots sum only the terms of complete columns.
        return eps * sum(self.weights)


class Prototype(Metric):
    """Numbers on their scale, and categories that match or not. Only centres are measured to."""

    forms = _MIXED
    usual_kinds = ("integer", "number", "text", "boolean")

    def __init__(
        self, dialect: Dialect, categories: Collection[str] | None, takes_gaps: bool
    ) -> None:
        """`categories` names the columns of numbers that only match or not. None means all."""
        super().__init__(dialect)
        self.name = "matching" if categories is None else "mixed"
        self.categories = categories
        self.takes_gaps = self.counts_gaps = takes_gaps

    def is_category(self, column: str, form: Form) -> bool:
        return form not in NUMERIC or self.categories is None or column in self.categories

    def distance(self, a: Sequence[str], b: Sequence[str]) -> str:
        raise TypeError("This metric has no distance between two rows.")


class Jaccard(Metric):
    """The share of two lists' different elements that only one of them has."""

    name = "jaccard"
    forms: ClassVar[Mapping[Kind, Form]] = {"list": "set"}
    usual_kinds: ClassVar[tuple[Kind, ...]] = ("list",)
    takes_one_column = True

    def distance(self, a: Sequence[str], b: Sequence[str]) -> str:
        shared = self._sql.count_shared(a[0], b[0])
        either = f"({self._sql.list_length(a[0])} + {self._sql.list_length(b[0])} - {shared})"
        return f"({self._sql.as_double(f'{either} - {shared}')} / greatest({either}, 1))"


class Trigram(Jaccard):
    """Jaccard's, between the sets of three characters in a row that two texts have."""

    name = "trigram"
    forms: ClassVar[Mapping[Kind, Form]] = {"text": "text"}
    usual_kinds = ("text",)


class Sparse(Metric):
    """Euclidean or cosine distance between rows that list only what is not zero.

    It measures a row's keys in order, their values, and the sum of the values' squares.
    """

    forms: ClassVar[Mapping[Kind, Form]] = {"list": "sparse"}

    def __init__(self, dialect: Dialect, name: str = "tfidf") -> None:
        super().__init__(dialect)
        self.name = name

    def distance(self, a: Sequence[str], b: Sequence[str]) -> str:
        dot = self._sql.sparse_dot(*a[:2], *b[:2])
        if self.is_angular:
            return f"greatest(1 - {dot} / sqrt({a[2]} * {b[2]}), 0)"
        return f"sqrt(greatest({a[2]} + {b[2]} - 2 * {dot}, 0))"


class TfIdf(Sparse):
    """Cosine distance between counts of words, each times its inverse document frequency."""

    name = "tfidf"
    forms: ClassVar[Mapping[Kind, Form]] = {"text": "text"}
    usual_kinds = ("text",)
    takes_one_column = True


class Edit(Metric):
    """Levenshtein's: the fewest characters to insert, delete or change."""

    name = "edit"
    forms: ClassVar[Mapping[Kind, Form]] = {"text": "text"}
    usual_kinds = ("text",)
    takes_one_column = True

    def distance(self, a: Sequence[str], b: Sequence[str]) -> str:
        return str(self._sql.as_double(self._sql.edit_distance(a[0], b[0])))


class Precomputed(Metric):
    """Distances come from the user's table, which is joined rather than computed from."""

    name = "precomputed"
    forms: ClassVar[Mapping[Kind, Form]] = {}

    def distance(self, a: Sequence[str], b: Sequence[str]) -> str:
        return "supplied.distance"


class Vector(Metric):
    """Euclidean or cosine distance on a long list, kept whole. For cosine it has length 1."""

    forms: ClassVar[Mapping[Kind, Form]] = {"list": "vector"}
    exponent = 2

    def __init__(self, dialect: Dialect, name: str) -> None:
        super().__init__(dialect)
        self.name = name

    def chord(self, a: str, b: str) -> str:
        return str(self._sql.vector_distance(a, b))

    def distance(self, a: Sequence[str], b: Sequence[str]) -> str:
        chord = self.chord(a[0], b[0])
        return f"(power({chord}, 2) / 2)" if self.name == "cosine" else chord

    def pivot_reach(self, eps: float) -> float:
        return math.sqrt(2 * eps) if self.name == "cosine" else eps
