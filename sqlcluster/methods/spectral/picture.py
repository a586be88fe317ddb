"""The smallest eigenvalues of a graph, and where they were cut."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from sqlcluster.plots.figures import COLOURS, NOISE_COLOUR
from sqlcluster.results.builder import Result
from sqlcluster.results.method import Picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def diagram(axes: Axes, result: Result) -> None:
    spectra = result.assignment.drawn
    axes.set(xlabel="rank" + " (in the largest group)" * (len(spectra) > 1), ylabel="eigenvalue")
    if not spectra:
        return
    largest = max(spectra.values(), key=lambda found: len(found.label))
    ranks, k = np.arange(1, len(largest.eigenvalues) + 1), largest.label.max() + 1
    axes.plot(ranks, largest.eigenvalues, color=NOISE_COLOUR, zorder=1)
    axes.scatter(ranks, largest.eigenvalues, s=22, c=np.where(ranks <= k, COLOURS[0], "#888888"))
    if k < len(ranks):
        axes.axvline(k + 0.5, color="#555555", linestyle="--", linewidth=0.8)
    axes.locator_params(axis="x", integer=True)


SPECTRUM = Picture("spectrum", diagram=diagram)
