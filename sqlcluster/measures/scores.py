"""Measures by group, and their totals."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from sqlcluster.compute.arrays import Array

# Over groups these add up. All others are averaged by weight.
SUMMED = ("sse", "ssb")


@dataclass(frozen=True)
class GroupScores:
    # The group's values.
    key: tuple[Any, ...]
    # Counts of rows and clusters.
    tally: dict[str, int]
    # Of the rows that were measured.
    weight: float
    # A measure that is not defined is absent.
    values: dict[str, float]


class Scored(NamedTuple):
    """One run of a method."""

    groups: Sequence[GroupScores]
    # By cluster.
    g: Array
    weight: Array
    # The method's own.
    figures: Mapping[str, float]


def steady(value: float) -> float:
    """Without the last digits, which depend on the order of a sum."""
    return float(f"{value:.12g}")


def overall(groups: Sequence[GroupScores], name: str) -> float:
    known = [(group.weight, group.values[name]) for group in groups if name in group.values]
    if not known:
        return math.nan
    if len(known) == 1 or name in SUMMED:
        return steady(math.fsum(value for _, value in known))
    return steady(math.fsum(w * value for w, value in known) / math.fsum(w for w, _ in known))
