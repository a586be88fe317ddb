"""`Result`: the state of a `Clustering`, and the builder of its tables."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from sqlcluster.caching import cached_property, forget
from sqlcluster.compute.arrays import Array
from sqlcluster.engines.display import as_cell
from sqlcluster.engines.names import unused_name, unused_names
from sqlcluster.engines.query import Query, Select
from sqlcluster.engines.table import Table
from sqlcluster.engines.targets import Origin
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.errors import InputError, warn
from sqlcluster.inputs.new_rows import described_alike, snapshot_alike
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.results.assignment import Assignment
from sqlcluster.results.cluster_table import (
    cluster_column_names,
    describe_clusters,
    own_columns,
    share_fields,
)
from sqlcluster.results.contrasts import Contrast, share_in_words
from sqlcluster.results.examples import examples_of
from sqlcluster.results.in_row_order import Labelling
from sqlcluster.results.labeller import Labeller
from sqlcluster.results.labelling import (
    added_names,
    id_names,
    labels_query,
    rows_table,
    uploaded_as,
)
from sqlcluster.results.names import renamed, with_names
from sqlcluster.results.nearest_row import NearestRow, Reach
from sqlcluster.results.prediction import Predicted
from sqlcluster.results.state import State
from sqlcluster.results.summary import abridged
from sqlcluster.results.words import has_words, text_column, words_query

CLUSTERS_SHOWN = 5
# In more columns, a centre no longer shows at a glance what sets its cluster apart.
MOST_COLUMNS_TO_READ = 3


def numbered(work: Workspace, snapshot: Snapshot, assignment: Assignment) -> Result:
    """A method's parts become clusters, in the order of their smallest ids."""
    # An update describes only the clusters that changed, and contrasts follow from all.
    is_wide = len(snapshot.roles.values) > MOST_COLUMNS_TO_READ and not assignment.method.update
    if has_words(snapshot) or is_wide:
        assignment = replace(assignment, has_contrasts=True)
    census = assignment.census or work.render("results/census", rows=assignment.rows)
    sizes = work.render("results/sizes", census=census)
    numbering = work.numbered("numbering", sizes, "cluster", order=["first_rid"])
    [(clustered, largest)] = work.fetch("results/count_clustered", numbering=numbering)
    added = ["cluster", *assignment.own_columns]
    in_rows = added_names(added, (column.name for column in snapshot.source.columns))
    state = State(
        snapshot,
        assignment,
        clusters=numbering.rows,
        clustered=int(clustered),
        seconds=time.perf_counter() - work.started,
        next_number=numbering.rows,
        largest=int(largest),
        fetched=0 if work.engine.is_in_process else work.fetched,
        renamed={ours: name for ours, name in in_rows.items() if name != ours},
    )
    result = Result(work, state)
    result.label_rows(numbering, assignment)
    return result


class Result(Labelling):
    # Each `part` with its `cluster`; and each row with that. A loaded result has neither.
    numbering: Relation
    labelled: Relation
    # With `stable_with`: the name and token of the result that it continues; and a row for each
    # cluster that was born, died, merged or split.
    continues: tuple[str, str] | None = None
    changes: Query | None = None
    saved_as = ""

    def __init__(self, work: Workspace, state: State) -> None:
        self.work, self.state = work, state

    @property
    def snapshot(self) -> Snapshot:
        return self.state.snapshot

    @property
    def assignment(self) -> Assignment:
        return self.state.assignment

    @property
    def added(self) -> list[str]:
        return ["cluster", *self.assignment.own_columns]

    @property
    def origin(self) -> Origin:
        return self.snapshot.points.origin

    def label_rows(self, numbering: Relation, assignment: Assignment) -> None:
        values = {"assignment": assignment, "snapshot": self.snapshot, "numbering": numbering}
        self.numbering, self.labelled = numbering, self.work.view("results/labelled", **values)

    def renumber(self, numbers: Array, next_number: int) -> None:
        """`numbers` has a row for each cluster: its number so far, and from now on."""
        work, (cluster, kept) = self.work, np.ascontiguousarray(numbers.T)
        table = work.upload("numbers", pa.table({"cluster": cluster, "kept": kept}))
        numbering = work.table("results/renumbered", numbering=self.numbering, numbers=table)
        self.label_rows(numbering, self.assignment)
        moved = dict(numbers.tolist()) if self.state.names else {}
        names = {moved[number]: name for number, name in self.state.names.items()}
        self.state = replace(self.state, next_number=next_number, names=names)
        forget(self)

    def named(self, given: object) -> Result:
        """This result, or one that takes its place, with these names added."""
        with self.work.working("Naming the clusters"):
            clusters = {c for _, c in self.work.fetch("results/numbers", numbering=self.numbering)}
        self.state = replace(self.state, names=renamed(self.state.names, given, clusters))
        if self.saved_as:
            warn(f"{self.saved_as!r} does not have these names until it is saved again.")
        return self

    def with_rows(self) -> Result:
        """This result with its rows at hand, which a saved one must read again."""
        return self

    def query(self, step: str, select: Select, order: Sequence[str] = ()) -> Query:
        order, session = order or id_names(self.snapshot), self.snapshot.points.session
        return Query(self.work, step, select, self.origin, order, session)

    @cached_property
    def labels(self) -> Query:
        select = labels_query(self.work, self.snapshot, self.labelled, self.added)
        return self.query("labels", select)

    @cached_property
    def rows(self) -> Query:
        return rows_table(self.work, self.snapshot, self.labelled, self.added, self.origin)

    @cached_property
    def cluster_columns(self) -> dict[str, str]:
        return cluster_column_names(self.snapshot, self.assignment)

    @cached_property
    def clusters(self) -> Query:
        order = [self.cluster_columns["cluster"]]
        return self.query("clusters", lambda: self.described[0].select, order)

    @cached_property
    def described(self) -> tuple[Relation, dict[int, dict[str, Contrast]]]:
        sources = self.labelled, self.numbering, self.assignment
        return describe_clusters(self.work, self.snapshot, *sources)

    def examples(self, n: int) -> Query:
        with self.work.working("Choosing examples"):
            chosen = examples_of(self.work, self.snapshot, self.labelled, n)
        added, snapshot = ["cluster", "rank"], self.snapshot
        if has_words(snapshot):  # Hundreds of numbers would bury the text.
            vectors = [field.column for field in snapshot.roles.values if field.form == "vector"]
            legible = [column for column in snapshot.source.columns if column not in vectors]
            snapshot = replace(snapshot, source=replace(snapshot.source, columns=legible))
        rows = rows_table(self.work, snapshot, chosen, added, self.origin)
        names = added_names(added, (column.name for column in snapshot.source.columns))
        return replace(rows, step="examples", order=list(names.values()))

    def words(self, name: str | None, n: int) -> Query:
        with self.work.working("Counting words"), self.snapshot.points.source.reading():
            if (column := text_column(self.work, self.snapshot, name)) is None:
                raise InputError(f"There is no text column in {self.snapshot.points.source.label}.")
            select = words_query(self.work, self.snapshot, self.labelled, column, n)
            rows = self.work.store("words", select)
        shown = {
            "cluster": "cluster",
            "rank": "place",
            "word": "word",
            "within": "inside",
            "overall": "overall",
        }
        select = self.work.render("results/renamed", rows=rows, columns=shown)
        return self.query("words", select, ["cluster", "rank"])

    def largest(self, limit: int) -> pa.Table:
        values = {"clusters": self.clusters.select, "names": self.cluster_columns, "limit": limit}
        return self.work.engine.arrow(self.work.render("results/largest", **values))

    def with_shares(self, clusters: pa.Table) -> pa.Table:
        """For a reader: each commonest value with its share, in place of a column for that."""
        for wanted in share_fields(self.snapshot):
            name, share = wanted.removesuffix("_share"), self.cluster_columns[wanted]
            if share in clusters.column_names:  # Format 1 has none.
                pairs = zip(clusters[name].to_pylist(), clusters[share].to_pylist(), strict=True)
                texts = pa.array(as_cell(value, 40) + share_in_words(part) for value, part in pairs)
                place = clusters.column_names.index(name)
                clusters = clusters.set_column(place, name, texts).drop_columns(share)
        return clusters

    def preview(self) -> tuple[list[str], list[tuple[Any, ...]]]:
        if self.work.closed or not self.state.clusters:
            return [], []
        with self.work.working("Describing the clusters"):
            rows = self.with_shares(self.largest(CLUSTERS_SHOWN))
        kept = [self.cluster_columns[c] for c in ("cluster", "size", *own_columns(self.assignment))]
        if names := self.state.names:
            kept.append(unused_name("name", rows.column_names))
            own = [names.get(cluster, "") for cluster in rows[kept[0]].to_pylist()]
            rows = rows.add_column(1, kept[-1], pa.array(own))
        return abridged(rows, kept)

    def own_table(
        self, step: str, rows: Callable[[], str], columns: Mapping[str, str], order: Sequence[str]
    ) -> Table:
        """A table of the groups and the named `columns`, from `rows` with `g`.

        If `columns` has `cluster`, that comes first, from the `part` in `rows`.
        """
        groups = [field.column.name for field in self.snapshot.roles.groups]
        names = dict(zip(columns, unused_names(columns.values(), groups), strict=True))
        has_parts = "cluster" in columns

        shown = {names["cluster"]: "CAST(n.cluster AS INTEGER)"} if has_parts else {}
        shown |= {field.column.name: f"known.{field}" for field in self.snapshot.roles.groups}
        shown |= {name: f"r.{column}" for column, name in names.items() if column != "cluster"}

        def select() -> str:
            values = {"rows": rows(), "numbering": self.all_numbers if has_parts else None}
            return self.work.render(
                "results/of_parts", columns=shown, snapshot=self.snapshot, **values
            )

        keys = [*([] if has_parts else groups), *(names[column] for column in order)]
        return Table(self.query(step, select, keys))

    def small_table(
        self, step: str, columns: Mapping[str, pa.Array], order: Sequence[str]
    ) -> Query:
        return self.query(step, lambda: uploaded_as(self.work, step, columns), order)

    def from_arrays(
        self,
        step: str,
        columns: Mapping[str, object],
        order: Sequence[str],
        shown: Mapping[str, str] | None = None,
    ) -> Table:
        names = {name: name for name in columns if name not in ("g", "part")} | dict(shown or {})
        names = {"cluster": "cluster", **names} if "part" in columns else names
        rows = pa.table(dict(columns))
        return self.own_table(step, lambda: self.work.upload(step, rows).select, names, order)

    @cached_property
    def all_numbers(self) -> Relation:
        parts = self.assignment.all_parts
        if parts is None:
            return self.numbering
        values = {"numbering": self.numbering, "first": self.state.next_number}
        return self.work.table("results/all_numbers", parts=parts, **values)

    def memberships(self, members: Callable[[], str], *figures: str) -> Table:
        """From a query of `rid`, `part` and these columns."""
        work, snapshot, added = self.work, self.snapshot, ["cluster", *figures]

        def select() -> str:
            values = {"members": members(), "numbers": self.all_numbers, "figures": figures}
            rows = work.render("results/memberships", snapshot=snapshot, **values)
            return labels_query(work, snapshot, f"({rows})", added)

        cluster = added_names(added, snapshot.roles.keys)["cluster"]
        return Table(self.query("memberships", select, [*id_names(snapshot), cluster]))

    def clusters_of(self, parts: Array) -> Array:
        """Their numbers, or -1."""
        numbers = dict(self.work.fetch("results/numbers", numbering=self.numbering))
        return np.array([numbers.get(part, -1) for part in parts.tolist()], np.int64)

    @cached_property
    def labeller(self) -> Labeller | None:
        given, snapshot = self.assignment.labeller, self.snapshot
        if snapshot.supplied:
            raise InputError("New rows have no precomputed distances to the clustered ones.")
        if not isinstance(given, Reach):
            return given
        roles = snapshot.roles
        kept = [*roles.groups, *roles.values, *filter(None, [roles.time, roles.weight])]
        columns = [f"l.{id} AS id{i}" for i, id in enumerate(roles.ids)] + [f"l.{f}" for f in kept]
        values = {"labelled": self.labelled, "numbering": self.numbering, "reach": given}
        points = self.work.render("results/nearest_row/points", columns=columns, **values)
        return NearestRow(points, len(snapshot.roles.ids), given.most, given.time_eps, given.votes)

    def predict(self, source: object, id: object) -> Predicted:
        labeller = self.labeller
        if labeller is None:
            raise InputError(
                f"{self.assignment.method.title} cannot label new rows here: its clusters are only "
                "sets of the rows it saw. Find the nearest clustered row with knn_join, or use a "
                "method with a model, such as kmeans, birch, dbscan, or optics with eps."
            )
        with self.work.working("Looking at the source"):
            points, numbers = described_alike(self.snapshot, source, id), self.all_numbers
        with self.work.branch().kept_on_success("Predicting") as work:
            new, own = snapshot_alike(work, self.snapshot, points), list(labeller.columns)
            found = work.store("predicted", labeller(work, new))
            values = {"found": found, "numbers": None if labeller.gives_clusters else numbers}
            labelled = work.view("results/predicted", snapshot=new, own=own, **values)
            origin = points.origin + self.origin
            predicted = Predicted(work, new, labelled, ["cluster", *own], origin)
            predicted.rows = self.rows_named(predicted.rows, len(own))
            return predicted

    def rows_named(self, rows: Query, own_columns: int) -> Query:
        """With `cluster_name`. The cluster is followed by so many columns of the method's."""
        if not self.state.names:
            return rows
        with rows.working("Naming"):
            cluster = self.work.engine.describe(rows.select)[-1 - own_columns].name
        return with_names(rows, self.state.names, cluster, "cluster_name")
