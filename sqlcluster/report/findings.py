"""What was found, in a few sentences for someone who has not heard of the method."""

import math
from collections.abc import Mapping, Sequence

from sqlcluster.errors import counted, listed
from sqlcluster.measures import interconnectivity, silhouette
from sqlcluster.methods.leiden.communities import LEAST_MODULARITY
from sqlcluster.methods.poor_results import complaint_of
from sqlcluster.plots.projection import is_projected
from sqlcluster.report.cards import Card
from sqlcluster.results.contrasts import percent
from sqlcluster.results.state import State

_MEANINGS = {
    "well separated": "They are clearly separate: hardly any rows lie between them.",
    "separated by thin borders": "They are distinct, though some rows lie between them.",
    "weakly separated": "They run into each other, so many rows could go either way.",
    "hardly separated": "No gaps lie between them: they are a way to divide the rows, no more.",
}
_BY_LINKS = "Rows that are most alike share a cluster far more often than chance would have it."
# The silhouette's readings, in the same order.
_MEANINGS |= dict(zip(map(silhouette.reading, (1, 0.6, 0.4, 0)), _MEANINGS.values(), strict=True))


def findings_of(state: State, cards: Sequence[Card], scores: Mapping[str, float]) -> list[str]:
    snapshot, counts = state.snapshot, state.counts
    rows, clusters = counted(snapshot.rows, snapshot.noun), counted(state.clusters, "cluster")
    by = f", going by {listed(snapshot.roles.columns, 6)}" * bool(snapshot.roles.columns)
    sentences = [f"In {rows} there {'is' if state.clusters == 1 else 'are'} {clusters}{by}."]
    if snapshot.roles.groups:
        sentences.append(f"Each {listed(snapshot.points.by)} was clustered on its own.")
    if len(cards) > 1:
        called, share = cards[0].name or cards[0].gist, percent(cards[0].share)
        sentences.append(f"The largest{f' ({called})' * bool(called)} holds {share} of them.")
    # Among long vectors all distances are alike, and a sample of many clusters has few neighbours.
    if (modularity := state.assignment.figures.get("modularity")) and state.clusters > 1:
        is_real = modularity >= LEAST_MODULARITY
        sentences.append(_BY_LINKS if is_real else "They are hardly more than chance would give.")
    elif not math.isnan(ratio := scores.get("interconnectivity", math.nan)):
        sentences.append(_MEANINGS[interconnectivity.reading(ratio)])
    elif not math.isnan(width := scores.get("silhouette", math.nan)) and not is_projected(snapshot):
        sentences.append(_MEANINGS[silhouette.reading(width)])
    if noise := counts["noise"]:
        sentences.append(f"{_share(noise, state)} fit no cluster.")
    if skipped := counts["skipped"]:
        sentences.append(f"{_share(skipped, state)} lack what it takes to measure them.")
    return sentences


def _share(rows: int, state: State) -> str:
    return f"{counted(rows, state.snapshot.noun)} ({percent(rows / state.snapshot.rows)})"


def caution_of(state: State) -> str:
    verdict = state.notes.get("verdict")
    return f"There is {verdict}" if verdict else complaint_of(state)
