"""`Session`: the state of a `Database`. It owns the workspaces, and tells what a source is."""

import os
import weakref
from functools import partial

from sqlcluster.engines.base import WORK_PREFIX, Engine, Settings
from sqlcluster.engines.opening import home_of, open_engine
from sqlcluster.engines.query import Query
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError, did_you_mean, listed
from sqlcluster.faces import Face, behind
from sqlcluster.inputs.files.finding import file_source, looks_like_file, names_a_file
from sqlcluster.inputs.files.options import File
from sqlcluster.inputs.sources import CatalogSource, OwnFrameSource, Source, TableSource
from sqlcluster.inputs.sparse import SparseSource
from sqlcluster.interrupts import deferred


class Session:
    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self._workspaces: list[Workspace] = []
        self._finalizer = weakref.finalize(
            self, engine.turns.when_free, partial(_release, engine, self._workspaces)
        )
        self.queries = self.workspace()

    def workspace(self) -> Workspace:
        with self.engine.lock:
            if not self._finalizer.alive:
                raise InputError("This database is closed. Connect again.")
            workspaces = self._workspaces
            workspaces[:] = [work for work in workspaces if not work.closed]
            workspaces.append(Workspace(self.engine))
            return workspaces[-1]

    def source(self, source: object) -> Source:
        if isinstance(source, Source):
            return source
        if isinstance(query := behind(source), Query):
            return TableSource(query)
        if isinstance(query, Session):
            raise InputError("A Database is not a source. Name a table in it: db.points('name').")
        if isinstance(source, Face) and hasattr(type(source), "rows"):
            raise InputError("A Clustering is not a source. Give its .rows, .labels or .clusters.")
        if isinstance(source, os.PathLike):
            source = File(os.fspath(source))
        if isinstance(source, File):
            return file_source(self.engine, source)
        if isinstance(source, str):
            return self._named_source(source)
        if self.engine.owns(source):
            return OwnFrameSource(source)
        if hasattr(source, "tocsr"):
            return SparseSource(source)
        # Imported late: pandas takes longer to load than a small table takes to cluster.
        from sqlcluster.inputs.frames import FrameSource

        return FrameSource(source)

    def _named_source(self, name: str) -> Source:
        engine = self.engine
        if names_a_file(name):
            return file_source(engine, File(name))
        if entry := engine.find(name):
            return CatalogSource(engine, entry, name)
        if name.lower().split()[:1] in (["select"], ["with"], ["from"]):
            raise InputError(
                "The source looks like SQL, but a source is only ever a name. "
                "To cluster a query's rows, use db.query(...) (--query)."
            )
        if looks_like_file(name):
            return file_source(engine, File(name))
        known = [table for table in engine.table_names() if not table.startswith(WORK_PREFIX)]
        cure = did_you_mean(name, known) or (
            f" It has {listed(known)}." if known else " Name your database in connect() (--db)."
        )
        raise InputError(f"There is no table or view {name!r} in {engine.label}.{cure}")

    def close(self) -> None:
        with self.engine.lock, deferred():
            if self._finalizer.detach():
                _release(self.engine, self._workspaces)

    def __repr__(self) -> str:
        return f"<Database: {self.engine.label}{'' if self._finalizer.alive else ', closed'}>"


def _release(engine: Engine, workspaces: list[Workspace]) -> None:
    with engine.lock, deferred():
        try:
            for work in reversed(workspaces):
                work.close()
        finally:
            engine.close()


# A `Database`, as the layers below it know one.
Connected = Face[Session]


def session_for(source: object) -> Session:
    """That of the database which a source belongs to, or else of a private one."""
    if isinstance(query := behind(source), Query) and isinstance(query.owner, Session):
        return query.owner
    engine = open_engine(home := home_of(source), Settings())
    engine.is_private = home is None
    return Session(engine)
