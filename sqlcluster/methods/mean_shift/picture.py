"""The modes of mean shift and DENCLUE, over the points."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from sqlcluster.plots.scatter import View
from sqlcluster.results.builder import Result
from sqlcluster.results.method import Picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes


MOST_MODES = 300


def marks(panels: Mapping[int, Axes], result: Result, view: View) -> list[str]:
    values = {"modes": result.assignment.drawn(), "numbering": result.numbering, "view": view}
    modes = result.work.fetch("plots/modes", groups=list(panels), limit=MOST_MODES, **values)
    for g, axes in panels.items():
        x, y = ([mode[axis] for mode in modes if mode[0] == g] for axis in (1, 2))
        axes.scatter(x, y, s=36, marker="P", c="black", edgecolors="white", linewidths=0.6)
    return [f"+ marks {f'the {MOST_MODES} largest ' * (len(modes) == MOST_MODES)}modes"]


MODES = Picture("modes", marks=marks)
