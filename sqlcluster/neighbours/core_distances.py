"""Core neighbourhoods: a row's nearest rows, until they and it have a given weight."""

import math
from dataclasses import replace
from functools import partial

from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.errors import InputError
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.two_tables import Side
from sqlcluster.neighbours.knn_join import nearest_neighbours, ranked

FOLDER = "neighbours/core_distances/"
MOST_NEIGHBOURS = 10_000
FEW_NEIGHBOURS = 32


def neighbourhoods(
    work: Workspace,
    snapshot: Snapshot,
    left: Side,
    right: Side,
    min_pts: int,
    *,
    weighted: bool,
    within: float = math.inf,
    last_only: bool = False,
    by_eps_joins: bool = False,
) -> str:
    """A query of `one`, `other`, `distance`, and whether that neighbour `completes` min_pts.

    Rows beyond `within` may be left out, and with `last_only` so may all that do not complete.
    """
    search = partial(nearest_neighbours, work, snapshot, within=within, by_eps_joins=by_eps_joins)
    if not weighted:
        found = search(left, right, affordable(max(min_pts - 1, 1), right), last_only=last_only)
        return work.render(FOLDER + "counted", nearest=found, min_pts=min_pts)
    enough = k = enough_neighbours(snapshot, min_pts, right.count)
    if enough > FEW_NEIGHBOURS:
        [(usual,)] = work.fetch(FOLDER + "usual_mass", rows=right.rows, min_pts=min_pts)
        k = min(max(math.ceil(1.5 * min_pts / (usual or 1)), FEW_NEIGHBOURS), enough)
    # Rows among light neighbours need more of them, and ask again.
    settled: list[tuple[Relation, Relation]] = []
    while True:
        found = search(left, right, affordable(k, right))
        weighed = work.render(FOLDER + "weighed", snapshot=snapshot, nearest=found, min_pts=min_pts)
        if k == enough:
            return work.render(FOLDER + "gathered", settled=settled, last=weighed)
        table = work.store("neighbourhoods", weighed)
        pending = work.table(FOLDER + "pending", rows=left.rows, weighed=table, k=k)
        settled.append((table, pending))
        left = replace(left, rows=pending.select, count=pending.rows)
        k = min(4 * k, enough) if k >= MOST_NEIGHBOURS else min(4 * k, enough, MOST_NEIGHBOURS)
        if not pending.rows:
            return work.render(FOLDER + "gathered", settled=settled, last=None)


def neighbourhoods_among(
    work: Workspace, snapshot: Snapshot, pairs: Relation, min_pts: int, *, weighted: bool
) -> str:
    """As `neighbourhoods`, from a stored eps-self-join that has each pair once."""
    both = work.render("methods/joins/directions", pairs=pairs, both=True)
    k = enough_neighbours(snapshot, min_pts, snapshot.rows)
    if k <= 4 * min_pts and work.engine.dialect.sql.kth_least("", k):
        both = work.render(FOLDER + "within_kth", pairs=both, k=k)
    found = ranked(work, both, k)
    template = FOLDER + ("weighed" if weighted else "counted")
    return work.render(template, snapshot=snapshot, nearest=found, min_pts=min_pts)


def enough_neighbours(snapshot: Snapshot, min_pts: int, rows: int) -> int:
    """So many neighbours weigh min_pts, even if all are as light as the lightest row."""
    lightest = snapshot.ranges["w"][0] if snapshot.roles.weight else 1
    return max(min(math.ceil(min_pts / max(lightest, 1e-18)), rows) - 1, 1)


def affordable(k: int, right: Side) -> int:
    k = min(k, max(right.count, 1))
    if k > MOST_NEIGHBOURS:
        raise InputError(
            f"A neighbourhood would need more than {MOST_NEIGHBOURS:,} rows. "
            "Lower min_pts or k, or use dbscan with an eps."
        )
    return k


def core_distances(work: Workspace, left: Side, found: str, min_pts: int) -> str:
    """A query of `rid` and `k_distance`, which is NULL where min_pts is never reached."""
    return work.render(FOLDER + "distances", rows=left.rows, found=found, min_pts=min_pts)
