"""`stable_with`: clusters keep the numbers that they had in an earlier result."""

import warnings
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from sqlcluster.caching import forget
from sqlcluster.engines.names import TableName
from sqlcluster.engines.query import Query
from sqlcluster.engines.targets import has_labels
from sqlcluster.errors import InputError, SqlclusterWarning, listed, warn
from sqlcluster.faces import state_of
from sqlcluster.inputs.points import match_column
from sqlcluster.inputs.sources import TableSource
from sqlcluster.results.builder import Result
from sqlcluster.results.clustering import Clustering
from sqlcluster.results.names import saved_names
from sqlcluster.store.checking import faults_of
from sqlcluster.store.format import DamagedError, Stored, full_name, readable_at, result_name
from sqlcluster.store.loading import SavedResult
from sqlcluster.store.matching import Matching, match

FOLDER = "store/"
Same = TypeVar("Same", bound=Clustering)
Cells = list[tuple[int, int, int]]


def stable(found: Same, stable_with: str | None) -> Same:
    if stable_with is not None and not keep_numbers(found, stable_with):
        engine = state_of(found).work.engine
        where = " A source that is given bare has a database of its own." * engine.is_private
        warn(f"There is no table {stable_with!r} yet, so every cluster is new.{where}")
    return found


def keep_numbers(face: Clustering, earlier: str) -> bool:
    """Renumbers a result. Returns whether there was an earlier one."""
    found = state_of(face)
    work = found.work
    if isinstance(found, SavedResult):
        raise InputError("A saved result keeps its numbers. Give stable_with when it is made.")
    name = full_name(work.engine, earlier)
    home = name or result_name(work.engine, earlier)
    stored = readable_at(work.engine, home) if home else None
    if stored and not (name and has_labels(work.engine, name)):
        warn(f"{earlier!r} has lost its labels, so no cluster keeps its number.")
        name = None
    cells, theirs = overlap(found, name, stored) if name else ([], [])
    first = max(
        [stored.definition["next_number"] if stored else 0, *(number + 1 for number in theirs)]
    )
    ours = [cluster for _, cluster in work.fetch("results/numbers", numbering=found.numbering)]
    apply(found, matching := match(cells, ours, theirs, first))
    earlier_names = saved_names(stored.definition) if stored else {}
    kept = set(matching.numbers.values())
    names = {number: own for number, own in earlier_names.items() if number in kept}
    found.state = replace(found.state, names=dict(sorted((names | found.state.names).items())))
    forget(face)
    found.continues = earlier, stored.token if stored else ""
    return name is not None or stored is not None


def apply(found: Result, matching: Matching) -> None:
    found.renumber(
        np.array(list(matching.numbers.items()), np.int64).reshape(-1, 2), matching.next_number
    )
    table = found.work.upload("changes", matching.changes)
    found.changes = found.query("changes", table.select, ["change", "cluster", "earlier"])
    found.state = replace(found.state, changes=changes_in_words(matching))


def changes_in_words(matching: Matching) -> str:
    kinds = matching.changes["change"].to_pylist()
    counts = {kind: kinds.count(kind) for kind in ("born", "died", "merged", "split")}
    return ", ".join(f"{n:,} {kind}" for kind, n in counts.items() if n) or "none"


def overlap(found: Result, name: TableName, stored: Stored | None) -> tuple[Cells, list[int]]:
    """The rows by new and earlier label, and all earlier clusters.

    Rows are matched by id. Where few ids recur, the earlier model labels the new rows instead.
    """
    work, snapshot = found.work, found.snapshot
    select = f"SELECT * FROM {work.engine.dialect.quote(name)}"
    columns = {column.name: column for column in work.engine.describe(select)}
    earlier = stored and _model_of(found, stored)
    label = (
        earlier.label_column if earlier else match_column(found.label_column, [*columns], name[-1])
    )
    if columns[label].kind != "integer":
        raise InputError(
            f"The column {label!r} of {name[-1]!r} holds {columns[label].type}, not cluster "
            "numbers."
        )
    theirs = [number for (number,) in work.fetch(FOLDER + "clusters", labels=select, label=label)]
    lowered = {column.lower(): columns[column] for column in columns}
    ids = [lowered.get(field.column.name.lower()) for field in snapshot.roles.ids]

    def tallied(labels: str, keys: Sequence[Any], column: str) -> Cells:
        pairs = list(zip(snapshot.roles.ids, keys, strict=True))
        values = {"labelled": found.labelled, "labels": labels, "label": column}
        return work.fetch(FOLDER + "overlap", ids=pairs, **values)

    cells = tallied(select, ids, label) if all(ids) else []
    has_ids = bool(snapshot.points.id) or not snapshot.roles.values
    recur = has_ids and sum(rows for _, _, rows in cells) * 2 >= min(
        snapshot.rows - snapshot.skipped, stored.definition["counts"]["rows"] if stored else 0
    )
    if earlier and earlier.labeller and not (recur and all(ids)) and _is_alike(found, earlier):
        with closing(earlier.work), warnings.catch_warnings():
            warnings.simplefilter("ignore", SqlclusterWarning)
            rows = Query(work, "rows", snapshot.source.select, snapshot.points.origin)
            predicted = earlier.predict(
                TableSource(rows), [field.column.name for field in snapshot.roles.ids]
            )
            described = work.engine.describe(predicted.select)
            cluster = described[-1 - len(earlier.labeller.columns)].name
            return tallied(predicted.select, described[: len(ids)], cluster), theirs
    if earlier:
        earlier.work.close()
    if not all(ids):
        raise InputError(
            f"{name[-1]!r} has no id {listed([f.column.name for f in snapshot.roles.ids])} to "
            "match the rows by."
        )
    if not has_ids:
        warn(f"With no id, rows are matched with {name[-1]!r} by their places. Name an id.")
    return cells, theirs


def _model_of(found: Result, stored: Stored) -> SavedResult | None:
    """Of a damaged result, the labels alone are used."""
    work = found.work
    faults = faults_of(work, stored, stored.definition["tables"], reads_rows=False)
    try:
        if faults:
            raise DamagedError(stored.name, next(iter(faults.values())).words)
        return SavedResult(work.branch(), found.snapshot.points.session, stored, None)
    except DamagedError:
        warn(f"{stored.name[-1]!r} is damaged, so only its labels are matched, not its model.")
        return None


def _is_alike(found: Result, earlier: Result) -> bool:
    """Whether the source still has the columns that the earlier model reads."""
    roles = earlier.snapshot.roles
    needed = [*roles.values, *roles.groups, *filter(None, [roles.time])]
    return {f.column.shown.lower() for f in needed} <= {
        c.shown.lower() for c in found.snapshot.source.columns
    }
