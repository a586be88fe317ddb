"""Ranks clusterings by how far other families find their clusters too, and by their borders."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sqlcluster.choosing.candidates import Candidate
from sqlcluster.compute.arrays import Array
from sqlcluster.measures.interconnectivity import Borders, NeighbourGraph

# A cluster adds to the score once its agreement, less this share of the root of its
# interconnectivity, passes the bar. The root tells a real gap from a thin place on a curve.
BORDER_COST, BAR = 0.2, 0.55
# A mixture of more components is taken to model a shape, and not to count clusters.
MOST_FOR_A_VOTE = 5


class Judged(NamedTuple):
    candidate: Candidate
    borders: Borders
    # By cluster, the mean over the other families of the best Jaccard index with one of theirs.
    agreement: Array

    def score(self, border_cost: float, bar: float) -> float:
        merit = self.agreement - border_cost * np.sqrt(self.borders.interconnectivity) - bar
        return round(float(self.borders.information @ merit), 9)

    @property
    def mean_agreement(self) -> float:
        return float(self.borders.weight @ self.agreement / self.borders.weight.sum())


def judged(candidates: Sequence[Candidate], graph: NeighbourGraph) -> list[Judged]:
    """Those that have several clusters."""
    best_fit = min(candidates, key=lambda candidate: candidate.bic)
    candidates = [candidate for candidate in candidates if candidate.clusters > 1]
    borders = [graph.borders(candidate.label) for candidate in candidates]
    places, jaccard = _overlaps(borders, graph.figures.weight)
    votes: dict[str, list[int]] = {family: [] for family in ("cuts", "tree", "density")}
    for candidate, own in zip(candidates, places, strict=True):
        votes.setdefault(candidate.family, []).extend(own)
        # HDBSCAN sees no clusters that overlap. The best model of the density does.
        if candidate is best_fit and best_fit.method == "gmm" and len(own) <= MOST_FOR_A_VOTE:
            votes["density"].extend(own)
    best = {family: jaccard[:, own].max(axis=1, initial=0) for family, own in votes.items()}
    return [
        Judged(c, border, np.mean([best[f][own] for f in best if f != c.family], axis=0))
        for c, border, own in zip(candidates, borders, places, strict=True)
    ]


def ranked(
    found: Sequence[Judged], k: int | None, border_cost: float = BORDER_COST, bar: float = BAR
) -> list[tuple[float, Judged]]:
    """With their scores, the best first. Given k, every cluster is wanted, so there is no bar."""
    fitting = [own for own in found if k in (None, own.candidate.clusters)]
    scored = [(own.score(border_cost, 0 if k else bar), own) for own in fitting]
    return sorted(scored, key=lambda pair: -pair[0])


def _overlaps(borders: Sequence[Borders], weight: Array) -> tuple[list[list[int]], Array]:
    """The places of each one's clusters among all different clusters, and their Jaccard indices."""
    known: dict[bytes, int] = {}
    places = [
        [known.setdefault((own.filled == c).tobytes(), len(known)) for c in range(len(own.weight))]
        for own in borders
    ]
    members = np.frombuffer(b"".join(known), bool).reshape(len(known), len(weight))
    # Small whole numbers add up exactly, in whatever order the threads take them.
    whole = np.ceil(weight / weight.sum() * 2**22).astype(np.float32)
    shared = (members * whole) @ members.T.astype(np.float32)
    sizes = shared.diagonal().astype(float)
    return places, shared / (sizes[:, None] + sizes - shared)
