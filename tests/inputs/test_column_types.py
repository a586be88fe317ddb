"""What a frame knows is kept, ids come back unchanged, and no unmeasured column stops a run."""

import csv
import datetime
import json
import uuid
import warnings
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.sparse
from helpers import clusters, column, quietly

import sqlcluster as sc

X = [0.0, 1.0, 50.0]
EAST = datetime.timezone(datetime.timedelta(hours=9))


def run(points, eps=1.5):
    return quietly(sc.dbscan, points, eps=eps, min_pts=2)


def distances(points):
    """Of the pairs 01, 02 and 12."""
    pairs = quietly(sc.eps_join, points, eps=10).df().itertuples(index=False)
    return [distance for _, _, distance in sorted(pair for pair in pairs if pair[0] < pair[1])]


def objects(*values):
    return pd.Series(values, dtype=object)


IN_PANDAS = {
    "sparse": pd.arrays.SparseArray([0, 0, 1.5]),
    "sparse text": pd.arrays.SparseArray(["a", None, "b"]),
    "half vectors": [np.ones(2, np.float16)] * 3,
    "matrices": [np.eye(2)] * 3,
    "complex": [1j, 2, 3],
    "long": np.ones(3, np.longdouble),
    "nothing": [None] * 3,
    "empty lists": [[], [], []],
    "empty dicts": [{}, {}, {}],
    "dicts": [{"a": 1, "A": 2}, {"b": "x"}, None],
    "records": [{"a": 1}, {"b": "x"}, None],
    "anything": objects(object(), 1, "a"),
    "sets": [{1}, {2, 3}, set()],
    "bytes": [b"\0\xff", b"", None],
    "surrogate": objects("a\ud800", "b", None),
    "nul": ["a\0b", "b", None],
    "huge": objects(10**40, 1, 2),
    "long decimals": objects(Decimal("1." + "1" * 50), Decimal(2), None),
    "odd decimals": objects(Decimal("NaN"), Decimal("Infinity"), Decimal(1)),
    "uuids": [uuid.UUID(int=i) for i in range(3)],
    "clock": [datetime.time(1, 2, 3, 4)] * 3,
    "span": pd.to_timedelta([1, -(10**15), None], unit="ns"),
    "periods": pd.period_range("2024", periods=3, freq="M"),
    "bins": pd.cut(X, 2),
    "zones": objects(
        datetime.datetime(2024, 1, 1), datetime.datetime(2024, 1, 1, tzinfo=EAST), None
    ),
    "offset": pd.to_datetime(["2024-01-01 00:00:00.123456789+09:00"] * 3),
    "ancient": np.array(["0001-01-01", "9999-12-31", "NaT"], "datetime64[s]"),
    "unsigned": np.array([2**64 - 1, 0, 1], np.uint64),
    "unsigned lists": [np.ones(2, np.uint8)] * 3,
    "mixed categories": pd.Categorical([1, "a", None]),
}
IN_ARROW = {
    "half lists": pa.array([np.ones(2, np.float16)] * 3, pa.list_(pa.float16(), 2)),
    "runs": pa.RunEndEncodedArray.from_arrays([3], ["a"]),
    "views": pa.array([[1], [], None], pa.list_view(pa.int8())),
    "text views": pa.array(["a", "b", None], pa.string_view()),
    "map": pa.array([[("a", 1)], [], None], pa.map_(pa.string(), pa.int8())),
    "union": pa.UnionArray.from_dense(
        pa.array([0, 1, 0], pa.int8()),
        pa.array([0, 0, 1], pa.int32()),
        [pa.array([1, 2]), pa.array(["a"])],
    ),
    "wide": pa.array([Decimal(10**60), None, Decimal(1)], pa.decimal256(70, 0)),
    "months": pa.array([(1, 2, 3000)] * 3, pa.month_day_nano_interval()),
    "fixed": pa.array([b"ab"] * 3, pa.binary(2)),
    "days": pa.array([0, 86_400_000, None], pa.date64()),
    "seconds": pa.array([1, 2, None], pa.time32("s")),
    "tensor": pa.FixedShapeTensorArray.from_numpy_ndarray(np.ones((3, 2, 2))),
}
IN_DUCKDB = [
    *("'101'::BIT", "'10:00:00+02'::TIMETZ", "union_value(n := 2)", "MAP {1: 'a'}", "NULL"),
    *("INTERVAL '-1 month 1 microsecond'", "'infinity'::DATE", "'-infinity'::TIMESTAMP"),
    *("DATE '12345-01-01'", "'24:00:00'::TIME", "(10::HUGEINT ** 30)::BIGNUM", "'{}'::JSON"),
    *("[1::HUGEINT]", "{'a': [uuid()]}", "'a'::ENUM('a')", "'nan'::DOUBLE", "[1, 2]::INT[2]"),
]


def every_output(found, folder):
    assert column(found.rows, "cluster") == found.rows.df()["cluster"].tolist() == [0, 0, -1]
    assert "cluster" in repr(found.rows)
    for ending in ("csv", "parquet", "jsonl", "xlsx"):
        found.rows.write(folder / f"out.{ending}")
    assert pq.read_table(folder / "out.parquet", columns=["cluster"]).num_rows == 3
    found.rows.save("out", replace=True)


@pytest.mark.filterwarnings("ignore:.*NUL")
@pytest.mark.parametrize("kind", ["pandas", "arrow", "polars"])
def test_a_frames_other_columns_never_stop_a_run(any_site, tmp_path, kind):
    frame = {
        "pandas": lambda: pd.DataFrame({"x": X, **IN_PANDAS}),
        "arrow": lambda: pa.table({"x": X, **IN_ARROW}),
        "polars": lambda: pl.DataFrame(
            [
                pl.Series("x", X),
                pl.Series("object", [object()] * 3, pl.Object),
                pl.Series("wide", [10**30] * 3, pl.Int128),
                pl.Series("null", [None] * 3),
            ]
        ),
    }[kind]()
    with any_site.connect() as db:
        every_output(run(db.points(frame, columns="x")), tmp_path)


def test_duckdbs_own_types_never_stop_a_run(duck, tmp_path):
    others = ", ".join(f"{value} AS c{i}" for i, value in enumerate(IN_DUCKDB))
    duck.run(f"CREATE TABLE t AS SELECT unnest({X}) AS x, {others}")
    with duck.connect() as db:
        every_output(run(db.points("t", columns="x")), tmp_path)
    assert clusters(run(sc.points(duck.connection.table("t"), columns="x"))) == [0, 0, -1]


@pytest.mark.parametrize(
    ("type_", "ids"),
    [
        ("HUGEINT", [10**20 + 1, 10**20 + 2]),
        ("HUGEINT", [2**127 - 2, 2**127 - 1]),
        ("UHUGEINT", [1, 2**128 - 1]),
        ("BIGNUM", [10**50, 10**50 + 1]),
        ("UBIGINT", [2**64 - 2, 2**64 - 1]),
        ("BIGINT", [2**53 + 1, 2**53 + 3]),
        ("DECIMAL(30, 3)", ["12345678901234567.891", "12345678901234567.892"]),
        ("DOUBLE", [0.3, 0.30000000000000004]),
        ("UUID", [uuid.UUID(int=1), uuid.UUID(int=2)]),
        ("BIT", ["0101", "101"]),
        ("TIMETZ", ["10:00:00+02", "10:00:00+01"]),
        ("TIMESTAMP_NS", ["2024-01-01 10:00:00.000000001", "2024-01-01 10:00:00.000000002"]),
        ("VARCHAR", ["007", "1e3"]),
    ],
)
def test_ids_come_back_unchanged_in_every_output(duck, tmp_path, type_, ids):
    ids = [str(id_) for id_ in ids]
    duck.run(f"CREATE TABLE t AS SELECT unnest({ids})::{type_} AS id, 1 AS x")
    with duck.connect() as db:
        labels = run(db.points("t", id="id")).labels
        for ending in ("csv", "parquet", "jsonl", "xlsx"):
            labels.write(tmp_path / f"out.{ending}")
        lines = (tmp_path / "out.jsonl").read_text().splitlines()
        sheet = openpyxl.load_workbook(tmp_path / "out.xlsx").active
        outputs = {
            "arrow": column(labels, "id"),
            "df": labels.df()["id"].tolist(),
            "another database": column(run(sc.connect().points(labels, id="id")).labels, "id"),
            "csv": [row["id"] for row in csv.DictReader((tmp_path / "out.csv").open())],
            "parquet": pq.read_table(tmp_path / "out.parquet")["id"].to_pylist(),
            "jsonl": [json.loads(line, parse_float=str)["id"] for line in lines],
            "xlsx": [cell.value for cell in sheet["A"][1:]],
        }
    for name, output in outputs.items():
        assert sorted(map(str, output)) == sorted(ids), name


def test_ids_in_json_and_frames_keep_their_digits(duck, tmp_path):
    ids = [10**20 + 1, 10**20 + 2]
    (tmp_path / "t.jsonl").write_text("".join(f'{{"id": {id_}, "x": 1}}\n' for id_ in ids))
    relation = duck.connection.sql(f"SELECT unnest({list(map(str, ids))})::UHUGEINT AS id, 1 AS x")
    frames = [pl.DataFrame({"id": pl.Series(ids, dtype=pl.Int128), "x": 1}), relation]
    for source in (tmp_path / "t.jsonl", {"id": ids, "x": [1, 1]}, *frames):
        assert [int(id_) for id_ in column(run(sc.points(source, id="id")).labels, "id")] == ids


def test_sparse_and_half_precision_columns_are_measured():
    half = [np.array([x, 0], np.float16) for x in X]
    for source in (
        pd.DataFrame({"x": pd.arrays.SparseArray(X, fill_value=0.0)}),
        pd.DataFrame({"v": half}),
        pa.table({"v": pa.array(half, pa.list_(pa.float16(), 2))}),
        np.array(half),
        np.array(half, ">f8"),
        scipy.sparse.csr_matrix(np.array(half, float)),
        np.array([(x, "a") for x in X], [("x", "f4"), ("name", "U1")]),
    ):
        assert clusters(run(sc.points(source))) == [0, 0, -1]


LEVELS = ["low", "mid", "high"]


def test_gower_follows_what_a_frame_says_of_categories(any_site):
    ordered = pd.DataFrame({"c": pd.Categorical(LEVELS, LEVELS, ordered=True)})
    unordered = pd.DataFrame({"c": pd.Categorical([10, 20, 110])})
    with any_site.connect() as db:
        assert distances(db.points(ordered, metric="gower")) == [0.5, 1, 0.5]
        assert distances(db.points(unordered, metric="gower")) == [1, 1, 1]


def test_categories_in_other_frames_and_in_files(tmp_path):
    ordered = pd.DataFrame({"c": pd.Categorical(LEVELS, LEVELS, ordered=True)})
    ordered.to_parquet(tmp_path / "t.parquet")
    ordered.to_feather(tmp_path / "t.feather")
    for source in (
        tmp_path / "t.parquet",
        tmp_path / "t.feather",
        pa.table(ordered),
        pl.DataFrame({"c": pl.Series(LEVELS, dtype=pl.Enum(LEVELS))}),
        pd.DataFrame({"c": pd.Categorical([1.5, 2, 10], ordered=True)}),
        pd.DataFrame({"c": pd.cut(X, [-1, 0, 9, 99])}),
    ):
        assert distances(sc.points(source, metric="gower")) == [0.5, 1, 0.5], source
    unused = pd.Categorical(["a", "b", "e"], list("abcde"), ordered=True)
    assert distances(sc.points({"c": unused}, metric="gower")) == [0.25, 1, 0.75]


def test_new_rows_and_a_saved_model_keep_the_categories(duck):
    size = pd.Categorical(list("aaee"), list("abcde"), ordered=True)
    frame = pd.DataFrame({"rank": size, "zone": pd.Categorical([1, 1, 900, 900])})
    new = {"rank": ["b", "d", "a"], "zone": [1, 900, 2]}
    with duck.connect() as db:
        found = run(db.points(frame, metric="gower"), eps=0.2)
        assert column(found.clusters, "rank") == ["a", "e"]
        found.save("zones")
        for model in (found, db.load("zones")):
            assert column(model.predict(new), "cluster") == [0, 1, -1]


def test_categories_that_are_numbers_are_not_measured_as_such():
    frame = pd.DataFrame({"x": X, "zip": pd.Categorical([10115, 80331, 10115])})
    with pytest.warns(sc.SqlclusterWarning, match="'zip' .categories.*--columns"):
        assert clusters(sc.dbscan(sc.points(frame), eps=1.5, min_pts=2)) == [0, 0, -1]
    assert clusters(run(sc.points(frame, columns="zip"))) == [0, -1, 0]
    assert clusters(run(sc.points(frame[["zip"]]))) == [0, -1, 0]
    found = quietly(sc.kprototypes, sc.points(frame), k=2)
    assert column(found.clusters, "zip") == ["10115", "10115"]


def test_a_pivot_table():
    long = pd.DataFrame({"u": [700, 10, 300] * 2, "month": [1] * 3 + [2] * 3, "v": [*X, 0, 0, 0]})
    wide = long.pivot_table(index="u", columns="month", values=["v"])
    labels = run(sc.points(wide, id="u")).labels.df()
    assert labels[["u", "cluster"]].to_numpy().tolist() == [[10, 0], [300, -1], [700, 0]]
    assert clusters(run(sc.points(wide))) == [0, -1, 0]
    assert clusters(run(sc.points(wide, columns=[("v", 2)]))) == [0, 0, 0]


@pytest.mark.parametrize("name", [None, "customer"])
def test_an_index_in_a_file_is_not_measured(tmp_path, name):
    frame = pd.DataFrame({"x": X}, pd.Index([900, 5, 400], name=name))
    frame.to_parquet(tmp_path / "t.parquet")
    frame.to_feather(tmp_path / "t.feather")
    for source in (frame, pa.table(frame), *tmp_path.iterdir()):
        assert clusters(run(sc.points(source))) == [0, 0, -1], source
    for path in tmp_path.iterdir():
        assert run(path).to_series().to_dict() == {900: 0, 5: 0, 400: -1}


def test_two_columns_of_one_name_are_both_measured():
    frame = pd.DataFrame([[0, 1], [0, 2], [50, 1]], columns=["a", "a"])
    assert clusters(run(frame)) == [0, 0, -1]


def test_durations_come_back_as_durations(site):
    spans = [datetime.timedelta(days=40, microseconds=1), datetime.timedelta(0), None]
    with site.connect() as db:
        assert run(db.points(pl.DataFrame({"x": X, "w": spans}))).rows.pl()["w"].to_list() == spans


TEXTS = {
    "json": ["[1, 0, 0.1]", "[1,0,1.1]", "[-5e1, 0, 0]", None],
    "numpy": ["[1.  0.\n 0.1]", "[ 1.   0.   1.1 ]", "[50.  0.  0.]", ""],
    "postgres": ["{1,0}", "{2,0}", "{50,0}", "NULL"],
    "tuple": ["(1, 0)", "(2, 0)", "(50, 0)", None],
    "day": ["2024-02-28", "2024-02-29", "2024-03-05", None],
    "time": ["2024-01-01T10:00", "2024-01-01 10:00:01.25", "2024-01-01", None],
    "zoned": ["2024-01-01T10:00:00Z", "2024-01-01T12:00:01+02:00", "2024-01-01T10:00-01:00", "NA"],
}


def test_vectors_and_times_in_text_are_read_when_named(any_site):
    any_site.load("t", {"id": [0, 1, 2, 3], **TEXTS})
    with any_site.connect() as db:
        for name, texts in TEXTS.items():
            rows = run(db.points("t", id="id", columns=name)).rows
            assert (column(rows, "cluster"), column(rows, name)) == ([0, 0, -1, None], texts), name


def test_vectors_and_times_in_the_text_of_frames_and_files(tmp_path):
    frame = pd.DataFrame({**TEXTS, "x": 0})
    frame.to_csv(tmp_path / "t.csv", index=False)
    for source in (frame, tmp_path / "t.csv"):
        assert clusters(run(sc.points(source, columns="numpy"))) == [0, 0, -1, None]
        timed = {"eps": 1, "min_pts": 2, "time": "Zoned", "time_eps": "5s"}
        found = quietly(sc.dbscan, sc.points(source, columns="x"), **timed)
        assert clusters(found) == [0, 0, -1, None]
    long = pd.DataFrame({"v": [str([x] * 40) for x in (0.0, 0.1, 9.0)]})
    found = run(sc.points(long, columns="v"))
    assert column(found.predict(long), "cluster") == clusters(found) == [0, 0, -1]


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ([str(np.arange(2000.0))] * 2, "cut short"),
        (["[1, 2]", "none yet"], "another form in 1 row.*'none yet'"),
        (["[1, 2]", "[1]"], "from 1 to 2 elements"),
        (["[1.2.3]", "[1]"], "1.2.3"),
        (["2024-01-01 10:00", "2024-01-01 10:00Z"], "another form"),
        (["2024-02-30", "2024-01-01"], "2024-02-30"),
        (["15/06/2024", "16/06/2024"], "written as 2024-06-15"),
    ],
)
def test_text_that_is_not_all_in_one_form_is_refused(site, texts, message):
    with site.connect() as db, pytest.raises(sc.InputError, match=message):
        run(db.points({"v": texts}, columns="v"))


@pytest.mark.spark
@pytest.mark.thorough
def test_spark_ml_vectors(spark_session, tmp_path):
    from pyspark.ml.linalg import Vectors

    vectors = [Vectors.dense(0, 0, 5), Vectors.sparse(3, {1: 1, 2: 5}), Vectors.sparse(3, {0: 5})]
    frame = spark_session.createDataFrame(list(enumerate(vectors)), ["id", "v"])
    frame.write.parquet(str(tmp_path / "ml"))
    for source in (frame, tmp_path / "ml", pd.DataFrame({"id": range(3), "v": vectors})):
        assert column(run(sc.points(source, id="id", columns="v")).rows, "cluster") == [0, 0, -1]


def test_fields_within_a_column(any_site, tmp_path):
    rows = [{"id": i, "at": {"where": {"x": x}, "name": "a"}} for i, x in enumerate(X)]
    pq.write_table(pa.Table.from_pylist(rows), tmp_path / "t.parquet")
    with any_site.connect() as db:
        for columns in ("at.where.x", None):
            found = run(db.points(tmp_path / "t.parquet", id="id", columns=columns))
            assert (column(found.rows, "at.where.x"), clusters(found)) == (X, [0, 0, -1])
        with pytest.raises(sc.InputError, match=r"no column 'at.y'"):
            run(db.points(tmp_path / "t.parquet", columns="at.y"))


@pytest.mark.parametrize(
    ("texts", "is_near"),
    [
        (["1.5", "2", "n/a"], True),
        (["12 kg", "7.5 kg", "900 g"], True),
        (["<5", "12", "unknown"], True),
        (["$ (400.00)", "$ 5", "12%"], True),
        (["01067", "10115", "80331"], True),
        (["A1", "B2", "C3"], False),
        (["12A", "14C", "3F"], False),
        (["5 Main St", "7 High St", "9 Mill Lane"], False),
        (["2024-01-01", "15.06.24", "1.2.10"], False),
    ],
)
def test_a_column_that_nearly_reads_as_numbers_is_never_left_out_in_silence(site, texts, is_near):
    site.load("t", {"x": X, "w": texts})
    with site.connect() as db:
        for columns in (None, "x"):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                sc.dbscan(db.points("t", columns=columns), eps=1.5, min_pts=2)
            said = [w for w in caught if "'w' (text such as" in str(w.message)]
            assert len(said) == (is_near and columns is None)
