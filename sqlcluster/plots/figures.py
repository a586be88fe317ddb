"""What all pictures share: matplotlib, colours and saving."""

from __future__ import annotations

import io
import os
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.engines.base import Engine
from sqlcluster.engines.targets import Origin, file_target, replacing
from sqlcluster.errors import InputError
from sqlcluster.inputs.snapshot import Snapshot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ENDINGS = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
NOISE_COLOUR = "#c8c8c8"
# No grey among them: that is the colour of noise.
COLOURS = np.array(
    "#1f77b4 #ff7f0e #2ca02c #d62728 #9467bd #8c564b #e377c2 #bcbd22 #17becf #393b79 "  # noqa: SIM905
    "#e7ba52 #006d5b #ad494a #7b4173 #6baed6 #fc9272 #74c476".split()
)


def colours_of(clusters: Array) -> Array:
    return np.where(clusters < 0, NOISE_COLOUR, COLOURS[clusters % len(COLOURS)])


def unit_of(snapshot: Snapshot) -> str:
    return " (m)" if snapshot.metric.name == "haversine" else ""


@cache
def figure_type() -> type[Figure]:
    try:
        from matplotlib.figure import Figure
    except ImportError as error:
        raise InputError(
            "Pictures need matplotlib. Install it, or install sqlcluster with the extra [plot]."
        ) from error

    class NotebookFigure(Figure):
        """Shows itself in a notebook without pyplot, which would also keep it alive."""

        def _repr_png_(self) -> bytes:
            picture = io.BytesIO()
            self.savefig(picture, format="png", dpi=100)
            return picture.getvalue()

    return NotebookFigure


def new_figure(width: float, height: float) -> Figure:
    return figure_type()(figsize=(width, height), dpi=130, layout="constrained")


def plain(text: Any) -> str:
    """Text that matplotlib will not take for mathematics."""
    return str(text).replace("$", r"\$")


def save_figure(
    figure: Figure, engine: Engine, origin: Origin, path: str | os.PathLike[str] | None
) -> Figure:
    if path is not None:
        target, ending = file_target(engine, origin, path, ENDINGS)
        with replacing(target) as draft:
            figure.savefig(draft, format=ending[1:])
    return figure
