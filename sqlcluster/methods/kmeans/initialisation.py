"""What every method with centres begins with: checked options, the snapshot, and its pool."""

import copy
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from sqlcluster.caching import cached_property
from sqlcluster.compute.arrays import Array
from sqlcluster.compute.placement import fits, require_memory
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError, did_you_mean
from sqlcluster.inputs.arguments import whole_number
from sqlcluster.inputs.metrics.general import TfIdf
from sqlcluster.inputs.metrics.geometric import Euclidean
from sqlcluster.inputs.points import (
    Description,
    checked,
    fetching_vectors,
    with_lists_split,
    without_categories,
)
from sqlcluster.inputs.reading import take_snapshot
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.methods.kmeans.long_rows import LongRows, are_long_in_driver, fetch_long
from sqlcluster.methods.kmeans.long_starts import long_pool
from sqlcluster.methods.kmeans.pool import affordable_k, is_whole, pool_of, pool_size
from sqlcluster.methods.kmeans.relocation import Limits
from sqlcluster.methods.kmeans.rows import Held, InSql, Rows, held, rows_of
from sqlcluster.methods.kmeans.space import FOLDER, MATCHING, Space, space_of
from sqlcluster.methods.kmeans.starts import INITS, ON_A_LONG_POOL, ON_A_POOL, Pool, best_start
from sqlcluster.methods.kmeans.units import given_centres
from sqlcluster.neighbours.sites import Sites
from sqlcluster.neighbours.vectors import Vectors

_INSTEAD = {"manhattan": "kmedians or ", "hamming": "kmodes or ", "gower": "kprototypes or "}
_INSTEAD |= dict.fromkeys(["trigram", "tfidf", "jaccard"], "leiden or ")
# With fewer operations in a pass over a group, the compiled loops beat matrix products.
LEAST_FOR_PRODUCTS = 1_000_000
# The name of a way to start, a column of labels, or centres as rows of values or named columns.
Start = str | Sequence[Any] | Any


def with_means(points: object, method: str, but: Collection[str] = ()) -> Description:
    points = checked(points)
    metric = points.metric
    if not isinstance(metric, Euclidean) or metric.name in but:
        other = "kmeans or " if metric.name in but else _INSTEAD.get(metric.name, "")
        raise InputError(f"{method} cannot follow {metric.name} distance. Use {other}pam.")
    return without_categories(with_lists_split(points))


def with_long_means(points: object, method: str) -> Description:
    """For a method that also takes a vector, a sparse row or weighted words as one value."""
    points = checked(points)
    if not isinstance(points.metric, TfIdf):
        with_means(points, method)
    return fetching_vectors(without_categories(points))


@dataclass(frozen=True)
class Options:
    k: int | None
    # One of INITS, or else "labels" or "given".
    init: str
    # The column of labels, or the centres.
    start: object
    restarts: int | None
    limits: Limits
    seed: int


def options_of(
    points: Description, k: object, init: object, restarts: object, limits: Limits, seed: object
) -> Options:
    kind = "given"
    if isinstance(init, str):
        name, columns = init.lower().replace("k-means", "kmeans"), points.source.column_names()
        if name in INITS:
            kind = name
        elif name in map(str.lower, columns):
            kind = "labels"
        elif not set(",;") & set(init) and not init[-1:].isdigit():
            raise InputError(
                f"init must be one of {', '.join(INITS)}, a column of labels, or the centres "
                f"themselves, not {init!r}.{did_you_mean(init, [*INITS, *columns])}"
            )
    if kind in INITS and k is None:
        raise InputError(
            "Give k, the number of clusters. choose_k recommends one, and gmm also takes a range: "
            "k=range(1, 9), or --k 1-8."
        )
    count = None if restarts is None else whole_number("restarts", restarts)
    if kind not in INITS and count not in (None, 1):
        raise InputError("A given start is the same every time. Leave restarts out.")
    clusters = None if k is None else whole_number("k", k)
    return Options(clusters, kind, init, count, limits, whole_number("seed", seed, 0))


class Initialisation:
    def __init__(
        self, work: Workspace, points: Description, options: Options, *, least_k: int | None = None
    ) -> None:
        self.work, self.options = work, options
        labels = [str(options.start)] * (options.init == "labels")
        self.snapshot = snapshot = take_snapshot(points, work, attributes=labels, as_labels=True)
        space, self._given = space_of(work, snapshot), None
        if options.init == "given":
            self._given = given_centres(work, snapshot, space, options.start)
        work.stage("Choosing starts", 0.2)
        size = pool_size(snapshot, options.k or 1)
        self.is_pooled_whole = is_whole(snapshot, size)
        self._long: LongRows | None = None
        if space.form != "columns" and are_long_in_driver(work, snapshot, space):
            self._long = fetch_long(work, snapshot, space)
        self.pool = self._pool(
            space, size, options.k or (1 if self._given is None else self._given.shape[1])
        )
        # With a column of labels: rows, and each one's label as a number.
        self.labelled: tuple[Pool, Array] | None = None
        if labels:
            self._given = self._from_labels()

        self.k = (options.k or 1) if self._given is None else self._given.shape[1]
        if options.k not in (None, self.k):
            raise InputError(f"k is {options.k}, but init has {self.k} centres or labels.")
        self.k_of = affordable_k(work, snapshot, np.diff(self.pool.ends), self.k, least_k)

    def with_k(self, k: int) -> "Initialisation":
        """What a run with another k would begin with, unless its start is given."""
        other, size = copy.copy(self), pool_size(self.snapshot, k)
        other.k, other.options = k, replace(self.options, k=k)
        is_resized = size != pool_size(self.snapshot, self.k) and not self.is_pooled_whole
        if is_resized or self._repays_products(self.space, k) != isinstance(
            self.pool.rows, LongRows
        ):
            other.is_pooled_whole = is_whole(self.snapshot, size)
            other.pool = self._pool(self.space, size, k)
        other.k_of = affordable_k(self.work, self.snapshot, np.diff(other.pool.ends), k)
        return other

    @property
    def space(self) -> Space:
        return self.pool.space

    @cached_property
    def weight(self) -> Array:
        """Of each group's rows."""
        weight = self.pool.weight.copy()
        if not self.is_pooled_whole:
            g, totals = self.work.columns(FOLDER + "weights", snapshot=self.snapshot)
            weight[g] = totals
        return weight

    def weigh_columns(self, factors: Array) -> None:
        self.pool = replace(self.pool, space=replace(self.space, factors=factors))

    def rows(self) -> Rows:
        """A number in each column."""
        return rows_of(self.work, self.snapshot, self.space)

    def rows_of_any_form(self) -> Rows | LongRows:
        work, snapshot, space = self.work, self.snapshot, self.space
        is_quick = self._repays_products(space, self.k)
        if space.form == "columns":
            is_long = is_quick and are_long_in_driver(work, snapshot, space)
            return fetch_long(work, snapshot, space) if is_long else self.rows()
        if self._long is None:
            return InSql(work, snapshot)
        rows = LongRows(work, self._long.vectors)
        is_short = not is_quick and fits(work, 32 * len(rows.vectors) * space.width)
        return Held(rows.block, rows.threads) if is_short else rows

    def held(self, snapshot: Snapshot) -> Held:
        if self.space.form == "columns":
            return held(self.work, snapshot, self.space)
        rows = fetch_long(self.work, snapshot, self.space)
        return Held(rows.block, rows.threads)

    def _repays_products(self, space: Space, k: int) -> bool:
        rows = (self.snapshot.rows - self.snapshot.skipped) / len(space.factors)
        is_large = space.is_long and rows * space.width * max(k, 8) >= LEAST_FOR_PRODUCTS
        return is_large or space.form == "sparse"

    def _pool(self, space: Space, size: int, k: int) -> Pool:
        work, snapshot, options = self.work, self.snapshot, self.options
        is_quick = self._repays_products(space, k)
        if space.form != "columns":
            needed = 10 * k * len(space.factors) * 8 * space.width
            require_memory(work, "The centres", needed, "lower k")
            rows = long_pool(work, snapshot, space, self._long, size, options.seed)
            return Pool(rows if is_quick else Held(rows.block, rows.threads), space)
        pool = _pool_of_columns(work, snapshot, space, size, options)
        if not is_quick:
            return pool
        values, w, g, rid = pool.block
        vectors = Vectors(rid, g, w, values.T.copy(), np.ones(len(w)), pool.rows.threads)
        return Pool(LongRows(work, vectors), space)

    def start(self, *, settled: bool = False) -> Array:
        """Of a small table, the best start itself, so that the run shows its whole course."""
        if self._given is not None:
            return self._given
        options, random = self.options, np.random.default_rng(self.options.seed)
        shows_course = self.is_pooled_whole and not settled
        limits = options.limits if shows_course else ON_A_POOL
        if isinstance(self.pool.rows, LongRows) and not shows_course:
            limits = ON_A_LONG_POOL
        start, end = best_start(
            self.pool, self.k_of, options.init, options.restarts, limits, random
        )
        best = start if shows_course else end
        return np.pad(best, ((0, 0), (0, self.k - best.shape[1]), (0, 0)))

    def _from_labels(self) -> Array:
        """The middles of the labels in a sample."""
        work, seed = self.work, self.options.seed
        size = pool_size(self.snapshot, 1) * max(self.snapshot.group_count, 1)
        sample = work.table(FOLDER + "labelled", snapshot=self.snapshot, size=size, seed=seed)
        if not sample.rows:
            raise InputError(f"The column {self.options.start!r} has no labels to start from.")
        pool = Pool(self.held(self.snapshot.over(sample)), self.space)
        texts = work.arrow(FOLDER + "in_order", rows=sample, order="g, rid")["a0"].to_numpy()
        names, label = np.unique(texts, return_inverse=True)
        self.labelled = pool, label
        return pool.centres_of(label, len(names))

    @cached_property
    def parameters(self) -> dict[str, str]:
        options = self.options
        init = options.start if options.init == "labels" else options.init
        seed = {"seed": str(options.seed)} if options.seed else {}
        return {"k": f"{self.k:,}", "init": str(init), **seed}


def _pool_of_columns(
    work: Workspace, snapshot: Snapshot, space: Space, size: int, options: Options
) -> Pool:
    def fetched(sites: Sites) -> Pool:
        return Pool(held(work, sites.snapshot, space, weight="weight"), space)

    numbers = [c for c, kind in zip(space.columns, space.kinds, strict=True) if kind != MATCHING]
    with work.scratch():
        pool = fetched(pool_of(work, snapshot, size, options.seed))
        if is_whole(snapshot, size) or not numbers or options.init not in INITS:
            return pool
        means, variances = pool.moments
        columns = {name: means[:, place].copy() for place, name in enumerate(numbers)}
        variance = np.where(variances.any(axis=1), variances.sum(axis=1), 1e-90)
        table = pa.table({"g": np.arange(len(means)), "variance": variance, **columns})
        middles = work.upload("middles", table)
        return fetched(pool_of(work, snapshot, size, options.seed, (middles, numbers)))
