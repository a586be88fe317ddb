"""The key to a picture's colours: the clusters' numbers, and their words if they have any."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.engines.display import as_cell
from sqlcluster.plots.figures import colours_of, plain
from sqlcluster.results.builder import Result
from sqlcluster.results.words import has_words

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_IN_LEGEND, MOST_WORDS, LONGEST_PHRASE = 12, 3, 26
# Matplotlib's own font has Latin, Greek and Cyrillic letters, and would draw boxes for others.
_LAST_LETTER = "\u04ff"


def add_legend(figure: Figure, result: Result, clusters: Array) -> None:
    from matplotlib.lines import Line2D

    names = dict(list(result.state.names.items())[:MOST_IN_LEGEND])
    phrases = _phrases(result) | {cluster: drawable(name) for cluster, name in names.items()}
    if len(clusters) > MOST_IN_LEGEND + 1:
        clusters = clusters[(clusters < 0) | np.isin(clusters, list(phrases))]
    labels = ["noise" if c < 0 else f"{c} {phrases.get(c, '')}".strip() for c in clusters]
    handles = [
        Line2D([], [], linestyle="", marker="o", color=colour, label=label)
        for label, colour in zip(labels, colours_of(clusters), strict=True)
    ]
    if handles:
        style = {"fontsize": 9, "columnspacing": 1, "handletextpad": 0, "frameon": False}
        across = 4 if phrases else MOST_IN_LEGEND + 1
        figure.legend(handles=handles, loc="outside lower center", ncols=across, **style)


def drawable(name: str) -> str:
    is_lettered = max(name, default="") <= _LAST_LETTER
    return plain(as_cell(name, LONGEST_PHRASE)) if is_lettered else ""


def _phrases(result: Result) -> dict[int, str]:
    """Of the largest clusters."""
    if not (result.assignment.has_contrasts and has_words(result.snapshot)):
        return {}
    largest, names = result.largest(MOST_IN_LEGEND), result.cluster_columns
    clusters, phrases = (largest[names[name]].to_pylist() for name in ("cluster", "set_apart_by"))

    def shortened(phrase: str) -> str:
        words = [word for word in phrase.split(", ") if word and max(word) <= _LAST_LETTER]
        while len(words) > MOST_WORDS or len(", ".join(words)) > LONGEST_PHRASE:
            words.pop()
        return plain(", ".join(words))

    return dict(zip(clusters, map(shortened, phrases), strict=True))
