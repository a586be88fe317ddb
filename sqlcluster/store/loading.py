"""A saved result as a `Clustering` again."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from sqlcluster.caching import cached_property
from sqlcluster.engines.query import Query
from sqlcluster.engines.table import CallableTable, Table
from sqlcluster.engines.targets import Origin, columns_of, saving
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.errors import InputError, RejectedStatementError, counted, warn
from sqlcluster.inputs.new_rows import described_alike, snapshot_alike
from sqlcluster.inputs.points import Description, Points, match_column, source_in
from sqlcluster.inputs.profile import take_profile
from sqlcluster.inputs.row_order import RowOrder, order_of_rows
from sqlcluster.inputs.session import Session
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.sources import Use
from sqlcluster.results.assignment import Assignment
from sqlcluster.results.builder import Result, numbered
from sqlcluster.results.clustering import Clustering
from sqlcluster.results.labeller import Labeller
from sqlcluster.results.labelling import added_names, id_names
from sqlcluster.results.method import Method, declared
from sqlcluster.results.names import names_table, renamed, saved_names
from sqlcluster.results.prediction import Predicted
from sqlcluster.results.state import State
from sqlcluster.store.checking import Fault, expected_of, faults_of
from sqlcluster.store.format import DamagedError, Stored, readable_at, require_stored
from sqlcluster.store.recording import restored, source_of
from sqlcluster.store.writing import write

FOLDER = "store/"
# Tables of up to this many rows are checked when they are loaded, and larger ones on first use.
ROWS_CHECKED_AT_ONCE = 1_000_000
# How often a result that others keep replacing is read again.
ATTEMPTS = 20


def load(
    session: Session, name: str, source: object = None, *, reads_rows: bool = True
) -> SavedClustering:
    """Without `reads_rows`, the caller vouches for what the tables hold."""
    with session.workspace().kept_on_success("Loading") as work:
        for _ in range(ATTEMPTS):
            stored = require_stored(work.engine, name)
            try:
                loaded = SavedResult(work, session, stored, source)
                every = expected_of(stored)
                small = [e for e in every if every[e].get("rows", 0) <= ROWS_CHECKED_AT_ONCE]
                loaded.read.update(() if reads_rows else every)
                loaded.look_at(small)
                loaded.look_at(every, reads_rows=False)
            except (InputError, RejectedStatementError):
                if _is_current(stored):
                    raise
            else:
                return SavedClustering(loaded)
        raise InputError(f"{name!r} keeps being replaced while it is loaded. Try again later.")


def _is_current(stored: Stored) -> bool:
    now = readable_at(stored.engine, stored.name)
    return now is not None and now.token == stored.token


def uploaded_parts(work: Workspace, parts: Sequence[Sequence[int]]) -> Relation:
    part, cluster = np.array(parts, np.int64).reshape(-1, 2).T.copy()
    return work.upload("numbers", pa.table({"part": part, "cluster": cluster}))


@dataclass(eq=False, kw_only=True)
class _InPlace(Query):
    """A table of a loaded result. Another save may have replaced its rows since."""

    stored: Stored

    @contextmanager
    def working(self, verb: str) -> Iterator[None]:
        with super().working(verb):
            yield
            if verb != "Saving" and not _is_current(self.stored):
                warn(
                    f"{self.stored.name[-1]!r} was replaced since it was loaded, so these rows may "
                    "be the newer result's. Load it again."
                )


class SavedClustering(Clustering):
    """It reads the saved tables in place. Those, and figures such as `cost`, are attributes."""

    _state: SavedResult

    def __init__(self, state: SavedResult) -> None:
        self._state = state

    def __getattr__(self, name: str) -> Any:
        saved = self._state.stored.definition if "_state" in vars(self) else {}
        if name in saved.get("shown", ()):
            return Table(self._state.saved_table(name))
        if name in saved.get("figures", ()):
            return saved["figures"][name]
        raise AttributeError(f"A saved result has no {name!r}. A fresh run of its method may.")

    @property
    def rules(self) -> Any:
        """As on a fresh result: for CLIQUE a table that can also be called."""
        if "rules" in self._state.stored.definition["shown"]:
            return CallableTable(self._state.saved_table("rules"), super().rules)
        return super().rules

    def points_now(self, source: object = None) -> Points:
        """The rows that it was made from, as they are now."""
        return Points(self._state.points_now(source))


class SavedResult(Result):
    def __init__(self, work: Workspace, session: Session, stored: Stored, source: object) -> None:
        self.work, self.stored, self._source = work, stored, source
        # By ending: what is known to be wrong, and the tables whose rows have been checked.
        self.faults: dict[str, Fault] = {}
        self.read: set[str] = set()
        needed = ["", *{"groups"} & {*stored.definition["tables"]}]
        for fault in faults_of(work, stored, needed, reads_rows=False).values():
            if fault.is_loss:
                raise DamagedError(stored.name, fault.words)
        try:
            self._restore(session)
        except InputError:
            raise
        except (AttributeError, LookupError, TypeError, ValueError):
            raise DamagedError(stored.name, "its model's definition was edited") from None

    def _restore(self, session: Session) -> None:
        work, stored = self.work, self.stored
        saved, counts = stored.definition, stored.definition["counts"]
        # Copied, since a view of a saved table would keep PostgreSQL from replacing it.
        table = stored.tables.get("groups")
        groups = work.store("groups", f"SELECT * FROM {table}") if table else None
        fitted = restored(work, session, saved["points"], groups)
        snapshot = replace(fitted, rows=counts["rows"], skipped=counts["skipped"])
        assignment = Assignment(
            Method(saved["method"]),
            saved["parameters"],
            "",
            dict.fromkeys(saved["columns"], "NULL"),
            details=("", tuple(saved["details"])),
            has_contrasts=saved["has_contrasts"],
            figures=saved["figures"],
            core=counts.get("core"),
            values=saved["values"],
        )
        figures = counts["clusters"], counts["clustered"], saved["seconds"], saved["next_number"]
        self.state = replace(
            State(snapshot, assignment, *figures, saved.get("fetched", 0), saved["changes"]),
            notes=saved.get("notes", {}),
            names=saved_names(saved),
        )
        self.labels, self.clusters = self.saved_table(""), self.saved_table("clusters")
        self.changes = self.saved_table("changes") if "changes" in saved["shown"] else None

    @cached_property
    def method(self) -> Method:
        """In full. Its module is loaded only for this."""
        return declared(self.assignment.method.title)

    def look_at(self, endings: Iterable[str], *, reads_rows: bool = True) -> None:
        """Warn once of each table that is not as it was saved."""
        unseen = [e for e in endings if e not in self.faults and e not in self.read]
        with self.work.working("Checking the saved tables"):
            found = faults_of(self.work, self.stored, unseen, reads_rows=reads_rows)
            if found:
                self._require_current()
        self.faults |= found
        self.read.update(unseen if reads_rows else ())
        for fault in found.values():
            warn(f"{self.stored.name[-1]!r} is not as it was saved: {fault.words}.")

    def use(self, *endings: str) -> None:
        self.look_at(endings)
        for fault in filter(None, map(self.faults.get, endings)):
            if fault.is_loss:
                raise DamagedError(self.stored.name, fault.words)

    def _rows_of(self, ending: str) -> str:
        """In the order of columns in which they were saved, which a table need not have."""
        self.use(ending)
        engine, table = self.work.engine, self.stored.table(ending)
        saved, now = expected_of(self.stored)[ending].get("columns", []), columns_of(engine, table)
        is_moved = set(saved) == set(now) and saved != now
        columns = ", ".join(map(engine.dialect.quote, saved)) if is_moved else "*"
        return f"SELECT {columns} FROM {engine.dialect.quote(table)}"

    def saved_table(self, ending: str) -> Query:
        order = self.stored.definition["shown"].get(ending) or id_names(self.snapshot)
        rows, session = partial(self._rows_of, ending), self.snapshot.points.session
        step = ending or "labels"
        return _InPlace(self.work, step, rows, self.origin, order, session, stored=self.stored)

    def preview(self) -> tuple[list[str], list[tuple[Any, ...]]]:
        is_lost = "clusters" in self.faults and self.faults["clusters"].is_loss
        return ([], []) if is_lost else super().preview()

    @cached_property
    def origin(self) -> Origin:
        """Its own tables, and its source if that is still there."""
        session, stored = self.snapshot.points.session, self.stored
        with self.work.working("Looking at the source"), suppress(InputError):
            source = source_of(session, stored.definition["points"], stored.name, warns=False)
            return stored.origin + (source.origin if source else Origin())
        return stored.origin

    def _require_current(self) -> None:
        with self.work.working("Looking at the model"):
            is_current = _is_current(self.stored)
        if not is_current:
            raise InputError(
                f"{self.stored.name[-1]!r} was replaced or dropped since it was loaded. Load it "
                "again."
            )

    @cached_property
    def labeller(self) -> Labeller | None:
        return self.restored_labeller(self.stored.tables)

    def restored_labeller(self, tables: Mapping[str, str]) -> Labeller | None:
        if not (saved := self.stored.definition["labeller"]):
            return None
        if (kind := self.method.labeller) is None or kind.kind != saved["kind"]:
            raise InputError(
                f"This release has no model of the kind {saved['kind']!r}. Upgrade sqlcluster."
            )
        return kind.restored(saved["state"], tables)

    @cached_property
    def all_numbers(self) -> Relation:
        return uploaded_parts(self.work, self.stored.definition["labeller"]["parts"])

    def predict(self, source: object, id: object) -> Predicted:
        self._require_current()
        self.use(*(e for e in self.stored.tables if e not in self.stored.definition["shown"]))
        predicted = super().predict(source, id)
        self._require_current()
        return predicted

    def named(self, given: object) -> Result:
        """They are stored at once."""
        work, stored, session = self.work, self.stored, self.snapshot.points.session
        engine, name = work.engine, work.engine.dialect.quote(stored.name)
        if engine.settings.read_only:
            raise InputError("Cannot store names: the database was opened read-only.")
        with work.working("Naming"), saving(engine, name), engine.saver.turn(stored.name):
            self._require_current()
            values = {"labels": self.clusters.select, "label": self.cluster_columns["cluster"]}
            clusters = {number for (number,) in work.fetch(FOLDER + "clusters", **values)}
            names = renamed(self.state.names, given, clusters)
            kept = dict.fromkeys(ending for ending in ("", *stored.tables) if ending != "names")
            definition = stored.definition | {"names": sorted(names.items()), "is_stable": True}
            tables = {**kept, **names_table(work, names)}
            write(work, Origin(), name, tables, definition, "name", replace=True)
            return SavedResult(work, session, require_stored(engine, name), self._source)

    def as_saved(self) -> tuple[dict[str, str], dict[str, Any]]:
        self._require_current()
        tables = {ending: self._rows_of(ending) for ending in ("", *self.stored.tables)}
        return tables, self.stored.definition

    def points_now(self, source: object = None) -> Description:
        fitted = self.snapshot
        source = self._source if source is None else source
        if source is None:
            source = source_of(
                fitted.points.session, self.stored.definition["points"], self.stored.name
            )
        if source is None or not fitted.roles.values:
            cure = "Give them as source, to load or update."
            cure = cure if fitted.roles.values else "Join labels with them in SQL."
            raise InputError(
                f"The rows of {fitted.points.source.label} are not saved with the result. {cure}"
            )
        return described_alike(fitted, source, fitted.points.id, keeps_weight=True)

    @cached_property
    def row_order(self) -> RowOrder:
        """No order is saved, so it is that of the source as it is now."""
        fitted, stored, work = self.snapshot, self.stored, self.work
        if fitted.noun == "node":
            return super().row_order
        self._require_current()
        session, given = fitted.points.session, self._source
        with work.working("Reading the source"):
            if given is None:
                given = source_of(session, stored.definition["points"], stored.name)
            if given is None:
                raise InputError(
                    f"The rows of {fitted.points.source.label} are not saved with the result, nor "
                    "is their order. Give them as source."
                )
            source = source_in(session, given)
            with source.reading():
                known, named = source.column_names(), fitted.points.id
                if named == ("row_id",) and "row_id" not in known:  # As a consensus records none.
                    named = ()
                ids = [match_column(name, known, source.label) for name in named]
                rows = source.open(work, Use(verbatim=ids))
                by_name = {column.shown: column for column in rows.columns}
                order = order_of_rows(work, source, rows, [by_name[name] for name in ids])
        if ids:
            return order
        if order.rows != fitted.rows:
            raise InputError(
                f"{stored.name[-1]!r} was made from {counted(fitted.rows, 'row')} with no id, but "
                f"{source.label} has {order.rows:,}, so they cannot be matched. Use predict."
            )
        doubt = (
            f"With no id, rows are matched with {stored.name[-1]!r} by their places, so "
            f"{source.label} must have them in the order that it had. Name an id."
        )
        return replace(order, doubt=doubt)

    def beside_labels(self, work: Workspace, snapshot: Snapshot) -> Relation:
        """The snapshot's rows, with whether each `is_known`, and its `saved_cluster` and so on."""
        names = added_names(self.added, self.snapshot.roles.keys)
        ids = zip(snapshot.roles.ids, (f.column for f in self.snapshot.roles.ids), strict=True)
        values = {"labels": self.stored.labels, "names": names, "ids": list(ids)}
        return work.table(FOLDER + "beside_labels", snapshot=snapshot, **values)

    def added_since(self, work: Workspace, snapshot: Snapshot) -> Snapshot:
        """The usable rows that the model has not yet taken in."""
        table = self.beside_labels(work, snapshot)
        [(known,)] = work.fetch(FOLDER + "count_known", rows=table)
        if gone := self.snapshot.rows - known:
            warn(
                f"The model still counts {counted(gone, 'row')} that the source has lost. Run the "
                "method again to forget them."
            )
        new = work.table(FOLDER + "added", rows=table, snapshot=snapshot)
        return snapshot.over(new)

    def with_rows(self) -> Result:
        return self._reread

    @cached_property
    def _reread(self) -> Result:
        self._require_current()
        self.use("")
        with self.work.branch().kept_on_success("Reading the points") as work:
            snapshot = snapshot_alike(work, self.snapshot, self.points_now())
            table = self.beside_labels(work, snapshot)
            usable = f"({snapshot.usable} AND saved_cluster IS NOT NULL)"
            profile = take_profile(
                work, table, usable, ["rid", *snapshot.axes, *map(str, snapshot.roles.numbers)]
            )
            if added := snapshot.rows - snapshot.skipped - profile.usable:
                warn(
                    f"Skipped {counted(added, 'row')} of the source that the saved result has no "
                    "label for."
                )
            snapshot = replace(snapshot, table=table, usable=usable, ranges=profile.ranges)
            snapshot = replace(snapshot, skipped=snapshot.rows - profile.usable)
            own = self.added[1:]
            assignment = replace(
                self.assignment,
                rows=work.render(FOLDER + "relabelled", snapshot=snapshot, own=own),
                own_columns={name: f"saved_{name}" for name in own},
                method=self.method._replace(picture=None),
                details=None,
            )
            found = numbered(work, snapshot, assignment)
            numbers = np.array(work.fetch("results/numbers", numbering=found.numbering), np.int64)
            found.renumber(numbers.reshape(-1, 2)[:, ::-1], self.state.next_number)
            found.state = replace(found.state, notes=self.state.notes, names=self.state.names)
            return found

    @cached_property
    def rows(self) -> Query:
        """The source's rows as they are now, with the saved labels."""
        rows = self._reread.rows
        rows.origin += self.origin
        return rows
