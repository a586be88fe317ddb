"""The options of `points`."""

import datetime
import decimal
import uuid

import brute_force
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from helpers import blobs, clusters, column, dbscan_of, quietly, table_of
from sklearn import preprocessing

import sqlcluster as sc
from sqlcluster.faces import state_of

SCALERS = {
    "zscore": preprocessing.StandardScaler,
    "minmax": preprocessing.MinMaxScaler,
    "robust": preprocessing.RobustScaler,
}


def run(source, eps=1, min_pts=2, **options):
    return quietly(sc.dbscan, sc.points(source, **options), eps=eps, min_pts=min_pts)


def positions(site, table, **options):
    """Where the rows end up after imputing and scaling, in the order of their ids."""
    site.load("pts", table)
    with site.connect() as db:
        found = quietly(sc.dbscan, db.points("pts", id="id", **options), eps=0.1, min_pts=2)
        snapshot = state_of(found).snapshot
        return np.array(
            site.run(f"SELECT {', '.join(snapshot.axes)} FROM {snapshot.table} ORDER BY rid")
        )


@pytest.mark.parametrize("scale", SCALERS)
def test_scaling_is_by_group_and_weight_as_in_scikit_learn(site, scale):
    random = np.random.default_rng(0)
    points = np.column_stack([blobs(90) * [1, 1000] + [1e6, 0], np.full(90, 3.0)])
    weights, team = random.integers(1, 4, 90), random.integers(0, 2, 90)
    table = table_of(points, w=weights, team=team)
    scaled = positions(site, table, scale=scale, weight="w", by="team")
    for rows in (team == 0, team == 1):
        scaler = SCALERS[scale]().fit(np.repeat(points[rows], weights[rows], axis=0))
        np.testing.assert_allclose(scaled[rows], scaler.transform(points[rows]), atol=1e-9)


def test_scaling_is_the_same_to_the_last_bit_in_any_order(duck):
    table = pa.table(table_of(blobs(300_000) * 1e3, w=np.linspace(0.1, 3, 300_000)))
    shuffled = table.take(np.random.default_rng(0).permutation(len(table)))
    first, second = (positions(duck, t, scale="zscore", weight="w") for t in (table, shuffled))
    assert np.array_equal(first, second)


def test_centres_are_in_the_original_units_and_spread_in_the_scaled_ones():
    table = {"x": [0, 100, 900, 1000], "w": [3, 1, 1, 1]}
    found = run(table, eps=0.2, scale="minmax", weight="w")
    assert found.clusters.df().to_dict("list") == {
        "cluster": [0, 1],
        "size": [2, 2],
        "weight": [4, 2],
        "x": [25, 950],
        "spread": pytest.approx([0.1875**0.5 / 10, 0.05]),
    }


def test_imputing_takes_the_weighted_mean_of_the_group(site):
    table = table_of([0, 4, np.nan, 10, np.inf], w=[3, 1, 1, 1, 1], team=list("aaabb"))
    filled = positions(site, table, missing="impute", weight="w", by="team")
    assert filled.ravel().tolist() == [0, 4, 1, 10, 10]


def test_a_row_with_nothing_to_impute_from_is_skipped():
    table = {"x": [1, None, None], "team": ["a", "a", "b"]}
    assert clusters(run(table, missing="impute", by="team", scale="zscore")) == [0, 0, None]


def test_skipped_rows_do_not_shift_the_scale(duck):
    points = np.vstack([blobs(100), [1e9, np.nan]])
    scaled = preprocessing.scale(points[:-1])
    expected = brute_force.dbscan(brute_force.distances(scaled), 0.2, 4)[0]
    assert dbscan_of(duck, points, 0.2, 4, scale="zscore")[0] == [*expected, None]


def test_a_row_of_weight_zero_bridges_nothing():
    points = sc.points({"x": [0, 1, 2, 3], "w": [2, 0, 2, None]}, weight="w")
    with pytest.warns(sc.SqlclusterWarning, match="weight of 0"):
        assert clusters(sc.dbscan(points, eps=1, min_pts=2)) == [0, None, 1, None]


@pytest.mark.parametrize(
    "ids",
    [
        pa.array([-(2**63), 2**63 - 1, 0]),
        pa.array([1, 2**64 - 1, 5], pa.uint64()),
        pa.array([1, 9, 5], pa.int8()),
        pa.array(["A", "a", "B"]),
        pa.array([0.1, 0.3, 0.2]),
        pa.array([decimal.Decimal(text) for text in ("1.10", "3.00", "2.50")]),
        pa.array([datetime.date(2020, 1, day) for day in (1, 3, 2)]),
        pa.array([b"\x00", b"\xff", b"\x01"]),
    ],
    ids=lambda ids: str(ids.type),
)
def test_ids_of_any_type_come_back_unchanged(ids):
    rows = run(pa.table({"key": ids, "x": [0, 1, 9]}), id="key").rows.arrow()
    assert rows["key"].chunk(0).type == ids.type
    assert rows["key"].to_pylist() == sorted(ids.to_pylist())
    assert rows["cluster"].to_pylist() == [0, -1, 0]


def test_uuid_and_composite_ids(duck):
    duck.run(
        f"CREATE TABLE t AS SELECT '{uuid.UUID(int=5)}'::UUID u, i, i * i x FROM range(3) r(i)"
    )
    with duck.connect() as db:
        quietly(sc.dbscan, db.points("t", id=["u", "i"]), eps=1, min_pts=2).save("out")
    assert duck.run("SELECT u, i, cluster FROM out ORDER BY i") == [
        (uuid.UUID(int=5), i, cluster) for i, cluster in enumerate([0, 0, -1])
    ]


def test_without_an_id_rows_are_numbered_in_their_order():
    x = np.random.default_rng(0).permutation(400_000) * 10.0
    rows = run({"x": x, "row_id": ["mine"] * len(x)}).rows.df()
    assert list(rows) == ["row_id_1", "x", "row_id", "cluster", "role"]
    assert np.array_equal(rows["row_id_1"], np.arange(len(x)))
    assert np.array_equal(rows["x"], x)


def test_default_columns_are_the_other_numeric_ones():
    table = {
        "key": [1],
        "w": [1],
        "team": [1],
        "a": [1.0],
        "name": ["x"],
        "b": [decimal.Decimal(1)],
    }
    assert "a, b (euclidean)" in repr(run(table, id="key", weight="w", by="team"))


def test_an_identifier_among_the_default_columns_is_pointed_out():
    with pytest.warns(sc.SqlclusterWarning, match="stop_id .* identifier"):
        sc.dbscan(sc.points({"stop_id": [1, 2, 8, 9], "x": [0, 0, 0, 0]}), eps=1, min_pts=2)


def test_letter_case_matters_only_between_twins():
    frame = pd.DataFrame({"ab": [0, 1, 9], "AB": [0, 8, 9], "Lat": [0, 5, 0]})
    assert clusters(run(frame, columns="LAT")) == [0, -1, 0]
    assert clusters(run(frame, columns="AB")) == [-1, 0, 0]
    with pytest.raises(sc.InputError, match="ambiguous"):
        run(frame, columns="Ab")


def test_numbers_stored_as_text_are_read_when_named(site):
    site.load("pts", {"id": range(5), "x": ["0", " 1.0", "NA", "9e0", "9.5"]})
    with site.connect() as db:
        found = quietly(sc.dbscan, db.points("pts", id="id", columns="x"), eps=1, min_pts=2)
        assert clusters(found) == [0, 0, None, 1, 1]
        assert column(found.rows, "x")[1] == " 1.0"


@pytest.mark.parametrize(
    ("eps", "expected"), [("1.2km", 0), ("1.1 KM", -1), ("0.7mi", 0), ("1111m", -1), (1112, 0)]
)
def test_eps_takes_units(eps, expected):
    places = {"lat": [0, 0.01], "lon": [0, 0]}
    assert clusters(run(places, eps=eps, metric="haversine")) == [expected] * 2


TABLE = {
    "key": [1, 2, 2],
    "gap": [1, None, 3],
    "x": [0, 1, -2],
    "y": ["1", "two", "3"],
    "z": [b""] * 3,
}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": ["kee"]}, "no column 'kee'.*Did you mean 'key'"),
        ({"columns": ["x", "X"]}, "more than once"),
        ({"columns": []}, "columns is empty"),
        ({"columns": ["y"]}, "text such as 'two' in 1 row"),
        ({"columns": ["z"]}, "holds BLOB"),
        ({"id": "key"}, "repeated: key = 2 stands in 2 rows"),
        ({"id": ["key", "z"]}, "repeated: key = 2, z = "),
        ({"id": "gap"}, "'gap' is NULL in 1 row"),
        ({"missing": "error"}, "'gap' is NULL, NaN or infinite in 1 row, first at row_id = 1"),
        ({"weight": "x"}, "negative"),
        ({"metric": "euclidian"}, "Did you mean 'euclidean'"),
        ({"scale": "standard"}, "zscore, minmax, robust"),
        ({"metric": "haversine"}, "two columns"),
        ({"metric": "haversine", "scale": "zscore"}, "scale has no meaning for haversine"),
        ({"eps": "150m"}, "has a unit"),
        ({"eps": "2 parsecs", "metric": "haversine"}, "unknown unit"),
        *(({"eps": eps}, "eps must") for eps in (0, -1, np.nan, np.inf, "abc", True, 1e200)),
        *(({"min_pts": count}, "min_pts must") for count in (0, 2.5, "3", True, np.nan)),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(sc.InputError, match=message):
        run(TABLE, **options)


def test_a_method_needs_points_or_a_source():
    with pytest.raises(sc.InputError, match="int is not a source"):
        sc.dbscan(3, eps=1, min_pts=2)
