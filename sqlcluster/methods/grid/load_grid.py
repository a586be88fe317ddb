"""Opens a saved STING grid."""

from __future__ import annotations

from sqlcluster.engines.targets import Origin
from sqlcluster.errors import InputError
from sqlcluster.inputs.database import Database
from sqlcluster.inputs.sources import Use
from sqlcluster.methods.grid.pyramid.grid import StingGrid
from sqlcluster.methods.grid.pyramid.storing import from_stored


def load_grid(db: Database, name: str) -> StingGrid:
    """Open a grid that was saved in this database.

    Example:
        >>> import sqlcluster as sc
        >>> db = sc.connect()
        >>> sc.sting_grid(db.points({"x": [0, 1, 8]}), levels=2).save("grid")
        >>> sc.load_grid(db, "grid").add({"x": [2]}).regions().df()["rows"].tolist()
        [4]
    """
    if not isinstance(db, Database):
        raise InputError(f"load_grid takes a Database from connect, not a {type(db).__name__}.")
    with db._workspace().kept_on_success("Opening the grid") as work:
        source = db._source(name)
        with source.reading():
            pyramid = from_stored(work, source.open(work, Use()).select, source.label)
        return StingGrid(work, db, pyramid, Origin(), source.origin)
