"""A call that cannot fit the memory limit says so before it stores its pairs or cells."""

import itertools
import re

import numpy as np
import pytest
from helpers import clusters, mostly_thorough, quietly, table_of, thorough
from scipy.spatial import cKDTree

import sqlcluster as sc
from sqlcluster.compute import placement
from sqlcluster.engines.workspace import Workspace


def gaussian(rows, columns):
    return np.random.default_rng(0).normal(size=(rows, columns))


def unrelated_runs(rows):
    return {f"run_{i}": np.random.default_rng(i).integers(0, 5, rows) for i in range(1, 9)}


def refusal_of(call, points, **options):
    with pytest.raises(sc.InputError, match="memory_limit") as refusal:
        call(points, **options)
    return str(refusal.value)


def size_in(refusal):
    return float(re.search(r"\d\.\de\+\d+", refusal)[0])


@pytest.fixture
def little_room(monkeypatch):
    """So that small tables are refused, whose pairs and cells a test can count."""

    def leave(size):
        monkeypatch.setattr(placement, "LEAST_ROOM", size)
        for name in ("BUDGETS_SPILT", "SPILT_FOR_A_ROW"):
            monkeypatch.setattr(placement, name, 1e-9)

    return leave


@pytest.mark.parametrize(
    ("name", "rows", "options", "cure"),
    mostly_thorough(
        [
            ("wavecluster", gaussian(2000, 6), {"intervals": 1000, "levels": 3}, "fewer intervals"),
            ("spectral", gaussian(100_000, 2), {"k": 4, "eps": 1}, "lower eps"),
            ("knn_join", gaussian(100_000, 2), {"k": 2000}, "Lower k"),
            ("eps_join", gaussian(100_000, 2), {"eps": 0.5}, "Lower eps"),
            ("coassociation", unrelated_runs(30_000), {}, "voting"),
            ("consensus", unrelated_runs(30_000), {"threshold": 0.8}, "voting"),
            ("consensus", unrelated_runs(10_000), {"method": "graph"}, "voting"),
        ],
        3,
    ),
)
def test_is_refused_before_anything_large_is_stored(monkeypatch, name, rows, options, cure):
    make = Workspace._make

    def making(work, step, *arguments, **more):
        assert not re.search("(pairs|candidates|significant)$", step)
        return make(work, step, *arguments, **more)

    monkeypatch.setattr(Workspace, "_make", making)
    with sc.connect(memory_limit="200MB") as db:
        refusal = refusal_of(getattr(sc, name), db.points(rows), **options)
    assert cure in refusal
    assert " GB" in refusal


@pytest.mark.parametrize("any_site", ["duck", "postgres", thorough("spark")], indirect=True)
def test_estimates_come_near_the_true_sizes(any_site, little_room):
    little_room(10_000)
    points, team = gaussian(1500, 3), np.arange(1500) % 3 // 2
    runs = {name: labels * 3 + team for name, labels in unrelated_runs(1500).items()}
    any_site.load("pts", table_of(points, team=team, **runs))
    groups = [points[team == g] for g in (0, 1)]

    pairs = sum(2 * len(cKDTree(own).query_pairs(1)) for own in groups)
    filled = 0
    for own in groups:
        cells = np.minimum((own - own.min(axis=0)) * 40 // np.ptp(own, axis=0), 39).astype(int)
        # With the taps -2 to 3, a cell gives to the one that it lies in and the two beside that.
        steps = np.array([*itertools.product((-1, 0, 1), repeat=3)])
        filled += len(np.unique((cells[:, None] // 2 + steps).reshape(-1, 3), axis=0))
    patterns = np.unique(np.column_stack([*runs.values()]), axis=0)
    together = np.triu((patterns[:, None] == patterns).any(axis=2), 1).sum()

    with any_site.connect() as db:
        grouped = db.points("pts", id="id", columns=["x0", "x1", "x2"], by="team")
        for call, options, size, error in [
            (sc.eps_join, {"eps": 1}, pairs, 0.25),
            (sc.knn_join, {"k": 700}, 1000 * 700 + 500 * 500, 0.01),
            (sc.wavecluster, {"intervals": 40}, filled, 0.25),
            (sc.coassociation, {"labels": [*runs]}, together, 0.1),
        ]:
            assert size_in(refusal_of(call, grouped, **options)) == pytest.approx(size, error)


def test_what_fits_is_not_refused_for_a_crude_bound(little_room):
    little_room(1_000_000)
    # The filter spreads these cells over each other, and the grid is nearly empty.
    crowded = np.vstack([gaussian(3000, 3), np.full((1, 3), 100)])
    assert clusters(quietly(sc.wavecluster, crowded, intervals=400))[0] == 0
    # No row has k others in its group.
    groups = sc.points(table_of(gaussian(2000, 2), team=np.arange(2000) // 4), id="id", by="team")
    assert len(sc.knn_join(groups, k=1000)) == 2000 * 3
    # The same pairs meet in every run but the last.
    runs = {f"run_{i}": np.arange(200) % 2 for i in range(1, 9)} | {"run_9": np.arange(200)}
    assert len(sc.coassociation(runs)) == 2 * 4950


def test_the_limit_that_a_refusal_names_is_enough(monkeypatch):
    monkeypatch.setattr("sqlcluster.methods.joins.knn_join.nearest_neighbours", lambda *_: 1 / 0)
    with sc.connect(memory_limit="200MB") as db:
        refusal = refusal_of(sc.knn_join, db.points(gaussian(20_000, 2)), k=10_000)
    limit = re.search(r"memory_limit to (\S+GB)", refusal)[1]
    with sc.connect(memory_limit=limit) as db, pytest.raises(ZeroDivisionError):
        sc.knn_join(db.points(gaussian(20_000, 2)), k=10_000)


@pytest.mark.thorough
def test_a_larger_sample_finds_pairs_that_are_rare_yet_too_many(little_room):
    little_room(1_000_000)
    points = np.random.default_rng(0).random((300_000, 2))
    # A sample of 600 rows holds about four of these.
    expected = 300_000**2 * np.pi * 0.002**2
    assert size_in(refusal_of(sc.eps_join, points, eps=0.002)) == pytest.approx(expected, 0.4)


def test_clique_counts_its_units_against_the_limit(monkeypatch):
    monkeypatch.setattr(placement, "USUAL_BUDGET", 1_000_000)
    assert "max_dims 2" in refusal_of(sc.clique, gaussian(500, 6), density=1e-4)
    assert sc.clique(gaussian(500, 6), density=1e-4, max_dims=2).n_clusters
