"""A sweep as curves over one option, with a line for each combination of the others."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from sqlcluster.plots.figures import COLOURS, new_figure, plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PANELS = {"score": "score (higher is better)", "clusters": "clusters", "noise": "share of noise"}
# An axis is logarithmic if its values span this ratio.
WIDE = 20
Row = Mapping[str, Any]


def draw_sweep(rows: Sequence[Row], varied: Sequence[str], best: int, title: str) -> Figure:
    """Methods that vary different options stand side by side."""
    by_option: dict[str, list[Row]] = defaultdict(list)
    for row in rows:
        own = [name for name in varied if name in row["chosen"]]
        different = {name: len({str(r["chosen"].get(name)) for r in rows}) for name in own}
        by_option[max(own, key=different.__getitem__, default="method")].append(row)
    panels = [name for name in PANELS if name != "noise" or any(row["noise"] > 0 for row in rows)]
    figure = new_figure(5 + 4 * len(by_option), 1.5 + 2 * len(panels))
    grid = figure.subplots(len(panels), len(by_option), sharex="col", sharey="row", squeeze=False)
    for column, (option, shown) in zip(grid.T, by_option.items(), strict=True):
        _draw_lines(dict(zip(panels, column, strict=True)), shown, option, varied, rows[best])
    for name, axes in zip(panels, grid[:, 0], strict=True):
        axes.set_ylabel(PANELS[name])
    if (most := max(row["clusters"] or 0 for row in rows)) > 2 * WIDE:
        grid[1, 0].set_yscale("symlog", linthresh=1)
        grid[1, 0].set_ylim(-0.2, 2 * most)
    else:
        grid[1, 0].locator_params(axis="y", integer=True)
    figure.suptitle(plain(title), fontsize=11, wrap=True)
    return figure


def _draw_lines(
    panels: Mapping[str, Any], rows: Sequence[Row], option: str, varied: Sequence[str], best: Row
) -> None:
    values = [row["chosen"].get(option, row["method"]) for row in rows]
    are_numbers = all(type(value) in (int, float) for value in values)
    lines: dict[str, list[tuple[Any, Row]]] = defaultdict(list)
    for value, row in zip(values, rows, strict=True):
        others = [f"{n} {v}" for n, v in row["chosen"].items() if n in varied and n != option]
        place = value if are_numbers else plain(value)
        lines[plain(", ".join([row["method"], *others]))].append((place, row))
    for name, axes in panels.items():
        for number, (label, line) in enumerate(lines.items()):
            line = sorted(line, key=lambda pair: pair[0]) if are_numbers else line
            x, y = [place for place, _ in line], np.array([row[name] for _, row in line], float)
            axes.plot(x, y, marker="o", ms=4, color=COLOURS[number % len(COLOURS)], label=label)
            for place, row in (pair for pair in line if pair[1] is best):
                axes.scatter([place], [row[name]], s=140, facecolors="none", edgecolors="black")
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelsize=8)
    if len(lines) <= len(COLOURS):
        panels["score"].legend(fontsize=8, frameon=False)
    axes.set_xlabel(plain(option))
    if are_numbers and 0 < WIDE * min(values) <= max(values):
        axes.set_xscale("log")
    elif all(type(value) is int for value in values):
        axes.locator_params(axis="x", integer=True)
