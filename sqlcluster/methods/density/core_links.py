"""Which core points are connected. The graph's nodes are cells, so Python sees no point.

Cheap, sure links come first and join nearly everything. Only where two parts then still come
within eps of each other's bounding box are their points compared.
"""

from __future__ import annotations

from sqlcluster.engines.workspace import Relation
from sqlcluster.methods.density.cells import Cells
from sqlcluster.methods.density.core_points import SAMPLE_GROWTH, CorePoints
from sqlcluster.neighbours.components import Components, components_of
from sqlcluster.neighbours.grid import Step

FIRST_HUBS = 16
# Doubts are settled point against point if they come to few pairs in all, or else each alone.
FEW_PAIRS_IN_ALL = 20_000_000
FEW_PAIRS = 1024


def link_core_cells(cells: Cells, core: CorePoints) -> Relation:
    """Each cell that holds a core point, with its `part`."""
    work = cells.work
    nodes = work.numbered("core_cells", cells.render("core_cells", core=core), "node")
    components = components_of(work, nodes)
    if cells.grid:
        faces = dict(zip(cells.near.axes, cells.grid.strides, strict=True))
        components.join("face_links", cells.render("face_links", nodes=nodes, faces=faces))
    if cells.near.has_unblocked_axes or not cells.grid:
        _link_to_hubs(cells, nodes, components)
    _settle_doubts(cells, core, nodes, components)
    return cells.table("cell_parts", nodes=nodes, parts=components.parts)


def _link_to_hubs(cells: Cells, nodes: Relation, components: Components) -> None:
    """Link small parts to ever larger samples of their blocks, until no block has many parts."""
    envoys = cells.table("envoys", nodes=nodes)
    blocks, hubs = cells.near.blocks, FIRST_HUBS

    def link(steps: list[Step]) -> None:
        links = cells.render(
            "hub_links", envoys=envoys, parts=components.parts, hubs=hubs, steps=steps
        )
        components.join("hub_links", links)

    while True:
        # A cell's own block usually suffices, which spares it the others.
        link(blocks.rings[0])
        link(blocks.steps[1:])
        [(most_parts,)] = cells.fetch("most_parts", envoys=envoys, parts=components.parts)
        if most_parts <= hubs:
            return
        hubs *= SAMPLE_GROWTH


def _settle_doubts(cells: Cells, core: CorePoints, nodes: Relation, components: Components) -> None:
    """A *patch* is a set of core points of one part. A *doubt* is two patches that may touch."""
    near = cells.near
    # Cells are placed by their low corners, which may be a cell further apart than their points.
    regions = near.grid({axis: near.reach[axis] + near.side[axis] for axis in near.axes})
    placed = cells.table("cells_in_regions", nodes=nodes, parts=components.parts, regions=regions)
    patches = cells.table("patches", placed=placed)
    doubts = cells.table("doubts", patches=patches, regions=regions)
    if not doubts.rows:
        return
    members = cells.table("members", placed=placed, patches=patches, doubts=doubts, core=core)

    while doubts.rows:
        [(pairs, most)] = cells.fetch("count_pairs", doubts=doubts)
        limit = most if pairs <= FEW_PAIRS_IN_ALL else FEW_PAIRS
        links = cells.render("point_links", doubts=doubts, members=members, limit=limit)
        components.join("point_links", links)
        if most <= limit:
            return
        # Smaller boxes rule out more, so large patches are cut up and doubted again.
        spent = (doubts, members, patches)
        large = cells.table("large_doubts", doubts=doubts, parts=components.parts, limit=limit)
        members = cells.table("split_members", members=members, patches=patches, doubts=large)
        patches = cells.table("split_patches", members=members)
        doubts = cells.table("split_doubts", doubts=large, patches=patches)
        cells.work.drop(*spent, large)
