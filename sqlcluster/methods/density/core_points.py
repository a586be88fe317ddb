"""Which points are core: by the weight of their cell, or else by counting neighbours."""

from __future__ import annotations

from dataclasses import dataclass

from sqlcluster.engines.workspace import Relation
from sqlcluster.methods.density.cells import Cells

# With more points than this in the typical point's block, neighbours are counted in samples.
# Where blocks span all axes a full one is mostly dense cells, which count nothing.
CROWDED_BLOCK = 4096
CROWDED_WIDE_BLOCK = 384
FIRST_SAMPLE = 64
SAMPLE_GROWTH = 4


@dataclass(frozen=True)
class CorePoints:
    # Cells that weigh min_pts by themselves. All their points are core.
    dense_cells: Relation
    # The points of the other cells, flagged `sparse`, and all points that may be near them.
    nearby: Relation
    noncore: Relation
    crowded: bool


def find_core_points(cells: Cells) -> CorePoints:
    work = cells.work
    dense = cells.table("dense_cells")
    [(settled,)] = cells.fetch("count_points", cells=dense)
    # Picking out the points near sparse cells pays only if it leaves out many.
    nearby = cells.table("nearby", dense=dense, selective=settled > 0.6 * cells.rows)
    pending = work.name_query("pending", cells.render("pending", nearby=nearby))

    [(typical, fullest)] = cells.fetch("crowding", nearby=nearby)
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
        rounds = [
            ("count_in_ring", {"nearby": nearby, "steps": ring}) for ring in cells.near.blocks.rings
        ]

    for done, (template, values) in enumerate(rounds):
        work.stage("Counting neighbours", 0.3 + 0.35 * done / len(rounds))
        pending, earlier = cells.table(template, pending=pending, **values), pending
        work.drop(earlier)
        if not pending.rows:
            break
    return CorePoints(dense, nearby, noncore=pending, crowded=crowded)


def _samples(fullest: int) -> list[tuple[int, int]]:
    """Growing ranges of places within a block, which together cover the fullest one."""
    samples = [(0, FIRST_SAMPLE)]
    while (end := samples[-1][1]) < fullest:
        samples.append((end, end * SAMPLE_GROWTH))
    return samples
