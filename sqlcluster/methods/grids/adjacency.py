"""Connected sets of cells."""

import itertools

from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.neighbours.components import components_of


def connected(work: Workspace, cells: Relation, axes: int, *, by_corners: bool) -> Relation:
    """Each `node` and its `part`. `cells` has `node`, `g`, and `c0`, `c1` and so on."""
    steps = [
        step
        for step in itertools.product((-1, 0, 1), repeat=axes)
        if step > (0,) * axes and (by_corners or sum(map(abs, step)) == 1)
    ]
    components = components_of(work, cells)
    links = work.render("methods/grids/links", cells=cells, steps=steps, axes=range(axes))
    components.join("links", links)
    return components.parts
