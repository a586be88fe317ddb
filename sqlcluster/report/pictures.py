"""The pictures of a report, as PNG text for a wide page and for a narrow one."""

from __future__ import annotations

import base64
import io
from typing import TYPE_CHECKING

from sqlcluster.errors import InputError
from sqlcluster.plots.figures import new_figure
from sqlcluster.plots.pictures import plot_clusters
from sqlcluster.plots.scatter import draw_points
from sqlcluster.results.builder import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# In inches, so that the lettering stays as large as the page's own.
SIZES = {"wide": (9, 5.2), "narrow": (4.2, 4.2)}


def _as_png(figure: Figure, dpi: int) -> str:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=dpi, bbox_inches="tight")
    return base64.b64encode(picture.getvalue()).decode()


def overview_of(found: Result) -> dict[str, str]:
    """The rows by cluster; or why they cannot be drawn."""
    try:
        figure = new_figure(*SIZES["wide"])
        with found.work.working("Drawing"):
            place = figure.add_gridspec(1)[0]
            notes, _ = draw_points(figure, place, found, None, None, has_legend=False)
    except InputError as error:
        return {"note": str(error)}
    pictures = {"caption": "; ".join(notes)}
    for name, size in SIZES.items():
        figure.set_size_inches(*size)
        pictures[name] = _as_png(figure, 160)
    return pictures


def diagram_of(found: Result) -> str:
    """The method's own, if it has one."""
    picture = found.assignment.method.picture
    if not (picture and (picture.diagram or picture.panels)):
        return ""
    try:
        return _as_png(plot_clusters(found, None, None, picture.name), 110)
    except InputError:
        return ""
