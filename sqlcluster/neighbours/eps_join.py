"""The eps-join for any metric: each finds candidates its own way, and SQL confirms them."""

from sqlcluster.compute.placement import EPS_JOIN, in_driver
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError
from sqlcluster.inputs.metrics.general import Edit, Hamming, Jaccard
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.two_tables import Side
from sqlcluster.neighbours.candidates import bytes_needed, eps_candidates, obstacle_to_driver
from sqlcluster.neighbours.neighbourhood import Neighbourhood
from sqlcluster.neighbours.tokens import tokens_of

FOLDER = "neighbours/eps_join/"
MOST_PAIRS = 2_000_000_000
SAMPLE_ROWS = 600
COSTLY_COLUMNS = 8


def eps_join_in_driver(
    work: Workspace, snapshot: Snapshot, left: Side, right: Side, obstacle: str = ""
) -> bool:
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
    values = {"snapshot": snapshot, "left": left, "right": right, "half": once}

    def confirmed(candidates: str) -> str:
        pairs = with_distances(work, snapshot, candidates)
        limits = {"eps": eps, "time_eps": time_eps}
        return work.render(FOLDER + "confirmed", pairs=pairs, measured=measured, **limits)

    is_near = eps_join_in_driver(work, snapshot, left, right)
    if snapshot.supplied:
        return confirmed(work.render(FOLDER + "supplied", **values))
    if isinstance(snapshot.metric, Hamming | Jaccard | Edit):
        probes, tokens = tokens_of(work, snapshot, left, right, eps)
        return confirmed(work.render(FOLDER + "by_tokens", probes=probes, tokens=tokens, **values))
    near = Neighbourhood(work.engine.dialect, snapshot, eps, time_eps)
    if is_near:
        found = eps_candidates(work, snapshot, left, right, near, once)
        if measured or time_eps is not None:
            return confirmed(found.only("one", "other"))
        unsure = confirmed(f"{found.only('one', 'other')} WHERE known = 0")
        return f"{found.only('one', 'other')} WHERE known = 1\nUNION ALL\n{unsure}"
    blocked = work.table(FOLDER + "blocked", rows=right.rows, near=near)
    probes = f"({work.render(FOLDER + 'probes', rows=left.rows, near=near)})"
    steps = near.blocks.forward_steps if once else near.blocks.steps
    values = {"probes": blocked if once else probes, "blocked": blocked, "near": near, "once": once}
    if len(near.columns) < COSTLY_COLUMNS or not work.engine.dialect.sql.row_if(""):
        return work.render(FOLDER + "by_blocks", steps=steps, measured=measured, **values)
    pairs = work.render(FOLDER + "by_blocks_tested_last", steps=steps, **values)
    return with_distances(work, snapshot, pairs) if measured else pairs


def all_pairs(work: Workspace, snapshot: Snapshot, left: Side, right: Side) -> str:
    template = "supplied" if snapshot.supplied else "all_pairs"
    return work.render(FOLDER + template, snapshot=snapshot, left=left, right=right, half=False)


def with_distances(work: Workspace, snapshot: Snapshot, pairs: str) -> str:
    """A query of `one` and `other`, with their `distance` added, and their `lapse` of time."""
    return work.render(FOLDER + "with_distances", snapshot=snapshot, pairs=pairs)


def expected_pairs(
    work: Workspace,
    snapshot: Snapshot,
    left: Side,
    right: Side,
    eps: float,
    time_eps: float | None = None,
) -> tuple[float, int]:
    """A join's size as samples suggest it, and how many of its pairs they held."""
    values = {"left": left, "right": right, "eps": eps, "time_eps": time_eps, "sample": SAMPLE_ROWS}
    [(close, tried)] = work.fetch(FOLDER + "sampled_pairs", snapshot=snapshot, **values)
    return close / max(tried, 1) * left.count * right.count, close


def refuse_too_many_pairs(
    work: Workspace,
    snapshot: Snapshot,
    left: Side,
    right: Side,
    eps: float,
    time_eps: float | None = None,
) -> None:
    """Stop before a join that would fill the disk."""
    if left.count * right.count <= MOST_PAIRS or snapshot.supplied:
        return
    expected, close = expected_pairs(work, snapshot, left, right, eps, time_eps)
    if close >= 20 and expected > MOST_PAIRS:
        raise InputError(
            f"About {expected:.1e} pairs lie within eps, and the limit is {MOST_PAIRS:.0e}. "
            "Lower eps, or split the rows with by."
        )
