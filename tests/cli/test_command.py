"""The command line."""

import contextlib
import json
import os
import pty
import select
import signal
import subprocess
import sys
import time

import duckdb
import pytest

PROGRAM = [sys.executable, "-m", "sqlcluster"]
DBSCAN = "dbscan stops --db city.duckdb --id id --eps 1 --min-pts 2"


@pytest.fixture
def city(tmp_path):
    with duckdb.connect(tmp_path / "city.duckdb") as connection:
        connection.execute(
            """CREATE TABLE stops AS FROM (VALUES (1, 0, 'a'), (2, 1, 'a'), (3, 50, 'b'),
               (4, NULL, 'c'), (5, 9, 'd'), (6, 9, 'e')) v(id, x, "name, long");
               CREATE TABLE kept AS SELECT 1 AS old"""
        )
    return tmp_path / "city.duckdb"


def read(path, sql):
    with duckdb.connect(path) as connection:
        return connection.execute(sql).fetchall()


def test_prints_a_summary_and_warns_on_standard_error(command, city):
    status, out, err = command(DBSCAN)
    assert status == 0
    assert out.startswith("DBSCAN of stops: 2 clusters in 6 rows")
    assert err.startswith("Warning: Skipped 1 of 6 rows")


def test_saves_writes_draws_and_counts_in_one_call(command, city):
    status, out, _ = command(f"{DBSCAN} --into kept --replace --output o.csv --plot p.png --json")
    assert status == 0
    assert json.loads(out).items() >= {"rows": 6, "clusters": 2, "noise": 1, "skipped": 1}.items()
    assert read(city, "SELECT list(cluster ORDER BY id) FROM kept") == [([0, 0, -1, None, 1, 1],)]
    assert sorted(path.name for path in city.parent.iterdir()) == ["city.duckdb", "o.csv", "p.png"]


def test_a_query_to_standard_output(command, city):
    status, out, _ = command(
        "dbscan --db city.duckdb --id id --eps 1 --min-pts 2 --output -",
        *("--by", '"name, long"', "--query", "SELECT * FROM stops WHERE id IN (1, 2, 5)"),
    )
    assert status == 0
    assert out.splitlines() == [
        'id,x,"name, long",cluster,role',
        "1,0,a,0,core",
        "2,1,a,0,core",
        "5,9,d,-1,noise",
    ]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--columns z", "no column 'z'"),
        ('--columns "name,', "no column"),
        ("--eps -1", "eps must"),
        ("--eps 5km", "has a unit"),
        ("--id x --columns id", "is NULL"),
        ("--into kept", "already exists"),
        ("--into stops --replace", "source is never replaced"),
        ("--into absent.t", "no schema"),
        ("--output o.doc", "format"),
        ("--output absent/o.csv", "no folder"),
        ("--plot p.txt", "format"),
        ("--query x", "either"),
        ("--db typo.duckdb", "no database file"),
        ("--db typo.duckdb --into t", "no database file"),
        ("--output - --json", "Choose one"),
    ],
)
def test_a_wrong_call_gets_one_message_and_status_2(command, city, flags, message):
    status, out, err = command(f"{DBSCAN} {flags}")
    assert (status, out) == (2, "")
    assert err.startswith("Error: ") and message in err and err.count("\n") == 1
    assert read(city, "SHOW TABLES") == [("kept",), ("stops",)]
    assert list(city.parent.iterdir()) == [city]


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("id,x\n1,0\n2,one\n", "--columns x", "text such as 'one'"),
        ("id,x\n7,0\n7,1\n", "", "id = 7 stands in 2 rows"),
        ("id,x\n1,0\n", "--output t.csv", "source is never replaced"),
        ("id,x\n1,0\n", "--into t", "--db"),
    ],
)
def test_a_wrong_file_gets_one_message_and_status_2(command, tmp_path, text, flags, message):
    (tmp_path / "t.csv").write_text(text)
    status, _, err = command(f"dbscan t.csv --id id --eps 1 --min-pts 2 {flags}")
    assert status == 2 and message in err and err.count("\n") == 1
    assert (tmp_path / "t.csv").read_text() == text


@pytest.mark.parametrize(
    ("reader", "flags", "status"), [(1, "--output o.csv", 0), (1, "--into t", 2), (0, "", 2)]
)
def test_a_file_that_another_process_holds(city, reader, flags, status):
    with duckdb.connect(city, read_only=bool(reader)):
        done = subprocess.run(
            PROGRAM + f"{DBSCAN} {flags}".split(), cwd=city.parent, capture_output=True, text=True
        )
    assert done.returncode == status
    assert ("locked by another process" in done.stderr) == bool(status)
    assert "Traceback" not in done.stderr


def test_help_loads_no_heavy_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *PROGRAM[1:], "--help"], capture_output=True, text=True
    )
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "dbscan" in done.stdout and "click" in loaded
    assert not loaded & {"duckdb", "numpy", "pyarrow", "scipy", "pandas", "jinja2"}


@pytest.mark.parametrize("signal_number", [signal.SIGINT, signal.SIGTERM])
def test_a_long_run_shows_progress_and_stops_cleanly(city, signal_number):
    """The query would take hours, and spills from its first seconds."""
    endless = "SELECT i AS id, sin(i) AS x FROM range(100000000000) r(i)"
    flags = "dbscan --db city.duckdb --id id --eps 1 --min-pts 2 --into kept --replace"
    flags += " --memory-limit 100MB --threads 1 --output o.csv"
    terminal, screen = pty.openpty()
    process = subprocess.Popen(
        [*PROGRAM, *flags.split(), "--query", endless],
        cwd=city.parent,
        stderr=screen,
        env={**os.environ, "TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    os.close(screen)
    shown, deadline = b"", time.monotonic() + 120
    try:
        while b"Reading the points" not in shown or not list(city.parent.glob("*.tmp/*")):
            assert time.monotonic() < deadline and process.poll() is None, shown
            if select.select([terminal], [], [], 0.1)[0]:
                shown += os.read(terminal, 4096)
        process.send_signal(signal_number)
        assert process.wait(60) == 1
    finally:
        process.kill()
    with contextlib.suppress(OSError):
        while more := os.read(terminal, 4096):
            shown += more
    assert b"Interrupted." in shown and b"Traceback" not in shown
    assert list(city.parent.iterdir()) == [city]
    assert read(city, "FROM kept") == [(1,)]
