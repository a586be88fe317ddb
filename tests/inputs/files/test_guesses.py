"""What the reader decides is right, or is said with the option that settles it."""

import csv
import datetime
import gzip
import json
import re

import pytest
from helpers import column, quietly, warnings_of

import sqlcluster as sc
from sqlcluster.faces import state_of
from sqlcluster.inputs.inspection import inspect_source


def run(source, db=sc, **options):
    return quietly(sc.dbscan, db.points(source, **options), eps=1, min_pts=2)


def values_of(source, **options):
    return (
        run(source, **options).rows.arrow().drop_columns(["row_id", "cluster", "role"]).to_pydict()
    )


def one_column(*cells):
    return "k,v\n" + "".join(f'{k * k + 1},"{cell}"\n' for k, cell in enumerate(cells))


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["5.0%", "(5.0%)", "-5.0%", "(2.5)%", "4 %", "0"], [0.05, -0.05, -0.05, -0.025, 0.04, 0]),
        ([" $ 1,200.00 ", " $ (400.00)", "($50.00)", " $ -   ", "-$5"], [1200, -400, -50, 0, -5]),
        (["1.200,50 EUR", "(3,00 EUR)", "7,00- EUR"], [1200.5, -3, -7]),
        (["R$ 1.000,5", "R$ -2,25"], [1000.5, -2.25]),
        (["₹12,34,567", "₹5"], [1234567, 5]),
    ],
)
def test_accounts_and_percentages(saved, either_size, cells, values):
    path = saved(one_column(*cells))
    assert (values_of(path)["v"], warnings_of(path)) == (values, [])


@pytest.mark.parametrize("cells", [["$5", "$6", "€7"], ["5%", "6%", "0.07"]])
def test_a_column_of_mixed_units_is_not_converted(saved, either_size, cells):
    with pytest.raises(sc.InputError, match="'v' mixes units"):
        run(saved(one_column(*cells)))
    assert values_of(saved(one_column(*cells)), columns="k")["v"] == cells


@pytest.mark.parametrize(
    "cells",
    [
        ["15.06.24", "16.06.24"],
        ["1.2.10", "13.4.12"],
        ["1.2", "1.3", "1.3.1"],
        ["12-10-11", "20-11-12"],
        ["1234-5-6", "2345-6-7"],
        ["192.168.100.200", "172.116.254.100"],
        ["+420 601 123 456", "+420 777 000 111"],
    ],
)
def test_what_may_be_no_number_or_date_stays_text(saved, either_size, cells):
    assert values_of(saved(one_column(*cells)))["v"] == cells


def test_a_short_year_is_of_this_age_once_it_is_asked_for(saved, either_size):
    june = [datetime.date(2024, 6, 15), datetime.date(2024, 6, 16)]
    for mark in "./-":
        path = saved(one_column(f"15{mark}06{mark}24", f"16{mark}06{mark}24"))
        assert values_of(path, columns="v")["v"] == june
    path = saved(one_column("15.6.24", "16.6.24"))
    with pytest.raises(sc.InputError, match=r"may be no date.*--date-order"):
        run(path, columns="v")
    assert values_of(sc.file(path, date_order="dmy"))["v"] == june


def test_a_time_far_down_is_not_cut_from_its_date(saved, either_size):
    path = saved(one_column("15/06/2024", "16/06/2024 09:30"))
    assert values_of(path)["v"][1] == datetime.datetime(2024, 6, 16, 9, 30)


TYPED = {
    "price": ["1.10", "2.500", "1e3", "NA"],
    "money": ["-$1,200.50", "$ (4.00)", " $ -   ", "--"],
    "share": ["-5.0%", "+12%", "0", ""],
    "count": ["1", "n/a", " 3", "4"],
    "flag": ["TRUE", "False", "true", ""],
    "day": ["15/06/2024", "1/7/2024", "?", "31/12/2024"],
    "at": ["2024-01-05T10:00:00.120+02:00", "2024-01-05 10:00:00.123456789Z", "", ""],
    "note": [" padded ", "NA", "two\nlines", "\t"],
}


@pytest.fixture
def typed_file(tmp_path):
    with (tmp_path / "t.csv").open("w", newline="") as out:
        csv.writer(out).writerows(
            [["x", *TYPED], *zip(["1.0", "1.50", "9", "20"], *TYPED.values(), strict=True)]
        )
    return tmp_path / "t.csv"


def read_back(path, **dialect):
    with path.open(newline="") as lines:
        header, *rows = csv.reader(lines, **dialect)
    return dict(zip(header, map(list, zip(*rows, strict=True)), strict=True))


def test_columns_that_are_not_measured_are_written_as_typed(
    site, either_size, typed_file, tmp_path
):
    expected = TYPED | {"x": ["1.0", "1.5", "9.0", "20.0"], "note": [*TYPED["note"][:3], "'\t"]}
    with site.connect() as db:
        found = run(typed_file, db, columns="x")
        for rows in (found.rows, found.predict(typed_file).rows):
            rows.write(tmp_path / "o.tsv")
            assert read_back(tmp_path / "o.tsv", delimiter="\t").items() >= expected.items()
        found.rows.write(tmp_path / "o.jsonl")
        first = json.loads((tmp_path / "o.jsonl").read_text().splitlines()[0])
        assert (first["price"], first["money"], first["day"]) == (1.1, "-$1,200.50", "15/06/2024")
        assert list(first) == ["row_id", "x", *TYPED, "cluster", "role"]
        assert column(found.rows, "money") == [-1200.5, -4, 0, None]


@pytest.mark.parametrize(
    ("content", "first", "is_said"),
    [
        ("5.1,3.5,setosa\n4.9,3.0,setosa\n7.0,3.2,other\n", {"x0": 5.1, "x2": "setosa"}, True),
        ("Ann,31,$5\nBob,45,$7\nCy,28,$9\n", {"x0": "Ann", "x1": 31}, True),
        ("2024-01-01,900\n2024-01-02,5\n2024-01-03,7\n", {"x1": 900}, True),
        ("47.6 3.2\t2\n47.1 3.0\t0\n", {"x0": 47.6, "x1": 3.2, "x2": 2}, True),
        ("1.5 2.5 a\n3.5  4.5 a\n", {"x1": 2.5, "x2": "a"}, True),
        ("1,2,3\n4,5,6\n", {"x0": 1}, True),
        ("name,1,2,3\na,5,9,2\nb,4,1,7\n", {"1": 5}, True),
        ("0,1\n0.5,0.7\n0.1,0.2\n", {"0": 0.5}, True),
        ("name,2024\na,12\nb,14\n", {"2024": 12}, True),
        ("Report\nMade,today\n\na,b,c\n1,2,3\n", {"a": 1}, True),
        ("id,Place,\n,lat,lon\n\nid,lat,lon\n1,2,3\n4,5,6\n", {"lat": 2}, True),
        ("A1,?,red\nA2,3.0,red\nA3,3.2,blue\n", {"x0": "A1", "x1": None}, True),
        ("Iris,NA,NA\nRose,4.9,3.0\nTulip,4.7,3.2\n", {"x0": "Iris"}, True),
        ("Unit,XR2\nRate,100\n\ntime,volt\n0.1,1.5\n0.2,1.6\n0.3,1.7\n", {"volt": 1.5}, True),
        (
            ",d,d\nyear,2007,2008\nkind,,\na,18.8,18.2\nb,14.7,14.9\n",
            {"kind": "a", "d 2008": 18.2},
            True,
        ),
        ("n,Sales,,Cost,\n,2023,2024,2023,2024\na,1,2,3,4\n", {"n": "a", "Cost 2024": 4}, True),
        (",x,x,y,y\n,min,max,min,max\na,1,2,3,4\nb,1,2,3,4\n", {"y min": 3}, True),
        ("x,,y,\nmin,max,min,max\n1,2,3,4\n", {"x max": 2}, True),
        ("a,a,b\n2001,2002,2003\n2004,2005,2006\n", {"b": 2003}, False),
        ("food,Na\na,1\nb,2\n", {"Na": 1}, False),
        ("name  x  y\nNew York  1  2\nParis     3  4\n", {"name": "New York", "y": 2}, False),
        ("country,2019,2020\na,1.5,2\nb,4,7\n", {"2019": 1.5}, False),
        (",0,1\n0,5,7\n1,6,9\n", {"0": 5, "1": 7}, False),
        ("# lat lon\n47.6 3.2\n47.7 3.1\n", {"lat": 47.6, "lon": 3.2}, False),
        ("# Made today\n# lat,lon\n47.6,3.2\n47.7,3.1\n", {"lat": 47.6}, False),
        ("# of items,x\n3,1\n5,2\n", {"of items": 3}, False),
        ("#,x\n3,1\n5,2\n", {"#": 3}, False),
        ("a\tb\n1 234\t5\n2 000\t6\n", {"a": 1234}, False),
        ("| a | b |\n|---|--:|\n| 1 | 2 |\n", {"a": 1, "b": 2}, False),
    ],
)
def test_the_header(saved, content, first, is_said):
    values = values_of(saved(content))
    assert {name: values[name][0] for name in first} == first
    assert sum("--header-row" in said for said in warnings_of(saved(content))) == is_said


def test_a_file_of_categories_with_no_header(saved):
    path = saved("p,x,s\ne,x,s\np,b,y\ne,b,y\n")
    assert values_of(path, metric="hamming")["x0"] == list("pepe")
    assert list(values_of(sc.file(path, header_row=1), metric="hamming")) == list("pxs")
    assert warnings_of(sc.file(path, header_row=0), metric="hamming") == []


BODY = "".join(f"n{i},{i % 7},{i * i}\n" for i in range(1, 251))
SUMS = f"{sum(i % 7 for i in range(1, 251))},{sum(i * i for i in range(1, 251))}"


@pytest.mark.parametrize(
    ("rows", "what", "is_kept"),
    [
        (f"{BODY}Total sales,21,20\n", "a total", True),
        (f"{BODY}Total,21,\n,,\n\n", "a total", False),
        (f"{BODY}Grand Total:,21,20\n", "a total", True),
        (f"{BODY}Gesamt,,20\n", "a total", False),
        (f"{BODY}Σ,{SUMS}\n", "a total", True),
        (f"{BODY},{SUMS}\n", "a total", True),
        (f"{BODY[:-13]}Subtotal,5,6\n{BODY[-13:]}", "a total", True),
        (f"{BODY[:-13]}# checked twice\n{BODY[-13:]}", "a remark", False),
        (f"{BODY[:-13]}# sure, sure, sure\n{BODY[-13:]}", "a remark", False),
        (f"{BODY}Source: the shop,,\n", "a note", False),
        (f"{BODY}(250 rows)\n", "a note", False),
        (f",kg,m\n{BODY}", "a row of units", False),
        (f"-,-,$\n{BODY}", "a row of units", False),
    ],
    ids=range(13),
)
def test_a_suspect_row_is_said_once_and_an_option_settles_it(
    saved, either_size, rows, what, is_kept
):
    path = saved(gzip.compress(f"name,a,b\n{rows}".encode()), "t.csv.gz")
    found = inspect_source(state_of(sc.points(path)))
    [said] = found.warnings
    assert f"looks like {what}" in said and "--suspect-rows" in said
    assert ("was kept" if is_kept else "was left out") in said
    assert (found.rows, found.error) == (250 + is_kept, None)
    for policy, count in (("drop", 250), ("keep", 251)):
        found = inspect_source(state_of(sc.points(sc.file(path, suspect_rows=policy), columns="b")))
        assert found.rows == count and not any("looks like" in text for text in found.warnings)


@pytest.mark.parametrize("name", ["#1 fan", "# 1 fan", "Total Wine", "Summer", "---", "name"])
def test_a_row_of_data_is_not_suspect_for_its_name(saved, either_size, name):
    path = saved(f"name,a,b\n{BODY[:-13]}{name},5,6\n{BODY[-13:]}")
    assert (warnings_of(path), len(run(path).labels)) == ([], 251)


def test_a_total_that_is_named_in_a_later_cell(saved, either_size):
    path = saved("a,b,name,note\n1,2,x,y\n3,5,z,y\n4,7,Total,\n")
    assert "looks like a total. It was left out" in warnings_of(path)[0]
    assert len(run(path).labels) == 2


@pytest.mark.parametrize(
    ("content", "columns", "said"),
    [
        ('x,y\n"1,047",0.5\n"2,000",1.5\n', None, None),
        ("x;y\n1.047;0,5\n2.000;1,5\n", None, None),
        ("x\ty\n1.047\t0,5\n2.000\t1,5\n", None, "read as thousands.*--decimal"),
        ("x;version\n3,316;1.10\n8,996;2.5\n", "x", "read as thousands.*--decimal"),
        ('x,y,z\n1.047,"0,5",0.5\n2.500,"1,5",1\n', None, "read as a fraction.*--decimal"),
        ("x,y\n01/02/2024,31/12/2024\n", "x", "read as dmy.*--date-order"),
    ],
)
def test_a_convention_that_is_borrowed_on_thin_evidence_is_said(saved, content, columns, said):
    warned = warnings_of(saved(content), columns=columns)
    assert [bool(re.search(said, text)) for text in warned] == [True] * bool(said)


@pytest.mark.parametrize(
    ("content", "titles", "said"),
    [
        ('t\tx\n"Heroes\t1\nb\t2\n12" single\t4\n', ['"Heroes', "b", '12" single'], None),
        ('t\tx\n"Heroes\t1\n12"\t4\n', ['"Heroes', '12"'], None),
        ('t,x\n"Weird Al" Y,1\nb,2\n', ['"Weird Al" Y', "b"], None),
        ('t,x\n"say \\"hi\\", ok",1\nb,2\n', ['say "hi", ok', "b"], None),
        ('t,x\n"C:\\dir\\",1\n"a,\nb" ,2\n', ["C:\\dir\\", "a,\nb"], None),
        ('t,x\n"a, b",1\n"Weird Al" Y,2\n', ["a, b", "Weird Al Y"], "--quotes"),
    ],
)
def test_quotes(saved, either_size, content, titles, said):
    assert values_of(saved(content))["t"] == titles
    assert [said in text for text in warnings_of(saved(content))] == [True] * bool(said)
    assert not said or not warnings_of(sc.file(saved(content), quotes="doubled"))


@pytest.mark.parametrize("content", ["x,y\n0,0\n,\n0,0\n\n9,9\n,\n", 'x\n0\n""\n0\n9\n'])
def test_a_row_of_empty_cells_among_the_data_is_said(saved, either_size, content):
    [said] = warnings_of(saved(content))
    assert "Row 3 of t.csv looks like an empty row. It was left out" in said
    assert run(sc.file(saved(content), suspect_rows="keep")).labels_.tolist() == [0, -2, 0, -1]


def test_years_of_two_digits(saved):
    path = saved(one_column("24/01/15", "24/02/16", "24/03/17"))
    assert values_of(path)["v"][2] == "24/03/17"
    assert re.search("year first.*--date-order", warnings_of(path, columns="v")[0])
    assert values_of(sc.file(path, date_order="ymd"))["v"][2] == datetime.date(2024, 3, 17)
    assert "read as 20xx" in warnings_of(saved(one_column("15/01/65", "16/02/70")), columns="v")[0]


def test_rows_with_one_field_more_than_the_header(saved):
    path = saved("   x  y\n0  1  2\n4  3  4\n")
    assert values_of(path)["y"] == [2, 4] and "--delimiter" in warnings_of(path)[0]


def test_files_with_different_delimiters_are_said(saved, tmp_path):
    saved("n;x\na;1,5\n", "a.csv"), saved("n,x\nc,1.250\n", "b.csv")
    assert any("differ in their delimiter" in said for said in warnings_of(tmp_path))


def test_the_index_of_a_file_of_pairs_is_no_id(saved):
    path = saved(",a,b,km\n0,1,2,1\n1,3,4,1\n")
    found = run({"id": range(5)}, id="id", metric="precomputed", distances=path)
    assert found.labels_.tolist() == [-1, 0, 0, 1, 1]
    assert sc.components(path).to_series().to_dict() == {1: 0, 2: 0, 3: 1, 4: 1}


def test_a_guess_is_said_once_however_often_the_file_is_read(saved):
    with pytest.warns(sc.SqlclusterWarning) as caught:
        sc.evaluate(sc.points(saved("1.5,0\n1.6,0\n9.5,1\n9.9,1\n")), labels="x1")
    assert sum("no header" in str(said.message) for said in caught) == 1


def test_numbers_with_no_heading_or_with_leading_zeros_are_not_left_out_in_silence(saved):
    [said] = warnings_of(saved("x,,hour\n1,2.5,08\n2,3.5,09\n"))
    assert "'column1'" in said and "'hour'" in said and "--columns" in said
    assert warnings_of(saved(",x\n0,5\n1,6\n")) == []


def test_inspect(saved, command):
    saved("Stops\nid;x;w;day\n007;1,5;12 kg;13.01.2024\n008;;9 kg;14.01.2024\n".encode("utf-16"))
    found = json.loads(command("inspect t.csv --id id --json").out)
    assert (found["format"], found["header"], found["rows"]) == (
        "CSV, semicolons, utf-16",
        "row 2",
        2,
    )
    assert [list(column.values())[:5] for column in found["columns"]] == [
        ["id", "VARCHAR", False, "id", 0],
        ["x", "DOUBLE", True, "measured", 1],
        ["w", "VARCHAR", False, "not measured, but nearly numbers", 0],
        ["day", "DATE", False, "not measured", 0],
    ]
    assert (len(found["warnings"]), found["error"]) == (2, None)
    assert "Warning: t.csv has 1 row above its table" in command("inspect t.csv").out
    shown = command("inspect --json --query", "SELECT 1.5 AS x, 'a' AS name").out
    assert [column["measured"] for column in json.loads(shown)["columns"]] == [True, False]
    saved("x,y\n1,1\n2,oops\n3,3\n")
    shown = command("inspect t.csv").out
    assert "A run would stop: The column 'y'" in shown and "in doubt" in shown


def test_a_job_file_as_editors_save_it(saved):
    saved("x\n0\n1\n")
    job = (
        '# Régions\n[database]\nurl = "j.duckdb"\n[source]\nfile = "t.csv"\nna_values = ["-9"]\n'
        '[method]\nname = "kmeans"\nk = 2\n[target]\ntable = "r"\n'
    )
    for encoding in ("utf-16", "utf-16-be", "utf-8-sig", "cp1252"):
        path = saved(job.replace("\n", "\r\n").encode(encoding), "job.toml")
        assert quietly(sc.run_job, path)["clusters"] == 2
    for url, cure in (
        ("\u201cj.duckdb\u201d", "straight quotes"),
        (r'"C:\Users"', "single quotes"),
    ):
        with pytest.raises(sc.InputError, match=cure):
            sc.run_job(saved(job.replace('"j.duckdb"', url), "job.toml"))
