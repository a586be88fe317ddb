"""New rows join the cluster of the nearest clustered row, if they are within its reach."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.inputs.metrics.general import Vector
from sqlcluster.inputs.new_rows import placed_alike
from sqlcluster.inputs.placing import with_pivots
from sqlcluster.inputs.profile import take_profile
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.two_tables import Side
from sqlcluster.neighbours.eps_join import eps_neighbours
from sqlcluster.neighbours.knn_join import nearest_neighbours, ranked
from sqlcluster.neighbours.sparse_vectors import has_tokens, is_sparse
from sqlcluster.results.labeller import Labeller, State

FOLDER = "results/nearest_row/"
# Stands for no limit, where a table cannot hold infinity.
BOUNDLESS = 1e300


@dataclass(frozen=True)
class Reach:
    """How far from each row a new one may lie."""

    most: float = BOUNDLESS
    # The condition on a labelled row that it attracts others at all.
    only: str = "TRUE"
    # In place of `most`: `part` and its `reach`.
    by_part: Relation | None = None
    time_eps: float | None = None
    # How many of the nearest rows vote.
    votes: int = 1


@dataclass(frozen=True)
class NearestRow(Labeller):
    kind = "nearest_row"
    gives_clusters = True

    # A query of all rows: `id0, …`, groups, values, `w`, `cluster`, `reach` and `is_first`.
    points: str
    # How many id columns there are.
    ids: int
    most: float
    time_eps: float | None
    votes: int = 1

    def __call__(self, work: Workspace, rows: Snapshot) -> str:
        work.takes_rows |= rows.points.fetches_vectors and (
            isinstance(rows.metric, Vector) or is_sparse(rows)
        )
        with work.scratch() as keep:
            known = self._known(work, rows)
            new = work.numbered("new", work.render(FOLDER + "new", snapshot=rows), "place")
            columns = [*rows.located, *rows.chart]
            both = work.table(FOLDER + "both", known=known, new=new, columns=columns)
            joint = _searchable(work, rows.over(both))
            left, right = (
                Side(f"SELECT * FROM {joint.table} WHERE rid {sign} {known.rows}", count, "", [])
                for sign, count in ((">=", new.rows), ("<", known.rows))
            )
            if self.time_eps is None:
                within = self.most if self.most < BOUNDLESS else math.inf
                pairs = nearest_neighbours(
                    work, joint, left, right, min(self.votes, max(known.rows, 1)), within=within
                )
            else:
                close = eps_neighbours(work, joint, left, right, self.most, self.time_eps)
                pairs = ranked(work, close, 1)
            if self.votes > 1:
                is_bounded = has_tokens(rows)
                pairs = work.render(
                    FOLDER + "voted", pairs=pairs, known=known, is_bounded=is_bounded
                )
            joined = keep(work.table(FOLDER + "joined", pairs=pairs, known=known, new=new))
        return joined.select

    def _known(self, work: Workspace, rows: Snapshot) -> Relation:
        roles = replace(rows.roles, weight=None)
        attracting = work.view(FOLDER + "attracting", points=self.points, ids=self.ids, roles=roles)
        grouped = work.view(
            "inputs/regrouped", points=attracting, numbers=rows.groups, roles=roles, fitted=roles
        )
        select = placed_alike(work, rows, grouped).select
        columns = {column.name: column for column in work.engine.describe(select)}
        order = [
            work.engine.dialect.sql.sort_key(f"id{i}", columns[f"id{i}"]) for i in range(self.ids)
        ]
        return work.numbered("known", select, "rid", order)

    def state(self) -> State:
        return {"ids": self.ids, "most": self.most, "time_eps": self.time_eps, "votes": self.votes}

    def tables(self) -> dict[str, str]:
        return {"points": self.points}

    @classmethod
    def restored(cls, state: State, tables: Mapping[str, str]) -> NearestRow:
        return cls(f"SELECT * FROM {tables['points']}", **state)


def _searchable(work: Workspace, joint: Snapshot) -> Snapshot:
    numbers = [field.work for field in joint.roles.numbers if field.work in joint.located]
    ranged = list(dict.fromkeys(["rid", *joint.axes, *joint.chart, *numbers]))
    profile = take_profile(work, joint.table, "TRUE", ranged, joint.measured)
    complete = [profile.present[name] == joint.rows for name in joint.measured]
    return with_pivots(work, replace(joint, ranges=joint.ranges | profile.ranges), complete)
