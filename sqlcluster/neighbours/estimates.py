"""How many pairs a join would store, and its refusal before it starts if they are too many."""

import math

from sqlcluster.compute.placement import require_room, room
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError
from sqlcluster.inputs.metrics.general import Edit
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.two_tables import Side
from sqlcluster.neighbours.sparse_vectors import is_sparse

FOLDER = "neighbours/estimates/"
MOST_PAIRS = 2_000_000_000
# Two rids and a distance or a place.
BYTES_FOR_A_PAIR = 24
SAMPLE_ROWS, MOST_SAMPLE_ROWS = 600, 3000
# A distance between sets or texts takes a hundred times as long.
SAMPLE_OF_LISTS = 200
# Fewer neighbours in a sample say too little.
LEAST_CLOSE = 20
# An estimate is off by up to about a quarter, so only what is beyond a limit by that is refused.
MARGIN = 1.25


def expected_pairs(
    work: Workspace,
    snapshot: Snapshot,
    left: Side,
    right: Side,
    eps: float,
    time_eps: float | None = None,
    sample: int = SAMPLE_ROWS,
) -> tuple[float, int]:
    """A join's size as samples suggest it, and how many of its pairs they held."""
    values = {"left": left, "right": right, "eps": eps, "time_eps": time_eps, "sample": sample}
    [(close, tried)] = work.fetch(FOLDER + "sampled_pairs", snapshot=snapshot, **values)
    return close / max(tried, 1) * left.count * right.count, close


def pairs_beyond(
    work: Workspace,
    snapshot: Snapshot,
    sides: tuple[Side, Side],
    most: float,
    eps: float,
    time_eps: float | None = None,
) -> float | None:
    """The size of an eps-join, in both directions, if that is clearly more than `most`."""
    every = sides[0].count * sides[1].count
    if every <= most or snapshot.supplied:
        return None
    first = (
        SAMPLE_OF_LISTS if is_sparse(snapshot) or isinstance(snapshot.metric, Edit) else SAMPLE_ROWS
    )
    expected, close = expected_pairs(work, snapshot, *sides, eps, time_eps, first)
    # In a large table, even a few close pairs among the sample's may stand for too many.
    if close < LEAST_CLOSE and (close + 1) * every / first**2 > most:
        sample = min(math.isqrt(int(LEAST_CLOSE * every / most)) + 1, MOST_SAMPLE_ROWS)
        expected, close = expected_pairs(work, snapshot, *sides, eps, time_eps, sample)
    return expected if close >= LEAST_CLOSE and expected > most else None


def refuse_too_many_pairs(
    work: Workspace,
    snapshot: Snapshot,
    left: Side,
    right: Side,
    eps: float,
    time_eps: float | None = None,
) -> None:
    """Stop before an eps-join that would fill the disk. A self-join stores each pair once."""
    size, rows = BYTES_FOR_A_PAIR / (1 + (left is right)), snapshot.rows
    most = min(MOST_PAIRS, MARGIN * room(work, rows) / size)
    if expected := pairs_beyond(work, snapshot, (left, right), most, eps, time_eps):
        found, cure = f"About {expected:.1e} pairs lie within eps", "split the rows with by"
        if expected > MOST_PAIRS:
            raise InputError(f"{found}, and the limit is {MOST_PAIRS:.0e}. Lower eps, or {cure}.")
        require_room(work, f"{found}. They", expected * size, rows, f"Lower eps, {cure}")


def refuse_too_many_nearest(
    work: Workspace, snapshot: Snapshot, left: Side, right: Side, k: int
) -> None:
    """The same for a kNN join, whose size is known."""
    pairs = float(left.count * k)
    if snapshot.groups and pairs > min(MOST_PAIRS, room(work, snapshot.rows) / BYTES_FOR_A_PAIR):
        [(pairs,)] = work.fetch(FOLDER + "nearest_pairs", left=left, right=right, k=k)
    found = f"That would be {pairs:.1e} pairs"
    if pairs > MOST_PAIRS:
        raise InputError(f"{found}, and the limit is {MOST_PAIRS:.0e}. Lower k.")
    require_room(work, f"{found}. They", pairs * BYTES_FOR_A_PAIR, snapshot.rows, "Lower k")
