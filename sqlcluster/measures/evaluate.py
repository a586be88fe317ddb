"""How good a clustering is."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from sqlcluster.compute.placement import Execution
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError
from sqlcluster.faces import behind
from sqlcluster.inputs.arguments import EXECUTIONS, names, one_of, whole_number
from sqlcluster.inputs.label_arrays import is_array
from sqlcluster.inputs.points import checked
from sqlcluster.inputs.roles import has_values
from sqlcluster.inputs.session import Session
from sqlcluster.inputs.sources import TableSource
from sqlcluster.measures import internal
from sqlcluster.measures.contingency import contingency_of
from sqlcluster.measures.evaluation import Evaluation
from sqlcluster.measures.internal import Internal
from sqlcluster.measures.members import members_of_column, members_of_result
from sqlcluster.measures.noise import Policy, noise_of
from sqlcluster.results import external
from sqlcluster.results.aligning import (
    Labelled,
    aligned,
    comparable_with,
    in_columns,
    is_positional,
    session_of,
)
from sqlcluster.results.builder import Result
from sqlcluster.results.prediction import Predicted


def evaluate(
    clustering: object,
    *,
    labels: object = None,
    truth: object = None,
    noise: Policy | None = None,
    noise_label: str | int = -1,
    nmi_mean: external.Mean = "geometric",
    measures: Sequence[str] | None = None,
    sample_size: int | None = None,
    seed: int = 0,
    execution: Execution = "auto",
) -> Evaluation:
    """Measure how good a clustering is: by its distances, and against a truth if there is one.

    Args:
        clustering: A `Clustering`, or points or a source with a column of labels.
        labels: That column, or in Python an array in the order of the rows. Default: cluster.
        truth: A column with the true classes, or in Python such an array or another clustering.
        noise: Leave noise out, count it as one cluster, or each row as its own. Default: exclude
            for measures of distance, and cluster against a truth.
        noise_label: The label that stands for noise in a column.
        nmi_mean: Which mean of the two entropies NMI divides by. scikit-learn takes arithmetic.
        measures: Take only these, and what comes with them. Default: all that apply. For
            clusters of any shape that includes interconnectivity, and for density methods and
            labels with noise also dbcv.
        sample_size: Measures on all pairs are exact up to this many rows in a group, and sampled
            past it. Default: 50,000; 5,000 for dbcv, and where SQL measures the pairs.
        seed: Of that sample.
        execution: Where pairs are measured. auto takes the driver for a metric with coordinates.

    Cost:
        A few passes over the rows in SQL, and all pairs of the sample.

    Reference:
        Rousseeuw 1987; Calinski and Harabasz 1974; Davies and Bouldin 1979; Moulavi and others
        2014.

    Example:
        >>> import sqlcluster as sc
        >>> rows = {"x": [0, 1, 10, 11, -50, 60], "cluster": [0, 0, 1, 1, -1, -1]}
        >>> round(sc.evaluate(rows).silhouette, 6)
        0.899749
    """
    policies = {
        "internal": noise_of(noise, noise_label, "exclude"),
        "external": noise_of(noise, noise_label, "cluster"),
    }
    mean = one_of("nmi_mean", nmi_mean, external.MEANS)
    known = (*internal.NAMES, *external.NAMES)
    asked = [one_of("measures", name, known) for name in names("measures", measures)]
    size = None if sample_size is None else whole_number("sample_size", sample_size, 2)
    seed, where = whole_number("seed", seed, 0), one_of("execution", execution, EXECUTIONS)
    clustering = behind(clustering)
    if isinstance(clustering, Result) and labels is not None:
        raise InputError("A Clustering has its own labels. Leave labels out.")
    if truth is None and set(asked) & set(external.NAMES):
        raise InputError("These measures compare with a truth. Give one.")

    clustering = clustering.with_rows() if isinstance(clustering, Result) else clustering
    is_bare = labels is None and is_array(clustering) and not isinstance(truth, str)
    session, noise_label = session_of(clustering, *[truth] * is_bare), str(noise_label)
    with session.workspace().kept_on_success("Reading the labels") as work:
        work.execution, measured = where, None
        if isinstance(clustering, Result):
            points = clustering.snapshot.points
            can_measure = bool(clustering.snapshot.roles.values or points.distances)
            both = truth is not None and _beside(work, clustering, truth, noise_label)
        elif is_bare and truth is not None and any(map(is_positional, [clustering, truth])):
            both = aligned(work, session, [clustering, truth], [None, None], noise_label)
            points, can_measure = both.points, False
        else:
            own, both = _columns(work, session, clustering, labels, truth, noise_label)
            points, can_measure = own.points, has_values(work, own.points, own.labels)
        if can_measure and (not asked or set(asked) & set(internal.NAMES)):
            if isinstance(clustering, Result):
                members = members_of_result(work, clustering, policies["internal"])
                method = clustering.assignment.method
                by_density, any_shape = method.is_by_density, method.follows_shapes
            else:
                members = members_of_column(work, own, policies["internal"])
                by_density = any_shape = any(tally["noise"] for tally in members.tallies)
            measured = Internal(work, members, seed)
            suits = {"dbcv": by_density, "interconnectivity": by_density or any_shape}
            measured.measure(asked or [n for n in internal.NAMES if suits.get(n, True)], size)
        taken = measured.names if measured else []
        missing = [name for name in asked if name in internal.NAMES and name not in taken]
        if missing or not (measured or both):
            cause = "has no means under this metric" if can_measure else "has no columns to measure"
            raise InputError(
                f"{points.source.label} {cause}, so {(missing or ['silhouette'])[0]} is not "
                "defined. Name columns, or give a truth."
            )
        wants_external = not asked or set(asked) & set(external.NAMES)
        cells = contingency_of(work, both, mean) if both and wants_external else None
        return Evaluation(work, points, measured, cells, policies)


def _columns(
    work: Workspace, session: Session, source: object, labels: object, truth: object, noise: str
) -> tuple[Labelled, Labelled | Literal[False]]:
    """The source with its labels, and those beside the truth if there is one."""
    points = checked(source, session)
    truth = comparable_with(points, truth)
    # A prediction's table is sorted by id, but an array follows its source.
    is_predicted = isinstance(source, Predicted) and labels is None and is_array(truth)
    is_in_order = not isinstance(truth, str) and is_positional(truth, None, points.id)
    is_column = isinstance(truth, str) or (is_in_order and not is_predicted)
    columns = ["cluster" if labels is None else labels, *[truth] * is_column]
    own = in_columns(work, session, points, columns, noise)
    if is_column or truth is None:
        return own, is_column and own
    sides = [source if is_predicted else own.points, truth]
    return own, aligned(work, session, sides, [own.labels[0], None], noise)


def _beside(work: Workspace, found: Result, truth: object, noise_label: str) -> Labelled:
    session = found.snapshot.points.session
    if not isinstance(truth, str):
        return aligned(work, session, [found, truth], [None, None], noise_label)
    points = replace(found.snapshot.points, source=TableSource(found.rows, in_order=False))
    labelled = in_columns(work, session, points, [truth], noise_label)
    cluster = found.state.renamed.get("cluster", "cluster")
    return replace(labelled, labels=[cluster, *labelled.labels])
