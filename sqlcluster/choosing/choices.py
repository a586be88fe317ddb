"""For each kind of table: the method and its options, with what was tried and why."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sqlcluster.choosing.candidates import (
    COUNTS,
    FEW_COLUMNS,
    MIN_PTS,
    NEIGHBOURS,
    Candidate,
    Trials,
    kmeans_of,
)
from sqlcluster.choosing.ranking import Judged, judged, ranked
from sqlcluster.choosing.structure import FEWEST_ROWS, has_structure
from sqlcluster.choosing.survey import SAMPLE_ROWS, Survey
from sqlcluster.choosing.views import View
from sqlcluster.compute.arrays import Array
from sqlcluster.compute.placement import budget
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import counted
from sqlcluster.inputs.metrics.general import Prototype
from sqlcluster.inputs.metrics.geometric import Euclidean
from sqlcluster.inputs.reading import take_snapshot
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.measures.interconnectivity import MOST_TREE_COLUMNS, NeighbourGraph, reading
from sqlcluster.methods.kmeans.rows import Held, held
from sqlcluster.methods.kmeans.space import MATCHING, space_of
from sqlcluster.methods.kmeans.starts import Pool
from sqlcluster.methods.kprototypes import usual_gamma
from sqlcluster.neighbours.sites import sites_of

# In more than a few columns the sample is smaller, since each trial costs more.
WIDE_SAMPLE_ROWS = 3_000
# The most rows for methods whose time grows faster than the rows: in a plane, and in any columns.
SPECTRAL_ROWS, TREE_ROWS = (200_000, 20_000), 50_000
BYTES_FOR_A_ROW, MOST_TO_TRY = 700, 120
# A further prototype must widen the gap by so much. Costs far below this share count alike.
MOST_PROTOTYPES, LEAST_WIDENING, LEAST_SHARE = 10, 0.01, 0.1
NO_CHOICE = "so few different rows or clusters leave no choice"
NAMES_APART = {"trigram": 0.3, "edit": 1}


class Tried(NamedTuple):
    """A row of `candidates`."""

    method: str
    options: dict[str, Any]
    clusters: int | None = None
    score: float = math.nan
    agreement: float = math.nan
    interconnectivity: float = math.nan
    note: str = ""


class Choice(NamedTuple):
    view: View
    method: str
    options: dict[str, Any]
    why: str
    tried: Sequence[Tried]
    # None where only the run can tell.
    has_structure: bool | None
    evidence: str = ""


def choice_for(work: Workspace, survey: Survey, view: View, k: int | None) -> Choice:
    if view.kind in ("numbers", "places") and (k or 0) > MOST_TO_TRY:
        method = "kmeans" if isinstance(view.points.metric, Euclidean) else "clara"
        why = "so many clusters would not show in a sample, so no other method was tried"
        return Choice(view, method, {"k": k}, why, [Tried(method, {"k": k})], None)
    if view.kind in ("numbers", "places"):
        return _by_trials(work, survey, view, k)
    if view.kind in ("mixed", "categories"):
        return _by_gap(work, survey, view, k)
    options: dict[str, Any] = {"k": k} if k else {}
    method, why = "leiden", "communities of nearest neighbours suit rows that have no shape"
    if view.kind == "names" and not k:
        method, options = "dbscan", {"eps": NAMES_APART[view.points.metric.name], "min_pts": 2}
        why = "it groups the spellings of one name, and leaves the other rows as noise"
    return Choice(view, method, options, why, [Tried(method, options)], None)


def _seen(survey: Survey, snapshot: Snapshot) -> str:
    rows = counted(snapshot.rows, "row")
    if survey.points.by:
        return f"{rows} of the largest group"
    return f"a sample of {rows}" if snapshot.rows < survey.rows else "all rows"


def tried_on_sample(
    work: Workspace, survey: Survey, view: View, k: int | None
) -> tuple[Snapshot, list[Judged], bool]:
    """Every clustering of the sample, and whether that has structure."""
    most = SAMPLE_ROWS if len(view.points.columns) <= FEW_COLUMNS else WIDE_SAMPLE_ROWS
    snapshot = take_snapshot(survey.on_sample(work, view.points, most), work)
    sites = sites_of(work, snapshot, 1)
    if sites.count < max(k or 0, 2) or k == 1:
        return snapshot, [], bool(k)
    trials = Trials(work, sites)
    found = judged(trials.candidates(k), NeighbourGraph(work, sites))
    return snapshot, found, has_structure(trials, found)


def _by_trials(work: Workspace, survey: Survey, view: View, k: int | None) -> Choice:
    snapshot, found, is_clustered = tried_on_sample(work, survey, view, k)
    order, growth = ranked(found, k), survey.rows / max(snapshot.rows, 1)
    is_slow = [not _is_affordable(work, own.candidate, snapshot, survey.rows) for _, own in order]
    tried = [
        Tried(
            own.candidate.method,
            _for_all_rows(own.candidate.options, 1 if survey.points.by else growth),
            own.candidate.clusters,
            score,
            own.mean_agreement,
            own.borders.mean,
            "too slow for the whole table" * slow,
        )
        for (score, own), slow in zip(order, is_slow, strict=True)
    ]
    if not tried or not (is_clustered or k):
        method = "kmeans" if isinstance(snapshot.metric, Euclidean) else "clara"
        why = f"one smooth cloud explains {_seen(survey, snapshot)}"
        options = {"k": k or 1}
        return Choice(view, method, options, why if tried else NO_CHOICE, tried, is_clustered)
    best = next((own for own in tried if not own.note), tried[0])
    methods = counted(len({own.method for own in tried}), "method")
    why = (
        f"the best of {len(tried)} clusterings by {methods}, on {_seen(survey, snapshot)}"
        f"{', of those that are quick enough' * (best is not tried[0])}"
    )
    evidence = (
        f"other methods find the same clusters with {best.agreement:.0%} overlap; "
        f"{reading(best.interconnectivity)}"
    )
    evidence += "; give k if there may be more" * (not k and best.clusters == COUNTS[-1])
    evidence += "; but so few rows may part by chance" * (snapshot.rows < FEWEST_ROWS)
    return Choice(view, best.method, best.options, why, tried, is_clustered, evidence)


def _is_affordable(work: Workspace, candidate: Candidate, snapshot: Snapshot, rows: int) -> bool:
    columns = snapshot.roles.dimensions
    if candidate.family == "centres":
        return True
    if candidate.method == "spectral":
        return rows <= SPECTRAL_ROWS[columns > 2] and rows * 10 * BYTES_FOR_A_ROW <= budget(work)
    is_quick = columns <= MOST_TREE_COLUMNS or rows <= TREE_ROWS
    return is_quick and rows * BYTES_FOR_A_ROW <= budget(work)


def _for_all_rows(options: dict[str, Any], growth: float) -> dict[str, Any]:
    """A least size stays the same share of the rows. More rows also need steadier densities."""
    most = {"min_cluster_size": math.inf, "min_pts": 4 * MIN_PTS, "neighbours": max(NEIGHBOURS)}
    return {n: round(min(v * growth, most[n])) if n in most else v for n, v in options.items()}


def _by_gap(work: Workspace, survey: Survey, view: View, k: int | None) -> Choice:
    """As in the gap statistic, the cost is set against that of the same columns, shuffled."""
    is_mixed = view.kind == "mixed"
    method, codes = "kprototypes" if is_mixed else "kmodes", list(view.codes)
    metric = Prototype(work.engine.dialect, codes if is_mixed else None, takes_gaps=not is_mixed)
    scale = "minmax" if view.points.metric.name == "gower" else view.points.scale
    points = replace(view.points, metric=metric, scale=scale if is_mixed else None)
    snapshot = take_snapshot(survey.on_sample(work, points, WIDE_SAMPLE_ROWS), work)
    space, more = space_of(work, snapshot), dict[str, Any]()
    more |= {"categories": codes} if codes else {}
    more |= {"keep_gaps": True} if snapshot.gappy and not is_mixed else {}
    pool = Pool(held(work, snapshot, space), space)
    is_category, rows = space.kinds == MATCHING, len(pool.block.w)
    if is_mixed and rows:
        factors = space.factors * np.where(is_category, usual_gamma(pool)[:, None], 1)
        pool = replace(pool, space=replace(space, factors=factors))
    different = np.unique(pool.block.values, axis=1).shape[1]
    counts = range(2, min(MOST_PROTOTYPES, different, max(rows // 5, 2)) + 1)
    if not counts or k == 1:
        return Choice(view, method, {"k": k or 1, **more}, NO_CHOICE, [], False)

    whole = kmeans_of(pool, 1)[1] or 1

    def costs(apart: Array) -> Array:
        """With each of the columns that are `apart` shuffled on its own."""
        values = pool.block.values.copy()
        values[apart] = np.random.default_rng(0).permuted(values[apart], axis=1)
        own = replace(pool, rows=Held(pool.block._replace(values=values), pool.rows.threads))
        shares = np.array([kmeans_of(own, count, 3)[1] / whole for count in counts])
        # Squares fall by a factor with each cut, and mismatches by a number.
        return np.log(shares + LEAST_SHARE) if is_mixed else shares

    work.stage(f"Trying {method}", 0.5)
    real = costs(np.zeros(space.width, bool))
    gaps = (costs(np.ones(space.width, bool)) - real).round(9)
    # Numbers that merely correlate are no sign of clusters, so here they stay together.
    evidence = (costs(is_category) - real).max() if is_mixed else gaps.max()
    is_clustered = bool(
        rows < FEWEST_ROWS or evidence > (0.01 + 0.7 / math.sqrt(rows)) * (1 + is_mixed)
    )
    is_enough = np.append(np.diff(gaps) < LEAST_WIDENING, True) & (gaps >= gaps.max() / 2)
    chosen = k or (counts[int(is_enough.argmax())] if is_clustered else 1)
    tried = [Tried(method, {"k": n, **more}, n, gap) for n, gap in zip(counts, gaps, strict=True)]
    why = "it takes categories" + " beside numbers" * is_mixed
    if not is_clustered:
        why = f"shuffled columns cluster as well as {_seen(survey, snapshot)}"
    elif not k:
        why += f", and on {_seen(survey, snapshot)} more than {chosen} clusters gain little"
    tried.sort(key=lambda own: (own.clusters != chosen, -own.score))
    return Choice(view, method, {"k": chosen, **more}, why, tried, is_clustered)
