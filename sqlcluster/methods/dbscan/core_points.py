"""Which points are core: by the weight of their cell, or else by counting neighbours."""

from dataclasses import dataclass

from sqlcluster.engines.workspace import Relation
from sqlcluster.methods.dbscan.cells import Cells

# With more points than this in the typical point's block, neighbours are counted in samples.
# Where blocks span all axes a full one is mostly dense cells, which count nothing.
CROWDED_BLOCK = 4096
CROWDED_WIDE_BLOCK = 384
# A block with more points is a long chain in a hash table, which is slow to follow for a few
# pending points. They are hashed instead: a block has not many, or its cells would be dense.
HOT_BLOCK = 2048
FEW_PENDING = 250_000
FIRST_SAMPLE = 64
SAMPLE_GROWTH = 4
# Points are thin if the typical one's block holds at most this many times min_pts. Then hardly
# a cell is dense and hardly a point is settled early, so that one join is the least work.
THIN_BLOCK = 1


@dataclass(frozen=True)
class CorePoints:
    # Cells that weigh min_pts by themselves. All their points are core.
    dense_cells: Relation | None
    # The points of the other cells, flagged `sparse`, and all points that may be near them.
    nearby: Relation
    all_are_nearby: bool
    noncore: Relation
    crowded: bool


def find_core_points(cells: Cells) -> CorePoints:
    thin = min(THIN_BLOCK * cells.min_pts, CROWDED_WIDE_BLOCK)
    if not cells.is_weighted and cells.typical_block <= thin:
        return _count_at_once(cells)
    return _count_in_rounds(cells)


def _count_at_once(cells: Cells) -> CorePoints:
    nearby = cells.table("nearby", dense=None, selective=False)
    pending = cells.work.name_query("pending", cells.render("pending", nearby=nearby))
    cells.work.stage("Counting neighbours", 0.3)
    values = {"nearby": nearby, "steps": cells.near.blocks.steps, "has_hot_spots": False}
    noncore = cells.table("count_in_first_ring", pending=pending, **values)
    return CorePoints(None, nearby, all_are_nearby=True, noncore=noncore, crowded=False)


def _count_in_rounds(cells: Cells) -> CorePoints:
    work = cells.work
    dense = cells.table("dense_cells")
    [(settled,)] = cells.fetch("count_points")
    # Picking out the points near sparse cells pays only if it leaves out many.
    selective = settled > 0.6 * cells.rows
    nearby = cells.table("nearby", dense=dense, selective=selective)
    pending = work.name_query("pending", cells.render("pending", nearby=nearby))

    [(typical, fullest)] = cells.fetch("block_sizes", nearby=nearby)
    crowded = typical > (CROWDED_WIDE_BLOCK if cells.near.has_unblocked_axes else CROWDED_BLOCK)
    if crowded:
        sites = cells.table("sites", nearby=nearby)
        # The nearer the block, the likelier a neighbour: each ring is used up before the next.
        rounds = [
            ("count_in_sample", {"sites": sites, "sample": sample, "steps": ring})
            for ring in cells.near.blocks.rings
            for sample in _samples(fullest)
        ]
    else:
        rings, steps = cells.near.blocks.rings, cells.near.blocks.steps
        are_few = cells.rows - settled <= FEW_PENDING
        # For few points, a round for the four corners of a square costs more than it spares.
        rings = [steps[:1], steps[1:]] if are_few and len(steps) <= 9 else rings
        shared = {"nearby": nearby, "has_hot_spots": are_few and fullest > HOT_BLOCK}
        rounds = [("count_in_first_ring", shared | {"steps": rings[0]})]
        rounds += [("count_in_ring", shared | {"steps": ring}) for ring in rings[1:]]

    for done, (template, values) in enumerate(rounds):
        work.stage("Counting neighbours", 0.3 + 0.35 * done / len(rounds))
        pending, earlier = cells.table(template, pending=pending, **values), pending
        work.drop(earlier)
        if not pending.rows:
            break
    return CorePoints(dense, nearby, all_are_nearby=not selective, noncore=pending, crowded=crowded)


def _samples(fullest: int) -> list[tuple[int, int]]:
    """Growing ranges of places within a block, which together cover the fullest one."""
    samples = [(0, FIRST_SAMPLE)]
    while (end := samples[-1][1]) < fullest:
        samples.append((end, end * SAMPLE_GROWTH))
    return samples
