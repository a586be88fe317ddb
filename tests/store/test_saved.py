"""Saving, loading, listing and dropping whole results."""

import json
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, blobs, clusters, column, quietly, table_of
from scipy.spatial.distance import cdist
from sites import plain_url

import sqlcluster as sc
from sqlcluster.engines.renaming import draft_prefix
from sqlcluster.faces import state_of
from sqlcluster.inputs.sources import Use

FIXTURES = ROOT / "fixtures"
LINE = table_of([0, 1, 2, 10, 11, 12])


def test_new_rows(any_site):
    any_site.load("pts", LINE)
    with any_site.connect() as db:
        sc.dbscan(db.points("pts", id="id"), eps=1.5, min_pts=2).save("found")
    with any_site.connect() as db:
        assert clusters(db.load("found").predict({"x0": [0.5, 11.5, 6]})) == [0, 1, -1]
        assert db.runs().df()[["name", "method", "rows", "clusters"]].values.tolist() == [
            ["found", "DBSCAN", 6, 2]
        ]
        db.drop("found")
    assert any_site.tables() == {"pts"}


@pytest.mark.parametrize(
    ("options", "theirs"),
    [
        ({}, "euclidean"),
        ({"metric": "cosine"}, "cosine"),
        ({"metric": "minkowski", "p": 3}, "minkowski"),
        ({"metric": "hamming"}, "hamming"),
    ],
)
def test_dbscan_gives_a_new_row_to_its_nearest_core_point(site, options, theirs):
    points, new = (np.round(blobs(300, 3, spread=spread), theirs != "hamming") for spread in (1, 2))
    eps = {"cosine": 1e-4, "hamming": 0.4}.get(theirs, 1.55)
    site.load("pts", table_of(points))
    with site.connect() as db:
        sc.dbscan(db.points("pts", id="id", **options), eps=eps, min_pts=4).save("found")
        labels, predicted = (
            db.load("found").labels.df(),
            db.load("found").predict(table_of(new)).df(),
        )
    core = labels["role"] == "core"
    distances = cdist(new, points[core], theirs, **({"p": 3} if theirs == "minkowski" else {}))
    expected = np.where(
        distances.min(axis=1) <= eps, labels["cluster"][core].iloc[distances.argmin(axis=1)], -1
    )
    assert predicted["cluster"].tolist() == expected.tolist()
    assert 0.1 < (expected >= 0).mean() < 0.99


def test_time_counts_in_a_prediction():
    db = sc.connect()
    sc.dbscan(
        db.points({"x": [0] * 4, "at": [0, 1, 50, 51]}), eps=1, min_pts=2, time="at", time_eps=2
    ).save("found")
    assert clusters(db.load("found").predict({"x": [0, 0, 0], "at": [52, 25, 2]})) == [1, -1, 0]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("optics", {"eps": 1.5}),
        ("hdbscan", {"min_cluster_size": 20}),
        ("mean_shift", {"bandwidth": 4}),
        ("denclue", {"bandwidth": 1}),
        ("sting", {"levels": 5}),
        ("wavecluster", {"intervals": 32}),
        ("clique", {"intervals": 8, "density": 0.08}),
    ],
)
def test_a_method_predicts_its_own_rows_as_it_labelled_them(name, options):
    table = table_of(blobs(500))
    found = quietly(getattr(sc, name), sc.points(table, id="id"), **options)
    assert clusters(found.predict(table)) == clusters(found)
    assert clusters(found.predict({"x0": [1e6], "x1": [1e6]})) == [-1] or name == "mean_shift"


MIXED = pd.DataFrame(
    {
        "key": [f"k{i}" for i in range(60)],
        "x": np.where(np.arange(60) == 7, np.nan, blobs(60)[:, 0]),
        "y": blobs(60)[:, 1] * 100,
        "plan": ["it's", 'a "b"', "é\\"] * 20,
        "day": pd.date_range("2024-01-01", periods=60).date,
        "team": ["p", None] * 30,
        "tags": [[f"t{i % 4}", f"u{i % 3}"] for i in range(60)],
        "vector": list(blobs(60, 30)),
    }
)
MODELS = {
    "zscore": (
        "kmeans",
        {"columns": ["x", "y", "day"], "scale": "zscore", "by": "team", "missing": "impute"},
    ),
    "whitened": ("gmm", {"columns": ["x", "y"], "metric": "mahalanobis"}),
    "weighed": ("fuzzy_kmeans", {"columns": ["x", "y"], "column_weights": {"y": 0.01}}),
    "categories": ("kmodes", {"columns": ["plan", "team"], "metric": "gower"}),
    "mixed": ("kprototypes", {"columns": ["x", "plan"], "scale": "robust"}),
    "gower": ("pam", {"columns": ["x", "y", "plan"], "metric": "gower"}),
    "sets": ("pam", {"columns": ["tags"], "metric": "jaccard"}),
    "vectors": ("kmeans", {"columns": ["vector"], "metric": "cosine"}),
    "kernel": ("kernel_kmeans", {"columns": ["x", "y"], "scale": "minmax"}),
    "leaves": ("birch", {"columns": ["x", "y"], "scale": "zscore"}),
    "near vectors": ("hdbscan", {"columns": ["vector"]}),
    "near mixed": ("hdbscan", {"columns": ["x", "plan"], "metric": "gower"}),
}


@pytest.mark.few_on_spark(3)
@pytest.mark.thorough
@pytest.mark.parametrize("model", MODELS)
def test_scaling_and_categories_are_kept_and_written_as_sql(any_site, model):
    from sqlcluster.standalone.scoring import scoring_query

    name, options = MODELS[model]
    with any_site.connect() as db:
        db.query(state_of(db).source(MIXED).open(state_of(db).queries, Use()).select).save("pts")
        found = quietly(
            getattr(sc, name),
            db.points("pts", id="key", **options),
            **({} if name == "hdbscan" else {"k": 3}),
        )
        found.save("found")
        expected = found.labels.df()[["key", "cluster"]]
    with any_site.connect() as db:
        # A few rows alone would be scaled otherwise.
        some = db.query("SELECT * FROM pts WHERE key < 'k3' OR key = 'k7'")
        predicted = quietly(db.load("found").predict, some).df()
        assert predicted["cluster"].tolist() == expected.merge(predicted["key"])["cluster"].tolist()
        if name == "hdbscan":
            return
        query = scoring_query(state_of(db.load("found")), "pts", ["key"])
        db.drop("found")
    any_site.run(f"CREATE VIEW scored AS {query}")
    scored = dict(any_site.run("SELECT key, cluster FROM scored"))
    assert [scored[key] for key in expected["key"]] == [
        None if c is pd.NA else c for c in expected["cluster"]
    ]
    any_site.run("DROP VIEW scored")


def test_a_loaded_result_is_a_whole_one(tmp_path):
    pd.DataFrame(table_of(blobs(100))).to_csv(tmp_path / "p.csv", index=False, sep=";")
    db = sc.connect()
    found = sc.pam(db.points(sc.file(tmp_path / "p.csv", delimiter=";"), id="id"), k=4)
    found.save("first")
    db.load("first").save("second")
    db.drop("first")
    loaded = db.load("second")
    assert (loaded.cost, loaded.parameters, loaded.n_clusters) == (found.cost, {"k": 4}, 4)
    assert loaded.medoids.arrow() == found.medoids.arrow()
    assert dict(sc.evaluate(loaded)) == dict(sc.evaluate(found))
    assert sc.compare(loaded, found).ari == 1
    assert loaded.plot().axes
    with pytest.raises(sc.InputError, match="source"):
        loaded.labels.save("second", replace=True)
    sc.kmeans(db.points(LINE), k=2).save("second", replace=True)
    with pytest.raises(sc.InputError, match="Load it again"):
        loaded.predict(LINE)
    with pytest.raises(sc.InputError, match="Give them as source"):
        db.load("second").rows.df()
    assert db.load("second", LINE).rows.df().columns.tolist() == [
        "row_id",
        "id",
        "x0",
        "cluster",
        "distance",
    ]
    assert db.runs().df()["method"].tolist() == ["PAM", "k-means"]
    assert not any(
        "medoids" in name for name in state_of(db).engine.table_names() if "second" in name
    )


def test_no_table_of_the_user_is_replaced_or_dropped(site):
    site.load("pts", LINE)
    site.load("found__clusters", {"mine": [1]})
    with site.connect() as db:
        found = sc.kmeans(db.points("pts", id="id"), k=2)
        with pytest.raises(sc.InputError, match="another table has"):
            found.save("found", replace=True)
        for act in (db.drop, db.load, db.update):
            with pytest.raises(sc.InputError, match="plain table"):
                act("pts")
        found.save("a" * 63)
        with pytest.raises(sc.InputError, match="Only DBSCAN"):
            db.update("a" * 63)
        db.drop("a" * 63)
        found.save("kept")
        with pytest.raises(sc.InputError, match="another table has"):
            sc.kmeans(db.points("kept__clusters", columns=["x0"]), k=2).save("kept", replace=True)
        with pytest.raises(sc.InputError, match="Did you mean 'kept'"):
            db.load("kep")
        db.drop("kept")
    assert site.tables() == {"pts", "found__clusters"}


def test_a_save_joins_the_callers_transaction(duck):
    duck.load("pts", LINE)
    with duck.connect() as db:
        found = sc.kmeans(db.points("pts", id="id"), k=2)
        duck.run("BEGIN")
        found.save("found")
        duck.run("ROLLBACK")
    assert duck.tables() == {"pts"}


def test_a_newer_format_is_refused(duck):
    with duck.connect() as db:
        found = sc.kmeans(db.points(LINE, id="id"), k=2)
        found.save("found")
        duck.run("UPDATE found__model SET format = 3")
        for act in (db.load, db.drop, lambda name: found.save(name, replace=True)):
            with pytest.raises(sc.InputError, match=r"format 3.*Upgrade"):
                act("found")


@pytest.mark.filterwarnings("error::sqlcluster.SqlclusterWarning")
@pytest.mark.parametrize("format", [1, 2])
@pytest.mark.parametrize("kind", ["results", "list_results"])
def test_every_format_opens(site, kind, format):
    folder = FIXTURES / f"{kind}_format_{format}"
    with site.connect() as db:
        for file in folder.glob("*.parquet"):
            db.query(state_of(db).source(file).open(state_of(db).queries, Use()).select).save(
                file.stem
            )
        for name, expected in json.loads((folder / "expected.json").read_text()).items():
            loaded = db.load(name)
            assert clusters(loaded) == expected["labels"], name
            assert column(loaded.clusters, "size") == expected["sizes"], name
            assert clusters(loaded.predict("later")) == expected["predicted"], name
            if "updated" in expected:
                assert clusters(db.update(name, "later")) == expected["updated"], name


_DYING = """
import os, signal, sys
import numpy as np
import sqlcluster as sc
from sqlcluster.faces import state_of

db = sc.connect(sys.argv[1], scratch_schema="scratch")
found = sc.dbscan(db.points("pts", id="id"), eps=float(sys.argv[3]), min_pts=2)
found.clusters.arrow()
left, transaction = int(sys.argv[2]), state_of(db).engine.saver._all_or_nothing

def die(frame, event, argument):
    global left
    if event in ("call", "return") and frame.f_code.co_name in ("fetch", "save", "upload"):
        left -= 1
        if left == 0:
            os.kill(os.getpid(), signal.SIGKILL)

def watched(*arguments):
    sys.setprofile(die)
    return transaction(*arguments)

state_of(db).engine.saver._all_or_nothing = watched
found.save("found", replace=True)
sys.setprofile(None)
print(-left)
"""


@pytest.mark.thorough
@pytest.mark.parametrize("engine", ["duckdb", "postgres"])
def test_a_kill_at_any_moment_leaves_a_whole_result(engine, tmp_path, postgres):
    target = plain_url(postgres.url) if engine == "postgres" else str(tmp_path / "w.duckdb")
    with sc.connect(target) as db:
        state_of(db).engine.fetch("CREATE SCHEMA scratch")
        db.query(state_of(db).source(LINE).open(state_of(db).queries, Use()).select).save("pts")
        sc.dbscan(db.points("pts", id="id"), eps=1.5, min_pts=2).save("found")

    def run(moment, eps):
        return subprocess.run(
            [sys.executable, "-c", _DYING, target, str(moment), str(eps)],
            capture_output=True,
            text=True,
        )

    moments, seen, eps = int(run(0, 1.5).stdout), [], 1.5
    assert moments >= 20
    for moment in np.linspace(1, moments, 20).astype(int):
        assert run(moment, 21.5 - eps).returncode == -signal.SIGKILL
        with sc.connect(target, scratch_schema="scratch") as db:
            assert not state_of(db).engine.tables_with("_sqlcluster_")
            loaded = db.load("found")
            seen.append(loaded.parameters["eps"] != eps)
            eps = loaded.parameters["eps"]
            expected = [0, 0, 0, 1, 1, 1] if eps == 1.5 else [0] * 6
            assert clusters(loaded) == clusters(loaded.predict("pts")) == expected
            assert column(loaded.clusters, "size") == np.bincount(expected).tolist()
    assert not seen[0] and (seen[-1] or engine == "postgres")


@pytest.mark.thorough
def test_spark_finishes_or_forgets_a_save_that_was_cut_off(spark, monkeypatch):
    spark.load("pts", LINE)
    with spark.connect() as db:
        points, engine = db.points("pts", id="id"), state_of(db).engine
        sc.kmeans(points, k=2).save("found")
        three, rename = sc.kmeans(points, k=3), engine.saver._rename
        with monkeypatch.context() as patch:
            patch.setattr(
                engine.saver,
                "_rename",
                lambda old, new: 1 / 0 if new[-1] == "found__model" else rename(old, new),
            )
            with pytest.raises(ZeroDivisionError):
                three.save("found", replace=True)
        assert "found__model" not in spark.tables()
        assert db.load("found").n_clusters == 3
        whole = {name for name in spark.tables() if "x" in name[:21] or not name.startswith("_")}
        spark.load(f"{draft_prefix(('found__model',))}00000000_new_found", {"half": [1]})
        assert db.load("found").labels.arrow() == three.labels.arrow()
        three.save("found", replace=True)
    assert spark.tables() == whole == {"pts", "found", "found__model", "found__clusters"}


def test_runs_at_once_leave_one_whole_result(postgres):
    postgres.load("pts", LINE)

    def run(k):
        with sc.connect(postgres.url) as db:
            found = sc.kmeans(db.points("pts", id="id"), k=k)
            for _ in range(3):
                found.save("found", replace=True)

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(run, [2, 3, 4]))
    with postgres.connect() as db:
        loaded = db.load("found")
        assert (
            len(set(clusters(loaded))) == loaded.clusters.arrow().num_rows == loaded.parameters["k"]
        )
        assert column(db.runs(), "run") == list(range(1, 10))


def test_leftovers_of_the_dead_are_cleared_and_those_of_the_living_are_not(site):
    site.load("pts", LINE)
    site.run("CREATE SCHEMA scratch")
    site.run("CREATE TABLE scratch._sqlcluster_0123abcd_1_points AS SELECT 1 AS x")
    with site.connect(scratch_schema="scratch") as db:
        found = sc.kmeans(db.points("pts", id="id"), k=2)
        site.connect(scratch_schema="scratch").close()
        assert clusters(found) == [0, 0, 0, 1, 1, 1]
    assert site.tables() == {"pts"}


def test_commands(command):
    with duckdb.connect("w.duckdb") as connection:
        connection.execute(
            "CREATE TABLE pts AS SELECT * FROM (VALUES (1, 0), (2, 1), (3, 10), (4, 11)) AS t "
            "(id, x)"
        )
    Path("new.csv").write_text("x\n0.5\n6\n")
    assert (
        command("dbscan pts --db w.duckdb --id id --eps 1.5 --min-pts 2 --into found").status == 0
    )
    assert command("predict found new.csv --db w.duckdb --output -").out.splitlines()[1:] == [
        "0,0.5,0,0.5",
        "1,6.0,-1,",
    ]
    with duckdb.connect("w.duckdb") as connection:
        connection.execute("INSERT INTO pts VALUES (5, 30), (6, 31)")
    assert json.loads(command("update found --db w.duckdb --json").out)["clusters"] == 3
    assert [run["action"] for run in json.loads(command("runs --db w.duckdb --json").out)] == [
        "run",
        "update",
    ]
    assert "eps 1.5, min_pts 2" in command("runs --db w.duckdb").out
    assert command("drop found --db w.duckdb").status == 0
    assert (
        command("predict found new.csv --db w.duckdb").status
        == command("runs --db none.duckdb").status
        == 2
    )
    assert not Path("none.duckdb").exists()
