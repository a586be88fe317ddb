"""The eps-join for any metric: each finds candidates its own way, and SQL confirms them."""

from typing import Any

from sqlcluster.compute.placement import EPS_JOIN, in_driver
from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.metrics.general import Edit, Hamming, Jaccard, Sparse
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.two_tables import Side
from sqlcluster.neighbours.blocking import blocking_of
from sqlcluster.neighbours.candidates import (
    bytes_needed,
    eps_candidates,
    obstacle_to_driver,
    welcome_vectors,
)
from sqlcluster.neighbours.leaves import leaves_of_both
from sqlcluster.neighbours.neighbourhood import Neighbourhood
from sqlcluster.neighbours.tokens import tokens_of

FOLDER = "neighbours/eps_join/"
COSTLY_COLUMNS = 8


def eps_join_in_driver(
    work: Workspace, snapshot: Snapshot, left: Side, right: Side, obstacle: str = ""
) -> bool:
    welcome_vectors(work, snapshot)
    columns = snapshot.roles.dimensions * (snapshot.metric.exponent == 2)
    size = left.count + right.count, bytes_needed(work, snapshot, left, right)
    obstacle = obstacle or obstacle_to_driver(work, snapshot)
    return in_driver(work, EPS_JOIN, *size, columns=columns, obstacle=obstacle)


def eps_neighbours(
    work: Workspace,
    snapshot: Snapshot,
    left: Side,
    right: Side,
    eps: float,
    time_eps: float | None = None,
    *,
    once: bool = False,
    measured: bool = True,
) -> str:
    """A query of the neighbours `one` and `other`, and if `measured` their `distance`.

    `once` is for a self-join: each pair once.
    """
    values: dict[str, Any] = {"snapshot": snapshot, "left": left, "right": right, "once": once}

    def confirmed(candidates: str) -> str:
        pairs = with_distances(work, snapshot, candidates)
        limits = {"eps": eps, "time_eps": time_eps}
        return work.render(FOLDER + "confirmed", pairs=pairs, measured=measured, **limits)

    is_near = eps_join_in_driver(work, snapshot, left, right)
    if snapshot.supplied:
        return confirmed(work.render(FOLDER + "supplied", **values))
    if isinstance(snapshot.metric, Hamming | Jaccard | Edit | Sparse):
        tokens = tokens_of(work, snapshot, left, right, eps, once)
        return confirmed(work.render(FOLDER + "by_tokens", tokens=tokens, **values))
    if is_near:
        near = Neighbourhood(work.engine.dialect, snapshot, eps, time_eps)
        found = eps_candidates(work, snapshot, left, right, near, once)
        if measured or time_eps is not None:
            return confirmed(found.only("one", "other"))
        unsure = confirmed(f"{found.only('one', 'other')} WHERE known = 0")
        return f"{found.only('one', 'other')} WHERE known = 1\nUNION ALL\n{unsure}"
    near, by_leaves = blocking_of(work, snapshot, left, right, eps, time_eps)
    if by_leaves:
        leaves, own = leaves_of_both(work, snapshot, left, right)
        others = leaves.within_reach(own.seekers(own.points, near.radius))
        values = {"probes": own.points, "others": others, "once": once}
        return work.render(
            FOLDER + "by_leaves", leaves=leaves, near=near, measured=measured, **values
        )
    blocked = work.table(FOLDER + "blocked", rows=right.rows, near=near)
    probes = (
        str(blocked) if once else f"({work.render(FOLDER + 'probes', rows=left.rows, near=near)})"
    )
    steps = near.blocks.forward_steps if once else near.blocks.steps
    values = {"probes": probes, "blocked": blocked, "near": near, "once": once}
    if len(near.columns) < COSTLY_COLUMNS or not work.engine.dialect.sql.row_if(""):
        return work.render(FOLDER + "by_blocks", steps=steps, measured=measured, **values)
    pairs = work.render(FOLDER + "by_blocks_tested_last", steps=steps, **values)
    return with_distances(work, snapshot, pairs) if measured else pairs


def all_pairs(work: Workspace, snapshot: Snapshot, left: Side, right: Side) -> str:
    template = "supplied" if snapshot.supplied else "all_pairs"
    return work.render(FOLDER + template, snapshot=snapshot, left=left, right=right, once=False)


def with_distances(work: Workspace, snapshot: Snapshot, pairs: str) -> str:
    """A query of `one` and `other`, with their `distance` added, and their `lapse` of time."""
    return work.render(FOLDER + "with_distances", snapshot=snapshot, pairs=pairs)
