"""How far two labellings agree."""

from collections.abc import Sequence
from numbers import Integral

from sqlcluster.errors import InputError
from sqlcluster.faces import behind
from sqlcluster.inputs.arguments import one_of
from sqlcluster.measures.contingency import contingency_of
from sqlcluster.measures.evaluation import Evaluation
from sqlcluster.measures.noise import Policy, noise_of
from sqlcluster.results.aligning import aligned, comparable_with, in_columns, session_of
from sqlcluster.results.builder import Result
from sqlcluster.results.external import MEANS, Mean


def compare(
    clustering: object,
    other: object = None,
    *,
    labels: object = None,
    truth: object = None,
    id: str | Sequence[str] | None = None,
    noise: Policy = "cluster",
    noise_label: str | int = -1,
    nmi_mean: Mean = "geometric",
) -> Evaluation:
    """Measure how far two labellings agree: two columns of one table, or two tables with ids.

    Where a measure is not symmetric, the second is the truth. Rows that either lacks are skipped.

    Args:
        clustering: A `Clustering`, points or a source with a column of labels, or an array of
            labels. An array is in the order of the other side's rows.
        other: Another of those. Default: the same table.
        labels: The first column of labels, or in Python an array. Default: cluster.
        truth: The second column, or in Python an array. With another table, the default is
            cluster.
        id: What matches the rows of two tables. Default: their own ids, or else their first
            columns.
        noise: Leave out rows that are noise in either, count noise as one cluster, or each row
            as its own.
        noise_label: The label that stands for noise.
        nmi_mean: Which mean of the two entropies NMI divides by. scikit-learn takes arithmetic.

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
    policy, mean = noise_of(noise, noise_label, "cluster"), one_of("nmi_mean", nmi_mean, MEANS)
    if other is None and truth is None:
        raise InputError("Give something to compare with: the column truth, or another table.")
    truth = str(truth) if isinstance(truth, Integral) else truth  # A frame's column may be 0.
    if not isinstance(truth, str | None):
        if other is not None:
            raise InputError("With other, truth names its column. Give the labels as one of them.")
        other, truth = truth, None
    clustering = behind(clustering)
    if isinstance(clustering, Result) and not isinstance(labels, str | None):
        raise InputError("A Clustering has its own labels. Leave labels out.")
    session = session_of(clustering, other)
    with session.workspace().kept_on_success("Reading the labels") as work:
        if other is None and not isinstance(clustering, Result):
            columns = ["cluster" if labels is None else labels, truth]
            both = in_columns(work, session, clustering, columns, policy.label)
        else:
            if not isinstance(labels, str | None):
                own = in_columns(work, session, clustering, [labels], policy.label)
                clustering, labels = own.points, own.labels[0]
                other = other if id or truth else comparable_with(own.points, other)
            if other is None and isinstance(clustering, Result):
                other = clustering.rows
            sides, named = [clustering, other], [labels, truth]
            both = aligned(work, session, sides, named, policy.label, id, with_values=False)
        cells = contingency_of(work, both, mean)
        return Evaluation(work, both.points, None, cells, {"external": policy})
