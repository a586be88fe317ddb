"""What is particular to PostgreSQL: transactions, rights, types, names and failures."""

import datetime
import decimal
import signal
import subprocess
import sys
import time
import traceback
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pyarrow as pa
import pytest
import sqlalchemy
from helpers import clusters, column, quietly, saved_as, table_of
from sites import plain_url

import sqlcluster as sc

SETTINGS = "SELECT name, setting FROM pg_settings ORDER BY name"


@pytest.fixture
def pg(postgres):
    postgres.load("pts", table_of([0, 1, 50]))
    return postgres


def run(db, source="pts", **options):
    return quietly(sc.dbscan, db.points(source, **{"id": "id", **options}), eps=1, min_pts=2)


def test_a_url_and_an_engine_commit_what_they_save(pg):
    pooled = sqlalchemy.create_engine(pg.url, pool_size=1, max_overflow=0)
    with pooled.connect() as connection:
        before = connection.exec_driver_sql(SETTINGS).all()
    for name, target in {"by_url": plain_url(pg.url), "by_engine": pooled}.items():
        with sc.connect(target, memory_limit="100MB", threads=1) as db:
            run(db).save(name)
        assert pg.run(f"SELECT cluster FROM {name} ORDER BY id") == [(0,), (0,), (-1,)]
    assert pg.tables() == {"pts", *saved_as("by_url", "by_engine")}
    with pooled.connect() as connection:
        assert connection.exec_driver_sql(SETTINGS).all() == before


@pytest.mark.parametrize("commits", [False, True])
def test_the_callers_transaction_decides_and_survives_errors(pg, commits):
    with pg.engine.connect() as connection:
        connection.exec_driver_sql("INSERT INTO pts VALUES (3, 51)")
        connection.exec_driver_sql("SET LOCAL work_mem = '5MB'")
        before = connection.exec_driver_sql(SETTINGS).all()
        with sc.connect(connection) as db:
            with pytest.raises(sc.InputError, match="division by zero"):
                run(db, db.query("SELECT id, 1 / x0 AS x FROM pts"))
            found = run(db)
            assert clusters(found) == [0, 0, 1, 1]
            found.save("out")
        assert connection.exec_driver_sql(SETTINGS).all() == before
        assert pg.tables() == {"pts"}
        connection.commit() if commits else connection.rollback()
        assert pg.tables() == ({"pts", *saved_as("out")} if commits else {"pts"})


def test_a_save_on_a_fresh_connection_waits_for_the_callers_commit(pg):
    with pg.engine.connect() as connection:
        with sc.connect(connection) as db:
            found = run(db)
            assert not connection.in_transaction()
            found.save("out")
        connection.rollback()
        assert "out" not in pg.tables()


def test_what_saves_nothing_leaves_no_transaction_and_no_lock(pg):
    with pg.connect() as db:
        run(db).save("out")
    pg.run("CREATE TABLE out2__points (mine int)")
    with pg.engine.connect() as connection, sc.connect(connection) as db:
        found = run(db)
        db.update("out")
        with pytest.raises(sc.InputError, match="another table has"):
            found.save("out2")
        assert not connection.in_transaction()
        assert clusters(found) == column(found.clusters, "cluster") * 2 + [-1]


def test_select_and_temporary_tables_are_the_only_rights_needed(pg):
    reader = f"{pg.database}_reader"
    pg.administer(f"CREATE ROLE {reader} LOGIN")
    pg.run(f"GRANT SELECT ON pts TO {reader}; CREATE TABLE secret AS SELECT 1 AS id")
    with sc.connect(pg.url.set(username=reader)) as db:
        assert clusters(run(db, scale="minmax")) == [0, 0, 0]
        with pytest.raises(sc.InputError, match="may not create tables in the schema 'public'"):
            run(db).save("out")
        with pytest.raises(sc.InputError, match="permission denied"):
            run(db, "secret")
    pg.run(f"REVOKE TEMPORARY ON DATABASE {pg.database} FROM PUBLIC")
    with pytest.raises(sc.InputError, match="TEMPORARY"):
        sc.connect(pg.url.set(username=reader))


def test_numeric_uuid_and_mixed_case_names(pg):
    pg.run(
        """CREATE SCHEMA "Geo"; CREATE TYPE mood AS ENUM ('up', 'down');
           CREATE TABLE "Geo"."Stops" AS
           SELECT md5(i::text)::uuid AS "StopId", x::numeric AS "X", (i * 0.01)::numeric(9, 2) AS y,
                  'up'::mood AS mood, '{"k": 1}'::json AS extra, DATE '2020-01-01' AS day
           FROM (VALUES (1, '0.5'), (2, '1.25'), (3, '50'), (4, 'NaN')) AS v (i, x)"""
    )
    with pg.connect() as db:
        found = run(db, "geo.stops", id="stopid", by="mood")
        first, *_ = rows = found.rows.arrow().sort_by("y").to_pylist()
        found.save('"Geo".Stop Clusters')
    assert [row["cluster"] for row in rows] == [0, 0, -1, None]
    assert list(first.values())[:6] == [
        "c4ca4238-a0b9-2382-0dcc-509a6f75849b",
        0.5,
        decimal.Decimal("0.01"),
        "up",
        '{"k": 1}',
        datetime.date(2020, 1, 1),
    ]
    joined = 'SELECT count(*) FROM "Geo"."Stop Clusters" JOIN "Geo"."Stops" USING ("StopId")'
    assert pg.run(joined) == [(4,)]


def test_names_that_differ_in_case_or_are_too_long(pg):
    pg.load("PTS", table_of([0, 50, 51]))
    with pg.connect() as db:
        assert clusters(run(db, "PTS")) == [-1, 0, 0]
        with pytest.raises(sc.InputError, match="Spell it exactly"):
            run(db, "Pts")
        with pytest.raises(sc.InputError, match="63 bytes"):
            run(db).save("é" * 32)


def test_a_dataframe_of_many_types_goes_in_and_comes_back(pg):
    frame = pd.DataFrame(
        {
            "id": pd.array([1, 2], "uint8"),
            "x": [0.1, 1 / 3],
            "text": ["", None],
            "kind": pd.Categorical(["a\n\\.", 'b"']),
            "seen": pd.to_datetime(["2020-01-01 10:00", None], utc=True),
        }
    )
    with pg.connect() as db:
        for source in (frame, frame.assign(tags=[[1, 2], []], raw=[b"\0", None])):
            rows = run(db, source).rows.arrow().select(list(source))
            assert rows.to_pylist() == pa.table(source).to_pylist()


def test_replacing_keeps_views_on_the_result_and_spares_partitions(pg):
    pg.run(
        """CREATE TABLE whole (id bigint, x0 float8) PARTITION BY RANGE (id);
           CREATE TABLE piece PARTITION OF whole DEFAULT; INSERT INTO whole VALUES (7, 1)"""
    )
    with pg.connect() as db:
        run(db).save("out")
        pg.run("CREATE VIEW report AS SELECT id FROM out")
        run(db, "whole").save("out", replace=True)
        with pytest.raises(sc.InputError, match="depend"):
            run(db).clusters.save("out", replace=True)
        with pytest.raises(sc.InputError, match="source is never replaced"):
            run(db, "whole").save("piece", replace=True)
    assert pg.run("SELECT * FROM report") == [(7,)]


def sleeping_backend(pg):
    asleep = (
        "SELECT pid FROM pg_stat_activity "
        f"WHERE datname = '{pg.database}' AND wait_event = 'PgSleep'"
    )
    deadline = time.monotonic() + 120
    while not (found := pg.administer(asleep)):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found[0][0]


@pytest.mark.parametrize("scratch", [None, "public"])
@pytest.mark.parametrize("stop", ["pg_cancel_backend", "pg_terminate_backend"])
def test_a_save_that_is_cut_off_leaves_the_old_result_and_no_work_table(pg, stop, scratch):
    with sc.connect(pg.url, scratch_schema=scratch) as db, ThreadPoolExecutor() as pool:
        found = run(db)
        found.save("out")
        slow = db.query(f"SELECT * FROM {found.labels.name} WHERE pg_sleep(600)::text = ''")
        saving = pool.submit(slow.save, "out", replace=True)
        pg.administer(f"SELECT {stop}({sleeping_backend(pg)})")
        with pytest.raises(sc.EngineError, match="PostgreSQL failed"):
            saving.result()
    pg.administer(
        "SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity "
        f"WHERE datname = '{pg.database}' AND query LIKE '%pg_sleep%'"
    )  # Waits until a stopped backend has gone.
    assert pg.run("SELECT cluster FROM out ORDER BY id") == [(0,), (0,), (-1,)]
    assert pg.tables() == {"pts", *saved_as("out")}


def test_ctrl_c_cancels_the_statement_on_the_server(pg):
    flags = "-m sqlcluster dbscan --id id --eps 1 --min-pts 2 --scratch-schema public --into out"
    query = "SELECT * FROM pts WHERE pg_sleep(600)::text = ''"
    process = subprocess.Popen(
        [sys.executable, *flags.split(), "--db", plain_url(pg.url), "--query", query],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    backend = sleeping_backend(pg)
    process.send_signal(signal.SIGINT)
    assert process.communicate(timeout=60)[1].strip() == b"Interrupted."
    assert not pg.administer(
        f"SELECT 1 FROM pg_stat_activity WHERE pid = {backend} AND wait_event = 'PgSleep'"
    )
    assert pg.tables() == {"pts"}


def test_no_password_is_shown_or_saved(pg, command, tmp_path):
    url = pg.url.set(password="hunter2")
    with sc.connect(url) as db:
        found = run(db)
        assert "hunter2" not in repr(db) + repr(found) + found.explain()
        assert column(found.labels, "id") == [0, 1, 2]
    nowhere = f"?host={tmp_path}"
    wrong = [
        plain_url(url.set(database="absent")),
        plain_url(url.set(username="nobody")),
        f"postgresql://me:hunter2@/db{nowhere}",
        f"postgresql://me:hunter2@hunter2@/db{nowhere}",
        f"postgresql:///db{nowhere}&password=hunter2",
        "postgresql://me:hunter2@:port/db",
        "mysql://me:hunter2@/db",
        "dbname=db password=hunter2",
    ]
    for target in wrong:
        with pytest.raises(sc.SqlclusterError) as failure:
            sc.connect(target)
        assert "hunter2" not in "".join(traceback.format_exception(failure.value))
        for flags in ("pts --db", "", "pts"):
            status, out, err = command(f"dbscan --eps 1 --min-pts 2 {flags}", target)
            assert status and "hunter2" not in out + err and "not expected" not in err
