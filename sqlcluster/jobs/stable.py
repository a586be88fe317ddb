"""`stable_with`: clusters keep the numbers that they had in an earlier result."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sqlcluster.engines.names import TableName
from sqlcluster.engines.table import Table
from sqlcluster.engines.targets import has_labels
from sqlcluster.errors import InputError, SqlclusterWarning, listed, warn
from sqlcluster.inputs.points import match_column
from sqlcluster.inputs.sources import TableSource
from sqlcluster.jobs.checking import faults_of
from sqlcluster.jobs.loading import SavedClustering
from sqlcluster.jobs.matching import Matching, match
from sqlcluster.jobs.stored import DamagedError, Stored, full_name, readable_at, result_name
from sqlcluster.results.clustering import Clustering

FOLDER = "jobs/"
Cells = list[tuple[int, int, int]]


def keep_numbers(found: Clustering, earlier: str) -> bool:
    """Renumbers `found`. Returns whether there was an earlier result."""
    work = found._work
    if isinstance(found, SavedClustering):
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
    ours = [cluster for _, cluster in work.fetch("results/numbers", numbering=found._numbering)]
    apply(found, match(cells, ours, theirs, first))
    found._continues = earlier, stored.token if stored else ""
    return name is not None or stored is not None


def apply(found: Clustering, matching: Matching) -> None:
    found._renumber(
        np.array(list(matching.numbers.items()), np.int64).reshape(-1, 2), matching.next_number
    )
    table = found._work.upload("changes", matching.changes)
    found.changes = found._table("changes", lambda: table.select, ["change", "cluster", "earlier"])
    found._summary = replace(found._summary, changes=changes_in_words(matching))


def changes_in_words(matching: Matching) -> str:
    kinds = matching.changes["change"].to_pylist()
    return (
        ", ".join(
            f"{kinds.count(kind):,} {kind}"
            for kind in ("born", "died", "merged", "split")
            if kind in kinds
        )
        or "none"
    )


def overlap(found: Clustering, name: TableName, stored: Stored | None) -> tuple[Cells, list[int]]:
    """The rows by new and earlier label, and all earlier clusters.

    Rows are matched by id. Where few ids recur, the earlier model labels the new rows instead.
    """
    work, snapshot = found._work, found._snapshot
    select = f"SELECT * FROM {work.engine.dialect.quote(name)}"
    columns = {column.name: column for column in work.engine.describe(select)}
    earlier = stored and _model_of(found, stored)
    label = (
        earlier._label_column
        if earlier
        else match_column(found._label_column, list(columns), name[-1])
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
        return work.fetch(
            FOLDER + "overlap",
            labelled=found._labelled,
            ids=list(zip(snapshot.roles.ids, keys, strict=True)),
            labels=labels,
            label=column,
        )

    cells = tallied(select, ids, label) if all(ids) else []
    has_ids = bool(snapshot.points._id) or not snapshot.roles.values
    recur = has_ids and sum(rows for _, _, rows in cells) * 2 >= min(
        snapshot.rows - snapshot.skipped, stored.definition["counts"]["rows"] if stored else 0
    )
    if earlier and earlier._labeller and not (recur and all(ids)) and _is_alike(found, earlier):
        with earlier, warnings.catch_warnings():
            warnings.simplefilter("ignore", SqlclusterWarning)
            rows = Table(work, "rows", lambda: snapshot.source.select, snapshot.points._origin)
            predicted = earlier.predict(
                TableSource(rows), id=[field.column.name for field in snapshot.roles.ids]
            )
            described = work.engine.describe(predicted._select)
            return tallied(
                predicted._select,
                described[: len(ids)],
                described[-1 - len(earlier._labeller.columns)].name,
            ), theirs
    if earlier:
        earlier.close()
    if not all(ids):
        raise InputError(
            f"{name[-1]!r} has no id {listed([f.column.name for f in snapshot.roles.ids])} to "
            "match the rows by."
        )
    if not has_ids:
        warn(f"With no id, rows are matched with {name[-1]!r} by their places. Name an id.")
    return cells, theirs


def _model_of(found: Clustering, stored: Stored) -> SavedClustering | None:
    """Of a damaged result, the labels alone are used."""
    work = found._work
    faults = faults_of(work, stored, stored.definition["tables"], reads_rows=False)
    try:
        if faults:
            raise DamagedError(stored.name, next(iter(faults.values())).words)
        return SavedClustering(work.branch(), found._snapshot.points._database, stored, None)
    except DamagedError:
        warn(f"{stored.name[-1]!r} is damaged, so only its labels are matched, not its model.")
        return None


def _is_alike(found: Clustering, earlier: Clustering) -> bool:
    """Whether the source still has the columns that the earlier model reads."""
    roles = earlier._snapshot.roles
    needed = [*roles.values, *roles.groups, *filter(None, [roles.time])]
    return {f.column.shown.lower() for f in needed} <= {
        c.shown.lower() for c in found._snapshot.source.columns
    }
