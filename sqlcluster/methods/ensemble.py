"""Many runs of one method."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sqlcluster.caching import cached_property
from sqlcluster.engines.query import Query
from sqlcluster.engines.table import Table
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.errors import InputError, SqlclusterWarning
from sqlcluster.faces import state_of
from sqlcluster.inputs.arguments import number, whole_number, whole_numbers
from sqlcluster.inputs.points import Description, Points, checked
from sqlcluster.inputs.reading import take_snapshot
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.sources import SelectSource, TableSource
from sqlcluster.methods.calling import call_of
from sqlcluster.methods.run import running
from sqlcluster.results.aligning import Labelled
from sqlcluster.results.closing import ResultTable
from sqlcluster.results.clustering import Clustering
from sqlcluster.results.labelling import added_names, id_names, labels_query, rows_table

FOLDER = "methods/consensus/"


def ensemble(
    points: Points | object,
    *,
    method: str | Callable[..., Clustering] = "kmeans",
    k: int | str | Sequence[int] | None = None,
    options: Mapping[str, Any] | None = None,
    runs: int = 10,
    row_share: float = 1.0,
    column_share: float = 1.0,
    seed: int = 0,
) -> Ensemble:
    """Run a method many times, each with another seed, k, sample of rows or choice of columns.

    The result has a column of labels for each run, run_1 and so on, for consensus to combine.

    Args:
        points: The rows to cluster.
        method: A method's name, or in Python a function of points.
        k: For a method that takes it: one number, or several that the runs spread over, as 10-40.
        options: The method's other options. Unless they say otherwise, a run tries one start.
        runs: How many clusterings to make.
        row_share: The share of the rows that each run sees. The others get no label from it.
        column_share: The share of the columns that each run measures.
        seed: Of all that is random.

    Cost:
        That of the runs.

    Reference:
        Fred and Jain, IEEE TPAMI 2005; Monti and others, Machine Learning 2003.

    Example:
        >>> import sqlcluster as sc
        >>> many = sc.ensemble(sc.points({"x": [0, 1, 2, 10, 11, 12]}), k=[2, 3], runs=2)
        >>> list(many.df().columns)
        ['row_id', 'run_1', 'run_2']
    """
    call = call_of(method, options, supplies_k=k is not None)
    counts = None if k is None else whole_numbers("k", k)
    runs = whole_number("runs", runs, most=500)
    random = np.random.default_rng(whole_number("seed", seed, 0))
    for name, share in (("row_share", row_share), ("column_share", column_share)):
        if number(name, share, above=True) > 1:
            raise InputError(f"{name} is a share, at most 1, not {share!r}.")
    is_varied = min(row_share, column_share) < 1 or len(counts or "") > 1 or call.takes("seed")
    if runs > 1 and not is_varied:
        raise InputError(
            f"Every run of {call.name} would be the same. Vary k, row_share or column_share."
        )
    points = checked(points)
    with running(points) as work:
        snapshot, tables = take_snapshot(points, work), []
        columns = list(dict.fromkeys(field.column.name for field in snapshot.roles.values))
        for run in range(runs):
            work.stage(f"Run {run + 1} of {runs}", run / runs)
            own_seed = int(random.integers(2**30))
            chosen = random.permutation(len(columns))[: math.ceil(column_share * len(columns))]
            own = [columns[i] for i in sorted(chosen)] if column_share < 1 or points.columns else []
            seen = _seen(work, snapshot, row_share, own, own_seed)
            own_k = counts and counts[round(run * (len(counts) - 1) / max(runs - 1, 1))]
            with warnings.catch_warnings():
                known = "Skipped |Imputed |.* looks like an id" if run == 0 else ""
                warnings.filterwarnings("ignore", known, SqlclusterWarning)
                found = call(seen, k=own_k, seed=own_seed, restarts=1)
            with found:
                result = state_of(found)
                labels = {"labels": result.labels.select, "label": result.label_column}
                tables.append(work.table(FOLDER + "run", snapshot=snapshot, **labels))
        labelled = work.table(FOLDER + "runs", snapshot=snapshot, runs=dict(enumerate(tables, 1)))
        work.drop(*tables)
        return Ensemble(Runs(work, snapshot, labelled, runs))


def _seen(
    work: Workspace, snapshot: Snapshot, share: float, columns: Sequence[str], seed: int
) -> Description:
    points, roles = snapshot.points, snapshot.roles
    select = work.render(FOLDER + "some_rows", snapshot=snapshot, share=share, seed=seed)
    source = SelectSource(work.engine, select, points.source.label, points.origin, rereadable=True)
    lowered, weights = {name.lower() for name in columns}, points.column_weights
    weights = {n: w for n, w in weights.items() if not columns or n.lower() in lowered}
    ids, by = tuple(id_names(snapshot)), tuple(field.column.name for field in roles.groups)
    seen = replace(points, source=source, id=ids, by=by)
    return replace(seen, columns=tuple(columns), column_weights=weights)


class Runs(Query):
    """The state of an `Ensemble`."""

    def __init__(self, work: Workspace, snapshot: Snapshot, labelled: Relation, runs: int) -> None:
        points, self._added = snapshot.points, [f"run_{run + 1}" for run in range(runs)]
        select = labels_query(work, snapshot, labelled, self._added)
        ids = id_names(snapshot)
        super().__init__(work, "ensemble", select, points.origin, ids, points.session)
        self._snapshot = snapshot
        self.rows = rows_table(work, snapshot, labelled, self._added, points.origin)

    @property
    def as_labelled(self) -> Labelled:
        snapshot, source = self._snapshot, TableSource(self.rows, in_order=False)
        source.label = snapshot.points.source.label
        columns = tuple(dict.fromkeys(field.column.name for field in snapshot.roles.values))
        ids = tuple(id_names(snapshot))
        points = replace(snapshot.points, source=source, id=ids, columns=columns)
        labels = added_names(self._added, (c.name for c in snapshot.source.columns))
        order = snapshot.order.copied_to if snapshot.order else None
        return Labelled(points, list(labels.values()), order)


class Ensemble(ResultTable):
    """A row for each source row: its id, groups, and its cluster in each run."""

    _state: Runs

    @cached_property
    def rows(self) -> Table:
        """The source's columns, with those of the runs added."""
        return Table(self._state.rows)
