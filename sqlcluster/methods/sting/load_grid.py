"""Opens a saved STING grid."""

from sqlcluster.engines.targets import Origin
from sqlcluster.errors import InputError
from sqlcluster.faces import behind
from sqlcluster.inputs.session import Connected, Session
from sqlcluster.inputs.sources import Use
from sqlcluster.methods.sting.grid import GridState, StingGrid
from sqlcluster.methods.sting.levels import from_stored


def load_grid(db: Connected, name: str) -> StingGrid:
    """Open a grid that was saved in this database.

    Example:
        >>> import sqlcluster as sc
        >>> db = sc.connect()
        >>> sc.sting_grid(db.points({"x": [0, 1, 8]}), levels=2).save("grid")
        >>> sc.load_grid(db, "grid").add({"x": [2]}).regions().df()["rows"].tolist()
        [4]
    """
    if not isinstance(session := behind(db), Session):
        raise InputError(f"load_grid takes a Database from connect, not a {type(db).__name__}.")
    with session.workspace().kept_on_success("Opening the grid") as work:
        source = session.source(name)
        with source.reading():
            hierarchy = from_stored(work, source.open(work, Use()).select, source.label)
        return StingGrid(GridState(work, session, hierarchy, Origin(), source.origin))
