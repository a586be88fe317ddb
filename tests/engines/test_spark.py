"""What is particular to Spark. Each run takes seconds, so each test checks several things."""

import json
import os
import subprocess
import sys
import textwrap

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import blobs, quietly, table_of
from sites import free_port

import sqlcluster as sc
from sqlcluster.faces import state_of


def stored_frames(spark):
    return spark.spark.sparkContext._jsc.getPersistentRDDs().size()


@pytest.mark.thorough
@pytest.mark.parametrize("partitions", [1, 7])
def test_a_dataframe_without_an_id_keeps_each_label_on_its_row(spark, partitions, monkeypatch):
    monkeypatch.setattr("sqlcluster.engines.spark.engine.BATCH_ROWS", 150)
    frame = spark.spark.range(0, 300, 1, partitions).where("id < 100 OR id >= 200").toDF("x")
    settings, stored = spark.run("SET"), stored_frames(spark)
    with sc.dbscan(sc.points(frame), eps=1, min_pts=2) as found:
        assert spark.run(f"SELECT count(*) FROM {found.labels.name}") == [(200,)]
        rows = found.rows.arrow().to_pydict()
    assert rows["row_id"] == list(range(200))
    assert rows["x"] == [*range(100), *range(200, 300)]
    assert rows["cluster"] == [0] * 100 + [1] * 100
    assert (spark.tables(), spark.run("SET")) == (set(), settings)
    assert stored_frames(spark) <= stored


@pytest.mark.thorough
def test_saving_is_whole_and_spares_the_source(spark):
    spark.load("pts", {"id": [1, 2], "entry": ["1", "oops"]})
    spark.load("kept", {"old": [1]})
    spark.run("CREATE VIEW over_pts AS SELECT * FROM pts")
    with spark.connect() as db:
        failing = db.query("SELECT CAST(entry AS INT) AS n FROM default.Over_Pts")
        with pytest.raises(sc.InputError, match="source is never replaced"):
            failing.save("spark_catalog.default.PTS", replace=True)
        with pytest.raises(sc.InputError, match="already exists"):
            failing.save("kept")
        with pytest.raises(sc.InputError, match="digits and _"):
            failing.save("no good")
        with pytest.raises(sc.SqlclusterError, match="oops"):
            failing.save("kept", replace=True)
        assert spark.run("SELECT * FROM kept") == [(1,)]
        db.query("SELECT 2 AS new").save("kept", replace=True)
        with pytest.raises(sc.InputError, match="Did you mean 'kept'"):
            db.points("kep")
        with pytest.raises(sc.InputError, match="source is never replaced"):
            sc.components(spark.spark.table("over_pts"), db).save("pts", replace=True)
    assert spark.run("SELECT * FROM kept") == [(2,)]
    assert spark.tables() == {"pts", "kept", "over_pts"}


def test_an_interrupted_swap_puts_the_old_table_back(spark, monkeypatch):
    spark.load("kept", {"old": [1]})
    with spark.connect() as db:
        rename = state_of(db).engine.saver._rename

        def interrupted(old, new):
            if old[-1].endswith("_new_kept"):
                raise KeyboardInterrupt
            rename(old, new)

        monkeypatch.setattr(state_of(db).engine.saver, "_rename", interrupted)
        with pytest.raises(KeyboardInterrupt):
            db.query("SELECT 2 AS new").save("kept", replace=True)
    assert (spark.run("SELECT * FROM kept"), spark.tables()) == ([(1,)], {"kept"})


def test_work_tables_in_a_scratch_schema(spark):
    spark.run("CREATE SCHEMA IF NOT EXISTS scratch")
    with spark.connect(scratch_schema="scratch") as db:
        found = sc.components(db.query("SELECT * FROM VALUES (1, 2), (3, 4) AS e (a, b)"))
        assert found.n_clusters == 2
        assert any(not temporary for *_, temporary in spark.run("SHOW TABLES IN scratch"))
    assert spark.run("SHOW TABLES IN scratch") == []


@pytest.fixture
def elsewhere(java, tmp_path):
    """Runs Python in a process of its own, beside a Parquet folder whose labels are known."""
    table = pa.table(table_of(blobs(600)))
    (tmp_path / "pts").mkdir()
    for part in range(3):
        pq.write_table(table[part * 200 : part * 200 + 200], tmp_path / "pts" / f"{part}.parquet")
    found = quietly(sc.dbscan, sc.points(tmp_path / "pts", id="id"), eps=0.5, min_pts=5)

    def run(*arguments):
        quick = {"SPARK_LOCAL_IP": "127.0.0.1", "JAVA_TOOL_OPTIONS": "-XX:TieredStopAtLevel=1"}
        done = subprocess.run(
            [sys.executable, *arguments],
            cwd=tmp_path,
            env=os.environ | quick,
            capture_output=True,
            text=True,
            timeout=500,
        )
        assert done.returncode == 0, done.stderr[-3000:]
        return done.stdout

    run.expected = found.labels.arrow().to_pydict()
    return run


CLUSTER = """
with sc.connect(target) as db:
    found = sc.dbscan(db.points("pts/", id="id"), eps=0.5, min_pts=5)
    db.query("SELECT 1 AS other").save("found")
    found.save("found", replace=True)
    print(json.dumps(db.load("found").labels.arrow().to_pydict()))
"""


@pytest.mark.thorough
def test_separate_executors_agree(elsewhere):
    start = """
        import json, os, pyspark, sqlcluster as sc
        os.environ["SPARK_HOME"] = os.getcwd() + "/home"  # Workers write into it.
        os.mkdir("home")
        for part in ("bin", "jars"):
            os.symlink(f"{pyspark.__path__[0]}/{part}", f"home/{part}")
        open("home/RELEASE", "w").close()
        os.environ["SPARK_SCALA_VERSION"] = "2.13"
        target = (
            pyspark.sql.SparkSession.builder.master("local-cluster[2,1,1024]")
            .config("spark.sql.shuffle.partitions", 3).config("spark.ui.enabled", False)
            .config("spark.driver.host", "127.0.0.1").getOrCreate()
        )
    """
    assert json.loads(elsewhere("-c", textwrap.dedent(start) + CLUSTER)) == elsewhere.expected


@pytest.mark.thorough
def test_spark_connect_agrees(elsewhere):
    port = free_port()
    start = f"""
        import json, pyspark, sqlcluster as sc
        server = pyspark.SparkContext("local[2]", conf=pyspark.SparkConf().setAll([
            ("spark.plugins", "org.apache.spark.sql.connect.SparkConnectPlugin"),
            ("spark.connect.grpc.binding.address", "127.0.0.1"),
            ("spark.connect.grpc.binding.port", "{port}"),
            ("spark.sql.shuffle.partitions", "2"), ("spark.ui.enabled", "false"),
        ]))
        target = "sc://127.0.0.1:{port}"
    """
    assert json.loads(elsewhere("-c", textwrap.dedent(start) + CLUSTER)) == elsewhere.expected


@pytest.mark.thorough
def test_what_the_command_saves_on_local_spark_is_there_for_the_next_process(elsewhere):
    flags = "dbscan pts --db spark:local --id id --eps 0.5 --min-pts 5 --into found --json"
    assert json.loads(elsewhere("-m", "sqlcluster", *flags.split()))["rows"] == 600
    read = """
        import json, sqlcluster as sc
        with sc.connect("spark:local", read_only=True) as db:
            print(json.dumps(db.query("SELECT * FROM found ORDER BY id").arrow().to_pydict()))
    """
    assert json.loads(elsewhere("-c", textwrap.dedent(read))) == elsewhere.expected


@pytest.mark.thorough
def test_saving_in_hives_catalog(elsewhere):
    script = """
        import json, pyspark, sqlcluster as sc
        with sc.connect("spark:local") as db:
            spark = pyspark.sql.SparkSession.getActiveSession()
            spark.conf.set("spark.sql.caseSensitive", "true")
            spark.sql("CREATE TABLE as_text (id INT) STORED AS textfile")
            # Hive has no such time, so Spark stores the second table in another way.
            for values in ("1 AS a", "TIMESTAMP_NTZ '2020-01-01' AS b", "7 AS id"):
                db.query(f"SELECT {values}").save("Areas2", replace=True)
            db.query("SELECT * FROM Areas2").save("as_text", replace=True)
            provider = spark.sql("DESCRIBE EXTENDED as_text").where("col_name = 'Provider'").first()
            tables = [row[1] for row in spark.sql("SHOW TABLES").collect()]
            print(json.dumps([spark.table("as_text").collect(), provider[1], tables]))
    """
    saved = json.loads(elsewhere("-c", textwrap.dedent(script)))
    assert saved == [[[7]], "hive", ["areas2", "as_text"]]
