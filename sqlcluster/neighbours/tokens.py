"""Tokens such that any two neighbours share one, for metrics with no coordinates."""

import math
from itertools import product

from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.metrics.general import Hamming, Jaccard
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.two_tables import Side

FOLDER = "neighbours/tokens/"
# Past this many edits, segments of text are too short to rule much out.
MOST_EDITS_BY_SEGMENTS = 4


def tokens_of(
    work: Workspace, snapshot: Snapshot, left: Side, right: Side, eps: float
) -> list[str]:
    """For each side, a query of `rid`, `g` and `token`."""
    metric = snapshot.metric
    if isinstance(metric, Hamming):
        return _pigeonhole(work, snapshot, metric, [left, right], eps)
    if isinstance(metric, Jaccard):
        return _prefix_filtering(work, snapshot, [left, right], eps)
    return _pass_join(work, left, right, math.floor(min(eps, 1e6)))


def _pigeonhole(
    work: Workspace, snapshot: Snapshot, metric: Hamming, sides: list[Side], eps: float
) -> list[str]:
    """With one more bundle of columns than there can be differences, some bundle has none."""
    numeric = {field.work for field in snapshot.roles.numbers}
    weighed = (name for name, w in zip(snapshot.measured, metric.weights, strict=True) if w)
    # Adding 0 turns -0 into 0.
    values = [f"{name} + 0" if name in numeric else name for name in weighed]
    count = metric.most_differing(eps) - (len(metric.weights) - len(values)) + 1
    bundles = [values[start::count] for start in range(count)] if count <= len(values) else [[]]
    return [work.render(FOLDER + "bundles", rows=side.rows, bundles=bundles) for side in sides]


def _prefix_filtering(
    work: Workspace, snapshot: Snapshot, sides: list[Side], eps: float
) -> list[str]:
    """Chaudhuri, Ganti and Kaushik, ICDE 2006."""
    rarity = work.table(FOLDER + "rarity", rows=snapshot.usable_rows)
    values = {"rarity": rarity, "shared": 1 - eps - 1e-9}
    return [work.render(FOLDER + "prefixes", rows=side.rows, **values) for side in sides]


def _pass_join(work: Workspace, left: Side, right: Side, edits: int) -> list[str]:
    """Li, Deng, Wang and Feng, VLDB 2011. Only the left side tries what edits may have done."""
    if edits > MOST_EDITS_BY_SEGMENTS:
        bands = ((left, [-1, 0, 1]), (right, [0]))
        return [
            work.render(FOLDER + "lengths", rows=s.rows, edits=edits, steps=b) for s, b in bands
        ]

    def segments(side: Side, moves: range) -> str:
        tries = product(range(edits + 1), moves, moves)
        possible = [
            (n, by, shift) for n, by, shift in tries if abs(shift) + abs(by - shift) <= edits
        ]
        return work.render(FOLDER + "segments", rows=side.rows, pieces=edits + 1, tries=possible)

    return [segments(left, range(-edits, edits + 1)), segments(right, range(1))]
