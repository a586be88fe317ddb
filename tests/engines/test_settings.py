"""No setting, encoding, collation or time zone changes an answer. The contract has more."""

import datetime
import json
from contextlib import closing

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from helpers import blobs, clusters, column, quietly, table_of
from sites import PostgresSite

import sqlcluster as sc
from sqlcluster.faces import state_of
from sqlcluster.standalone.dbscan import install_macros
from sqlcluster.standalone.scoring import scoring_query

# New York's clocks skip an hour between the second and the third.
TIMES = pd.to_datetime([f"2024-03-10 {time}" for time in ("01:50", "01:55", "03:00", "03:05")])


def test_times_do_not_shift(hostile_site):
    frame = pd.DataFrame({"id": range(4), "seen": TIMES, "day": TIMES.date})
    frame["instant"] = TIMES.tz_localize("UTC") + pd.Timedelta(microseconds=1)
    started = datetime.datetime.now(datetime.timezone.utc).replace(tzinfo=None, microsecond=0)
    with hostile_site.connect() as db:
        found = sc.dbscan(db.points(frame, id="id", columns=["seen"], by="day"), eps=600, min_pts=2)
        assert clusters(found) == [0, 0, 1, 1]
        assert column(found.clusters, "seen") == [t + pd.Timedelta(seconds=150) for t in TIMES[::2]]
        found.rows.save("kept")
        kept = db.query("SELECT * FROM kept").arrow().sort_by("id")
        assert kept.select(list(frame)).to_pylist() == pa.table(frame).to_pylist()
        for _ in range(2):
            found.save("r", replace=True)
        assert clusters(db.load("r").predict("kept")) == [0, 0, 1, 1]
        for saved_at in column(db.runs(), "saved_at"):
            assert started <= saved_at < started + datetime.timedelta(hours=1)


def test_sql_that_is_handed_to_the_user_gives_the_same_under_their_settings(hostile_duck, duck):
    answers = []
    for site in (duck, hostile_duck):
        site.load("pts", table_of(np.round(blobs(300))))
        with site.connect() as db:
            install_macros(state_of(db).engine)
            points = db.points("pts", id="id", scale="zscore")
            found = sc.kmeans(points, k=4)
            found.save("r")
            queries = [
                "dbscan('pts', id, [x0, x1], eps := 1, min_pts := 5)",
                "dbscan_haversine('pts', id, x1 * 0.25, x0 * 0.25, eps := 30000, min_pts := 5)",
                f"({scoring_query(state_of(db.load('r')), 'pts', ['id'])})",
                sc.knn_join(points, k=2).name,
                found.labels.name,
            ]
            answers.append([sorted(site.run(f"FROM {query}")) for query in queries])
    for expected, found in zip(*answers, strict=True):
        assert found == expected


def settings_of(site):
    listing = {"duckdb": "FROM duckdb_settings()", "postgres": "SHOW ALL", "spark": "SET"}
    return sorted(row[:2] for row in site.run(listing[site.name]))


def test_a_users_query_keeps_the_users_settings_which_are_put_back(hostile_site):
    site = hostile_site
    differs = {
        "duckdb": "7 / 2",
        "postgres": "strpos(CAST(DATE '2024-01-02' AS TEXT), '.')",
        "spark": "coalesce(CAST('oops' AS INT), 3)",
    }
    select = f"SELECT 1 AS id, {differs[site.name]} AS x"
    with site.connect() as db:
        site.run(f"CREATE VIEW mine AS {select}")
        before = settings_of(site)
        assert column(db.query(select), "x") == [3]
        db.query(select).save("kept")
        for source in ("mine", "kept", db.query(select)):
            found = sc.kmeans(db.points(source, id="id"), k=1)
            assert column(found.clusters, "x") == column(found.rows, "x") == [3]
        assert settings_of(site) == before


def test_a_view_on_postgres_is_planned_as_its_user_would(postgres):
    planner = "enable_nestloop", "enable_mergejoin", "join_collapse_limit", "work_mem", "jit"
    now = " || ".join(f"current_setting('{name}')" for name in planner)
    [(usual,)] = postgres.run(f"SELECT {now}")
    postgres.load("pts", table_of(blobs(50)))
    postgres.run(f"CREATE VIEW mine AS SELECT * FROM pts WHERE 1 / ({now} = '{usual}')::int = 1")
    with postgres.connect() as db:
        for source in ("mine", db.query("SELECT * FROM mine")):
            points = db.points(source, id="id")
            found = sc.dbscan(points, eps=1, min_pts=2)
            found.rows.save("kept", replace=True)
            assert len(found.rows.df()) == len(quietly(sc.sting, points).rows.df()) == 50
            assert sc.sting_grid(points) and sc.evaluate(found).silhouette > 0
        sc.dbscan(db.points("mine", id="id"), eps=1, min_pts=2).save("r")
        assert clusters(db.update("r")) == clusters(found)


@pytest.mark.parametrize(
    ("encoding", "client", "ids"),
    [
        ("LATIN1", None, ["Zurich", "Zürich", "ÿ"]),
        ("WIN1252", None, ["Zürich", "ÿ", "€"]),  # Its byte for the euro is below the others.
        ("UTF8", "LATIN1", ["Zürich", "€", "東京"]),
    ],
)
def test_text_is_unchanged_in_any_encoding(postgres_server, encoding, client, ids):
    settings = {"client_encoding": client} if client else {}
    with closing(PostgresSite(postgres_server, settings, encoding)) as site, site.connect() as db:
        found = sc.kmeans(db.points({"id": ids[::-1], "größe": [20, 10, 0]}, id="id"), k=3)
        found.rows.save("kept")
        assert found.labels.arrow().select(["id", "cluster"]).to_pydict() == {
            "id": ids,
            "cluster": [0, 1, 2],
        }
        stored = site.run("SELECT convert_to(id, 'UTF8') FROM kept ORDER BY cluster")
        assert [text.decode() for (text,) in stored] == ids
        if encoding != "UTF8":
            with pytest.raises(sc.InputError, match="has no equivalent"):
                sc.kmeans(db.points({"id": ["東京"], "x": [0]}, id="id"), k=1)


def test_a_database_with_no_encoding(postgres):
    postgres.administer(
        f"CREATE DATABASE {postgres.database}_raw TEMPLATE template0 LOCALE 'C' "
        "ENCODING 'SQL_ASCII'"
    )
    with sc.connect(postgres.url.set(database=f"{postgres.database}_raw")) as db:
        found = sc.kmeans(db.points({"id": ["Zürich"], "x": [0]}, id="id"), k=1)
        assert column(found.labels, "id") == ["Zürich"]


def test_a_rollback_that_took_a_result_is_named(site):
    site.run("BEGIN")
    with site.connect() as db:
        found = sc.kmeans(db.points(np.arange(4.0)), k=2)
        site.run("ROLLBACK")
        with pytest.raises(sc.EngineError, match="after a rollback"):
            found.labels.df()


COLLATED = {
    "duckdb": "VARCHAR COLLATE NOCASE",
    "postgres": 'TEXT COLLATE "POSIX"',
    "spark": "STRING COLLATE UTF8_LCASE",
}


def test_a_columns_collation_changes_nothing(any_site, monkeypatch):
    monkeypatch.setattr("sqlcluster.methods.dbscan.incremental.MOST_DIRTY", 1)
    text = COLLATED[any_site.name]
    any_site.run(f"CREATE TABLE pts (id {text}, team {text}, x INTEGER)")
    any_site.run(
        "INSERT INTO pts VALUES ('a', 't', 0), ('B', 'T', 0), ('A', 't', 50), ('c', 'T', 0)"
    )
    with any_site.connect() as db:
        found = sc.dbscan(db.points("pts", id="id", by="team"), eps=1, min_pts=1)
        rows = found.rows.arrow()
        assert list(
            zip(*rows.select(["id", "x", "cluster"]).to_pydict().values(), strict=True)
        ) == [("A", 50, 0), ("B", 0, 1), ("a", 0, 2), ("c", 0, 1)]
        by_team = db.points("pts", id="id", columns=["team"], metric="hamming")
        assert clusters(sc.dbscan(by_team, eps=0.5, min_pts=1)) == [0, 1, 0, 1]
        assert sc.components(db.query("SELECT id, team FROM pts")).n_clusters == 2
        found.save("r")
        if any_site.name == "spark":
            pairs = sc.eps_join(db.points("pts", id="id"), eps=1)
            assert any_site.run(f"SELECT count(*) FROM {pairs.name} JOIN pts ON b = id")[0][0]
        any_site.run("DELETE FROM pts WHERE x = 50" if any_site.name != "spark" else "SELECT 1")
        any_site.run("INSERT INTO pts VALUES ('C', 'u', 99)")
        full = sc.dbscan(db.points("pts", id="id", by="team"), eps=1, min_pts=1)
        assert db.update("r").rows.arrow() == full.rows.arrow()
    assert any_site.run("SELECT count(*) FROM r JOIN pts USING (id) WHERE id = 'B'") == [(1,)]


def test_values_that_arrow_lacks_come_as_text(hostile_postgres, tmp_path):
    hostile_postgres.run(
        """CREATE TABLE pts (id int, x int, ends timestamp, born date, grid int[], closes time,
                             seen timestamptz, lapse interval, days date[], line float8[]);
           INSERT INTO pts VALUES
           (1, 0, 'infinity', '0044-03-15 BC', '{{1,2},{3,4}}', '24:00', '2024-01-02 03:04Z',
            '1 day', '{-infinity}', '{0.1234567890123456}'),
           (2, 1, '2024-01-02 03:04', NULL, '{1}', '10:00', NULL, NULL, NULL, NULL);
           CREATE VIEW mine AS SELECT * FROM pts"""
    )
    with hostile_postgres.connect() as db:
        for source in ("pts", "mine"):
            rows = sc.kmeans(db.points(source, id="id"), k=1).rows
            first, second = rows.arrow().to_pylist()
            assert list(first.values())[2:10] == [
                "infinity",
                "0044-03-15 BC",
                "{{1,2},{3,4}}",
                "24:00:00",
                datetime.datetime(2024, 1, 2, 3, 4, tzinfo=datetime.timezone.utc),
                datetime.timedelta(1),
                "{-infinity}",
                [0.1234567890123456],
            ]
            assert second["ends"] == "2024-01-02T03:04:00"
            rows.write(tmp_path / "rows.jsonl")
            assert (
                json.loads((tmp_path / "rows.jsonl").read_text().split("\n")[0])["ends"]
                == "infinity"
            )


@pytest.mark.parametrize(
    ("method", "columns", "options"), [("kmeans", 300, {"scale": "zscore"}), ("gmm", 45, {})]
)
@pytest.mark.thorough
def test_wide_tables_on_postgres(postgres, duck, method, columns, options):
    tables = []
    for site in (duck, postgres):
        site.load("pts", table_of(blobs(200, columns, centres=2)))
        with site.connect() as db:
            quietly(getattr(sc, method), db.points("pts", id="id", **options), k=2).save("r")
            tables.append((db.load("r").clusters.df(), db.load("r").predict("pts").df()))
    for expected, found in zip(*tables, strict=True):
        pd.testing.assert_frame_equal(found, expected, rtol=1e-6)


def test_more_sums_than_postgres_has_room_for_are_refused_before_the_fit(postgres):
    with postgres.connect() as db, pytest.raises(sc.InputError, match="execution to driver"):
        sc.gmm(db.points(blobs(20, 60)), k=2, execution="sql")


@pytest.mark.thorough
def test_names_in_mixed_case_on_case_sensitive_spark(hostile_spark):
    with hostile_spark.connect() as db:
        hostile_spark.run("CREATE SCHEMA Geo")
        try:
            db.query("SELECT * FROM VALUES (1, 0), (2, 9) AS t (Id, X)").save("Geo.Homes")
            found = sc.kmeans(db.points("Geo.Homes", id="id"), k=2)
            for _ in range(2):
                found.save("Geo.Areas2", replace=True)
            with pytest.raises(sc.InputError, match="source is never replaced"):
                found.save("Geo.Homes", replace=True)
            assert column(db.load("Geo.Areas2").rows, "X") == [0, 9]
            assert hostile_spark.run("SELECT count(*) FROM Geo.Areas2") == [(2,)]
        finally:
            hostile_spark.run("DROP SCHEMA Geo CASCADE")


def test_limits_are_put_back_after_an_error_in_the_callers_transaction(duck):
    before = settings_of(duck)
    duck.run("BEGIN")
    with duck.connect(threads=1, memory_limit="300MB") as db, pytest.raises(sc.InputError):
        sc.kmeans(db.points(db.query("SELECT CAST(error('no') AS INT) AS x")), k=1)
    duck.run("ROLLBACK")
    assert settings_of(duck) == before


def test_pins_that_an_aborted_transaction_keeps_are_named_and_released(hostile_duck):
    before = settings_of(hostile_duck)
    hostile_duck.run("BEGIN")
    with hostile_duck.connect() as db:
        with (
            pytest.warns(sc.SqlclusterWarning, match="SET SESSION"),
            pytest.raises(sc.SqlclusterError),
        ):
            db.query("SELECT error('no') AS x").df()
        hostile_duck.run("ROLLBACK")
        db.runs()
        assert settings_of(hostile_duck) == before


def test_other_connections_never_see_a_pin(hostile_duck):
    other = hostile_duck.connection.cursor()
    with hostile_duck.connect() as db, state_of(db).engine.working():
        assert state_of(db).engine.fetch("SELECT current_setting('preserve_insertion_order')") == [
            (True,)
        ]
        assert other.execute("SELECT current_setting('preserve_insertion_order')").fetchall() == [
            (False,)
        ]


def test_a_locked_configuration_works_unless_it_would_change_the_answer():
    for changed in ({}, {"default_order": "desc"}):
        connection = duckdb.connect(config={**changed, "lock_configuration": True})
        if changed:
            with pytest.raises(sc.InputError, match=r"default_order.*locked"):
                sc.connect(connection)
        else:
            assert sc.kmeans(sc.connect(connection).points(np.arange(4.0)), k=2).n_clusters == 2
