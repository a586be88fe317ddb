"""Tokens such that any two neighbours share one, for metrics with no coordinates."""

import math
from functools import partial
from itertools import product
from typing import NamedTuple

from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.inputs.metrics.general import Edit, Hamming, Sparse
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.two_tables import Side

FOLDER = "neighbours/tokens/"
# Past this many edits, segments of text are too short to rule much out.
MOST_EDITS_BY_SEGMENTS = 4


class Tokens(NamedTuple):
    # For each side, a query of `rid`, `g`, `token`, and what the conditions need.
    left: str
    right: str
    # Conditions on the rows `a` and `b`: that they may be neighbours, and that keeps a pair once.
    filters: str = "TRUE"
    once: str = "a.rid < b.rid"


def tokens_of(
    work: Workspace, snapshot: Snapshot, left: Side, right: Side, eps: float, once: bool
) -> Tokens:
    metric = snapshot.metric
    if isinstance(metric, Hamming):
        return Tokens(*_pigeonhole(work, snapshot, metric, [left, right], eps))
    if isinstance(metric, Edit):
        return _pass_join(work, left, right, math.floor(min(eps, 1e6)), once)
    return _prefix_filtering(work, snapshot, left, right, eps)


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
    work: Workspace, snapshot: Snapshot, left: Side, right: Side, eps: float
) -> Tokens:
    """Chaudhuri, Ganti and Kaushik, ICDE 2006; for weights, Anastasiu and Karypis, ICDE 2014."""
    metric, double, shared, small = snapshot.metric, work.engine.dialect.double, 1 - eps - 1e-9, 0.0
    if isinstance(metric, Sparse) and not metric.is_angular:
        small, before = eps * eps * (1 + 1e-9), "{0}size * " + double(1 - 1e-9) + " - {0}rest"
        in_prefix = f"{before.format('')} <= {double(small)}"
        filters = f"{before.format('a.')} + {before.format('b.')} <= {double(small)}"
    elif shared <= 0:
        return Tokens(
            *(work.render(FOLDER + "bundles", rows=s.rows, bundles=[[]]) for s in (left, right))
        )
    elif isinstance(metric, Sparse):
        in_prefix = f"rest >= size * {double(shared**2)}"
        filters = f"a.rest * b.rest >= a.size * b.size * {double(shared**2)}"
    else:
        in_prefix = f"rest >= size * {double(shared)}"
        filters = work.render(FOLDER + "similar_sets", shared=shared)
    keys, weights, squares = [*snapshot.measured, "", ""][:3]
    counts = work.render(FOLDER + "rarity", rows=snapshot.usable_rows, keys=keys)
    rarity = work.numbered("rarity", counts, "token", ["holders", "element"])
    values = {
        "keys": keys,
        "weights": weights,
        "squares": squares,
        "rarity": rarity,
        "small": small,
    }
    prefixes = partial(work.table, FOLDER + "prefixes", in_prefix=in_prefix, **values)
    first = prefixes(rows=left.rows)
    return Tokens(
        first.select, (first if left is right else prefixes(rows=right.rows)).select, filters
    )


def _pass_join(work: Workspace, left: Side, right: Side, edits: int, once: bool) -> Tokens:
    """Li, Deng, Wang and Feng, VLDB 2011. Only the left side tries what edits may have done."""
    ones = work.table(FOLDER + "signatures", rows=left.rows)
    others = ones if left is right else work.table(FOLDER + "signatures", rows=right.rows)
    filters = work.render(FOLDER + "few_edits", edits=edits)
    if edits > MOST_EDITS_BY_SEGMENTS:
        bands = partial(work.render, FOLDER + "lengths", edits=edits)
        return Tokens(bands(rows=ones, steps=[-1, 0, 1]), bands(rows=others, steps=[0]), filters)

    def segments(rows: Relation, moves: range) -> str:
        # Some whole piece has no more edits before it than pieces, and no more after it either.
        tries = [
            (piece, longer, shift)
            for piece, longer, shift in product(range(edits + 1), moves, moves)
            if abs(shift) <= piece
            and abs(longer - shift) <= edits - piece
            and (longer >= 0 or not once)
        ]
        return work.render(FOLDER + "segments", rows=rows, pieces=edits + 1, tries=tries)

    sides = segments(ones, range(-edits, edits + 1)), segments(others, range(1))
    return Tokens(*sides, filters, "(a.characters > b.characters OR a.rid < b.rid)")
