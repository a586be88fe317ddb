"""The cell graph: its nodes are the cells with core points, and its components the clusters.

Cheap, sure links come first and join nearly everything. Only where two parts then still come
within eps of each other's bounding box are their points compared.
"""

from sqlcluster.engines.workspace import Relation
from sqlcluster.methods.dbscan.cells import Cells
from sqlcluster.methods.dbscan.core_points import SAMPLE_GROWTH, CorePoints
from sqlcluster.neighbours.components import Components, components_of
from sqlcluster.neighbours.grid import Step

FIRST_CELL_SAMPLE = 16
# Candidates are tested point against point if they come to few pairs in all, or else each alone.
FEW_PAIRS_IN_ALL = 20_000_000
FEW_PAIRS = 1024


def connect_cell_graph(cells: Cells, core: CorePoints) -> Relation:
    """Each cell that holds a core point, with its `part`."""
    work = cells.work
    nodes = work.numbered("core_cells", cells.render("core_cells", core=core), "node")
    components = components_of(work, nodes)
    if cells.grid:
        faces = dict(zip(cells.near.axes, cells.grid.strides, strict=True))
        components.join("face_links", cells.render("face_links", core_cells=nodes, faces=faces))
    if cells.near.has_unblocked_axes or not cells.grid:
        _link_to_samples(cells, nodes, components)
    _test_candidates(cells, core, nodes, components)
    return cells.table("cell_parts", core_cells=nodes, parts=components.parts)


def _link_to_samples(cells: Cells, nodes: Relation, components: Components) -> None:
    """Link small parts to ever larger samples of their blocks, until no block has many parts."""
    representatives = cells.table("representatives", core_cells=nodes)
    blocks, sample = cells.near.blocks, FIRST_CELL_SAMPLE

    def link(steps: list[Step]) -> None:
        values = {"representatives": representatives, "parts": components.parts, "sample": sample}
        links = cells.render("sample_links", steps=steps, **values)
        components.join("sample_links", links)

    while True:
        # A cell's own block usually suffices, which spares it the others.
        link(blocks.rings[0])
        link(blocks.steps[1:])
        [(most_parts,)] = cells.fetch(
            "most_parts", representatives=representatives, parts=components.parts
        )
        if most_parts <= sample:
            return
        sample *= SAMPLE_GROWTH


def _test_candidates(
    cells: Cells, core: CorePoints, nodes: Relation, components: Components
) -> None:
    """A fragment is some core points of one part. A candidate is two fragments that may touch."""
    near = cells.near
    # Cells are placed by their low corners, which may be a cell further apart than their points.
    regions = near.grid({axis: near.reach[axis] + near.side[axis] for axis in near.axes})
    cells.table("cells_in_regions", core_cells=nodes, parts=components.parts, regions=regions)
    fragments = cells.table("fragments")
    candidates = cells.table("candidates", fragments=fragments, steps=regions.forward_steps)
    if not candidates.rows:
        return
    members = cells.table("members", fragments=fragments, candidates=candidates, core=core)

    widths = {axis: near.width("t", axis) for axis in near.axes}
    while candidates.rows:
        [(pairs, most)] = cells.fetch("count_pairs", candidates=candidates)
        limit = most if pairs <= FEW_PAIRS_IN_ALL else FEW_PAIRS
        links = cells.render("point_links", candidates=candidates, members=members, limit=limit)
        components.join("point_links", links)
        if most <= limit:
            return
        # Smaller boxes rule out more, so large fragments are cut up and paired again.
        spent = (candidates, members, fragments)
        large = cells.table(
            "large_candidates", candidates=candidates, parts=components.parts, limit=limit
        )
        members = cells.table(
            "split_members", members=members, fragments=fragments, candidates=large, widths=widths
        )
        fragments = cells.table("split_fragments", members=members)
        candidates = cells.table("split_candidates", candidates=large, fragments=fragments)
        cells.work.drop(*spent, large)
