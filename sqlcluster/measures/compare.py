"""How far two labellings agree."""

from __future__ import annotations

from collections.abc import Sequence

from sqlcluster.errors import InputError
from sqlcluster.measures.contingency import contingency_of
from sqlcluster.measures.evaluation import Evaluation
from sqlcluster.measures.noise import Policy, noise_of
from sqlcluster.results.aligning import aligned, database_of, in_columns
from sqlcluster.results.clustering import Clustering


def compare(
    clustering: object,
    other: object = None,
    *,
    labels: str | None = None,
    truth: str | None = None,
    id: str | Sequence[str] | None = None,
    noise: Policy = "cluster",
    noise_label: str | int = -1,
) -> Evaluation:
    """Measure how far two labellings agree: two columns of one table, or two tables with ids.

    Where a measure is not symmetric, the second is the truth. Rows that either lacks are skipped.

    Args:
        clustering: A `Clustering`, or points or a source with a column of labels.
        other: Another of those. Default: the same table.
        labels: The first column of labels. Default: cluster.
        truth: The second column. With another table, the default is cluster.
        id: What matches the rows of two tables. Default: their own ids, or else their first
            columns.
        noise: Leave out rows that are noise in either, count noise as one cluster, or each row
            as its own.
        noise_label: The label that stands for noise.

    Cost:
        One GROUP BY, and a join for two tables. No pair of rows is made.

    Reference:
        Hubert and Arabie 1985; Vinh, Epps and Bailey 2010; Amigó and others 2009.

    Example:
        >>> import sqlcluster as sc
        >>> rows = {"ours": [0, 0, 1, 1], "theirs": ["a", "a", "a", "b"]}
        >>> found = sc.compare(rows, labels="ours", truth="theirs")
        >>> found.rand, found.purity
        (0.5, 0.75)
    """
    policy, database = noise_of(noise, noise_label, "cluster"), database_of(clustering)
    if other is None and truth is None:
        raise InputError("Give something to compare with: the column truth, or another table.")
    with database._workspace().kept_on_success("Reading the labels") as work:
        if other is None and not isinstance(clustering, Clustering):
            both = in_columns(database, clustering, [labels or "cluster", str(truth)])
        else:
            second = (
                clustering.rows if other is None and isinstance(clustering, Clustering) else other
            )
            both = aligned(
                work, database, [clustering, second], [labels, truth], id, with_values=False
            )
        return Evaluation(work, both.points, None, contingency_of(work, both), {"external": policy})
