"""Every kind of source gives the same answer."""

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import clusters, column, quietly

import sqlcluster as sc

ROWS = {"name": ["e", "d", "c", "b", "a"], "x": [0.0, 1.0, 50.0, 10.0, 11.0]}


def run(points, eps=1):
    return quietly(sc.dbscan, points, eps=eps, min_pts=2)


@pytest.fixture
def sources(duck, tmp_path):
    frame, table = pd.DataFrame(ROWS), pa.table(ROWS)
    duck.load("t", ROWS)
    duck.load("dotted.csv", ROWS)
    duck.run("CREATE VIEW v AS FROM t; CREATE SCHEMA \"My Schema\"; ATTACH ':memory:' AS other")
    duck.run('CREATE TABLE "My Schema".u AS FROM t; CREATE TABLE other.w AS FROM t')
    duck.run("CREATE TEMP TABLE fleeting AS FROM t")
    frame.to_csv(tmp_path / "it's [1].csv", index=False)
    frame.to_csv(tmp_path / "t.tsv.gz", index=False, sep="\t")
    for part, rows in enumerate((table[:2], table[2:])):
        pq.write_table(rows, tmp_path / f"part{part}.parquet")
    db, elsewhere = duck.connect(), duckdb.connect()
    yield (
        db,
        {
            "table": "T",
            "view": "v",
            "temporary": "fleeting",
            "schema": "my schema.u",
            "quoted": 'memory."My Schema"."u"',
            "catalog": "other.w",
            "table named as a file": "dotted.csv",
            "query": db.query("SELECT * FROM t WHERE name <> ';' ; -- all"),
            "query of another database": duck.connect().query("FROM t"),
            "csv": tmp_path / "it's [1].csv",
            "tsv": str(tmp_path / "t.tsv.gz"),
            "parquet glob": str(tmp_path / "part*.parquet"),
            "pandas": frame,
            "pandas index": frame.set_index("name"),
            "pandas categories": frame.astype({"name": "category", "x": "float16"}),
            "polars": pl.DataFrame(ROWS),
            "lazy polars": pl.LazyFrame(ROWS),
            "arrow": table,
            "arrow stream": table.to_reader(),
            "relation": duck.connection.sql("FROM t"),
            "relation of another connection": elsewhere.from_arrow(table),
        },
    )
    db.close()


def test_all_sources_agree(sources):
    db, by_kind = sources
    for kind, source in by_kind.items():
        for id_, expected in ((None, [0, 0, -1, 1, 1]), ("name", [0, 0, -1, 1, 1])):
            if kind == "arrow stream" and id_:
                continue
            points = db.points(source, id=id_)
            rows = run(points).rows.arrow()
            assert rows["cluster"].to_pylist() == clusters(run(points)) == expected, kind
            assert rows["x"].to_pylist() == (ROWS["x"][::-1] if id_ else ROWS["x"]), kind


def test_an_array_and_a_result_are_sources():
    first = run(sc.points(np.array([[0, 0], [0, 1], [0, 5], [0, 6], [90, 0], [90, 1]])))
    second = run(sc.points(first.clusters, id="cluster", columns=["x0", "x1"]), eps=5)
    assert column(second.labels, "cluster_1") == [0, 0, -1]


def test_a_volatile_query_is_read_once():
    db = sc.connect()
    sample = db.query("SELECT i, floor(random() * 2) * 10 AS x FROM range(200) r(i)")
    rows = run(db.points(sample, id="i")).rows.df()
    assert rows.groupby("cluster")["x"].nunique().tolist() == [1, 1]


def test_a_csv_column_is_typed_from_the_whole_file(tmp_path):
    (tmp_path / "late.csv").write_text("x\n" + "0\n" * 30_000 + "0.4\n0.4\n")
    assert column(run(sc.points(tmp_path / "late.csv"), eps=0.1).clusters, "size") == [30_000, 2]


@pytest.mark.parametrize("ids", [["007", "20000000000000000001"], ["1.50", "1.5"], ["NA", "1e3"]])
def test_csv_ids_come_back_as_typed(tmp_path, ids):
    (tmp_path / "ids.csv").write_text("id,x\n" + "".join(f"{id_},1\n" for id_ in ids))
    assert column(run(sc.points(tmp_path / "ids.csv", id="id")).labels, "id") == sorted(ids)


def test_csv_text_stays_text_and_na_is_a_missing_number(tmp_path):
    (tmp_path / "t.csv").write_text("country,zip,x,empty\nNA,01067,1,\nDE,10115,NA,\nDE,10115,2,\n")
    rows = run(sc.points(tmp_path / "t.csv")).rows.arrow().to_pydict()
    assert (rows["country"][0], rows["zip"][0], rows["cluster"]) == ("NA", "01067", [0, None, 0])


def test_stray_text_does_not_silently_drop_a_csv_column(tmp_path):
    (tmp_path / "t.csv").write_text("x,y\n1,1\n2,oops\n3,3\n")
    with pytest.raises(sc.InputError, match=r"'y'.*'oops'"):
        run(sc.points(tmp_path / "t.csv"))


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("stop", "no table or view 'stop'.*Did you mean 'stops'"),
        ("stops; DROP TABLE stops", "no table or view"),
        ("SELECT * FROM stops", r"db\.query"),
        ("absent.csv", "no file"),
        (42, "not a source"),
    ],
)
def test_bad_sources_are_named(duck, source, message):
    duck.load("stops", ROWS)
    with pytest.raises(sc.InputError, match=message):
        duck.connect().points(source)
    assert duck.tables() == {"stops"}


def test_a_damaged_file_is_the_inputs_fault(tmp_path):
    (tmp_path / "t.parquet").write_text("not parquet at all")
    with pytest.raises(sc.InputError, match="Cannot read"):
        sc.points(tmp_path / "t.parquet")


@pytest.mark.parametrize(
    "sql",
    [
        "DELETE FROM pts",
        "SELECT 1; DROP TABLE pts",
        "SELECT 1) x, (SELECT 2",
        "SELECT no FROM pts",
        "",
    ],
)
def test_a_query_is_one_valid_select(site, sql):
    site.load("pts", ROWS)
    with site.connect() as db, pytest.raises(sc.InputError):
        db.query(sql)
    assert site.run("SELECT count(*) FROM pts") == [(5,)]
