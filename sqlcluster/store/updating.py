"""`update`: a saved result takes in what has happened to its source."""

from contextlib import closing

from sqlcluster.engines.targets import saving
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError, warn
from sqlcluster.faces import state_of
from sqlcluster.inputs.session import Session
from sqlcluster.results.clustering import Clustering
from sqlcluster.store.checking import faults_of
from sqlcluster.store.format import DamagedError, no_result, require_stored, result_name
from sqlcluster.store.loading import SavedResult, load
from sqlcluster.store.saving import save


def update(session: Session, name: str, source: object) -> Clustering:
    engine = session.engine
    with closing(session.workspace()) as work, work.working("Reading the points"):
        if engine.settings.read_only:
            raise InputError(f"Cannot update {name!r}: the database was opened read-only.")
        if (full := result_name(engine, name)) is None:
            raise no_result(engine, name)
        # The turn spans the reading too, or another's save would make it all in vain.
        with saving(engine, name), engine.saver.turn(full):
            saved = SavedResult(work.branch(), session, require_stored(engine, name), source)
            _update(work, saved, name)
        return load(session, name, source, reads_rows=False)


def _update(work: Workspace, saved: SavedResult, name: str) -> None:
    """A method's `update` takes the same, and gives the result to save, or None if it has saved."""
    stored, method = saved.stored, saved.method
    if method.update is None:
        raise InputError(
            f"Only DBSCAN, BIRCH and STING can be updated, not {method.title}. Run it again with "
            "stable_with, or use predict."
        )
    saved.faults = faults_of(work, stored, ["", "model", *stored.definition["tables"]])
    for ending, fault in saved.faults.items():
        if not (fault.is_in_rows and method.starts_afresh and ending != "model"):
            raise DamagedError(stored.name, fault.words)
    if saved.faults:
        warn(f"All rows are clustered again, since {next(iter(saved.faults.values())).words}.")
    if (found := method.update(work, saved, name)) is not None:
        state_of(found).continues = name, stored.token
        stable_with = name if stored.definition["is_stable"] else None
        save(found, name, True, stable_with, action="update", gates=stored.definition["gates"])
