"""Warns of a result that says next to nothing: all noise, one cluster, or dust."""

import math

from sqlcluster.errors import PoorResultWarning, warn
from sqlcluster.results.state import State

# Dust is at least so many clusters in a group, with fewer than so many rows on average.
MANY_CLUSTERS, FEW_ROWS = 30, 20
# From so many rows, one cluster with this share of them leaves the others no meaning.
ROWS_TO_COLLAPSE, NEARLY_ALL = 100, 0.97


def warn_if_poor(state: State) -> None:
    if complaint := complaint_of(state):
        warn(complaint, PoorResultWarning)


def complaint_of(state: State) -> str:
    snapshot, assignment = state.snapshot, state.assignment
    rows, groups = snapshot.rows - snapshot.skipped, max(snapshot.group_count, 1)
    advice, used = assignment.method.advice, assignment.in_words
    used = f" with {used}" * bool(used)
    has_given_k = assignment.parameters.get("k", "").replace(",", "").isdigit()
    is_mostly_noise = state.clustered < rows / 2
    if rows <= groups or (has_given_k and assignment.parameters["k"] == "1"):
        return ""
    if not state.clusters:
        return f"All points are noise{used}. {advice.less_noise}".rstrip()
    if is_mostly_noise and _seeks_duplicates(state):
        return ""
    if state.clusters == 1 and is_mostly_noise and advice.less_noise:
        noise = 1 - state.clustered / rows
        return f"There is a single cluster{used}, and {noise:.0%} noise. {advice.less_noise}"
    if state.clusters == 1:
        return f"There is a single cluster{used}. {advice.finer}".rstrip()
    if rows >= ROWS_TO_COLLAPSE and state.largest >= NEARLY_ALL * rows:
        return (
            f"One cluster has {state.largest:,} of {rows:,} rows{used}, so the others are hardly "
            f"more than outliers. {advice.finer}".rstrip()
        )
    if not has_given_k and _is_dust(state, rows / groups, state.clusters / groups):
        mean = state.clustered / state.clusters
        return (
            f"The {state.clusters:,} clusters have only {mean:.0f} rows each on average{used}, and "
            f"may be dust. {advice.coarser}".rstrip()
        )
    return ""


def _seeks_duplicates(state: State) -> bool:
    """Then tiny clusters and much noise are what is wanted."""
    values = state.assignment.values
    return values.get("min_cluster_size", values.get("min_pts", math.inf)) <= 2


def _is_dust(state: State, rows: float, clusters: float) -> bool:
    snapshot = state.snapshot
    are_many = clusters >= max(MANY_CLUSTERS, math.sqrt(rows) / 2)
    are_tiny = state.clustered < FEW_ROWS * state.clusters and not snapshot.roles.weight
    return snapshot.has_shape and are_many and are_tiny and not _seeks_duplicates(state)
