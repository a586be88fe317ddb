"""One clustering from many."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pyarrow as pa

from sqlcluster.compute.arrays import Array, runs_of
from sqlcluster.compute.placement import require_memory
from sqlcluster.errors import InputError, counted, warn
from sqlcluster.inputs.arguments import one_of, whole_number
from sqlcluster.methods.agnes.linkages import MOST_ROWS, Linkage
from sqlcluster.methods.coassociation.method import share_of
from sqlcluster.methods.coassociation.patterns import NOISE, Patterns, home_of, patterns_of
from sqlcluster.methods.consensus.evidence_accumulation import (
    by_components,
    by_graph,
    by_linkage,
    shares_of,
)
from sqlcluster.methods.consensus.label_matrix import (
    LabelMatrix,
    cumulative_voting,
    kmeans_consensus,
    multinomial_mixture,
)
from sqlcluster.methods.consensus.picture import CONFIDENCE
from sqlcluster.methods.on_sites import census_of, rows_by_site
from sqlcluster.methods.run import hinted
from sqlcluster.results.assignment import Assignment
from sqlcluster.results.clustering import Clustering
from sqlcluster.results.method import Method
from sqlcluster.store.stable import stable

METHODS = ("linkage", "components", "graph", "voting", "kmeans", "mixture")
# Up to this many patterns in a group, the usual method is a linkage.
FEW_PATTERNS = 5_000
METHOD = Method("Consensus", picture=CONFIDENCE)


@hinted
def consensus(
    clusterings: object,
    *,
    labels: Sequence[str] | Sequence[object] | None = None,
    method: Literal["linkage", "components", "graph", "voting", "kmeans", "mixture"] | None = None,
    k: int | None = None,
    threshold: float | None = None,
    linkage: Literal["average", "single", "complete"] | None = None,
    noise_label: str | int = -1,
    seed: int = 0,
    stable_with: str | None = None,
) -> Consensus:
    """Find the one clustering that many agree on. They may cover different rows or columns.

    Each row gets its confidence, and each cluster its stability. A row that most of its clusterings
    call noise is noise.

    Args:
        clusterings: A list of clusterings, tables with ids or arrays of labels; an ensemble; or
            points or a source with columns of labels.
        labels: Those columns, or in Python arrays. Default: run_1, run_2 and so on.
        method: On the co-associations: a linkage, the components above a threshold, or a cut of
            their graph. On the labels: cumulative voting, k-means, or a multinomial mixture.
            Default: components with a threshold; else linkage, or voting past 5,000 different
            rows of labels.
        k: The number of clusters. Only kmeans and mixture need it.
        threshold: For components and linkage, the least share of the clusterings that joins.
            Default: 0.5 for components.
        linkage: Default: average. Single follows long shapes.
        noise_label: The label that stands for noise.
        seed: Of all that is random.
        stable_with: The name of a saved result, whose numbers the matching clusters keep.

    Cost:
        A GROUP BY of the rows. The rest grows with the different rows of labels, or with their
        pairs for the first three methods.

    Reference:
        Fred and Jain 2005; Strehl and Ghosh 2002; Ayad and Kamel 2008; Topchy, Jain and Punch 2005.

    Example:
        >>> import sqlcluster as sc
        >>> rows = {"a": [0, 0, 0, 1, 1], "b": [0, 0, 1, 1, 1], "c": [5, 5, 5, 7, 7]}
        >>> sc.consensus(rows, labels=["a", "b", "c"], k=2).labels.df()["cluster"].tolist()
        [0, 0, 0, 1, 1]
    """
    count = None if k is None else whole_number("k", k)
    least = None if threshold is None else share_of(threshold)
    rule = Linkage(one_of("linkage", linkage or "average", ("average", "single", "complete")))
    seed, name = whole_number("seed", seed, 0), _named(method, count, least, linkage)
    session = home_of(clusterings)
    with session.workspace().kept_on_success("Reading the labels") as work:
        patterns = patterns_of(work, session, clusterings, labels, noise_label)
        figures, codes = patterns.figures, patterns.codes
        most = int(np.bincount(figures.g, minlength=1).max())
        name = name or ("linkage" if most <= FEW_PATTERNS else "voting")
        work.stage("Combining the clusterings", 0.5)
        if name == "components":
            least = 0.5 if least is None else least
            part = by_components(patterns, least)
        else:
            is_voted = name == "voting" and not patterns.snapshot.groups
            widest = int(codes.max(initial=0)) + 1 if is_voted else count or 1
            has_matrix = name == "linkage" and rule.name != "single" and most <= MOST_ROWS
            needed = 32 * most * widest + 16 * most**2 * has_matrix
            require_memory(work, "The consensus", needed, "use components")
            part = _parts(patterns, name, rule, count, least, seed)
        values = {n: v for n, v in {"k": count, "threshold": least}.items() if v is not None}
        title = f"{rule.name} linkage" if name == "linkage" else name
        shown = {"method": title, "clusterings": f"{patterns.runs:,}"}
        found = Consensus(patterns, part, shown | {n: f"{v:g}" for n, v in values.items()}, values)
        wanted = (count or 0) * patterns.snapshot.group_count
        if count and patterns.table.rows and found.n_clusters < wanted:
            where = " in some groups" if patterns.snapshot.groups else ""
            warn(f"The clusterings support fewer than {counted(count, 'cluster')}{where}.")
        return stable(found, stable_with)


def _named(method: object, k: int | None, threshold: float | None, linkage: object) -> str | None:
    if method is None:
        has_both = k is not None and threshold is not None
        return "linkage" if linkage or has_both else None if threshold is None else "components"
    name = one_of("method", method, METHODS)
    unused = {
        "k": k if name == "components" else None,
        "threshold": None if name in ("components", "linkage") else threshold,
        "linkage": None if name == "linkage" else linkage,
    }
    for option in (option for option, value in unused.items() if value is not None):
        raise InputError(
            f"{option} has no meaning for the method {name}. Leave it out, or use linkage."
        )
    if k is None and name in ("kmeans", "mixture"):
        raise InputError(f"The method {name} needs k. linkage, graph and voting can do without.")
    return name


def _parts(
    patterns: Patterns, name: str, rule: Linkage, k: int | None, threshold: float | None, seed: int
) -> Array:
    codes = patterns.codes
    sites = np.flatnonzero((codes >= 0).sum(axis=1) >= (codes == NOISE).sum(axis=1))
    g, weight = patterns.figures.g[sites], patterns.figures.weight[sites]
    matrices = (LabelMatrix(codes[sites[own]], weight[own]) for own in runs_of(g))
    if name == "linkage":
        labels = by_linkage(shares_of(patterns, sites), weight, g, rule, k, threshold)
    elif name == "graph":
        labels = by_graph(shares_of(patterns, sites), weight, g, k, seed)
    elif name == "voting":
        labels = (cumulative_voting(matrix, k) for matrix in matrices)
    else:
        fit = kmeans_consensus if name == "kmeans" else multinomial_mixture
        labels = fit(matrices, k or 1, seed)
    part = np.full(len(codes), -1)
    for own, label in zip(runs_of(g), labels, strict=True):
        numbers = sites[own[0]] + np.unique(label, return_inverse=True)[1]
        part[sites[own]] = np.where(label < 0, -1, numbers)
    return part


class Consensus(Clustering):
    """A `Clustering` with each row's `confidence`, and its cluster's mean as `stability`."""

    def __init__(
        self, patterns: Patterns, part: Array, parameters: dict[str, str], values: dict[str, float]
    ) -> None:
        work, figures = patterns.work, patterns.figures
        confidence = np.full(len(part), np.nan)
        kept = part >= 0
        parts, label = np.unique(part[kept], return_inverse=True)
        weight = figures.weight[kept]
        if kept.any():  # No cluster spans two groups, so all can be tallied at once.
            confidence[kept] = LabelMatrix(patterns.codes[kept], weight).confidence(label)
        stability = np.bincount(label, weight * confidence[kept]) / np.bincount(label, weight)
        table = pa.table({"part": parts, "stability": stability.round(12)})
        details, overall = work.upload("stability", table), {}
        if kept.any():
            overall["stability"] = round(float(np.average(confidence[kept], weights=weight)), 12)
        columns = {"part": part, "confidence": confidence}
        assignment = Assignment(
            method=METHOD,
            parameters=parameters,
            rows=rows_by_site(work, patterns.snapshot, patterns.members, **columns),
            own_columns={"confidence": "NULL"},
            has_contrasts=bool(patterns.snapshot.roles.values),
            census=census_of(work, figures.first_rid, figures.copies, part),
            details=(details.select, ("stability",)),
            figures=overall,
            drawn=(part[kept], confidence[kept], weight),
            values=values,
        )
        super().__init__(work, patterns.snapshot, assignment)
