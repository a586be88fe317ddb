"""When a loop is compiled, and that nothing else depends on it."""

import math
import os
import subprocess
import sys
import time

import both_ways
import numpy as np
import pytest
from calls import CALLS, POINTS
from helpers import mostly_thorough, quietly, thorough

import sqlcluster as sc
from sqlcluster import sizes, warming
from sqlcluster.compute import loop_cache, loops
from sqlcluster.compute.compiled import compiled, each_in_threads, interruptible
from sqlcluster.compute.sums import weighted_sum


def add_one(halt, values, rounds):
    for _ in range(rounds):
        if not halt[0]:
            values[0] += 1


def twice(x):
    return 2 * x


def is_compiled(loop):
    return "compiled" in loop._forms and bool(loop.form("compiled").signatures)


@pytest.fixture
def fresh(monkeypatch, tmp_path):
    """As after an install, with a small table."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(loops, "way", "auto")
    monkeypatch.setattr(loops, "LOOPS", [])
    monkeypatch.setattr(sizes, "latest", sizes.Size(None, 5000, 10_000))


def test_the_table_decides_and_then_the_cache(fresh):
    loop = compiled(twice)
    sc.dbscan(np.arange(10.0), eps=0.5, min_pts=1)
    assert loop(2) == 4 and not is_compiled(loop)
    sc.dbscan(np.arange(loops.SMALL_ROWS + 1.0), eps=0.5, min_pts=1)
    assert loop(2) == 4 and is_compiled(loop)

    sc.dbscan(np.arange(10.0), eps=0.5, min_pts=1)
    kept, for_floats = compiled(twice), compiled(twice)
    assert kept(2) == 4 and kept.form("compiled").stats.cache_hits
    assert for_floats(2.5) == 5 and not is_compiled(for_floats)


def test_a_read_only_cache_is_read(fresh, monkeypatch):
    with loops.always("compiled"):
        compiled(twice)(2)
    monkeypatch.setattr(loop_cache, "_up_to_writable", lambda *folders: (folders, None))
    loop = compiled(twice)
    assert loop(2) == 4 and loop.form("compiled").stats.cache_hits
    assert loop(2.5) == 5


def test_many_small_calls_end_up_compiled(fresh, monkeypatch):
    monkeypatch.setattr(loops, "SECONDS_TO_COMPILE", 0.01)
    loop = compiled(twice)
    calls = next(call for call in range(10**6) if loop(2) and is_compiled(loop))
    assert calls > 10


def test_a_slow_call_is_taken_back_and_compiled(fresh, monkeypatch):
    monkeypatch.setattr(loops, "SECONDS_TO_COMPILE", 0.01)
    add, values = interruptible(lambda _, rounds: rounds)(add_one), np.zeros(1)
    add(values, 3)
    assert not is_compiled(add.loop)
    add(values, 10**7)
    assert is_compiled(add.loop) and values[0] == 10**7 + 3


def test_uneven_tasks_keep_their_order():
    assert each_in_threads(lambda i: time.sleep(0.02 * (i == 0)) or -i, 5, 2) == [0, -1, -2, -3, -4]


@pytest.mark.parametrize("count", [0, 1, 15, 16, 17, 1000])
def test_a_weighted_sum_is_right_and_has_one_order(count):
    weights, values = np.random.default_rng(count).normal(size=(2, count))
    total = both_ways.compared(weighted_sum, weights, values, 0.3)
    assert total == pytest.approx(math.fsum(weights * (values - 0.3)), abs=1e-12)


@pytest.fixture
def compared(monkeypatch):
    monkeypatch.setattr(loops.Loop, "__call__", both_ways.compared)


@pytest.mark.parametrize(
    "name", mostly_thorough([n for n in CALLS if n not in ("sting", "clique", "wavecluster")], 6)
)
def test_each_call_of_a_loop_gives_the_same_bits_either_way(name, compared):
    options = {"execution": "driver"} if name == "dbscan" else {}
    quietly(getattr(sc, name), POINTS, **CALLS[name], **options)


@pytest.mark.thorough
def test_also_of_every_other_loop(compared):
    warming.run_every_loop()


def varied(rows, columns=3):
    """With ties, uneven groups, and weights that are no whole numbers."""
    random = np.random.default_rng(rows)
    values = random.normal(size=(columns, rows)) + random.integers(0, 3, rows) * 6
    table = {f"x{i}": column.round(1) for i, column in enumerate(values)}
    return table | {"w": random.random(rows) * 3, "team": np.arange(rows) % 5 // 3}


METRICS = ["euclidean", "manhattan", "chebyshev", "minkowski", "cosine", "haversine"]


def under(metric, rows):
    columns, p = (
        ["x0", "x1", "x2"][: 3 - (metric == "haversine")],
        3 if metric == "minkowski" else None,
    )
    return sc.points(varied(rows), columns=columns, metric=metric, p=p, by="team", weight="w")


@pytest.mark.thorough
@pytest.mark.parametrize("metric", METRICS)
def test_and_under_each_metric_with_groups_and_weights(metric, compared):
    points = under(metric, 700)
    eps = {"cosine": 0.01, "haversine": 60_000}.get(metric, 0.8)
    calls = {"dbscan": {"eps": eps, "execution": "driver"}, "hdbscan": {"min_pts": 30}}
    calls |= {"optics": {"min_pts": 6}, "pam": {"k": 3}, "diana": {"k": 3}}
    calls |= {"agnes": {"k": 3, "linkage": "average"}}
    if metric in ("euclidean", "cosine"):
        calls |= {"kmeans": {"k": 4}, "fuzzy_kmeans": {"k": 4, "fuzziness": 1.7}}
    if metric == "euclidean":
        calls |= {"gmm": {"k": 3}, "kmedians": {"k": 4}, "birch": {"k": 3}, "mean_shift": {}}
        calls |= {"denclue": {}}
    for name, options in calls.items():
        quietly(getattr(sc, name), points, **options)


@pytest.mark.parametrize("name", [thorough(name) for name in CALLS])
def test_the_answers_are_the_same(name):
    found = []
    for way in ("plain", "compiled"):
        with loops.always(way):
            found.append(quietly(getattr(sc, name), POINTS, **CALLS[name]).labels.arrow())
    assert found[0] == found[1]


def in_a_new_process(code, **variables):
    command = [sys.executable, "-W", "ignore", "-c", code]
    done = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.thorough
def test_no_small_table_loads_numba(tmp_path):
    code = """
import sys, numpy as np, sqlcluster as sc
from sqlcluster import warming
from sqlcluster.compute import loops
loops.SECONDS_TO_COMPILE = 1e9  # A slow machine must not decide.
warming.run_every_loop()
random = np.random.default_rng(0)
rows = random.normal(size=(5000, 2)) + 9 * random.integers(0, 4, (5000, 2))
sc.hdbscan(rows), sc.knn_join(rows, k=5), sc.pam(rows, k=3), sc.agnes(rows, k=3)
sc.evaluate(sc.kmeans(rows, k=16))
assert "numba" not in sys.modules
"""
    in_a_new_process(code, NUMBA_CACHE_DIR=str(tmp_path))


@pytest.mark.thorough
def test_a_small_table_does_not_compile_what_another_cpu_left(tmp_path):
    code = """
from sqlcluster.compute import loops
from sqlcluster.methods.agnes.tree import _lined_up as loop
import numpy as np, numba
loops.way = "{}"
loop(2, np.array([[0, 1]]))
print(len(loop.form("compiled").signatures))
"""
    cache = {"NUMBA_CACHE_DIR": str(tmp_path)}
    assert in_a_new_process(code.format("compiled"), **cache, NUMBA_CPU_NAME="generic") == "1\n"
    assert in_a_new_process(code.format("auto"), **cache, NUMBA_CPU_NAME="generic") == "1\n"
    assert in_a_new_process(code.format("auto"), **cache) == "0\n"


def compiles_nothing_after_warming():
    """Runs in a process of its own, in which no other test has loaded a loop."""
    from sqlcluster.cli import main
    from sqlcluster.registry import METHODS

    def signatures():
        own = [loop for loop in loops.LOOPS if not loop.intrinsic]
        return {(loop.function, s) for loop in own for s in loop.form("compiled").signatures}

    with pytest.raises(SystemExit, match="0"):
        main(["warm"])
    warmed = signatures()
    for loop in loops.LOOPS:
        is_called = not (loop.intrinsic or loop._options.get("inline"))
        assert not is_called or loop_cache.kept_in(loop.function), loop.function

    table = varied(loops.SMALL_ROWS + 1)
    plain = sc.points(table, columns=["x0", "x1"])
    for points in (plain, sc.points(table, by="team", weight="w", scale="zscore")):
        for name in set(METHODS) - {"pam", "diana", "denclue", "kernel_kmeans"}:
            getattr(sc, name)(points, **{key: 4 for key in CALLS[name] if key == "k"})
        sc.dbscan(points, eps=0.1, execution="driver")
        sc.hdbscan(points, min_pts=40)
        sc.choose_k(points, k="2-4", criteria=["all"])
        found = sc.kmeans(points, k=3, init="hierarchy")
        sc.evaluate(found, measures=["silhouette", "dbcv"], sample_size=500)
        sc.compare(found, sc.birch(points, k=3))
    sc.hopkins(plain), sc.knn_join(plain, k=3), sc.eps_join(plain, eps=0.01, execution="driver")
    sc.kmeans(plain, k=1500, max_iter=2, restarts=1), sc.kmeans(plain, k=3, min_size=3300)
    loops.way = "compiled"  # As if these were large, which would take long.
    for metric in (*METRICS, "gower"):
        points = under(metric, 400)
        sc.hdbscan(points), sc.optics(points), sc.diana(points, k=3), sc.clarans(points, k=3)
        sc.agnes(points, k=3, linkage="average"), sc.evaluate(sc.pam(points, k=3))
    for columns in (1, 40):
        points = sc.points(varied(400, columns), by="team", weight="w")
        (
            sc.hdbscan(points),
            sc.kmeans(points, k=1),
            sc.gmm(points, k=2),
            sc.kernel_kmeans(points, k=2),
            sc.birch(points, k=2),
        )
        sc.agnes(points, k=2), sc.spectral(points, k=2), sc.denclue(points), sc.mean_shift(points)
    assert not signatures() - warmed, signatures() - warmed


@pytest.mark.thorough
def test_after_warm_no_large_table_compiles():
    code = f"import sys; sys.path[:] = {sys.path}; import {__name__} as tests; "
    assert "compiled loops are in" in in_a_new_process(
        code + "tests.compiles_nothing_after_warming()"
    )


def test_warm_says_where_it_cannot_write(command, monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file"))
    status, _, error = command("warm")
    assert status == 2 and f"cannot be written to {tmp_path / 'file'} (" in error


def test_warm_notices_a_full_disk(fresh, command, monkeypatch):
    def refuse(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr(warming, "run_every_loop", lambda: compiled(twice)(2))
    monkeypatch.setattr("numba.core.caching.IndexDataCacheFile.save", refuse)
    status, _, error = command("warm")
    assert status == 1 and "could not be written" in error
