"""A saved result as a `Clustering` again."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from sqlcluster.caching import cached_property
from sqlcluster.engines.table import Table
from sqlcluster.engines.targets import Origin, columns_of
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.errors import InputError, RejectedStatementError, counted, warn
from sqlcluster.inputs.database import Database
from sqlcluster.inputs.new_rows import described_alike, snapshot_alike
from sqlcluster.inputs.points import Points, match_column
from sqlcluster.inputs.profile import take_profile
from sqlcluster.inputs.recording import restored, source_of
from sqlcluster.inputs.row_order import RowOrder, order_of_rows
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.sources import Use
from sqlcluster.jobs.checking import Fault, expected_of, faults_of
from sqlcluster.jobs.labellers import labeller_of
from sqlcluster.jobs.stored import DamagedError, Stored, readable_at, require_stored
from sqlcluster.neighbours.positions import Array
from sqlcluster.results.assignment import Assignment
from sqlcluster.results.clustering import Clustering
from sqlcluster.results.labeller import Labeller
from sqlcluster.results.labelling import added_names, id_names
from sqlcluster.results.prediction import Prediction
from sqlcluster.results.summary import Summary

FOLDER = "jobs/"
# Tables of up to this many rows are checked when they are loaded, and larger ones on first use.
ROWS_CHECKED_AT_ONCE = 1_000_000
# How often a result that others keep replacing is read again.
ATTEMPTS = 20


def load(
    database: Database, name: str, source: object = None, *, reads_rows: bool = True
) -> SavedClustering:
    """Without `reads_rows`, the caller vouches for what the tables hold."""
    with database._workspace().kept_on_success("Loading") as work:
        for _ in range(ATTEMPTS):
            stored = require_stored(work.engine, name)
            try:
                loaded = SavedClustering(work, database, stored, source)
                every = expected_of(stored)
                small = [e for e in every if every[e].get("rows", 0) <= ROWS_CHECKED_AT_ONCE]
                loaded._read.update(() if reads_rows else every)
                loaded._look_at(small)
                loaded._look_at(every, reads_rows=False)
            except (InputError, RejectedStatementError):
                if _is_current(stored):
                    raise
            else:
                return loaded
        raise InputError(f"{name!r} keeps being replaced while it is loaded. Try again later.")


def _is_current(stored: Stored) -> bool:
    now = readable_at(stored.engine, stored.name)
    return now is not None and now.token == stored.token


def uploaded_parts(work: Workspace, parts: Sequence[Sequence[int]]) -> Relation:
    part, cluster = np.array(parts, np.int64).reshape(-1, 2).T.copy()
    return work.upload("numbers", pa.table({"part": part, "cluster": cluster}))


class _InPlace(Table):
    """A table of a loaded result. Another save may have replaced its rows since."""

    stored: Stored

    @contextmanager
    def _working(self, verb: str) -> Iterator[None]:
        with super()._working(verb):
            yield
            if verb != "Saving" and not _is_current(self.stored):
                warn(
                    f"{self.stored.name[-1]!r} was replaced since it was loaded, so these rows may "
                    "be the newer result's. Load it again."
                )


class SavedClustering(Clustering):
    """It reads the saved tables in place.

    Figures such as `cost` and saved tables are attributes.
    """

    def __init__(self, work: Workspace, database: Database, stored: Stored, source: object) -> None:
        self._work, self._stored, self._source = work, stored, source
        # By ending: what is known to be wrong, and the tables whose rows have been checked.
        self._faults: dict[str, Fault] = {}
        self._read: set[str] = set()
        needed = ["", *{"groups"} & {*stored.definition["tables"]}]
        for fault in faults_of(work, stored, needed, reads_rows=False).values():
            if fault.is_loss:
                raise DamagedError(stored.name, fault.words)
        try:
            self._restore(database)
        except InputError:
            raise
        except (AttributeError, LookupError, TypeError, ValueError):
            raise DamagedError(stored.name, "its model's definition was edited") from None

    def _restore(self, database: Database) -> None:
        work, stored = self._work, self._stored
        saved, counts = stored.definition, stored.definition["counts"]
        # Copied, since a view of a saved table would keep PostgreSQL from replacing it.
        groups = (
            work.store("groups", f"SELECT * FROM {stored.tables['groups']}")
            if "groups" in stored.tables
            else None
        )
        fitted = restored(work, database, saved["points"], groups)
        self._snapshot = replace(fitted, rows=counts["rows"], skipped=counts["skipped"])
        self._added, self._next_number = ["cluster", *saved["columns"]], saved["next_number"]
        self._own_tables = tuple(
            name for name in saved["shown"] if name not in ("clusters", "changes")
        )
        assignment = Assignment(
            saved["method"],
            saved["parameters"],
            "",
            dict.fromkeys(saved["columns"], "NULL"),
            details=("", tuple(saved["details"])),
            has_contrasts=saved["has_contrasts"],
            figures=saved["figures"],
            core=counts.get("core"),
            values=saved["values"],
        )
        self._summary = Summary(
            self._snapshot,
            assignment,
            counts["clusters"],
            counts["clustered"],
            saved["seconds"],
            {},
            saved["changes"],
        )
        self.labels = self._saved_table("")
        self.clusters = self._saved_table("clusters")
        self.changes = self._saved_table("changes") if "changes" in saved["shown"] else None

    def _look_at(self, endings: Iterable[str], *, reads_rows: bool = True) -> None:
        """Warn once of each table that is not as it was saved."""
        unseen = [e for e in endings if e not in self._faults and e not in self._read]
        with self._work.working("Checking the saved tables"):
            found = faults_of(self._work, self._stored, unseen, reads_rows=reads_rows)
            if found:
                self._require_current()
        self._faults |= found
        self._read.update(unseen if reads_rows else ())
        for fault in found.values():
            warn(f"{self._stored.name[-1]!r} is not as it was saved: {fault.words}.")

    def _use(self, *endings: str) -> None:
        self._look_at(endings)
        for fault in filter(None, map(self._faults.get, endings)):
            if fault.is_loss:
                raise DamagedError(self._stored.name, fault.words)

    def _rows_of(self, ending: str) -> str:
        """In the order of columns in which they were saved, which a table need not have."""
        self._use(ending)
        engine, table = self._work.engine, self._stored.table(ending)
        saved, now = expected_of(self._stored)[ending].get("columns", []), columns_of(engine, table)
        is_moved = set(saved) == set(now) and saved != now
        columns = ", ".join(map(engine.dialect.quote, saved)) if is_moved else "*"
        return f"SELECT {columns} FROM {engine.dialect.quote(table)}"

    def _saved_table(self, ending: str) -> Table:
        order = self._stored.definition["shown"].get(ending) or id_names(self._snapshot)
        rows, database = partial(self._rows_of, ending), self._snapshot.points._database
        table = _InPlace(self._work, ending or "labels", rows, self._origin, order, database)
        table.stored = self._stored
        return table

    def _largest(self) -> tuple[list[str], list[tuple[Any, ...]]]:
        is_lost = "clusters" in self._faults and self._faults["clusters"].is_loss
        return ([], []) if is_lost else super()._largest()

    def __getattr__(self, name: str) -> Any:
        saved = vars(self)["_stored"].definition if "_stored" in vars(self) else {}
        if name in saved.get("shown", ()):
            return self._saved_table(name)
        if name in saved.get("figures", ()):
            return saved["figures"][name]
        raise AttributeError(f"A saved result has no {name!r}.")

    @cached_property
    def _origin(self) -> Origin:
        """Its own tables, and its source if that is still there."""
        database, stored = self._snapshot.points._database, self._stored
        with self._work.working("Looking at the source"), suppress(InputError):
            source = source_of(database, stored.definition["points"], stored.name, warns=False)
            return stored.origin + (source.origin if source else Origin())
        return stored.origin

    def _require_current(self) -> None:
        with self._work.working("Looking at the model"):
            is_current = _is_current(self._stored)
        if not is_current:
            raise InputError(
                f"{self._stored.name[-1]!r} was replaced or dropped since it was loaded. Load it "
                "again."
            )

    @cached_property
    def _labeller(self) -> Labeller | None:
        saved = self._stored.definition["labeller"]
        return saved and labeller_of(saved, self._stored.tables)

    @cached_property
    def _all_numbers(self) -> Relation:
        return uploaded_parts(self._work, self._stored.definition["labeller"]["parts"])

    def predict(self, source: object, *, id: str | Sequence[str] | None = None) -> Prediction:
        self._require_current()
        self._use(*(e for e in self._stored.tables if e not in self._stored.definition["shown"]))
        predicted = super().predict(source, id=id)
        self._require_current()
        return predicted

    def _as_saved(self) -> tuple[dict[str, str], dict[str, Any]]:
        self._require_current()
        tables = {ending: self._rows_of(ending) for ending in ("", *self._stored.tables)}
        return tables, self._stored.definition

    def _renumber(self, numbers: Array, next_number: int) -> None:
        raise InputError("A saved result keeps its numbers. Give stable_with when it is made.")

    def points_now(self, source: object = None) -> Points:
        """The rows that it was made from, as they are now."""
        fitted = self._snapshot
        source = next((given for given in (source, self._source) if given is not None), None)
        source = (
            source_of(fitted.points._database, self._stored.definition["points"], self._stored.name)
            if source is None
            else source
        )
        if source is None or not fitted.roles.values:
            cure = (
                "Give them as source." if fitted.roles.values else "Join labels with them in SQL."
            )
            raise InputError(
                f"The rows of {fitted.points._source.label} are not saved with the result. {cure}"
            )
        return described_alike(fitted, source, fitted.points._id, keeps_weight=True)

    @cached_property
    def _row_order(self) -> RowOrder:
        """No order is saved, so it is that of the source as it is now."""
        fitted, stored, work = self._snapshot, self._stored, self._work
        if fitted.noun == "node":
            return super()._row_order
        self._require_current()
        database, given = fitted.points._database, self._source
        with work.working("Reading the source"):
            if given is None:
                given = source_of(database, stored.definition["points"], stored.name)
            if given is None:
                raise InputError(
                    f"The rows of {fitted.points._source.label} are not saved with the result, nor "
                    "is their order. Give them as source."
                )
            source = given._source if isinstance(given, Points) else database._source(given)
            with source.reading():
                known, named = source.column_names(), fitted.points._id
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
        names = added_names(self._added, self._snapshot.roles.keys)
        ids = zip(snapshot.roles.ids, self._snapshot.roles.ids, strict=True)
        return work.table(
            FOLDER + "beside_labels",
            snapshot=snapshot,
            labels=self._stored.labels,
            names=names,
            ids=list(ids),
        )

    def _with_rows(self) -> Clustering:
        return self._reread

    @cached_property
    def _reread(self) -> Clustering:
        self._require_current()
        self._use("")
        with self._work.branch().kept_on_success("Reading the points") as work:
            snapshot = snapshot_alike(work, self._snapshot, self.points_now())
            table, usable = (
                self.beside_labels(work, snapshot),
                f"({snapshot.usable} AND saved_cluster IS NOT NULL)",
            )
            profile = take_profile(
                work, table, usable, ["rid", *snapshot.axes, *map(str, snapshot.roles.numbers)]
            )
            if added := snapshot.rows - snapshot.skipped - profile.usable:
                warn(
                    f"Skipped {counted(added, 'row')} of the source that the saved result has no "
                    "label for."
                )
            snapshot = replace(
                snapshot,
                table=table,
                usable=usable,
                skipped=snapshot.rows - profile.usable,
                ranges=profile.ranges,
            )
            own = self._added[1:]
            assignment = replace(
                self._summary.assignment,
                rows=work.render(FOLDER + "relabelled", snapshot=snapshot, own=own),
                own_columns={name: f"saved_{name}" for name in own},
                details=None,
            )
            found = Clustering(work, snapshot, assignment)
            numbers = np.array(work.fetch("results/numbers", numbering=found._numbering), np.int64)
            found._renumber(numbers.reshape(-1, 2)[:, ::-1], self._next_number)
            return found

    @cached_property
    def rows(self) -> Table:
        """The source's rows as they are now, with the saved labels."""
        rows = self._reread.rows
        rows._origin += self._origin
        return rows
