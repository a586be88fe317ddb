"""How often each pair of rows shares a cluster."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.engines.table import Table, own_table
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError
from sqlcluster.inputs.arguments import number
from sqlcluster.methods.coassociation.patterns import FOLDER, Patterns, home_of, patterns_of
from sqlcluster.neighbours.estimates import MOST_PAIRS
from sqlcluster.results.closing import ResultTable
from sqlcluster.results.labelling import id_names, labels_query

MOST_MATRIX_ROWS, MOST_PREVIEWED = 20_000, 10_000_000


def coassociation(
    clusterings: object,
    *,
    labels: Sequence[str] | Sequence[object] | None = None,
    threshold: float = 0.0,
    noise_label: str | int = -1,
) -> Coassociation:
    """Count for each pair of rows in how many clusterings they share a cluster.

    The result has the ids a and b, that count as together, and its share of the clusterings that
    label both. Pairs that are never together are left out. Noise is never a shared cluster.

    Args:
        clusterings: A list of clusterings, tables with ids or arrays of labels; an ensemble; or
            points or a source with columns of labels.
        labels: Those columns, or in Python arrays. Default: run_1, run_2 and so on.
        threshold: Keep only the pairs with at least this share.
        noise_label: The label that stands for noise.

    Cost:
        A self-join of the different rows of labels. Pairs of rows are made only when they are read.

    Reference:
        Fred and Jain, IEEE TPAMI 2005.

    Example:
        >>> import sqlcluster as sc
        >>> rows = {"first": [0, 0, 0, 1, 1], "second": [0, 0, 1, 1, 1]}
        >>> sc.coassociation(rows, labels=["first", "second"]).matrix()[2].tolist()
        [1, 1, 2, 1, 1]
    """
    least, session = share_of(threshold), home_of(clusterings)
    with session.workspace().kept_on_success("Reading the labels") as work:
        patterns = patterns_of(work, session, clusterings, labels, noise_label)
        return Coassociation(work, patterns, least)


def share_of(threshold: object) -> float:
    if (share := number("threshold", threshold)) > 1:
        raise InputError(f"threshold is a share of the clusterings, at most 1, not {threshold!r}.")
    return share


class Coassociation(ResultTable):
    """A row for each pair of rows, with a before b.

    `patterns` and `pattern_pairs` say the same in few.
    """

    def __init__(self, work: Workspace, patterns: Patterns, threshold: float) -> None:
        snapshot, points = patterns.snapshot, patterns.snapshot.points
        self._patterns, self._pairs = patterns, work.store("pairs", patterns.pairs(threshold))
        self._members = work.name_query("members", patterns.members)
        values = {"pairs": self._pairs, "members": self._members, "snapshot": snapshot}
        [(self._count,)] = work.fetch(FOLDER + "count_row_pairs", patterns=patterns.table, **values)
        ids = id_names(snapshot)
        names = {end: [end if len(ids) == 1 else f"{end}_{name}" for name in ids] for end in "ab"}

        def select() -> str:
            if self._count > MOST_PAIRS:
                many = f"{self._count:.1e} pairs of rows, and the limit is {MOST_PAIRS:.0e}"
                cure = "Read patterns and pattern_pairs instead, or raise threshold"
                raise InputError(f"That would be {many}. {cure}.")
            return work.render(FOLDER + "row_pairs", names=names, **values)

        super().__init__(points.query(work, "pairs", select, [*names["a"], *names["b"]]))

    @own_table
    def patterns(self) -> Table:
        """A row for each source row, with a `pattern` that is the same where all labels are."""
        work, snapshot = self._state.work, self._patterns.snapshot
        rows = work.render(FOLDER + "row_patterns", snapshot=snapshot, members=self._members)
        select = labels_query(work, snapshot, f"({rows})", ["pattern"])
        return Table(snapshot.points.query(work, "patterns", select, id_names(snapshot)))

    @own_table
    def pattern_pairs(self) -> Table:
        """As this table, but `a` and `b` are patterns, and may be the same one."""
        select = self._pairs.only("one AS a", "other AS b", "together", "share")
        return Table(replace(self._state, step="pattern_pairs", build=select, order=["a", "b"]))

    def matrix(self, *, shares: bool = False) -> Array:
        """The counts, or `shares`, for up to 20,000 rows in the order of their ids."""
        if (rows := self._patterns.snapshot.rows) > MOST_MATRIX_ROWS:
            raise InputError(
                f"A matrix takes up to {MOST_MATRIX_ROWS:,} rows, not {rows:,}. "
                "Read pattern_pairs instead."
            )
        pairs = self.pattern_pairs.arrow()
        pattern = self.patterns.arrow().columns[-1].fill_null(-1).to_numpy()
        a, b = pairs["a"].to_numpy(), pairs["b"].to_numpy()
        values = pairs["share" if shares else "together"].to_numpy()
        small = np.zeros((self._patterns.table.rows + 1,) * 2, values.dtype)
        small[a, b] = small[b, a] = values
        whole: Array = small[np.ix_(pattern, pattern)]
        return whole

    def __len__(self) -> int:
        """Known from the patterns, so no pair is made."""
        return round(float(self._count))

    def __repr__(self) -> str:
        if self._count <= MOST_PREVIEWED:
            return super().__repr__()
        return f"<{self._count:,.0f} pairs of rows, from {self._pairs.rows:,} pairs of patterns>"

    def _repr_html_(self) -> str | None:
        return None if self._count > MOST_PREVIEWED else super()._repr_html_()
