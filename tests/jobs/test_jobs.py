import json
import shutil
from pathlib import Path

import duckdb
import pytest
from helpers import ROOT, clusters
from sites import plain_url

import sqlcluster as sc

JOB = """
[database]
url = "w.duckdb"
[source]
file = "p.csv"
id = "id"
[method]
name = "dbscan"
eps = 1.5
min_pts = 2
[target]
table = "found"
stable_with = "found"
[gates]
max_noise = 0.3
min_clusters = 2
max_clusters = 3
min_agreement = 0.5
"""


def write(values, job=JOB):
    Path("jobs").mkdir(exist_ok=True)
    Path("jobs/p.csv").write_text("id,x\n" + "".join(f"{i},{x}\n" for i, x in enumerate(values)))
    Path("jobs/job.toml").write_text(job)


def saved():
    with sc.connect("jobs/w.duckdb") as db:
        return clusters(db.load("found")), db.runs().arrow().num_rows


@pytest.mark.parametrize(
    ("values", "gate"),
    [
        ([0, 1, 10, 11, 30, 40], "33.3% of the rows are noise"),
        ([0, 1, 2, 3], "min_clusters"),
        ([0, 1, 10, 11, 20, 21, 30, 31], "max_clusters"),
        ([0, 10, 1, 11], "min_agreement"),
    ],
)
def test_a_failed_gate_keeps_the_old_result(command, values, gate, monkeypatch):
    write([0, 1, 10, 11])
    assert json.loads(command("run jobs/job.toml --json").out)["clusters"] == 2
    write(values)
    status, _, err = command("run jobs/job.toml")
    assert (status, saved()) == (3, ([0, 0, 1, 1], 1)) and gate in err
    for share in (0, 1):  # As a full run, and as a patch.
        monkeypatch.setattr("sqlcluster.methods.dbscan.incremental.MOST_DIRTY", share)
        status, _, same = command("update found --db jobs/w.duckdb")
        assert (status, saved()) == (3, ([0, 0, 1, 1], 1)) and err.endswith(same)
    write([10, 11, 0, 1, 2])
    said = command("run jobs/job.toml").out
    assert (
        "5 rows, 2 clusters, 0 noise, 0 skipped. Changes: none. ARI with the last run: 1.0" in said
    )
    assert saved() == ([0, 0, 1, 1, 1], 2)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[gates]", "[gate]", "Did you mean 'gates'"),
        ("min_pts", "minpts", "Did you mean 'min_pts'"),
        ("eps = 1.5", "eps = -1", "eps must be"),
        ('id = "id"', 'id = "key"', "no column 'key'"),
        ("max_noise = 0.3", "max_noise = 30", "at most 1"),
        ('"w.duckdb"', '"postgresql://me:${NO_SUCH_SECRET}@/db"', "NO_SUCH_SECRET"),
        ('table = "found"', "table = 1", "table as text"),
        ("[source]", '[source]\ntable = "t"', "one of table, file and query"),
        ("[database]", "format = 2\n[database]", "Upgrade"),
        ("eps = 1.5", "eps = ", "line 9"),
    ],
)
def test_a_check_finds_mistakes_and_writes_nothing(command, old, new, message):
    write([0, 1])
    assert command("run jobs/job.toml --check").status == 0
    write([0, 1], JOB.replace(old, new))
    status, _, err = command("run jobs/job.toml --check")
    assert status == 2 and message in err
    assert not Path("jobs/w.duckdb").exists()


def test_a_job_replaces_no_plain_table_unasked(command):
    write([0, 1, 10, 11])
    with duckdb.connect("jobs/w.duckdb") as connection:
        connection.execute("CREATE TABLE found AS SELECT 1 AS mine")
    assert "already exists" in command("run jobs/job.toml").err


def test_a_secret_comes_from_the_environment_and_is_never_shown(command, postgres, monkeypatch):
    postgres.load("pts", {"id": [1, 2, 3, 4], "x": [0.0, 1, 10, 11]})
    monkeypatch.setenv("SECRET", "p@ss/w:rd")
    url = plain_url(postgres.url).replace("@", ":${SECRET}@", 1)
    write([], JOB.replace("w.duckdb", url).replace('file = "p.csv"', 'table = "pts"'))
    outcome = command("run jobs/job.toml --json")
    assert json.loads(outcome.out)["clusters"] == 2
    assert "p@ss" not in str(postgres.run("SELECT * FROM found__model")) + outcome.out + outcome.err


@pytest.mark.thorough
def test_the_example_job(command):
    shutil.copytree(ROOT / "examples", "examples")
    Path("fixtures").symlink_to(ROOT / "fixtures")
    for agreement in (None, 1):
        assert json.loads(command("run examples/nightly.toml --json").out)["agreement"] == agreement
    assert "DBSCAN of places.parquet" in Path("examples/regions.html").read_text()
