"""The same rows get the same labels on every engine."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from helpers import blobs, quietly, table_of, thorough

import sqlcluster as sc

ROWS = 400


def awkward_table(points):
    """With text ids, a NULL group, fractional weights, and every kind of missing value."""
    random = np.random.default_rng(0)
    table = table_of(points, w=random.integers(1, 30, ROWS) / 10)
    table["id"] = [f"{'aZ_é'[i % 4]}{i * 7919 % ROWS}" for i in range(ROWS)]
    table["team"] = [["a", "A", None][i] for i in random.integers(0, 3, ROWS)]
    table["x0"] = [np.nan, None, np.inf, *table["x0"][3:]]
    return pa.table(table)


LATTICE = np.round(blobs(ROWS, 5) * 2) / 2
PLACES = (LATTICE[:, :2] / 100 + [70, 359.9]) % [1000, 360] - [0, 180]
FAR_APART = LATTICE[:, :2] + np.arange(ROWS)[:, None] % 2 * 1e17

RUNS = {
    "haversine": (PLACES, {"metric": "haversine"}, "700m"),
    "scaled": (LATTICE, {"scale": "zscore", "missing": "impute"}, 0.06),
    "robust": (LATTICE[:, :2], {"scale": "robust", "metric": "chebyshev"}, 0.015),
    "folded": (FAR_APART, {"metric": "manhattan"}, 1),
}


@pytest.mark.parametrize("name", RUNS)
@pytest.mark.parametrize("any_site", ["postgres", thorough("spark")], indirect=True)
def test_labels_and_clusters_are_identical(duck, any_site, name, request):
    points, options, eps = RUNS[name]
    results = []
    for site in (duck, any_site):
        site.load("pts", awkward_table(points))
        with site.connect() as db:
            described = db.points("pts", id="id", by="team", weight="w", **options)
            found = quietly(sc.dbscan, described, eps=eps, min_pts=8)
            results.append((found.labels.arrow().to_pydict(), found.clusters.df()))
        if name == "folded":
            request.getfixturevalue("forced_plan")
    (labels, clusters), (their_labels, their_clusters) = results
    assert {"core", "border", "noise"} <= set(labels["role"])
    assert their_labels == labels
    pd.testing.assert_frame_equal(their_clusters, clusters, rtol=1e-9)


@pytest.mark.parametrize("any_site", ["postgres", thorough("spark")], indirect=True)
def test_local_files_come_and_go_as_on_duckdb(any_site, tmp_path):
    (tmp_path / "in.csv").write_text('id,x,Note\n007,0,=1+1\n08,1,"a,""b"""\n9,NA,\n')
    with any_site.connect() as db:
        found = quietly(sc.dbscan, db.points(tmp_path / "in.csv", id="id"), eps=1, min_pts=2)
        found.rows.write(tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text().splitlines() == [
        "id,x,Note,cluster,role",
        "007,0,'=1+1,0,core",
        '08,1,"a,""b""",0,core',
        "9,,,,skipped",
    ]
    assert any_site.tables() == set()
