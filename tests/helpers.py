import warnings
from pathlib import Path

import numpy as np
import pytest

import sqlcluster as sc

ROOT = Path(__file__).parent.parent


def table_of(points, **more):
    points = np.asarray(points, float)
    points = points[:, None] if points.ndim == 1 else points
    columns = {f"x{i}": points[:, i].copy() for i in range(points.shape[1])}
    return {"id": np.arange(len(points)), **columns, **more}


def column(table, name):
    return table.arrow()[name].to_pylist()


def clusters(found):
    return column(found.labels, "cluster")


def saved_as(*names):
    """The tables of saved DBSCAN results."""
    return {name + ending for name in names for ending in ("", "__model", "__clusters", "__points")}


def quietly(function, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sc.SqlclusterWarning)
        return function(*arguments, **options)


def thorough(*case):
    return pytest.param(*case, marks=pytest.mark.thorough)


def mostly_thorough(cases, usual=1):
    """Only the first of these parameters are in a usual run."""
    rest = (case if isinstance(case, tuple) else (case,) for case in cases[usual:])
    return [*cases[:usual], *(thorough(*case) for case in rest)]


def dbscan_of(site, points, eps, min_pts, more=None, execution="auto", **options):
    """Clusters and roles, in the order of the points."""
    site.load("pts", table_of(points, **(more or {})))
    with site.connect() as db:
        described = db.points("pts", id="id", **options)
        found = quietly(sc.dbscan, described, eps=eps, min_pts=min_pts, execution=execution)
        labels = found.labels.arrow()
    return labels["cluster"].to_pylist(), labels["role"].to_pylist()


def blobs(rows, columns=2, seed=0, spread=1.0, centres=4):
    """Well-separated blobs, and a tenth of the rows strewn between them."""
    random = np.random.default_rng(seed)
    homes = random.permutation(centres * 4)[:centres, None] * 12.0 + random.uniform(
        0, 30, (centres, columns)
    ) * (np.arange(columns) > 0)
    points = homes[random.integers(0, centres, rows)] + random.normal(size=(rows, columns)) * spread
    strewn = random.random(rows) < 0.1
    points[strewn] = random.uniform(points.min(0), points.max(0), (strewn.sum(), columns))
    return points


def warnings_of(source, **options):
    """What reading a source warns of."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        sc.eps_join(sc.points(source, **options), eps=1e-9)
    return [str(w.message) for w in caught if w.category is sc.SqlclusterWarning]
