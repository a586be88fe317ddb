"""Repeated rows as one *site* with their joint weight, so that weights and copies are alike."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from sqlcluster.compute.arrays import Array
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.two_tables import Side

FOLDER = "neighbours/sites/"


class SiteFigures(NamedTuple):
    """Columns of the sites, in their order."""

    g: Array
    first_rid: Array
    copies: Array
    weight: Array
    w: Array


@dataclass(frozen=True)
class Sites:
    """`table` has `g`, the located columns, and these:

    - `rid`, which counts from 0 by group and then by `first_rid`, the site's first row;
    - `copies`, its rows; `weight`, theirs; and `w`, that weight as it counts towards min_pts.
    """

    table: Relation
    # The sites as points that can be joined, and the rows that they stand for.
    snapshot: Snapshot
    of_rows: Snapshot

    @property
    def count(self) -> int:
        return self.table.rows

    @property
    def side(self) -> Side:
        return Side(self.snapshot.usable_rows, self.count, str(self.table), [], is_distinct=True)

    @property
    def has_copies(self) -> bool:
        return self.count < self.of_rows.rows - self.of_rows.skipped

    def figures(self, work: Workspace) -> SiteFigures:
        return SiteFigures(*work.columns(FOLDER + "site_weights", sites=self.table))

    def members(self, work: Workspace) -> str:
        """A query of the usable rows, each with its `site`."""
        return work.render(FOLDER + "members", sites=self, snapshot=self.of_rows)


def sites_of(work: Workspace, snapshot: Snapshot, min_pts: int) -> Sites:
    place = snapshot.measured or ["rid"]
    select = work.render(FOLDER + "sites", snapshot=snapshot, min_pts=min_pts, place=place)
    order = ["g", "first_rid"]
    table = work.once(select, lambda own: own.numbered("sites", select, "rid", order))
    return as_sites(work, snapshot, table)


def as_sites(work: Workspace, snapshot: Snapshot, table: Relation) -> Sites:
    supplied = snapshot.supplied and work.view(
        FOLDER + "supplied", pairs=snapshot.supplied, sites=table
    )
    as_points = replace(snapshot.over(table), supplied=supplied)
    return Sites(table, as_points, snapshot)
