"""`distance <= eps` as SQL: for two points, for two bounding boxes, and as a grid to join on."""

from __future__ import annotations

from collections.abc import Sequence

from sqlcluster.engines.templates import Dialect
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.neighbours.grid import Grid, covering_grid

# Each further axis triples the number of blocks that a point must look into.
MOST_BLOCKED_AXES = 3
# Beyond any eps, yet with a square that can be summed.
FARTHEST = 1e150


class Neighbourhood:
    """The conditions of an eps-join. `a` and `b` are table aliases.

    A box has the columns `lo_AXIS` and `hi_AXIS`. Float arithmetic is monotonic and the bounds
    repeat the operations of the point test in its order, so they never contradict it.
    """

    def __init__(self, dialect: Dialect, snapshot: Snapshot, eps: float) -> None:
        self._dialect, self._snapshot, self._eps = dialect, snapshot, eps
        self._metric = snapshot.metric
        self.axes = snapshot.axes
        # All that a row needs in order to be measured.
        self.columns = list(dict.fromkeys([*snapshot.axes, *snapshot.measured]))
        self.ball = self._metric.ball(eps, len(self.axes))
        self._blocked = self._widest_axes()
        # Whether points in touching blocks may still be far apart.
        self.has_unblocked_axes = len(self._blocked) < len(self.axes)
        self.blocks = self.grid(self.ball.reach)

    def _widest_axes(self) -> list[str]:
        ranges = self._snapshot.ranges
        widest = sorted(self.axes, key=lambda axis: ranges[axis][0] - ranges[axis][1])
        return [axis for axis in self.axes if axis in widest[:MOST_BLOCKED_AXES]]

    def grid(self, reach: float) -> Grid:
        return covering_grid(self._dialect, self._snapshot, self._blocked, reach)

    def distance(self, a: str, b: str) -> str:
        measured = self._snapshot.measured
        return self._metric.distance(_of(a, measured), _of(b, measured))

    def within(self, a: str, b: str) -> str:
        """Whether two points are neighbours."""
        nearly, confirmed = self.nearly_within(a, b), self.confirmed(a, b)
        return f"CASE WHEN {nearly} THEN {confirmed} ELSE FALSE END" if confirmed else nearly

    def nearly_within(self, a: str, b: str) -> str:
        """True for all neighbours, and for the rare pairs that `confirmed` then rejects."""
        return self._possibly(self._differences(a, b))

    def confirmed(self, a: str, b: str) -> str | None:
        if self.ball.inner == self.ball.outer:
            return None
        surely = self._surely(self._differences(a, b))
        exactly = f"{self.distance(a, b)} <= {self._dialect.double(self._eps)}"
        return f"CASE WHEN {surely} THEN TRUE ELSE {exactly} END"

    def in_reach(self, a: str, b: str) -> str:
        """Whether two boxes may hold a pair of neighbours."""
        return self._possibly([self._gap(a, b, axis) for axis in self.axes])

    def wholly_within(self, a: str, b: str) -> str:
        """Whether every point of one box is a neighbour of every point of the other."""
        return self._surely([self._span(a, b, axis) for axis in self.axes])

    def faces_within(self, a: str, b: str, across: str) -> str:
        """Whether two boxes surely hold a pair of neighbours, where `b` is beyond `a` on an axis.

        A bounding box has a point on each of its faces, so on the two that face each other.
        """
        return self._surely(
            [
                self._minus(f"{b}.lo_", f"{a}.hi_", x) if x == across else self._span(a, b, x)
                for x in self.axes
            ]
        )

    def _minus(self, left: str, right: str, axis: str) -> str:
        """The difference of two columns, each named by what precedes the axis."""
        low, high = self._snapshot.ranges[axis]
        if high - low < FARTHEST:
            return f"({left}{axis} - {right}{axis})"
        # PostgreSQL fails on overflow, where others go on with infinity.
        limit = self._dialect.double(FARTHEST)
        return f"(2 * greatest(least({left}{axis} / 2 - {right}{axis} / 2, {limit}), -{limit}))"

    def _differences(self, a: str, b: str) -> list[str]:
        return [self._minus(f"{a}.", f"{b}.", axis) for axis in self.axes]

    def _gap(self, a: str, b: str, axis: str) -> str:
        ways = (self._minus(f"{one}.lo_", f"{other}.hi_", axis) for one, other in ((a, b), (b, a)))
        return f"greatest({', '.join(ways)}, 0)"

    def _span(self, a: str, b: str, axis: str) -> str:
        ways = (self._minus(f"{one}.hi_", f"{other}.lo_", axis) for one, other in ((a, b), (b, a)))
        return f"greatest({', '.join(ways)})"

    def _possibly(self, terms: Sequence[str]) -> str:
        return f"{self._metric.norm(terms)} <= {self._dialect.double(self.ball.outer)}"

    def _surely(self, terms: Sequence[str]) -> str:
        return f"{self._metric.norm(terms)} <= {self._dialect.double(self.ball.inner)}"


def _of(alias: str, columns: Sequence[str]) -> list[str]:
    return [f"{alias}.{column}" for column in columns]
