"""What a method declares about itself. Its module has this as `METHOD`."""

from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple

from sqlcluster.registry import FUNCTIONS
from sqlcluster.results.labeller import Labeller


class Picture(NamedTuple):
    """What a method adds to the picture of its points. plots/pictures.py calls the parts."""

    # As `plot` takes it for `kind`.
    name: str
    # Drawn over the points, below them, or in their place.
    marks: Callable[..., Any] | None = None
    diagram: Callable[..., None] | None = None
    panels: Callable[..., list[str]] | None = None


class Advice(NamedTuple):
    """Sentences that end the warning of a poor result: what to change for each aim."""

    finer: str = "sc.auto tries several methods."
    coarser: str = "sc.auto tries several methods."
    less_noise: str = ""


class Method(NamedTuple):
    title: str
    # The class that restores its saved model.
    labeller: type[Labeller] | None = None
    picture: Picture | None = None
    # Brings a saved result up to date; store/updating.py says how.
    update: Callable[..., Any] | None = None
    # Whether `update` can do without the saved rows, and so outlasts an edit of them.
    starts_afresh: bool = False
    # Whether its clusters are dense regions of any shape, which DBCV can judge.
    is_by_density: bool = False
    advice: Advice = Advice()
    # Whether they may have any shape all the same, so that the silhouette says little.
    follows_shapes: bool = False

    @property
    def name(self) -> str:
        """That of its function."""
        return self.title.lower().replace(" ", "_").replace("-", "")


def declared(title: str) -> Method:
    """By the title in a saved result, which can thus name a method and never any other code."""
    bare = Method(title)
    entry = FUNCTIONS.get(bare.name)
    return getattr(import_module(entry.module), "METHOD", bare) if entry else bare
