"""Readers beside writers, threads on one database, and poolers."""

import gc
import os
import shutil
import subprocess
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path

import psycopg
import pytest
import sqlalchemy
from helpers import clusters, column, quietly, saved_as, table_of, thorough
from servers import missing, running_postgres
from sites import PostgresSite, free_port, plain_url

import sqlcluster as sc
from sqlcluster.faces import state_of

LEVELS = ("READ COMMITTED", "REPEATABLE READ", "SERIALIZABLE")
# Ten runs of 30 rows, with ever wider gaps between them.
RUNS = table_of([run * (run + 40) + step for run in range(10) for step in range(30)])


def dbscan(db, eps=1.5):
    return sc.dbscan(db.points("pts", id="id"), eps=eps, min_pts=2)


def kmeans(db, k=3):
    return sc.kmeans(db.points("pts", id="id"), k=k)


def with_areas(site):
    site.load("pts", RUNS)
    with site.connect() as db:
        dbscan(db).save("areas")
    return site


@pytest.fixture
def pg(postgres):
    return with_areas(postgres)


SEEN = """
    SELECT count(DISTINCT cluster), count(*), (SELECT sum(size) FROM areas__clusters),
           (SELECT clusters FROM areas__model WHERE definition IS NOT NULL)
    FROM {} JOIN {} USING (cluster)
"""
ORDERS = [SEEN.format("areas", "areas__clusters"), SEEN.format("areas__clusters", "areas")]


@pytest.mark.parametrize("level", LEVELS[1:])
@pytest.mark.parametrize("has_index", [False, True])
def test_an_older_snapshot_sees_one_whole_result(pg, level, has_index):
    pg.run("CREATE INDEX ON areas (id)" if has_index else "SELECT 1")
    with pg.connect() as db, psycopg.connect(plain_url(pg.url), autocommit=True) as reader:
        # With the same columns it is the old one, and nobody waits. With others it is the new.
        for found, expected in ((dbscan(db, 500), 10), (kmeans(db), 3)):
            reader.execute(f"BEGIN ISOLATION LEVEL {level}")
            reader.execute(ORDERS[0] if expected == 10 else "SELECT 1")
            found.save("areas", replace=True)
            assert reader.execute(ORDERS[1]).fetchall() == [(expected, 300, 300, expected)]
            reader.execute("COMMIT")


def test_a_reader_that_never_ends_makes_new_columns_a_refusal(pg, monkeypatch):
    monkeypatch.setattr("sqlcluster.engines.postgres.saving.SECONDS_FOR_LOCKS", 0.5)
    with pg.connect() as db:
        found = kmeans(db)
        with psycopg.connect(plain_url(pg.url)) as reader:
            reader.execute(ORDERS[0])
            for act in (lambda: found.save("areas", replace=True), lambda: db.drop("areas")):
                with pytest.raises(sc.InputError, match="kept reading"):
                    act()
            assert db.load("areas").n_clusters == 10
        found.save("areas", replace=True)
        assert clusters(db.load("areas")) == clusters(found)
    assert pg.tables() == {"pts", "areas", "areas__clusters", "areas__model"}


@pytest.mark.parametrize("borrows", [False, True])
def test_saves_at_repeatable_read_take_turns(pg, borrows):
    engine = sqlalchemy.create_engine(pg.url, isolation_level="REPEATABLE READ")
    together = threading.Barrier(2)

    def run(eps):
        with engine.connect() as connection, sc.connect(connection if borrows else engine) as db:
            found = dbscan(db, eps)
            for _ in range(3):
                together.wait(60)
                found.save("areas", replace=True)
                connection.commit()

    with ThreadPoolExecutor() as pool:
        list(pool.map(run, [1.5, 500]))
    engine.dispose()
    assert pg.run("SELECT run FROM areas__model ORDER BY run") == [(run,) for run in range(1, 8)]
    assert pg.run(ORDERS[0])[0] in [(10, 300, 300, 10), (1, 300, 300, 1)]


def test_a_stale_snapshot_cannot_save_over_a_newer_result(pg):
    with pg.engine.connect().execution_options(isolation_level="REPEATABLE READ") as connection:
        connection.exec_driver_sql("SELECT 1")
        with pg.connect() as other:
            dbscan(other, 500).save("areas", replace=True)
        with sc.connect(connection) as db, pytest.raises(sc.EngineError, match="roll it back"):
            dbscan(db).save("areas", replace=True)
        connection.commit()
    assert pg.run(ORDERS[0]) == [(1, 300, 300, 1)]


def soak(pg, rounds, reshapes):
    """Two writers, and readers at each level that take the tables in either order."""
    stop, waits, url = threading.Event(), [], pg.url

    def read(level, query):
        seen = set()
        with psycopg.connect(plain_url(url), autocommit=True, prepare_threshold=None) as reader:
            while not stop.wait(0.01):
                start = time.monotonic()
                reader.execute(f"BEGIN ISOLATION LEVEL {level}")
                first, second = (reader.execute(query).fetchone() for _ in range(2))
                reader.execute("COMMIT")
                waits.append(time.monotonic() - start)
                for joined, rows, sizes, recorded in (first, second):
                    assert joined == recorded > 0 and rows == sizes >= 300
                assert first == second or level == "READ COMMITTED"
                seen.add(first)
        return seen

    def load():
        with sc.connect(url) as db:
            while not stop.wait(0.2):
                with db.load("areas") as loaded:
                    assert loaded.n_clusters > 0

    def write(writer):
        with sc.connect(url) as db:
            for turn in range(rounds):
                if reshapes and turn % 2:
                    kmeans(db, 2 + turn).save("areas", replace=True)
                elif turn % 2:
                    row = 1000 + 2 * turn + writer
                    state_of(db).engine.fetch(f"INSERT INTO pts VALUES ({row}, {turn / 100})")
                    db.update("areas")
                else:
                    dbscan(db, 12 + (turn + writer) % 18).save("areas", replace=True)

    with ThreadPoolExecutor(9) as pool:
        readers = [pool.submit(read, level, query) for level in LEVELS for query in ORDERS]
        loader = pool.submit(load)
        try:
            list(pool.map(write, range(2)))
        finally:
            stop.set()
        assert all(len(reader.result()) > 1 for reader in readers)
        loader.result()
    assert not [name for name in pg.tables() if not name.startswith(("areas", "pts"))]
    print(f"{len(waits):,} readings, the longest {max(waits):.2f} s")


@pytest.mark.filterwarnings("error:.*not as it was saved", "error:All rows are clustered again")
def test_readers_during_saves_and_updates(pg):
    soak(pg, 2, reshapes=False)


@pytest.fixture
def on_loopback():
    """A server of its own that listens on TCP, as the shared one does not."""
    with running_postgres(free_port()) as url, closing(PostgresSite(url)) as site:
        yield with_areas(site)


@pytest.mark.postgres
@pytest.mark.thorough
@pytest.mark.filterwarnings("error:.*not as it was saved", "error:All rows are clustered again")
@pytest.mark.parametrize(("rounds", "reshapes"), [(25, False), (6, True)])
def test_soak(on_loopback, rounds, reshapes):
    soak(pg := on_loopback, rounds, reshapes)
    # An update that finds no new row, since the other's took it in, writes nothing.
    assert pg.run("SELECT max(run) FROM areas__model")[0][0] > 1.5 * rounds


def test_duckdb_readers_keep_their_view(duck):
    duck.load("pts", RUNS)
    with duck.connect() as db:
        dbscan(db).save("areas")
        reader = duck.connection.cursor()
        reader.execute("BEGIN; FROM pts")
        kmeans(db).save("areas", replace=True)
        assert reader.execute(ORDERS[0]).fetchall() == [(10, 300, 300, 10)]
    assert duck.run(ORDERS[0]) == [(3, 300, 300, 3)]


@pytest.mark.thorough
def test_threads_share_a_database(any_site):
    any_site.load("pts", RUNS)
    ks = (2, 3) if any_site.name == "spark" else (2, 3, 4, 5, 6, 7)
    with any_site.connect() as db:
        expected = {k: clusters(kmeans(db, k)) for k in ks}
        kmeans(db).save("shared")
        shared = db.load("shared")

        def run(k):
            with kmeans(db, k) as found, any_site.connect() as twin:
                found.save("areas", replace=True)
                assert column(shared.rows, "cluster") == clusters(shared.predict("pts"))
                return clusters(found), repr(found).count("\n") > 3, clusters(kmeans(twin, k))

        with ThreadPoolExecutor(len(ks)) as pool:
            assert list(pool.map(run, ks)) == [(expected[k], True, expected[k]) for k in ks]
        assert clusters(db.load("areas")) in expected.values()


def test_separate_duckdb_connections_take_turns_at_a_name(duck):
    duck.load("pts", RUNS)

    def run(k):
        with sc.connect(duck.connection.cursor()) as db:
            for _ in range(3):
                kmeans(db, k).save("areas", replace=True)

    with ThreadPoolExecutor() as pool:
        list(pool.map(run, [2, 3, 4]))
    assert duck.run("SELECT max(run) FROM areas__model") == [(9,)]


def test_a_forgotten_database_is_cleared_once_its_connection_is_free(site):
    site.load("pts", RUNS)
    forgotten = [kmeans(site.connect())]
    forgotten.append(forgotten)
    with site.connect() as db:
        with state_of(db).engine.working(), ThreadPoolExecutor() as pool:
            del forgotten
            pool.submit(gc.collect).result(60)
            assert site.tables() != {"pts"}
        assert site.tables() == {"pts"}


@pytest.fixture
def pgbouncer():
    if not (program := shutil.which("pgbouncer") or shutil.which("pgbouncer", path="/usr/sbin")):
        missing("PgBouncer is not installed")
    return program


@contextmanager
def pooled(program, pg, mode, size):
    port, socket = free_port(), pg.url.query["host"]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o755)
        settings = Path(folder, "pgbouncer.ini")
        settings.write_text(
            f"[databases]\n* = host={socket} port={pg.run('SHOW port')[0][0]} user={pg.database}\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
            f"auth_type = any\npool_mode = {mode}\ndefault_pool_size = {size}\n"
            # Each transaction finds a session that has forgotten all, as another one would have.
            "server_round_robin = 1\nserver_reset_query_always = 1\n"
        )
        as_user = ["-u", Path(socket).owner()] * (os.geteuid() == 0)
        with subprocess.Popen([program, "-q", *as_user, settings]) as process:
            url = pg.url.set(host="127.0.0.1", port=port, query={})
            try:
                deadline = time.monotonic() + 60
                while not answers(url):
                    assert time.monotonic() < deadline and process.poll() is None
                yield url
            finally:
                process.kill()


def answers(url):
    try:
        psycopg.connect(plain_url(url)).close()
    except psycopg.OperationalError:
        time.sleep(0.05)
        return False
    return True


@pytest.mark.parametrize("size", [thorough(1), 3])
def test_pgbouncer_in_transaction_mode(pg, pgbouncer, size):
    pg.run("CREATE SCHEMA scratch")
    with pooled(pgbouncer, pg, "transaction", size) as url:
        with pytest.raises(sc.InputError, match=r"transaction mode.*scratch_schema"):
            sc.connect(url)
        with sc.connect(url, scratch_schema="scratch") as db:
            found = dbscan(db)
            sc.connect(pg.url, scratch_schema="scratch").close()  # It must spare our work tables.
            kmeans(db).save("areas", replace=True)
            for _ in range(6):  # psycopg would prepare a statement at its fifth use.
                found.save("areas", replace=True)
            pg.run("INSERT INTO pts VALUES (300, 9000)")
            assert clusters(db.update("areas")) == [*clusters(found), -1]
    assert pg.tables() == {"pts", *saved_as("areas")}


@pytest.mark.parametrize("size", [1, 3])
def test_pgbouncer_in_session_mode_needs_no_scratch_schema(pg, pgbouncer, size):
    with pooled(pgbouncer, pg, "session", size) as url, sc.connect(url) as db:
        assert quietly(dbscan, db).n_clusters == 10


def test_work_tables_that_no_lock_vouches_for_go_by_their_age(any_site):
    any_site.run("CREATE SCHEMA IF NOT EXISTS scratch")
    today = int(time.time() // 86_400)
    old, new = (f"_sqlcluster_d{day}x0123abcd_1_points" for day in (today - 9, today - 1))
    for name in (old, new):
        any_site.run(f"CREATE TABLE scratch.{name} AS SELECT 1 AS x")
    with any_site.connect(scratch_schema="scratch") as db:
        assert [entry.name[-1] for entry in state_of(db).engine.tables_with("_sqlcluster_")] == [
            new
        ]
    any_site.run(f"DROP TABLE scratch.{new}")
