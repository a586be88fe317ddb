import os
import shutil
from collections import Counter
from contextlib import closing
from typing import NamedTuple

import both_ways
import pytest
from helpers import thorough
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers
from servers import missing, running_postgres
from sites import HOSTILE, DuckDBSite, PostgresSite, SparkSite

from sqlcluster.cli import main
from sqlcluster.compute import loops
from sqlcluster.inputs.files import tabular
from sqlcluster.methods.dbscan import cell_graph, core_points, leaf_dbscan
from sqlcluster.neighbours import (
    blas,
    blocking,
    candidates,
    components,
    growing_radius,
    kdtree_search,
    knn_join,
    leaves,
)
from sqlcluster.neighbours.mst import kruskal

settings.register_profile(
    "quick",
    max_examples=int(os.environ.get("EXAMPLES", 40)),
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")
# Else it draws on the numbers in whichever modules are loaded, and no two runs are alike.
providers._get_local_constants = lambda: providers._local_constants


# Else the way would depend on the cache and on earlier tests. LOOPS=plain and LOOPS=both also work.
if os.environ.get("LOOPS") == "both":
    loops.Loop.__call__ = both_ways.compared
else:
    loops.way = os.environ.get("LOOPS", "compiled")


@pytest.fixture
def duck():
    with closing(DuckDBSite()) as site:
        yield site


@pytest.fixture(scope="session")
def postgres_server():
    with running_postgres() as url:
        yield url


@pytest.fixture
def postgres(postgres_server):
    with closing(PostgresSite(postgres_server)) as site:
        yield site


@pytest.fixture(scope="session")
def java():
    if not (shutil.which("java") or os.environ.get("JAVA_HOME")):
        missing("Spark needs Java, which is missing")


@pytest.fixture(scope="session")
def spark_session(java, tmp_path_factory):
    from pyspark.sql import SparkSession

    options = {
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.driver.memory": "2g",
        # These runs are too short to repay optimising compilers, Java's or Spark's.
        "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=512m",
        "spark.sql.codegen.wholeStage": "false",
        "spark.sql.warehouse.dir": str(tmp_path_factory.mktemp("warehouse")),
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
    }
    session = SparkSession.builder.master("local[2]").config(map=options).getOrCreate()
    yield session
    session.stop()


@pytest.fixture
def spark(spark_session):
    with closing(SparkSite(spark_session)) as site:
        yield site


@pytest.fixture
def hostile_duck():
    with closing(DuckDBSite(HOSTILE["duckdb"])) as site:
        yield site


@pytest.fixture
def hostile_postgres(postgres_server):
    with closing(PostgresSite(postgres_server, HOSTILE["postgres"], "LATIN1")) as site:
        yield site


@pytest.fixture
def hostile_spark(spark_session):
    with closing(SparkSite(spark_session, HOSTILE["spark"])) as site:
        yield site


@pytest.fixture(params=["hostile_duck", "hostile_postgres", thorough("hostile_spark")])
def hostile_site(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(params=["duck", "postgres"])
def site(request):
    """The engines that are quick enough for any test."""
    return request.getfixturevalue(request.param)


@pytest.fixture(params=["duck", "postgres", thorough("spark")])
def any_site(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def saved(tmp_path):
    def save(content, name="t.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


@pytest.fixture(params=["small", "large"])
def either_size(request, monkeypatch):
    """A large file is first tried directly, and typed by a sample that is then checked."""
    if request.param == "large":
        monkeypatch.setattr(tabular, "BYTES_WORTH_READING_DIRECTLY", 0)
        monkeypatch.setattr(tabular, "SAMPLE_ROWS", 1)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Marks what a test needs, by its fixtures. Its tier is marked where it is written."""
    on_spark = Counter()
    for item in items:
        given = item.callspec.params if hasattr(item, "callspec") else {}
        sites = (given.get(name, "") for name in ("site", "any_site", "hostile_site"))
        uses = {name.removeprefix("hostile_") for name in (*item.fixturenames, *sites)}
        if "postgres" in uses:
            item.add_marker(pytest.mark.postgres)
        if uses & {"spark", "java"}:
            item.add_marker(pytest.mark.spark)
        if "spark" in uses:
            item.add_marker(pytest.mark.xdist_group("spark"))  # One JVM serves them all.
            on_spark[item.function] += 1
            few = item.get_closest_marker("few_on_spark")
            if few and on_spark[item.function] > few.args[0]:
                item.add_marker(pytest.mark.exhaustive)


@pytest.fixture
def forced_plan(monkeypatch):
    """Small inputs take the paths that are meant for crowded and huge ones."""
    for module, values in {
        core_points: {
            "THIN_BLOCK": 0,
            "CROWDED_BLOCK": 0,
            "CROWDED_WIDE_BLOCK": 0,
            "FIRST_SAMPLE": 2,
        },
        cell_graph: {"FIRST_CELL_SAMPLE": 1, "FEW_PAIRS_IN_ALL": 0, "FEW_PAIRS": 2},
        components: {"BYTES_FOR_A_NODE": 10**12},
    }.items():
        for name, value in values.items():
            monkeypatch.setattr(module, name, value)


@pytest.fixture
def as_if_large(monkeypatch):
    monkeypatch.setattr(growing_radius, "FEW_PAIRS", 100)
    monkeypatch.setattr(kdtree_search, "PAIRS_IN_A_BATCH", 50)
    for module in (knn_join, kruskal):  # Leaves take more statements, and have their own fixture.
        monkeypatch.setattr(module, "can_have_leaves", lambda _: False)
    monkeypatch.setattr(candidates, "MOST_TREE_COLUMNS", 12)
    monkeypatch.setattr(blas, "TILE_ROWS", 16)
    monkeypatch.setattr(blas, "TILE_COLUMNS", 12)


@pytest.fixture
def on_leaves(monkeypatch):
    """Small inputs get deep trees of leaves, wherever large ones would get any."""
    for module, values in {
        leaves: {"LEAF_ROWS": 6, "CELLS": 6},
        blocking: {"PAIRS_FOR_A_ROW": 0, "FEW_PAIRS": 0},
        growing_radius: {"FEW_PAIRS": 0},
        leaf_dbscan: {"RUN": 2, "GROWTH": 4, "FEW_NEIGHBOURS": 2},
        kruskal: {"MEETINGS": 0.5},
    }.items():
        for name, value in values.items():
            monkeypatch.setattr(module, name, value)


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def command(capfd, tmp_path, monkeypatch):
    """Runs `sqlcluster` in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        with pytest.raises(SystemExit) as stop:
            main([*line.split(), *map(str, more)])
        return Outcome(stop.value.code, *capfd.readouterr())

    return run
