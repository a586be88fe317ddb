"""The growing-radius join: eps-joins, each for the rows that those before it left unsettled."""

import math
from dataclasses import dataclass

from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.two_tables import Side
from sqlcluster.neighbours.eps_join import all_pairs, eps_neighbours, with_distances

# Once no more pairs than this remain, they are all measured.
FEW_PAIRS = 2_000_000
PROBES = 16


def are_many(left: Side, right: Side) -> bool:
    return left.count * right.count > FEW_PAIRS


@dataclass
class GrowingRadius:
    """The radius follows the densest rows that remain, so that none of them meets a crowd."""

    work: Workspace
    snapshot: Snapshot
    growth: float
    within: float = math.inf
    radius: float = 0.0
    # Whether this round measures all pairs that remain.
    takes_all: bool = False

    def grow(self, left: Side, right: Side, least: float = 0.0) -> bool:
        """Begins a round, unless the last has been. It leaps over distances where nothing lies."""
        work, snapshot, beyond = self.work, self.snapshot, None
        if self.is_last or not left.count:
            return False
        work.stage(f"Finding neighbours of {left.count:,} rows")
        if are_many(left, right) and not snapshot.supplied:
            values = {"left": left, "right": right, "radius": self.radius, "probes": PROBES}
            [(beyond,)] = work.fetch(
                "neighbours/knn_join/next_distance", snapshot=snapshot, **values
            )
        # With nothing beyond, the probes have met all of their group; so, probably, have the rest.
        self.takes_all = beyond is None or beyond > snapshot.metric.longest
        wanted = math.inf if self.takes_all else max(beyond or 0, self.radius * self.growth, least)
        self.radius = float(min(max(wanted, snapshot.metric.shortest), self.within))
        return True

    @property
    def is_last(self) -> bool:
        return self.takes_all or self.radius >= self.within

    def pairs(self, left: Side, right: Side, margin: float = 1) -> str:
        """A query of this round's `one`, `other` and `distance`."""
        sides = self.work, self.snapshot, left, right
        if self.takes_all:
            return with_distances(self.work, self.snapshot, all_pairs(*sides))
        return eps_neighbours(*sides, self.radius * margin)
