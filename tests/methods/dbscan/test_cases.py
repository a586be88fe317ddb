"""Small inputs that trip other tools, and dense ones that would be quadratic."""

import numpy as np
import pytest
from helpers import clusters, column, dbscan_of, quietly, table_of

import sqlcluster as sc


@pytest.mark.parametrize(
    ("points", "eps", "expected"),
    [
        (1_700_000_000 + np.array([0, 0.2, 3, 3.2, 80]), 0.5, [0, 0, 1, 1, -1]),
        ([0, 1e-9, 1e15], 1e-8, [0, 0, -1]),
        ([-1.7e308, 0, 1e-9, 1e300, 1e300, 1.7e308], 1e-8, [-1, 0, 0, 1, 1, -1]),
        ([0, 1e-200, 5], 1, [0, 0, -1]),
    ],
    ids=["far from zero", "huge range", "whole range", "tiny gap"],
)
def test_extreme_values(site, points, eps, expected):
    assert dbscan_of(site, points, eps, 2)[0] == expected


def test_a_shared_border_point_joins_its_nearest_core_point(site):
    points = [0, 1, 2, 9, 18, 28, 37, 38]
    assert dbscan_of(site, points, 10, 4)[0] == [0, 0, 0, 0, 0, 1, 1, 1]
    assert dbscan_of(site, points[::-1], 10, 4)[0] == [0, 0, 0, 1, 1, 1, 1, 1]


def test_degrees_of_longitude_shrink_with_latitude(site):
    places = [(60, 10), (60, 10.0015), (0, 10), (0, 10.0015)]
    assert dbscan_of(site, places, "100m", 2, metric="haversine")[0] == [0, 0, -1, -1]


def test_clusters_cross_longitude_180_and_the_poles(site):
    site.load("pts", table_of([(0, 179.9997), (0, -179.9997), (89.9997, 0), (89.9997, 180)]))
    with site.connect() as db:
        found = sc.dbscan(db.points("pts", id="id", metric="haversine"), eps=100, min_pts=2)
        assert clusters(found) == [0, 0, 1, 1]
        across, pole = found.clusters.arrow().to_pylist()
    assert abs(across["x1"]) == pytest.approx(180)
    assert across["spread"] == pytest.approx(33.3585, abs=1e-3)
    assert pole["x0"] == pytest.approx(90)


def test_eps_beyond_half_the_earth_reaches_everything(duck):
    assert dbscan_of(duck, [(0, 0), (0, 180)], "30000km", 2, metric="haversine")[0] == [0, 0]


def test_bad_coordinates_suggest_swapped_columns(duck):
    with pytest.raises(sc.InputError, match="swapped"):
        dbscan_of(duck, [(116, 40)], 100, 2, metric="haversine")


def test_groups(site):
    found = dbscan_of(site, [0, 1, 0.5, 50, 51, 0], 1, 2, {"k": list("aabbbc")}, by="k")
    assert found[0] == [0, 0, -1, 1, 1, -1]


def test_a_second_run_sees_the_new_rows(site):
    site.load("pts", table_of([0, 1, 50]))
    with site.connect() as db:
        points = db.points("pts", id="id")
        first = quietly(sc.dbscan, points, eps=1, min_pts=2)
        site.load("pts", table_of([0, 50, 51, 52]))
        assert clusters(quietly(sc.dbscan, points, eps=1, min_pts=2)) == [-1, 0, 0, 0]
        assert clusters(first) == [0, 0, -1]
    assert site.tables() == {"pts"}


def test_missing_values_are_skipped(site):
    site.load("pts", {"id": range(7), "x": [0, 1, None, np.nan, np.inf, 10, 11]})
    with site.connect() as db:
        with pytest.warns(sc.SqlclusterWarning, match="Skipped 3 of 7 rows"):
            found = sc.dbscan(db.points("pts", id="id"), eps=1, min_pts=2)
        assert clusters(found) == [0, 0, None, None, None, 1, 1]
        assert column(found.labels, "role")[2:5] == ["skipped"] * 3
        assert column(found.clusters, "x") == [0.5, 10.5]


def sizes(duck, points, eps, min_pts):
    """Each input here has billions of pairs: joining them all would not finish."""
    duck.load("pts", table_of(points))
    with duck.connect(memory_limit="200MB", threads=2) as db:
        found = quietly(sc.dbscan, db.points("pts", id="id"), eps=eps, min_pts=min_pts)
        return column(found.clusters, "size")


def test_dense_data(duck):
    line = np.arange(30_000) / 30_000
    assert sizes(duck, np.concatenate([line, 10 + line]), 2, 10) == [30_000, 30_000]


def test_dense_data_that_falls_short_of_min_pts(duck):
    assert sizes(duck, np.arange(200_000) / 200_000, 2, 300_000) == []


def test_repeated_points(duck):
    points = np.repeat([(0, 0), (0.9, 0), (1.8, 0), (5, 5)], 100_000, axis=0)
    assert sizes(duck, points, 1, 250_000) == [300_000]


@pytest.mark.thorough
def test_dense_data_in_many_columns(duck):
    points = np.random.default_rng(0).uniform(0, 1, (160_000, 8))
    points[80_000:, 7] += 2.5
    assert sizes(duck, points, 1, 10) == [80_000, 80_000]


@pytest.mark.thorough
@pytest.mark.parametrize(("bridged", "expected"), [(False, [100_000] * 2), (True, [200_000])])
def test_dense_lines_that_nearly_touch(duck, bridged, expected):
    along = np.linspace(0, 1, 100_000)[:, None] * [0.8, 0.6]
    across = np.array([-0.6, 0.8])
    other = along + across * 1.000001
    if bridged:
        other[61_803] -= across * 0.000002
    assert sizes(duck, np.vstack([along, other]), 1, 10) == expected
