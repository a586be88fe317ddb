"""The joins as tools, k-distances, and what DBSCAN chooses for itself."""

import datetime
import json

import brute_force
import numpy as np
import pandas as pd
import pytest
from helpers import blobs, clusters, column, quietly, table_of, thorough
from hypothesis import given, strategies as st
from scipy.spatial import cKDTree

import sqlcluster as sc


def test_a_join_has_the_users_ids_and_groups_and_leaves_nothing_behind(site):
    site.load("shops", {"name": ["p", "q"], "city": ["a", "b"], "x": [0, 0]})
    site.load("stops", {"line": [1, 1, 2], "n": [1, 2, 1], "town": list("aab"), "at": [5, 2, 9]})
    with site.connect() as db:
        shops = db.points("shops", id="name", by="city")
        with sc.knn_join(
            shops, k=1, other=db.points("stops", id=["line", "n"], by="town")
        ) as pairs:
            assert pairs.df().to_dict("split", index=False) == {
                "columns": ["a", "b_line", "b_n", "city", "distance", "rank"],
                "data": [["p", 1, 2, "a", 2, 1], ["q", 2, 1, "b", 9, 1]],
            }
            with pytest.raises(sc.InputError, match="source is never replaced"):
                pairs.save("stops", replace=True)
        assert site.tables() == {"shops", "stops"}


@pytest.mark.parametrize("rows", [0, 1])
@pytest.mark.parametrize("metric", ["euclidean", "gower", "hamming"])
def test_empty_and_one_row_tables(rows, metric):
    points = sc.points(table_of(blobs(9)[:rows]), id="id", metric=metric)
    assert len(sc.eps_join(points, eps=1).df()) == len(sc.knn_join(points, k=3).df()) == 0
    assert column(sc.k_distances(points), "k_distance") == [None] * rows
    assert clusters(sc.dbscan(points)) == [-1] * rows


@pytest.mark.parametrize("search", ["tree", pytest.param("sql", marks=pytest.mark.thorough)])
def test_knn_under_uneven_density_and_repeats(search, monkeypatch):
    if search == "sql":
        monkeypatch.setattr("sqlcluster.compute.placement.USUAL_BUDGET", 1)
    random = np.random.default_rng(0)
    distinct = random.normal(size=(60_000, 2)) * np.repeat([1e-6, 1, 1e6], 20_000)[:, None]
    points = np.vstack([distinct, np.full((100_000, 2), 50.0)])
    found = column(sc.k_distances(sc.points(points), k=3), "k_distance")
    np.testing.assert_allclose(found[:60_000], cKDTree(points[:60_004]).query(distinct, 4)[0][:, 3])
    assert set(found[60_000:]) == {0}


def test_a_join_that_is_too_large_is_refused_at_once():
    points = sc.points(np.random.default_rng(0).random((200_000, 2)))
    with pytest.raises(sc.InputError, match=r"pairs lie within eps.*Lower eps"):
        sc.eps_join(points, eps=0.5)
    with pytest.raises(sc.InputError, match="Lower k"):
        sc.knn_join(points, k=100_000)


def test_weighted_k_distances_look_as_far_as_light_rows_need():
    points = sc.points(table_of(np.arange(1100), w=np.full(1100, 1 / 512)), id="id", weight="w")
    assert column(sc.k_distances(points, k=1), "k_distance")[0] == 1023


def test_weighted_k_distances_equal_those_of_copies():
    points, weights = blobs(50), np.random.default_rng(0).integers(1, 8, 50)
    weighted = sc.k_distances(sc.points(table_of(points, w=weights), id="id", weight="w"), k=5)
    copied = sc.k_distances(sc.points(np.repeat(points, weights, axis=0)), k=5)
    assert np.repeat(column(weighted, "k_distance"), weights).tolist() == column(
        copied, "k_distance"
    )


def test_the_knee_is_drawn_and_is_what_dbscan_chooses(tmp_path):
    points = sc.points(blobs(8000, 3))
    curve, found = sc.k_distances(points), sc.dbscan(points)
    assert found.parameters == {"eps": curve.knee, "min_pts": 5}
    assert "(chosen at the knee)" in repr(found)
    _, knee = curve.plot(tmp_path / "k.png").axes[0].lines
    assert knee.get_ydata()[0] == curve.knee


def test_choice_of_eps(site):
    site.load("pts", table_of([0, 10, 20, 30, 1000, 1010, 1020, 1030, 5000]))
    with site.connect() as db:
        points = db.points("pts", id="id")
        assert clusters(sc.dbscan(points, min_pts=3)) == [0] * 4 + [1] * 4 + [-1]
        with pytest.warns(sc.SqlclusterWarning, match="All points are noise.*larger eps"):
            sc.dbscan(points, eps=0.5, min_pts=3)
        with pytest.warns(sc.SqlclusterWarning, match="single cluster.*smaller eps"):
            sc.dbscan(points, eps=9000, min_pts=3)


def test_space_and_time(any_site):
    start = datetime.datetime(2024, 3, 31)
    seen = [start + datetime.timedelta(minutes=m) for m in (0, 5, 10, 600, 605, 610)]
    frame = pd.DataFrame({"id": range(6), "lat": 40.7, "lon": -74.0, "seen_at": seen})
    with any_site.connect() as db:
        points = db.points(frame, id="id", metric="haversine")
        found = sc.dbscan(points, eps="50m", min_pts=3, time="seen_at", time_eps="15min")
        assert clusters(found) == [0, 0, 0, 1, 1, 1]
        centres = found.clusters.df()["seen_at"]
        assert centres.dt.tz_localize(None).tolist() == [seen[1], seen[4]]


@pytest.mark.parametrize("metric", [thorough("euclidean"), "hamming"])
@given(seed=st.integers(0, 2**32 - 1), columns=st.integers(1, 4))
def test_time_equals_brute_force(duck, forced_plan, metric, seed, columns):
    random = np.random.default_rng(seed)
    points, when = random.integers(0, 4, (80, columns)), random.integers(0, 40, 80)
    eps, lapse = (1.5, 0.3)[metric == "hamming"], int(random.integers(1, 9))
    distance = (
        (points != points[:, None]).mean(axis=2)
        if metric == "hamming"
        else brute_force.distances(points)
    )
    distance[np.abs(when - when[:, None]) > lapse] = np.inf
    with duck.connect() as db:
        described = db.points(table_of(points, when=when), id="id", metric=metric)
        found = quietly(sc.dbscan, described, eps=eps, min_pts=4, time="when", time_eps=lapse)
        assert (clusters(found), column(found.labels, "role")) == brute_force.dbscan(
            distance, eps, 4
        )


@pytest.mark.parametrize("unit", ["s", "ns"])
def test_dates_are_days_and_timestamps_seconds(site, unit):
    days = [datetime.date(2024, 2, 28), datetime.date(2024, 3, 1)]
    at = pd.to_datetime(days, utc=True).as_unit(unit)
    frame = pd.DataFrame({"day": days, "at": at, "flag": [True, False]})
    with site.connect() as db:
        for name, expected in {"day": 2, "at": 172_800, "flag": 1}.items():
            assert (
                column(sc.knn_join(db.points(frame, columns=name), k=1), "distance")[0] == expected
            )


def test_gower_on_penguins():
    """Three Palmer penguins (Gorman; CC0), two rows that span the ranges, and R's values."""
    names = ["island", "bill_length", "bill_depth", "flipper", "mass", "sex"]
    rows = [
        ("Torgersen", 39.1, 18.7, 181, 3750, "male"),
        ("Torgersen", 39.5, 17.4, 186, 3800, "female"),
        ("Torgersen", 34.1, 18.1, 193, 3475, "NA"),
        ("Biscoe", 32.1, 13.1, 172, 2700, "male"),
        ("Biscoe", 59.6, 21.5, 231, 6300, "male"),
    ]
    pairs = sc.eps_join(sc.points(pd.DataFrame(rows, columns=names), metric="gower"), eps=1)
    assert column(pairs, "distance")[:2] == pytest.approx([0.2113237, 0.1066051], abs=1e-7)


def test_clusters_of_mixed_columns_show_means_and_modes():
    table = {"x": [0, 1, 2, 100], "kind": ["b", "a", "b", "c"]}
    found = quietly(sc.dbscan, sc.points(table, metric="gower"), eps=0.6, min_pts=2)
    assert found.clusters.arrow().to_pylist() == [
        {"cluster": 0, "size": 3, "x": 1, "kind": "b", "kind_share": 2 / 3}
    ]


@pytest.mark.parametrize("length", [3, 40])
def test_a_list_with_a_gap_or_no_direction_is_skipped(site, length):
    ones = [1.0] * length
    lists = [ones, [2.0] * length, [0.0] * length, None, [None, *ones[1:]], [np.nan, *ones[1:]]]
    with site.connect() as db:
        found = quietly(sc.dbscan, db.points({"v": lists}, metric="cosine"), eps=0.01, min_pts=2)
        assert clusters(found) == [0, 0, None, None, None, None]
        assert found.plot().axes


def test_pgvector(postgres):
    """Where the extension is not installed, a stand-in has its name and casts."""
    if postgres.run("SELECT 1 FROM pg_available_extensions WHERE name = 'vector'"):
        postgres.administer(f"ALTER ROLE {postgres.database} SUPERUSER")
        postgres.run("CREATE EXTENSION vector; ALTER ROLE CURRENT_USER NOSUPERUSER")
    else:
        postgres.run(
            """CREATE TYPE vector AS (elements real[]);
               CREATE FUNCTION to_array(v vector) RETURNS real[] RETURN v.elements;
               CREATE FUNCTION to_vector(v int[]) RETURNS vector RETURN ROW(v)::vector;
               CREATE CAST (vector AS real[]) WITH FUNCTION to_array;
               CREATE CAST (int[] AS vector) WITH FUNCTION to_vector"""
        )
    postgres.run(
        """CREATE TABLE e AS SELECT i AS id, array_fill(i * i, ARRAY[1536])::vector AS long,
                  ARRAY[i * i, 0]::vector AS short FROM generate_series(0, 2) AS i"""
    )
    with postgres.connect() as db:
        for name, first in {"long": 1536**0.5, "short": 1}.items():
            found = sc.knn_join(db.points("e", id="id", columns=name), k=1)
            assert column(found, "distance") == pytest.approx([first, first, 3 * first])


TABLE = {"x": [0, 1], "w": [1, 1], "v": [[1], [1, 2]], "at": pd.to_datetime([0, 1], unit="s")}


@pytest.mark.parametrize(
    ("options", "call", "message"),
    [
        ({"metric": "minkowski"}, {}, "needs p"),
        ({"p": 3}, {}, "exponent of the minkowski"),
        ({"column_weights": {"z": 1}}, {}, "no column 'z'"),
        ({"column_weights": {"x": -1}}, {}, "zero or more"),
        ({"metric": "edit", "scale": "zscore"}, {}, "no meaning for edit"),
        ({"metric": "edit", "columns": "x"}, {}, "cannot measure"),
        ({"metric": "precomputed"}, {}, "go together"),
        ({"columns": "v"}, {}, "from 1 to 2 elements.*jaccard"),
        ({}, {"time": "at"}, "go together"),
        ({}, {"time": "at", "time_eps": 5}, "takes a unit"),
        ({}, {"time": "w", "time_eps": "5s"}, "plain number"),
        ({}, {"time": "at", "time_eps": "5m"}, "15min"),
    ],
)
def test_bad_input_is_named(options, call, message):
    with pytest.raises(sc.InputError, match=message):
        sc.dbscan(sc.points(TABLE, **options), eps=1, **call)


def test_too_many_columns_are_refused_at_once():
    with pytest.raises(sc.InputError, match="too many"):
        sc.dbscan(sc.points(np.zeros((2, 70)), metric="mahalanobis"), eps=1)


def test_the_commands(command, tmp_path):
    (tmp_path / "a.csv").write_text("id,x,y\np,0,0\nq,3,2\nr,90,0\n")
    (tmp_path / "b.csv").write_text("key,u,v\n7,0,1\n")
    (tmp_path / "d.csv").write_text("from,to,km\np,r,1\nq,r,5\n")
    out = command("eps-join a.csv --id id --eps 5 --column-weights y=4 --output -").out
    assert out.split() == ["a,b,distance", "p,q,5.0", "q,p,5.0"]
    out = command("knn-join a.csv --id id --k 1 --other b.csv --other-id key --output -").out
    assert out.split()[:2] == ["a,b,distance,rank", "p,7,1.0,1"]
    out = command("k-distances a.csv --id id --k 1 --json --plot k.png").out
    assert json.loads(out) == {"rows": 3, "k": 1, "knee": 3.61}
    call = "dbscan a.csv --id id --metric precomputed --distances d.csv --eps 2 --min-pts 2"
    assert json.loads(command(f"{call} --json").out).items() >= {"clusters": 1, "noise": 1}.items()
    assert command(f"{call} --output d.csv").status == 2


def test_default_columns_of_two_tables_are_matched_by_name():
    left, right = sc.points({"x": [1, 9], "y": [10, 90]}), {"Y": [10, 90], "x": [1, 9]}
    assert column(sc.knn_join(left, k=1, other=sc.points(right)), "distance") == [0, 0]


def test_a_square_matrix_is_not_taken_for_pairs():
    matrix = {"id": ["a", "b"], "a": [0, 1], "b": [1, 0]}
    points = sc.points(matrix, id="id", metric="precomputed", distances=matrix)
    assert column(sc.knn_join(points, k=1), "distance") == [1, 1]


def test_periods_and_intervals_come_back_as_text(site):
    months = pd.period_range("2024-01", periods=2, freq="M")
    frame = pd.DataFrame({"x": [0, 1], "month": months, "band": pd.cut([1, 3], [0, 2, 4])})
    with site.connect() as db:
        rows = quietly(sc.dbscan, db.points(frame), eps=1, min_pts=2).rows.arrow().to_pydict()
    assert (rows["month"], rows["band"]) == (["2024-01", "2024-02"], ["(0, 2]", "(2, 4]"])


@pytest.mark.parametrize("repeats", [1, 40])
def test_edit_distance_counts_characters_in_short_and_long_texts(repeats):
    texts = sc.points({"text": ["é日" * repeats + "ü", "é日" * repeats + "本x"]}, metric="edit")
    assert column(sc.knn_join(texts, k=1), "distance") == [2, 2]
