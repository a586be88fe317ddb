"""The macros and the printed queries, against the Python path."""

import duckdb
import numpy as np
import pandas as pd
import pytest
from helpers import blobs, quietly, table_of
from hypothesis import given, settings, strategies as st

import sqlcluster as sc
from sqlcluster.faces import state_of
from sqlcluster.standalone.dbscan import dbscan_query, install_macros


@pytest.fixture(scope="module")
def bare(tmp_path_factory):
    path = tmp_path_factory.mktemp("macros") / "w.duckdb"
    with sc.connect(path) as db:
        install_macros(state_of(db).engine)
    with duckdb.connect(path) as connection:
        yield connection


def load(connection, table):
    connection.register("incoming", pd.DataFrame(table))
    connection.execute("CREATE OR REPLACE TABLE points AS FROM incoming")


def expected(table, eps, min_pts, **options):
    found = quietly(
        sc.dbscan, sc.points(table, **{"id": "id", **options}), eps=eps, min_pts=min_pts
    )
    return [tuple(row.values()) for row in found.labels.arrow().to_pylist()]


@settings(max_examples=settings().max_examples // 2)
@given(st.integers(0, 10**6), st.integers(1, 5), st.integers(1, 8), st.sampled_from([0, 1.7e9]))
def test_the_macro_equals_the_python_path(bare, seed, columns, min_pts, offset):
    random = np.random.default_rng(seed)
    points = random.integers(0, int(600 ** (1 / columns)) + 1, (300, columns)) / 2 + offset
    points[random.random(300) < 0.02, 0] = np.nan
    table, eps = (
        table_of(points) | {"id": [f"é{i}" for i in random.permutation(300)]},
        random.choice([0.5, 0.75, 1]),
    )
    load(bare, table)
    names = ", ".join(f"x{i}" for i in range(columns))
    found = bare.execute(
        f"FROM dbscan('points', id, [{names}], eps := {eps}, min_pts := {min_pts}) ORDER BY id"
    )
    assert [column[0] for column in found.description] == ["id", "cluster", "role"]
    assert found.fetchall() == expected(table, eps, min_pts)


@pytest.mark.parametrize(
    ("points", "eps", "min_pts"),
    [
        ([0, 1e-9, 1e15], 1e-8, 2),
        ([0, 1, 2, 9, 18, 28, 37, 38], 10, 4),
        ([], 1, 2),
        (range(20_000), 1, 2),
    ],
)
def test_awkward_inputs(bare, points, eps, min_pts):
    load(bare, table := table_of(list(points)))
    found = bare.execute(
        f"FROM dbscan('points', id, [x0], eps := {eps}, min_pts := {min_pts}) ORDER BY id"
    )
    assert found.fetchall() == expected(table, eps, min_pts)


def test_on_the_globe(bare):
    random = np.random.default_rng(0)
    places = np.column_stack([random.uniform(80, 90, 800), random.uniform(-180, 180, 800)])
    load(bare, table := table_of(places))
    found = bare.execute(
        "FROM dbscan_haversine('points', id, x0, x1, eps := 70000, min_pts := 4) ORDER BY id"
    )
    assert found.fetchall() == expected(table, "70km", 4, metric="haversine")


def test_the_eps_join_on_columns_with_the_macros_own_names(bare):
    points = np.round(blobs(200, 4))
    table = dict(
        zip(["rid", "place", "side", "a", "cluster"], table_of(points).values(), strict=True)
    )
    load(bare, table)
    found = bare.execute(
        "FROM eps_join('points', rid, [place, side, a, cluster], eps := 2) ORDER BY a, b"
    ).df()
    pd.testing.assert_frame_equal(found, sc.eps_join(sc.points(table, id="rid"), eps=2).df())


@pytest.mark.parametrize(
    ("call", "message"), [("id, [x0]", "Give eps"), ("x0, [x0], eps := 1", "repeated")]
)
def test_mistakes_are_named(bare, call, message):
    load(bare, table_of([0, 0, 1]))
    with pytest.raises(duckdb.Error, match=message):
        bare.execute(f"FROM dbscan('points', {call})").fetchall()


@pytest.mark.parametrize(
    ("metric", "eps"), [("euclidean", 1.5), ("manhattan", 2), ("haversine", "200km")]
)
def test_a_printed_query_makes_a_view_whatever_the_names(site, metric, eps):
    points, odd = (
        np.round(blobs(300) / 3),
        ["i\"d'; --", "<b>x</b>", "y\n{{ y }}", "cluster", "w %s"],
    )
    table = dict(
        zip(
            odd,
            table_of(points, team=np.arange(300) % 2, w=np.arange(300) % 3).values(),
            strict=True,
        )
    )
    site.load('my "table"', table)
    options = {
        "id": odd[:1],
        "columns": odd[1:3],
        "by": odd[3:4],
        "weight": odd[4],
        "metric": metric,
    }
    query = dbscan_query(site.quote('my "table"'), eps=eps, min_pts=12, engine=site.name, **options)
    site.run(f"CREATE VIEW found AS {query}")
    assert site.run("SELECT * FROM found ORDER BY 1") == expected(table, eps, 12, **options)


def test_commands(command):
    with duckdb.connect("w.duckdb") as connection:
        load(connection, table_of([0, 1, 10, 11]))
    assert command("install --db w.duckdb").status == command("install --db w.duckdb").status == 0
    assert command("kmeans points --db w.duckdb --id id --k 2 --into model").status == 0
    queries = [
        "FROM dbscan('points', id, [x0], eps := 1.5, min_pts := 2)",
        command("sql dbscan points --id id --columns x0 --eps 1.5 --min-pts 2").out,
        command("sql predict model --db w.duckdb --query", "SELECT * FROM points").out,
    ]
    with duckdb.connect("w.duckdb", read_only=True) as connection:
        for query in queries:
            assert connection.execute(f"SELECT cluster FROM ({query}) ORDER BY id").fetchall() == [
                (0,),
                (0,),
                (1,),
                (1,),
            ]
