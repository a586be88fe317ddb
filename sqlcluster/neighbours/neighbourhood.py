"""`distance <= eps` as SQL: for two points, for two bounding boxes, and as a grid to join on."""

from collections.abc import Callable, Mapping

from sqlcluster.engines.templates import Dialect
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.neighbours.grid import Grid, covering_grid

# Each further axis triples the number of blocks that a point must look into.
MOST_BLOCKED_AXES = 3
# Beyond any eps, yet with a square that can be summed.
FARTHEST = 1e150

Term = Callable[[str], str]


class Neighbourhood:
    """The conditions of an eps-join. `a` and `b` are table aliases.

    A box has the columns `lo_AXIS` and `hi_AXIS`. Float arithmetic is monotonic and the bounds
    repeat the operations of the point test in its order, so they never contradict it. Time is one
    more axis, `t`, with a limit of its own. `discrete` has the axes whose values are all more than
    eps apart, each with its least gap.
    """

    def __init__(
        self,
        dialect: Dialect,
        snapshot: Snapshot,
        eps: float,
        time_eps: float | None = None,
        discrete: Mapping[str, float] | None = None,
    ) -> None:
        self._dialect, self._snapshot, self._metric = dialect, snapshot, snapshot.metric
        self.eps, self._time_eps, self._discrete = eps, time_eps, discrete or {}
        extent = max(
            (abs(end) for axis in snapshot.axes for end in snapshot.ranges[axis]), default=0
        )
        self.ball = self._metric.ball(eps, len(snapshot.axes), extent)
        time = {} if time_eps is None else {"t": time_eps}
        # For each axis: how far neighbours can differ, and the side of a cell of neighbours.
        self.reach = dict.fromkeys(snapshot.axes, self.ball.reach) | time
        self.side = dict.fromkeys(snapshot.axes, self.ball.side) | time
        # As SQL for the leaves, with room for rounding.
        self.radius = dialect.double(self.ball.reach * (1 + 1e-9))
        self.axes = list(self.reach)
        self.columns = snapshot.located
        # A micrometre covers the rounding of a chart's coordinates.
        chart = dict.fromkeys(snapshot.chart, eps + 1e-6) | time if snapshot.chart else self.reach
        self.blocks = self.grid(chart)
        # Whether points in touching blocks may still be far apart.
        self.has_unblocked_axes = len(chart) - len(self._discrete) > MOST_BLOCKED_AXES

    def grid(self, reach: Mapping[str, float]) -> Grid:
        """A grid on the axes that divide the points most finely."""
        ranges = self._snapshot.ranges
        others = (axis for axis in reach if axis not in self._discrete)
        finest = sorted(others, key=lambda axis: (ranges[axis][0] - ranges[axis][1]) / reach[axis])
        chosen = {axis: reach[axis] for axis in reach if axis in finest[:MOST_BLOCKED_AXES]}
        return covering_grid(self._dialect, self._snapshot, chosen, self._discrete)

    def distance(self, a: str, b: str) -> str:
        return self._snapshot.distance(a, b)

    def within(self, a: str, b: str) -> str:
        """Whether two points are neighbours."""
        nearly, confirmed = self.nearly_within(a, b), self.confirmed(a, b)
        return f"CASE WHEN {nearly} THEN {confirmed} ELSE FALSE END" if confirmed else nearly

    def nearly_within(self, a: str, b: str) -> str:
        """True for all neighbours, and for the pairs that `confirmed` then rejects."""
        return self._holds(lambda axis: self._minus(f"{a}.", f"{b}.", axis), self.ball.outer)

    def confirmed(self, a: str, b: str) -> str | None:
        if self.ball.inner == self.ball.outer:
            return None
        exactly = f"{self.distance(a, b)} <= {self._dialect.double(self.eps)}"
        if self.ball.inner < 0:
            return exactly
        surely = self._holds(lambda axis: self._minus(f"{a}.", f"{b}.", axis), self.ball.inner)
        return f"CASE WHEN {surely} THEN TRUE ELSE {exactly} END"

    def in_reach(self, a: str, b: str) -> str:
        """Whether two boxes may hold a pair of neighbours."""
        return self._holds(
            lambda axis: f"greatest({self._both_ways(a, b, 'lo_', 'hi_', axis)}, 0)",
            self.ball.outer,
        )

    def wholly_within(self, a: str, b: str) -> str:
        """Whether every point of one box is a neighbour of every point of the other."""
        return self._holds(lambda axis: self._span(a, b, axis), self.ball.inner)

    def faces_within(self, a: str, b: str, across: str) -> str:
        """Whether two boxes surely hold a pair of neighbours, where `b` is beyond `a` on an axis.

        A bounding box has a point on each of its faces, so on the two that face each other.
        """
        gap = self._minus(f"{b}.lo_", f"{a}.hi_", across)
        return self._holds(lambda x: gap if x == across else self._span(a, b, x), self.ball.inner)

    def width(self, box: str, axis: str) -> str:
        """A box's width, in a unit that can be compared between axes."""
        shrink = self._dialect.double(min(self.reach.values()) / self.reach[axis])
        return f"{self._minus(f'{box}.hi_', f'{box}.lo_', axis)} * {shrink}"

    def _holds(self, term: Term, limit: float) -> str:
        double = self._dialect.double
        in_space = f"{self._metric.norm([term(x) for x in self._snapshot.axes])} <= {double(limit)}"
        if self._time_eps is None:
            return in_space
        return f"({in_space} AND abs({term('t')}) <= {double(self._time_eps)})"

    def _minus(self, left: str, right: str, axis: str) -> str:
        """The difference of two columns, each named by what precedes the axis."""
        low, high = self._snapshot.ranges[axis]
        if high - low < FARTHEST:
            return f"({left}{axis} - {right}{axis})"
        # PostgreSQL fails on overflow, where others go on with infinity.
        limit = self._dialect.double(FARTHEST)
        return f"(2 * greatest(least({left}{axis} / 2 - {right}{axis} / 2, {limit}), -{limit}))"

    def _both_ways(self, a: str, b: str, first: str, second: str, axis: str) -> str:
        ways = ((a, b), (b, a))
        return ", ".join(self._minus(f"{p}.{first}", f"{q}.{second}", axis) for p, q in ways)

    def _span(self, a: str, b: str, axis: str) -> str:
        return f"greatest({self._both_ways(a, b, 'hi_', 'lo_', axis)})"
