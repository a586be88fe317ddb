"""The eps-join for any metric: each finds candidates its own way, and SQL confirms them."""

from __future__ import annotations

import math

import pyarrow as pa

from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError
from sqlcluster.inputs.metrics.general import Edit, Hamming, Jaccard
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.two_tables import Side
from sqlcluster.neighbours.neighbourhood import Neighbourhood
from sqlcluster.neighbours.positions import positions_of_both
from sqlcluster.neighbours.tiles import CLOSE, close_by_tiles, suits_tiles

FOLDER = "neighbours/pairs/"
MOST_PAIRS = 2_000_000_000
SAMPLE_ROWS = 600
# Past this many edits, pieces of text are too short to rule much out.
MOST_EDITS_BY_PIECES = 4


def close_pairs(
    work: Workspace,
    snapshot: Snapshot,
    left: Side,
    right: Side,
    eps: float,
    time_eps: float | None = None,
    *,
    once: bool = False,
) -> str:
    """A query of the neighbours `one` and `other`. `once` is for a self-join: each pair once."""
    values = {"snapshot": snapshot, "left": left, "right": right, "half": once}

    def confirmed(candidates: str) -> str:
        pairs = with_distances(work, snapshot, candidates)
        return work.render(FOLDER + "confirmed", pairs=pairs, eps=eps, time_eps=time_eps)

    metric = snapshot.metric
    if snapshot.supplied:
        return confirmed(work.render(FOLDER + "supplied", **values))
    if isinstance(metric, Hamming | Jaccard | Edit):
        probes, tokens = _tokens(work, snapshot, left, right, eps)
        return confirmed(work.render(FOLDER + "by_tokens", probes=probes, tokens=tokens, **values))

    near = Neighbourhood(work.engine.dialect, snapshot, eps, time_eps)
    if not suits_tiles(work, snapshot):
        blocked = work.table(FOLDER + "blocked", rows=right.rows, near=near)
        return work.render(FOLDER + "by_blocks", blocked=blocked, near=near, **values)

    first, second = positions_of_both(work, snapshot, left, right)
    reach = near.ball.reach if metric.is_geometric else metric.pivot_reach(eps)
    batches = close_by_tiles(first, second, reach, once)
    found = work.upload("tiles", pa.RecordBatchReader.from_batches(CLOSE, batches))
    sure = "sure" if time_eps is None else "FALSE"
    doubted = confirmed(f"SELECT one, other FROM {found} WHERE NOT {sure}")
    return f"SELECT one, other FROM {found} WHERE {sure}\nUNION ALL\n{doubted}"


def with_distances(work: Workspace, snapshot: Snapshot, pairs: str) -> str:
    """A query of `one` and `other`, with their `distance` added, and their `lapse` of time."""
    return work.render(FOLDER + "with_distances", snapshot=snapshot, pairs=pairs)


def _tokens(
    work: Workspace, snapshot: Snapshot, left: Side, right: Side, eps: float
) -> tuple[str, str]:
    """Queries of `rid`, `g` and `token` for each side, such that neighbours share a token."""
    metric = snapshot.metric
    options: dict[str, object]
    if isinstance(metric, Hamming):
        # With one more bundle than there can be differences, some bundle has none.
        columns = [name for name, w in zip(snapshot.measured, metric.weights, strict=True) if w]
        count = metric.most_differing(eps) - (len(metric.weights) - len(columns)) + 1
        bundles = [columns[start::count] for start in range(count)]
        template, options = "bundle_tokens", {"bundles": bundles if all(bundles) else [[]]}
        options["numeric"] = [field.work for field in snapshot.roles.numbers]
    elif isinstance(metric, Jaccard):
        rarity = work.table(FOLDER + "rarity", rows=snapshot.usable_rows)
        template, options = "prefix_tokens", {"rarity": rarity, "shared": 1 - eps - 1e-9}
    else:
        edits = math.floor(min(eps, 1e6))
        template, options = "piece_tokens", {"edits": edits, "whole": edits > MOST_EDITS_BY_PIECES}
    probes, tokens = (
        work.render(FOLDER + template, rows=side.rows, probing=probing, **options)
        for side, probing in ((left, True), (right, False))
    )
    return probes, tokens


def refuse_too_many_pairs(
    work: Workspace,
    snapshot: Snapshot,
    left: Side,
    right: Side,
    eps: float,
    time_eps: float | None = None,
) -> None:
    """Estimate a join's size from samples, and stop before one that would fill the disk."""
    if left.count * right.count <= MOST_PAIRS or snapshot.supplied:
        return
    [(close, tried)] = work.fetch(
        FOLDER + "share_close",
        snapshot=snapshot,
        left=left,
        right=right,
        eps=eps,
        time_eps=time_eps,
        sample=SAMPLE_ROWS,
    )
    expected = close / max(tried, 1) * left.count * right.count
    if close >= 20 and expected > MOST_PAIRS:
        raise InputError(
            f"About {expected:.1e} pairs lie within eps, and the limit is {MOST_PAIRS:.0e}. "
            "Lower eps, or split the rows with by."
        )
