"""Owned and borrowed DuckDB connections."""

import duckdb
import pytest
import sqlalchemy
from helpers import blobs, clusters, quietly, saved_as, table_of

import sqlcluster as sc

SETTINGS = "SELECT name, value FROM duckdb_settings() ORDER BY name"


def run(db):
    return quietly(sc.dbscan, db.points("pts", id="id"), eps=1, min_pts=2)


@pytest.mark.parametrize("limit", [None, "3GB", "777MB"])
def test_a_borrowed_connection_keeps_its_settings(duck, limit):
    duck.load("pts", table_of([0, 1]))
    if limit:
        duck.run(f"SET memory_limit = '{limit}'")
    before = duck.run(SETTINGS)
    db = duck.connect(memory_limit="300MB", threads=1)
    assert db.query("SELECT current_setting('threads') AS n").df()["n"][0] == 1
    run(db)
    assert duck.run(SETTINGS) == before
    db.close()
    assert duck.run(SETTINGS) == before


def test_the_callers_transaction_is_neither_committed_nor_ended(duck):
    duck.run("BEGIN")
    duck.load("pts", table_of([0, 1]))
    with duck.connect() as db:
        with pytest.raises(sc.InputError):
            db.points("absent")
        run(db).save("out")
    assert duck.tables() == {"pts", *saved_as("out")}
    duck.run("ROLLBACK")
    assert duck.tables() == set()


def test_a_wrapper_of_a_connection_will_do(duck):
    class Wrapper:
        def __getattr__(self, name):
            return getattr(duck.connection, name)

    duck.load("pts", table_of([0, 1]))
    assert clusters(run(sc.connect(Wrapper()))) == [0, 0]


def test_sqlalchemy_over_duckdb_is_unwrapped(tmp_path):
    url = f"duckdb:///{tmp_path / 'city.duckdb'}"
    with sc.connect(url) as db:
        db.query("SELECT i AS id, i AS x FROM range(2) r(i)").save("pts")
    engine = sqlalchemy.create_engine(url)
    with sc.connect(engine) as db:
        run(db).save("out")
    with engine.connect() as connection:
        connection.exec_driver_sql("INSERT INTO pts VALUES (2, 9)")
        with sc.connect(connection) as db:
            assert clusters(run(db)) == [0, 0, -1]
        connection.rollback()
        assert connection.exec_driver_sql("SELECT count(*) FROM pts, out").scalar() == 4


def test_work_tables_in_a_scratch_schema_are_seen_by_other_cursors(duck):
    duck.load("pts", table_of([0, 1]))
    duck.run("CREATE SCHEMA scratch")
    with duck.connect(scratch_schema="scratch") as db:
        name = run(db).labels.name
        assert duck.connection.cursor().execute(f"SELECT count(*) FROM {name}").fetchall() == [(2,)]
    assert duck.tables() == {"pts"}


def test_a_read_only_file_is_clustered_and_left_unchanged(tmp_path):
    path = tmp_path / "city.duckdb"
    with duckdb.connect(path) as connection:
        connection.execute("CREATE TABLE pts AS SELECT i AS id, i AS x FROM range(2) r(i)")
    before = path.read_bytes()
    with sc.connect(path, read_only=True) as db:
        assert clusters(run(db)) == [0, 0]
        with pytest.raises(sc.InputError, match="read-only"):
            run(db).save("out")
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


def test_spill_files_are_private_and_removed(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with sc.connect(memory_limit="120MB", threads=1) as db:
        points = db.points(table_of(blobs(3_000_000)), id="id")
        assert quietly(sc.dbscan, points, eps=3, min_pts=50).n_clusters >= 1
        assert [path.name[:16] for path in tmp_path.iterdir()] == ["sqlcluster-spill"]
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"memory_limit": "lots"}, "such as '2GB'"),
        ({"threads": 0}, "threads must"),
        ({"scratch_schema": "absent"}, "no schema 'absent'"),
        ({"target": "absent.duckdb", "read_only": True}, "no database file"),
        ({"target": "snowflake://account/db"}, "'snowflake' is not supported"),
        ({"target": sqlalchemy.create_engine("sqlite://")}, "'sqlite' is not supported"),
        ({"target": 42}, "Cannot connect"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(sc.InputError, match=message):
        sc.connect(**options)


def test_a_closed_database_says_so():
    with sc.connect() as db:
        points = db.points({"x": [1]})
    with pytest.raises(sc.InputError, match="closed"):
        sc.dbscan(points, eps=1, min_pts=1)
