"""A file is known by its first bytes, and a folder by what lies in it."""

import bz2
import datetime
import gzip
import io
import json
import lzma
import pickle
import sqlite3
import sys
import tarfile
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlwt
from deltalake import DeltaTable, write_deltalake
from helpers import clusters, column, quietly, warnings_of
from pyarrow import feather, orc

import sqlcluster as sc
from sqlcluster.engines import workbook
from sqlcluster.inputs.files import tabular

ROWS = {"name": ["a", "b", "Zoë", "d"], "x": [0.5, 1.5, 50.5, 51.5], "n": [7, 7, 8, 8]}
FRAME, TABLE = pd.DataFrame(ROWS), pa.table(ROWS)
CSV = FRAME.to_csv(index=False).encode()
RECORDS = FRAME.to_dict("records")


def run(source, db=sc, **options):
    return quietly(sc.dbscan, quietly(db.points, source, **options), eps=1.5, min_pts=2)


def rows_of(source, db=sc, **options):
    rows = run(source, db, **options).rows.arrow()
    return rows.drop_columns(["row_id", "cluster", "role"]).to_pydict()


def written(write):
    out = io.BytesIO()
    write(out)
    return out.getvalue()


def zipped(members):
    def write(out):
        with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(name, content)

    return written(write)


def as_stream(out):
    with pa.ipc.new_stream(out, TABLE.schema) as writer:
        writer.write_table(TABLE, 3)


def as_xls(out):
    book = xlwt.Workbook()
    sheet = book.add_sheet("rows")
    for number, row in enumerate([list(ROWS), *(record.values() for record in RECORDS)]):
        for place, value in enumerate(row):
            sheet.write(number + 1, place + 2, value)
    book.save(out)


PARQUET = written(lambda out: pq.write_table(TABLE, out))
XLSX = written(lambda out: FRAME.to_excel(out, index=False, engine="openpyxl"))
LINES = FRAME.to_json(orient="records", lines=True).encode()
READ = {
    "t.parquet": PARQUET,
    "t.parquet.gz": gzip.compress(PARQUET),
    "t.feather": written(lambda out: feather.write_feather(TABLE, out, compression="zstd")),
    "t.arrows": written(as_stream),
    "t.orc": written(lambda out: orc.write_table(TABLE, out)),
    "t.npy": written(lambda out: np.save(out, FRAME.to_records(False, {"name": "U3"}))),
    "t.csv.zst": pa.compress(CSV, "zstd", asbytes=True),
    "t.csv.bz2": bz2.compress(CSV),
    "t.csv.xz": lzma.compress(CSV),
    "t.csv.zip": zipped({"d/t.csv": CSV, "README.txt": "Hi", "__MACOSX/d/._t.csv": "\0"}),
    "parts.zip": zipped(
        {"p1.csv": FRAME[:2].to_csv(index=False), "p2.csv": FRAME[2:].to_csv(index=False)}
    ),
    "book.zip": zipped({"t.xlsx": XLSX}),
    "t.xlsx": XLSX,
    "t.xls": written(as_xls),
    "t.ods": written(lambda out: FRAME.to_excel(out, index=False, engine="odf")),
    "t.jsonl.zst": pa.compress(LINES, "zstd", asbytes=True),
    "t.jsonl.bz2": bz2.compress(LINES),
    "t.csv": CSV,
    "t.jsonl": LINES,
}


@pytest.mark.parametrize("name", READ)
def test_a_format_is_read_whatever_the_file_is_called(saved, name):
    wrong = "other.xls" if "csv" in name else "other.csv"
    for called in (name, wrong):
        assert rows_of(saved(READ[name], called)) == ROWS


@pytest.mark.parametrize("name", ["t.feather", "t.csv.zip", "t.ods"])
def test_a_server_gets_them_too(any_site, saved, name):
    with any_site.connect() as db:
        assert rows_of(saved(READ[name], name), db) == ROWS


@pytest.mark.parametrize("name", READ)
def test_a_damaged_file_is_an_input_error(saved, name):
    whole = READ[name]
    if name not in ("t.csv", "t.jsonl"):
        with pytest.raises(sc.InputError):
            run(saved(whole[: len(whole) * 2 // 3], name))


def test_arrays(tmp_path):
    array = np.array([ROWS["x"], ROWS["n"]]).T
    np.save(tmp_path / "t.npy", array)
    np.savez(tmp_path / "t.npz", X=array, y=ROWS["n"])
    np.save(tmp_path / "cube.npy", np.zeros((2, 2, 2)))
    np.save(tmp_path / "objects.npy", np.array([{}, 1]))
    for source in (tmp_path / "t.npy", sc.file(tmp_path / "t.npz", member="X")):
        assert rows_of(source) == {"x0": ROWS["x"], "x1": ROWS["n"]}
    for name, message in {
        "t.npz": "--member",
        "cube.npy": "reshape",
        "objects.npy": "pickled",
    }.items():
        with pytest.raises(sc.InputError, match=message):
            run(tmp_path / name)


def test_an_archive_of_several_tables_asks_which(saved):
    path = saved(zipped({"shops.csv": CSV, "staff.csv": "x\n1\n"}), "t.zip")
    with pytest.raises(sc.InputError, match=r"'shops.csv', 'staff.csv'.*--member"):
        run(path)
    assert rows_of(sc.file(path, member="shops.csv")) == ROWS


def as_sqlite(path, application=0):
    with sqlite3.connect(path) as connection:
        connection.executescript(f"PRAGMA application_id = {application}; CREATE TABLE t (x)")


def as_tar(path):
    with tarfile.open(path, "w:gz") as archive:
        archive.addfile(tarfile.TarInfo("t.csv"))


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (as_sqlite, "SQLite database.*read_sql"),
        (lambda path: as_sqlite(path, 0x47504B47), "GeoPackage.*ogr2ogr"),
        (lambda path: path.write_bytes(pickle.dumps(FRAME)), "pickle.*read_pickle"),
        (lambda path: FRAME.to_stata(path), "Stata.*read_stata"),
        (lambda path: FRAME.to_stata(path, version=118), "Stata.*read_stata"),
        (lambda path: FRAME.to_html(path), "web page.*read_html"),
        (lambda path: FRAME.to_xml(path, parser="etree"), "XML.*read_xml"),
        (as_tar, "tar archive.*Unpack"),
        (lambda path: path.write_text('{"type": "FeatureCollection", "features": []}'), "GeoJSON"),
        (lambda path: path.write_bytes(zipped({"word/document.xml": ""})), "Office document"),
        (lambda path: path.write_bytes(np.random.default_rng(0).bytes(999)), "neither text nor"),
    ],
)
def test_another_format_is_named_with_what_to_do(tmp_path, write, message):
    write(tmp_path / "t.csv")
    with pytest.raises(sc.InputError, match=message):
        run(tmp_path / "t.csv")


@pytest.mark.parametrize("heading", ["PAR1", "ORCID", "ARROW1", "BZh9", "[m]", "{x}"])
def test_a_heading_is_no_signature(saved, heading):
    assert rows_of(saved(f"{heading},y\n1,2\n")) == {heading: [1], "y": [2]}


SHAPES = {
    **{o: FRAME.to_json(orient=o) for o in ("columns", "index", "split", "records")},
    "table": FRAME.to_json(orient="table", index=False),
    "lists": json.dumps(ROWS),
    "rows": json.dumps([list(ROWS), *(list(record.values()) for record in RECORDS)]),
    "wrapped": json.dumps({"count": 4, "data": RECORDS}),
    "deep": json.dumps({"meta": {"page": 1}, "result": {"items": RECORDS, "links": [{"a": 1}]}}),
    "pretty": "\n".join(json.dumps(record, indent=2) for record in RECORDS),
    "lax": "// Exported\n" + json.dumps(RECORDS)[:-1] + ",\n]",
    "trailing comma": json.dumps(RECORDS)[:-1] + ",]",
    "fenced": "```json\n" + LINES.decode() + "```\n",
    "quoted rows": json.dumps([list(ROWS), *(list(map(str, row.values())) for row in RECORDS)]),
    "paged": json.dumps([{"page": 1}, RECORDS]),
    "quoted": json.dumps([{key: str(value) for key, value in row.items()} for row in RECORDS]),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_the_shapes_of_json(saved, shape):
    assert rows_of(saved(SHAPES[shape], "t.json")) == ROWS


def test_the_key_of_the_rows_is_said_and_can_be_given(saved):
    path = saved(SHAPES["deep"], "t.json")
    [said] = warnings_of(path)
    assert "4 rows from 'result.items'" in said and "'result.links'" in said and "--member" in said
    assert warnings_of(sc.file(path, member="result.items")) == []
    pages = "\n".join(json.dumps({"data": part}) for part in (RECORDS[:1], RECORDS[1:]))
    assert rows_of(sc.file(saved(pages, "pages.jsonl"), member="data")) == ROWS
    with pytest.raises(sc.InputError, match=r"no member 'items'.*'result.items'"):
        run(sc.file(path, member="items"))


def test_nested_json(site, saved):
    lines = "\n".join(json.dumps({"id": i, "loc": {"x": x}}) for i, x in enumerate(ROWS["x"]))
    with site.connect() as db:
        for options in ({"columns": "loc.x"}, {"id": "id"}):
            assert clusters(run(saved(lines, "t.jsonl"), db, **options)) == [0, 0, 1, 1]
    assert any("'loc.x' (nested" in said for said in warnings_of(saved(lines, "t.jsonl")))


def test_text_in_json_stays_as_it_is(saved, tmp_path):
    row = {
        "x": 1,
        "key": "A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11",
        "version": "10-11-12",
        "at": "2024-01-05T10:00:00.500+02:00",
        "note": " ",
        "inner": {"DATE": ["2024-01-05T10:00:00Z"], "clock": "10:00:00.10"},
    }
    run(saved(json.dumps(row) + "\n" + json.dumps(row), "t.jsonl")).rows.write(tmp_path / "o.json")
    assert json.loads((tmp_path / "o.json").read_text())[0].items() >= row.items()


def test_dates_in_json_are_read_when_named(saved):
    days = ["13/01/2024", "14/01/2024", "13/02/2024"]
    path = saved("\n".join(json.dumps({"x": 0, "day": day}) for day in days), "t.jsonl")
    assert column(run(path).rows, "day") == days
    found = quietly(sc.dbscan, sc.points(path), eps=1, min_pts=2, time="day", time_eps="2d")
    assert clusters(found) == [0, 0, -1]


@pytest.mark.parametrize("engine", ["openpyxl", "odf"])
def test_merged_cells_are_filled(tmp_path, engine):
    path = tmp_path / ("t.ods" if engine == "odf" else "t.xlsx")
    FRAME.set_index(["n", "name"]).to_excel(path, engine=engine)
    assert column(run(path, by="n").labels, "n") == ROWS["n"]


def test_a_sheet_with_a_merged_title_and_numbers_as_text(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Sales"], ["a", "b", "c", "at"], [1.234, "0,5", "1.047"], [2.345, "1,5", "2.000"]):
        book.active.append(row)
    for cell in ("D3", "D4"):
        book.active[cell] = datetime.datetime(2024, 1, 1)
    book.active.merge_cells("A1:D1")
    book.save(tmp_path / "t.xlsx")
    assert rows_of(tmp_path / "t.xlsx") == {
        "a": [1.234, 2.345],
        "b": [0.5, 1.5],
        "c": [1047, 2000],
        "at": [datetime.datetime(2024, 1, 1)] * 2,
    }


def test_a_number_in_a_sheet_is_never_read_as_thousands(tmp_path):
    def book_of(*values):
        pd.DataFrame({"kg": values}).to_excel(tmp_path / "t.xlsx", index=False, engine="openpyxl")
        return tmp_path / "t.xlsx"

    with pytest.raises(sc.InputError, match=r"mixes decimal.*--decimal"):
        run(book_of(1.234, 2.125, "1,5"))
    assert rows_of(sc.file(tmp_path / "t.xlsx", decimal=","))["kg"] == [1.234, 2.125, 1.5]
    assert "read as thousands" in warnings_of(book_of(1.25, 2.5, "1,500"))[0]


def test_formulas_that_were_never_worked_out_are_said(tmp_path):
    FRAME.assign(y="=B2*2").to_excel(tmp_path / "t.xlsx", index=False, engine="openpyxl")
    assert "formulas with no saved values" in warnings_of(tmp_path / "t.xlsx")[0]


def test_a_pivot_table_in_a_sheet(tmp_path):
    long = FRAME.assign(year=[2023, 2024] * 2, name=list("aabb"))
    long.pivot_table(["x", "n"], "name", "year").to_excel(tmp_path / "t.xlsx", engine="openpyxl")
    rows = rows_of(tmp_path / "t.xlsx")
    assert (rows["name"], rows["x 2024"], len(rows)) == (["a", "b"], [1.5, 51.5], 5)


def test_writing_a_workbook(tmp_path, monkeypatch):
    rows = {
        "x": [0.1 + 0.2, 1.0, float("inf")],
        "=text": ["=1+1", "#N/A", "a\x01_x0041_"],
        "day": [datetime.date(2024, 2, 1), datetime.date(1850, 1, 1), None],
        "flag": [True, False, None],
    }
    found = run(rows, columns="x")
    found.rows.write(tmp_path / "o.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "o.xlsx").active
    assert [cell.data_type for cell in sheet["C"]] == ["s"] * 4
    assert [cell.data_type for cell in sheet[2]] == list("nnsdbns")
    again = run(tmp_path / "o.xlsx", id="row_id", columns="x").rows.arrow()
    assert again.select(list(rows)).to_pydict() == rows
    monkeypatch.setattr(workbook, "MOST_ROWS", 2)
    with pytest.raises(sc.InputError, match=r"holds 2 rows.*CSV or Parquet"):
        found.rows.write(tmp_path / "more.xlsx")
    assert not (tmp_path / "more.xlsx").exists()


WRITERS = {
    "parquet": lambda frame, path: frame.to_parquet(path, index=False),
    "csv": lambda frame, path: frame.to_csv(path, index=False),
    "jsonl": lambda frame, path: frame.to_json(path, orient="records", lines=True),
    "feather": lambda frame, path: frame.reset_index(drop=True).to_feather(path),
}


def put(frame, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    WRITERS[path.suffix[1:]](frame, path)


@pytest.mark.parametrize("ending", [*WRITERS, "large csv"])
def test_a_folder_has_its_partitions_and_skips_what_is_hidden(tmp_path, monkeypatch, ending):
    if ending == "large csv":
        monkeypatch.setattr(tabular, "BYTES_WORTH_READING_DIRECTLY", 0)
    ending, root = ending.split()[-1], tmp_path / "x=5" / "_out"
    for n, part in FRAME.groupby("n"):
        place = "a%2Fb" if n == 7 else "__HIVE_DEFAULT_PARTITION__"
        put(part.drop(columns="n"), root / f"n={n}" / f"place={place}" / f"part-0.{ending}")
    for hidden in (f"_temporary/0/part-0.{ending}", f".staging/p.{ending}"):
        put(FRAME, root / hidden)
    (root / "_SUCCESS").touch()
    (root / "README.txt").write_text("About these rows")
    (root / "n=7" / f"part-1.{ending}").touch()
    for source in (root, root / "**" / f"*.{ending}"):
        assert rows_of(source) == ROWS | {"place": ["a/b", "a/b", None, None]}
    assert list(rows_of(root / "n=7")) == ["name", "x", "place"]


def test_every_engine_reads_a_folder_alike(any_site, tmp_path):
    root = tmp_path / "x=5" / "out"
    for n, part in FRAME.groupby("n"):
        put(part.drop(columns="n"), root / f"n={n}" / "part-0.parquet")
    put(FRAME, root / "_temporary" / "0" / "part-0.parquet")
    with any_site.connect() as db:
        assert rows_of(root, db) == ROWS


def test_only_folders_below_the_named_one_are_partitions(tmp_path):
    put(pd.DataFrame({"x": [0, 1, 50, 51]}), tmp_path / "x=5" / "p.parquet")
    for source in (tmp_path / "x=5" / "p.parquet", tmp_path / "x=5", tmp_path):
        assert clusters(run(source)) == [0, 0, 1, 1]


def test_a_folder_says_what_it_passed_over(tmp_path):
    put(FRAME, tmp_path / "a.csv")
    put(FRAME.assign(more="x"), tmp_path / "b.csv")
    assert any("Only some files" in said and "more" in said for said in warnings_of(tmp_path))
    put(FRAME, tmp_path / "c.jsonl")
    with pytest.raises(sc.InputError, match="differ in format: CSV, JSON"):
        run(tmp_path)
    put(FRAME, tmp_path / "d.parquet")
    assert any("not 3 other files" in said for said in warnings_of(tmp_path))
    (tmp_path / ".hoodie").mkdir()
    with pytest.raises(sc.InputError, match="Hudi"):
        run(tmp_path)


@pytest.mark.parametrize("history", ["plain", "checkpoint", "new column"])
def test_a_delta_table_has_only_its_live_rows(site, tmp_path, monkeypatch, history):
    root = tmp_path / "d"
    write_deltalake(root, FRAME.assign(x=-1.0), partition_by="n")
    write_deltalake(
        root, pd.concat([FRAME, FRAME.assign(name="gone")], ignore_index=True), mode="overwrite"
    )
    DeltaTable(root).delete("name = 'gone'")
    if history == "checkpoint":
        DeltaTable(root).create_checkpoint()
        min((root / "_delta_log").glob("*.json")).unlink()
    elif history == "new column":
        write_deltalake(root, FRAME[:1].assign(name="e", z="z"), mode="append", schema_mode="merge")
    with site.connect() as db:
        found = run(root, db, id="name").rows.df()
    expected = DeltaTable(root).to_pandas().sort_values("name", ignore_index=True)
    pd.testing.assert_frame_equal(found[expected.columns], expected, check_dtype=False)
    assert len(found) == 4 + (history == "new column")
    assert any("Delta table" in said for said in warnings_of(root / "*" / "*.parquet"))

    monkeypatch.setitem(sys.modules, "deltalake", None)
    if history == "plain":
        assert len(run(root).labels.df()) == 4
    else:
        with pytest.raises(sc.InputError, match=r"\[delta\]"):
            run(root)


def test_a_saved_result_finds_its_archive_again(duck, saved):
    source = sc.file(saved(READ["t.csv.zip"], "t.zip"), na_values=[51.5], suspect_rows="drop")
    with duck.connect() as db:
        run(source, db, id="name").save("out")
        assert column(db.load("out").rows, "x") == [50.5, 0.5, 1.5, None]


@pytest.mark.parametrize("name", ["t.csv", "t.jsonl", "t.parquet", "t.feather", "t.xlsx"])
def test_na_values(saved, name):
    rows = rows_of(sc.file(saved(READ[name], name), na_values=["b", "8.0"]))
    assert (rows["name"], rows["n"]) == (["a", None, "Zoë", "d"], [7, 7, None, None])
