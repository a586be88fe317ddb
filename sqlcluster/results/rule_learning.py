"""Short rules from a sample: grown by FOIL's gain as in RIPPER, and then tuned for their F1."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from sqlcluster.compute.arrays import Array

MOST_VALUES, FEW_VALUES, LEAST_ROWS = 3, 20, 10
# A condition must raise the F1 by this share, or the shorter rule is better.
LEAST_GAIN = 0.01
TUNING_ROUNDS = 2
# Of the weight of the cluster's rows that some conditions select, and of all that they select.
Merit = Callable[[Array, Array], Array]


class Feature(NamedTuple):
    # Numbers, NaN where one is missing; or the codes of categories, where 0 stands for NULL.
    values: Array
    # Of numbers: the rows that have one, in its order.
    order: Array | None = None

    @staticmethod
    def of_numbers(values: Array) -> "Feature":
        return Feature(values, np.argsort(values, kind="stable")[: np.isfinite(values).sum()])


class Condition(NamedTuple):
    feature: int
    # With < and >=, the values on either side of the cut; with IN and NOT IN, codes.
    sign: str
    values: tuple[float, ...]

    def holds(self, features: Sequence[Feature]) -> Array:
        own = features[self.feature].values
        if self.sign.endswith("IN"):
            among = np.isin(own, self.values)
            return among if self.sign == "IN" else ~among & (own > 0)
        selected: Array = own < self.values[1] if self.sign == "<" else own >= self.values[1]
        return selected


def _foil_gain(before: float, least_hits: float, hits: Array, selected: Array) -> Array:
    precision = np.maximum(hits, 1e-9) / np.maximum(selected, 1)
    return np.where(hits >= least_hits, hits * np.log(precision / before), 0)


class Learner:
    """For one cluster. Rows have whole weights, so that every sum is exact."""

    def __init__(self, features: Sequence[Feature], weight: Array, is_inside: Array) -> None:
        self._features, self._weight, self._hits = features, weight, weight * is_inside
        self._size = self._hits.sum()

    def _f1(self, hits: Array, selected: Array) -> Array:
        f1: Array = 2 * hits / (selected + self._size)
        return f1

    def _selected(self, conditions: Sequence[Condition]) -> Array:
        selected: Array = self._weight > 0
        for condition in conditions:
            selected &= condition.holds(self._features)
        return selected

    def _quality(self, selected: Array) -> float:
        return float(self._f1(self._hits[selected].sum(), self._weight[selected].sum()))

    def all_of(self, most: int) -> list[Condition]:
        """Conditions that must all hold. One start keeps every row of the cluster, as its box."""
        rules = [self._grown(most, kept) for kept in (0, 1)]
        return max(rules, key=lambda rule: self._quality(self._selected(rule)))

    def _grown(self, most: int, kept: float) -> list[Condition]:
        rule: list[Condition] = []
        for _ in range(most):
            selected = self._selected(rule)
            before = self._hits[selected].sum() / self._weight[selected].sum()
            rule += self._best(rule, partial(_foil_gain, before, kept * self._size), 1e-9)
        for _ in range(TUNING_ROUNDS):
            for condition in list(rule):
                rule.remove(condition)
                rule += self._worth_adding(rule)
        for _ in range(most - len(rule)):
            rule += self._worth_adding(rule)
        return sorted(rule, key=lambda condition: (condition.feature, condition.sign == "<"))

    def _worth_adding(self, rule: Sequence[Condition]) -> list[Condition]:
        return self._best(rule, self._f1, self._quality(self._selected(rule)) * (1 + LEAST_GAIN))

    def any_of(self, choices: Mapping[str, Array], most: int) -> list[str]:
        """Of some choices of rows, those whose union fits best. Precision counts double."""

        def quality(rows: Array) -> float:
            return float(self._hits[rows].sum() / (self._weight[rows].sum() + self._size / 4))

        chosen, selected = list[str](), np.zeros(len(self._weight), bool)
        for _ in range(most if choices else 0):
            best = max(choices, key=lambda name: quality(selected | choices[name]))
            if quality(selected | choices[best]) <= quality(selected) * (1 + LEAST_GAIN):
                break
            chosen.append(best)
            selected |= choices[best]
        return chosen

    def _best(self, rule: Sequence[Condition], merit: Merit, least: float) -> list[Condition]:
        """The one further condition that has most merit, if that is above `least`."""
        best, selected = [], self._selected(rule)
        listed = {condition.feature for condition in rule if condition.sign.endswith("IN")}
        for place, feature in enumerate(self._features):
            if place in listed:
                continue
            options = self._by_category if feature.order is None else self._by_number
            for value, sign, values in options(feature, selected, merit):
                if value > least * (1 + 1e-12):
                    least, best = value, [Condition(place, sign, values)]
        return best

    def _by_number(
        self, feature: Feature, selected: Array, merit: Merit
    ) -> Iterator[tuple[float, str, tuple[float, ...]]]:
        assert feature.order is not None
        rows = feature.order[selected[feature.order]]
        values, inside = feature.values[rows], self._hits[rows]
        hits, weight = np.cumsum(inside), np.cumsum(self._weight[rows])
        # The best cut is always next to a value that the cluster has.
        theirs = values[inside > 0]
        for sign, side in (("<", "right"), (">=", "left")):
            cuts = np.searchsorted(values, theirs, side)  # type: ignore[call-overload]
            if len(cuts := cuts[(cuts > 0) & (cuts < len(rows))] - 1):
                sums = (own[cuts] if sign == "<" else own[-1] - own[cuts] for own in (hits, weight))
                merits = merit(*sums)
                cut = cuts[merits.argmax()]
                yield float(merits.max()), sign, (float(values[cut]), float(values[cut + 1]))

    def _by_category(
        self, feature: Feature, selected: Array, merit: Merit
    ) -> Iterator[tuple[float, str, tuple[float, ...]]]:
        codes = feature.values[selected]
        hits, weight = (np.bincount(codes, own[selected], 1) for own in (self._hits, self._weight))
        yield float(merit(hits[0], weight[0])), "IN", (0,)
        hits[0] = weight[0] = 0
        # To name the rare values of a column of many would only be to learn rows by heart.
        rows = np.bincount(feature.values)
        is_usual = rows[: len(weight)] >= (LEAST_ROWS if len(rows) > FEW_VALUES else 1)
        for sign in ("IN", "NOT IN"):
            # What is chosen so far: nothing; or every value, from which some are taken.
            step, chosen, left = 1 if sign == "IN" else -1, list[int](), is_usual & (weight > 0)
            totals = (0.0, 0.0) if sign == "IN" else (hits.sum(), weight.sum())
            for _ in range(min(MOST_VALUES, left.sum(), np.count_nonzero(weight) - 1)):
                merits = merit(totals[0] + step * hits, totals[1] + step * weight)
                chosen.append(code := int(np.where(left, merits, -np.inf).argmax()))
                totals = totals[0] + step * hits[code], totals[1] + step * weight[code]
                left[code] = False
                yield float(merits[code]), sign, tuple(sorted(chosen))
