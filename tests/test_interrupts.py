"""Ctrl-C and SIGTERM at any moment. benchmarks/interrupts.py times how soon they take effect."""

import inspect
import itertools
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager

import duckdb
import numpy as np
import pyarrow as pa
import pytest
from helpers import blobs, clusters, quietly, table_of
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import pdist

import sqlcluster as sc
from sqlcluster.compute.subprocesses import in_subprocess_if
from sqlcluster.faces import state_of
from sqlcluster.interrupts import deferred, has_abandoned_work
from sqlcluster.registry import FAMILIES

MOMENTS = int(os.environ.get("MOMENTS", 20))
# For each family, a command and the same call in Python.
CALLS = {
    "choosing": ("sweep --method genie --try k=3,4", lambda p: sc.sweep(p, "genie", k=[3, 4]).best),
    "density": ("hdbscan --min-cluster-size 20", lambda p: sc.hdbscan(p, min_cluster_size=20)),
    "grid": (
        "clique --intervals 8 --density 0.05",
        lambda p: sc.clique(p, intervals=8, density=0.05),
    ),
    "partition": ("kmeans --k 30", lambda p: sc.kmeans(p, k=4)),
    "hierarchy": ("agnes --k 4 --linkage ward", lambda p: sc.birch(p, k=4)),
    "graph": ("spectral --k 4", lambda p: sc.spectral(p, k=4)),
    "ensemble": ("ensemble --method kmeans --k 4 --runs 3", lambda p: sc.ensemble(p, k=4, runs=2)),
    "measures": ("choose-k --k 2,3,4", lambda p: sc.hopkins(p).repeats),
    "joins": ("knn-join --k 20", lambda p: sc.knn_join(p, k=3)),
}
assert CALLS.keys() == FAMILIES.keys()


@pytest.fixture(autouse=True)
def usual_handler():
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, earlier)


@contextmanager
def at_call(moment):
    """Ctrl-C as the function with this number is called. Yields a count of the calls."""
    calls = itertools.count(1)

    def watch(frame, event, _):
        # Closing a generator counts as a call too, but Python looks for no signal there.
        is_function = not frame.f_code.co_flags & inspect.CO_GENERATOR
        if event == "call" and is_function and next(calls) == moment:
            sys.setprofile(None)
            signal.raise_signal(signal.SIGINT)

    try:
        sys.setprofile(watch)
        yield calls
    finally:
        sys.setprofile(None)


def check_moments(site, call, moments, **options):
    site.load("pts", table_of(blobs(200)))
    site.run("CREATE SCHEMA IF NOT EXISTS scratch")

    def run(moment):
        """Whether it was stopped. The same database must then give the right answer."""
        with site.connect(**options) as db:
            was_stopped = True
            try:
                with at_call(moment) as calls:
                    quietly(call, db.points("pts", id="id")).save("out", replace=True)
                was_stopped = False
            except KeyboardInterrupt:
                pass
            assert db.query("SELECT count(*) AS n FROM out").df()["n"][0] > 0
            if "out__model" in site.tables():
                assert db.load("out").n_clusters  # It would warn of a mixture.
        return was_stopped, next(calls), site.tables(), site.run("SELECT * FROM out")

    for _ in range(2):  # The first save and the first replacement load templates.
        run(0)
    _, calls, tables, rows = run(0)
    stopped = 0
    for moment in np.linspace(1, calls * 0.99, moments).astype(int):
        was_stopped, _, left, saved = run(moment)
        assert (left, sorted(saved, key=str)) == (tables, sorted(rows, key=str)), moment
        stopped += was_stopped
    assert not any(name.startswith("_sqlcluster") for name in tables)
    # Python itself loses one that falls within a destructor.
    assert stopped >= 0.9 * moments


@pytest.mark.filterwarnings("error:.*not as it was saved")
def test_a_run_and_its_save_stop_anywhere(site):
    check_moments(
        site, lambda p: sc.dbscan(p, eps=1, min_pts=4), MOMENTS // 2, scratch_schema="scratch"
    )


@pytest.mark.parametrize("method", [sc.birch, sc.pam])
def test_a_signal_while_a_compiled_loop_hands_back_its_arrays(method):
    """A signal that comes during a short loop is raised there."""
    points = sc.points(blobs(200))
    quietly(method, points, k=4)

    def run(moment):
        calls = itertools.count()

        def watch(frame, event, _):
            is_numbas = event == "call" and frame.f_code.co_name == "_numba_unpickle"
            if is_numbas and next(calls) == moment:
                sys.setprofile(None)
                signal.raise_signal(signal.SIGINT)

        try:
            sys.setprofile(watch)
            quietly(method, points, k=4)
        finally:
            sys.setprofile(None)
        return next(calls)

    count = run(None)
    assert count
    for moment in np.unique(np.linspace(0, count - 1, 8).astype(int)):
        with pytest.raises(KeyboardInterrupt):
            run(moment)


@pytest.mark.thorough
@pytest.mark.filterwarnings("error:.*not as it was saved")
@pytest.mark.parametrize("family", CALLS)
def test_each_family_stops_anywhere(site, family):
    check_moments(site, CALLS[family][1], MOMENTS, threads=2)


@pytest.mark.thorough
@pytest.mark.parametrize("family", CALLS)
def test_each_familys_command_ends_cleanly_at_any_moment(family, tmp_path):
    """With real signals, in whatever native code is running then."""
    with duckdb.connect(tmp_path / "w.duckdb") as connection:
        connection.from_arrow(pa.table(table_of(blobs(30_000, 3)))).create("pts")
        connection.execute("CREATE SCHEMA scratch")
    # It says when it has begun, since no program can handle a signal while Python starts.
    start = (
        "import sys; from sqlcluster.cli import main, program as p; run = p.program.main\n"
        "p.program.main = lambda *a, **k: print(flush=True) or run(*a, **k); main()"
    )
    flags = "pts --id id --db w.duckdb --scratch-schema scratch --into out --replace --output o.csv"

    def run(delay, number):
        with subprocess.Popen(
            [sys.executable, "-c", start, *CALLS[family][0].split(), *flags.split()],
            cwd=tmp_path,
            env=os.environ | {"TMPDIR": str(tmp_path)},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        ) as process:
            process.stdout.readline()
            began = time.monotonic()
            if delay is not None:
                time.sleep(delay)
                process.send_signal(number)
            said = process.communicate(timeout=300)[1]
        seconds = time.monotonic() - began
        with duckdb.connect(tmp_path / "w.duckdb") as connection:
            tables = connection.sql("SELECT table_name FROM information_schema.tables").fetchall()
            state = sorted(tables), connection.sql("FROM out ORDER BY ALL").fetchall()
        files = {path.name for path in tmp_path.iterdir()}
        return process.returncode, said, seconds, (*state, files, (tmp_path / "o.csv").read_text())

    assert run(None, 0)[0] == 0
    _, _, seconds, whole = run(None, 0)
    stopped = 0
    signals = itertools.cycle([signal.SIGINT, signal.SIGTERM])
    for delay, number in zip(np.linspace(0, 0.8 * seconds, MOMENTS), signals, strict=False):
        status, said, _, left = run(delay, number)
        assert "Traceback" not in said and "Exception" not in said, said
        assert status == 0 or (status, said.split()[-1]) == (1, "Interrupted."), (status, said)
        assert left == whole, delay
        stopped += status
    assert stopped >= MOMENTS // 4


@contextmanager
def ctrl_c_once(is_under_way):
    def wait():
        while not (over.wait(0.05) or is_under_way()):
            pass
        if not over.wait(0.3):
            os.kill(os.getpid(), signal.SIGINT)

    over = threading.Event()
    threading.Thread(target=wait).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            yield
    finally:
        over.set()


def within(function):
    """Whether the main thread is within a function of this name."""

    def is_within():
        frame = sys._current_frames()[threading.main_thread().ident]
        while frame and frame.f_code.co_name != function:
            frame = frame.f_back
        return frame is not None

    return is_within


@pytest.mark.parametrize(
    ("method", "shape", "options", "function"),
    [
        ("kmeans", (400_000, 2), {"k": 100_000}, "haltable"),
        ("agnes", (300_000, 30), {"k": 2, "linkage": "ward"}, "ward_merges"),
        ("hdbscan", (300_000, 2), {"min_cluster_size": 9_000}, "core_distances"),
    ],
)
def test_work_that_would_take_many_minutes_stops_and_leaves_no_thread(
    method, shape, options, function
):
    random = np.random.default_rng(0)
    small = {**options, **{name: 2 for name in options if name != "linkage"}}
    quietly(getattr(sc, method), sc.points(random.normal(size=(50, shape[1]))), **small)
    with sc.connect() as db:
        points = db.points(random.normal(size=shape))
        with ctrl_c_once(within(function)):
            getattr(sc, method)(points, **options)
        assert not state_of(db).engine.tables_with("_sqlcluster_")
    deadline = time.monotonic() + 30
    while has_abandoned_work():
        assert time.monotonic() < deadline
        time.sleep(0.1)


ENDLESS = {
    "duckdb": "SELECT i FROM range(10000000000000) r(i) WHERE i < 5000000 OR sin(i) > 2",
    "postgres": "SELECT 1 AS i FROM pg_sleep(6000)",
    "spark": "SELECT id FROM range(10000000000000) WHERE sin(id) > 2",
}


def test_a_long_statement_is_cancelled_and_the_connection_goes_on(any_site):
    with any_site.connect() as db:
        endless = db.query(ENDLESS[any_site.name])
        running = {"duckdb": "batches", "postgres": "_batches", "spark": "_numbered"}[any_site.name]
        with ctrl_c_once(within(running)):
            endless.arrow()
        assert clusters(sc.components(db.query("SELECT 1 AS a, 2 AS b"))) == [0, 0]
    assert any_site.tables() == set()


def test_a_signal_waits_for_the_end_of_a_deferring_block():
    done, cancelled = [], threading.Event()
    with pytest.raises(KeyboardInterrupt), deferred(cancelled.set):
        signal.raise_signal(signal.SIGINT)
        signal.raise_signal(signal.SIGINT)
        done.append(cancelled.wait(60))
        raise sc.EngineError("The statement was cancelled.")
    assert done == [True] and signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_handler_that_raises_nothing_cancels_nothing():
    heard = []
    signal.signal(signal.SIGINT, lambda *_: heard.append("signal"))
    with deferred(lambda: heard.append("cancel")):
        signal.raise_signal(signal.SIGINT)
    assert heard == ["signal"]


def test_another_process_gives_the_same_answer_or_error_and_is_ended():
    pairs = pdist(np.round(blobs(100)))
    assert (in_subprocess_if(True, linkage, pairs, "average") == linkage(pairs, "average")).all()
    assert in_subprocess_if(True, os.getppid) == os.getpid()
    with pytest.raises(ValueError, match="Invalid method"):
        in_subprocess_if(True, linkage, pairs, "none")
    with ctrl_c_once(within("wait")):
        in_subprocess_if(True, time.sleep, 6000)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("method", "options", "limit"),
    [
        ("kernel_kmeans", {}, "kernel_kmeans.features.QUICK_ROWS"),
        ("chameleon", {"neighbours": 6}, "chameleon.bisection.QUICK_EDGES"),
        ("spectral", {"graph": "full"}, "spectral.laplacians._is_long"),
    ],
)
def test_methods_give_the_same_clusters_from_another_process(method, options, limit, monkeypatch):
    points = sc.points(np.random.default_rng(0).normal(size=(150, 2)))
    expected = clusters(quietly(getattr(sc, method), points, k=3, **options))
    value = {"kernel_kmeans": 0, "chameleon": 900}.get(method, lambda *_: True)
    monkeypatch.setattr(f"sqlcluster.methods.{limit}", value)
    started, start = [], subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: started.append(1) or start(*a, **k))
    assert clusters(quietly(getattr(sc, method), points, k=3, **options)) == expected
    assert started
