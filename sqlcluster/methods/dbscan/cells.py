"""The two grids of DBSCAN, and the values that all its templates share.

A *cell* is so small that all its points are neighbours. A *block* is so large that a point's
neighbours all lie in its own block or one that touches it.
"""

from typing import Any, NamedTuple

from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.two_tables import whole
from sqlcluster.neighbours.blocking import typical_block
from sqlcluster.neighbours.grid import tight_corners, tight_grid
from sqlcluster.neighbours.neighbourhood import Neighbourhood

FOLDER = "methods/dbscan/grid/"


class Found(NamedTuple):
    """What each plan of DBSCAN hands back; see `Assignment`."""

    rows: str
    census: str | None
    core: int


class Cells:
    """`points` holds the usable rows, each with its `cell`, `block` and `mass`."""

    def __init__(
        self, work: Workspace, snapshot: Snapshot, near: Neighbourhood, min_pts: int
    ) -> None:
        dialect = work.engine.dialect
        self.work, self.min_pts = work, min_pts
        self.is_weighted = snapshot.roles.weight is not None
        self.rows = snapshot.rows - snapshot.skipped
        self.near = near
        self.grid = tight_grid(dialect, snapshot, self.near.side)
        self._shared: dict[str, Any] = {
            "snapshot": snapshot,
            "near": self.near,
            "min_pts": min_pts,
            "weighted": self.is_weighted,
            "weight": "sum(mass)" if self.is_weighted else "count(*)",
        }
        if self.grid:
            self.points = work.view(FOLDER + "located", cell=self.grid.key(), **self._shared)
        else:
            corners = tight_corners(dialect, snapshot, self.near.side)
            cell = self.render("cell_by_corners", corners=corners)
            self.points = self.table("located", cell=cell)
        self._shared |= {"located": self.points, "found": self.neighbours_weight}

    @property
    def typical_block(self) -> float:
        return typical_block(self.work, whole(self._shared["snapshot"]), self.near)

    @property
    def neighbours_weight(self) -> str:
        """An aggregate over pairs `a`, `b` that are nearly within eps: the weight within."""
        if confirmed := self.near.confirmed("a", "b"):
            return f"sum(CASE WHEN {confirmed} THEN {'b.mass' if self.is_weighted else 1} END)"
        return "sum(b.mass)" if self.is_weighted else "count(*)"

    def render(self, template: str, /, **values: Any) -> str:
        return self.work.render(FOLDER + template, **self._shared | values)

    def table(self, template: str, /, **values: Any) -> Relation:
        """Later queries know it by the same name."""
        table = self._shared[template] = self.work.store(template, self.render(template, **values))
        return table

    def fetch(self, template: str, /, **values: Any) -> list[tuple[Any, ...]]:
        return self.work.fetch(FOLDER + template, **self._shared | values)
