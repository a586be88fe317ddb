"""Grids whose cells have one integer key, so that adjacent cells meet in a hash join."""

import itertools
import math
import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from sqlcluster.engines.templates import Dialect
from sqlcluster.inputs.snapshot import Snapshot

KEY_BITS = 62
# Up to this many cells along an axis, rounding moves a point by far less than SLACK of a cell.
MOST_CELLS = 2**40
SLACK = 2**-9


@dataclass(frozen=True)
class Step:
    # What to add to a key.
    offset: int
    # A bit that stands for this step in a set of them.
    direction: int

    def __str__(self) -> str:
        """As a row of VALUES."""
        return f"({self.offset}, {self.direction})"


@dataclass(frozen=True)
class _Axis:
    name: str
    low: float
    side: float
    cells: int
    # An axis that is too long is folded back and forth like a carpenter's rule. Distant cells
    # then share a number, but adjacent cells stay adjacent.
    folded: bool = False
    # To the cells that a point's neighbours may be in.
    moves: tuple[int, ...] = (-1, 0, 1)

    def number(self, value: str, dialect: Dialect) -> str:
        if not self.folded:
            place = (
                f"floor(({value} - {dialect.double(self.low)}) * {dialect.double(1 / self.side)})"
            )
            return f"CAST({place} AS BIGINT)"
        # Side and period are powers of two, so each step is exact however large the value.
        half, period = dialect.double(self.cells - 1), dialect.double(2 * (self.cells - 1))
        far = dialect.double(self.side * 2**600)
        cell = dialect.sql.floor(f"least(abs({value}), {far}) / {dialect.double(self.side)}")
        turns = dialect.sql.floor(f"{cell} / {period}")
        return f"CAST(abs({cell} - {turns} * {period} - {half}) AS BIGINT)"


class Grid:
    """Cells on some of the axes. Groups never share a cell, and their cells never touch."""

    def __init__(self, dialect: Dialect, axes: Sequence[_Axis], grouped: bool) -> None:
        self._dialect, self._axes, self._grouped = dialect, axes, grouped
        # Two spare cells end each row, so that a step off its edge lands on nothing.
        *self.strides, self._group_stride = itertools.accumulate(
            (axis.cells + 2 for axis in axes), lambda stride, cells: stride * cells, initial=1
        )

    def key(self, prefix: str = "") -> str:
        """SQL for the key of the cell that holds a row's `prefix`ed coordinates."""
        terms = [
            f"{axis.number(prefix + axis.name, self._dialect)} * {stride}"
            for axis, stride in zip(self._axes, self.strides, strict=True)
        ]
        if self._grouped:
            terms.append(f"CAST(g AS BIGINT) * {self._group_stride}")
        return " + ".join(terms)

    @property
    def rings(self) -> list[list[Step]]:
        """Steps to the cell itself, to those that share a face with it, and to the others."""
        rings: list[list[Step]] = [[], [], []]
        for bit, moves in enumerate(itertools.product(*(axis.moves for axis in self._axes))):
            offset = sum(move * stride for move, stride in zip(moves, self.strides, strict=True))
            rings[min(sum(map(abs, moves)), 2)].append(Step(offset, 1 << bit))
        return [ring for ring in rings if ring]

    def steps_within(self, cells: int) -> list[Step]:
        """Steps of up to one or two cells along every axis."""
        moves = itertools.product(range(-cells, cells + 1), repeat=len(self._axes))
        return [Step(sum(map(operator.mul, move, self.strides)), 0) for move in moves]

    @property
    def steps(self) -> list[Step]:
        """Steps to the cell itself and to each one that touches it."""
        return [step for ring in self.rings for step in ring]

    @property
    def forward_steps(self) -> list[Step]:
        """Of each two opposite steps one, for a self-join that wants each pair once."""
        return [step for step in self.steps if step.offset >= 0]


def _plain_axis(snapshot: Snapshot, name: str, side: float) -> _Axis:
    low, high = snapshot.ranges[name]
    return _Axis(name, low, side, int(min((high - low) / side, 2.0**KEY_BITS)) + 2)


def _fits(axes: Sequence[_Axis], groups: int) -> bool:
    keys = math.prod(axis.cells + 2 for axis in axes) * groups
    return keys < 2**KEY_BITS and all(axis.cells <= MOST_CELLS for axis in axes)


def covering_grid(
    dialect: Dialect, snapshot: Snapshot, reach: Mapping[str, float], discrete: Mapping[str, float]
) -> Grid:
    """A grid in which points at most `reach` apart on each axis lie in touching cells.

    On the `discrete` axes neighbours are equal, so these part the cells at no further step.
    """
    axes = [_plain_axis(snapshot, name, side * (1 + SLACK)) for name, side in reach.items()]
    for name, gap in discrete.items():
        axis = replace(_plain_axis(snapshot, name, gap), moves=(0,))
        axes += [axis] * _fits([*axes, axis], snapshot.group_count)
    if not _fits(axes, snapshot.group_count):
        bits = (KEY_BITS - snapshot.group_count.bit_length()) // len(axes) - 1
        most = min(2**bits, MOST_CELLS)
        axes = [
            axis
            if axis.cells <= most
            else _Axis(axis.name, 0.0, 2.0 ** math.ceil(math.log2(axis.side)), most + 1, True)
            for axis in axes
        ]
    return Grid(dialect, axes, grouped=snapshot.group_count > 1)


def tight_grid(dialect: Dialect, snapshot: Snapshot, sides: Mapping[str, float]) -> Grid | None:
    """A grid with no cell wider than `sides`, if its keys fit a BIGINT."""
    axes = [_plain_axis(snapshot, name, side * (1 - SLACK)) for name, side in sides.items()]
    fits = _fits(axes, snapshot.group_count)
    return Grid(dialect, axes, grouped=snapshot.group_count > 1) if fits else None


def tight_corners(dialect: Dialect, snapshot: Snapshot, sides: Mapping[str, float]) -> list[str]:
    """Where no single key fits: an expression for each axis, all equal only within one cell."""
    corners = []
    for name, widest in sides.items():
        side = widest * (1 - SLACK)
        exact = 2.0 ** math.floor(math.log2(side))
        axis = _plain_axis(snapshot, name, side)
        if axis.cells <= MOST_CELLS:
            corners.append(axis.number(name, dialect))
        else:
            # Far enough out, floats are coarser than the cells and each is a cell of its own.
            far, width = dialect.double(exact * 2**53), dialect.double(exact)
            corner = f"{dialect.sql.floor(f'{name} / {width}')} * {width}"
            corners.append(f"CASE WHEN abs({name}) < {far} THEN {corner} ELSE {name} END")
    return corners
