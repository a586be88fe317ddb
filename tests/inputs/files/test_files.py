"""Files as people save them give the clean file's result, or a message with the cure."""

import csv
import datetime
import gzip
import io
import json
import subprocess
import sys

import openpyxl
import pytest
from helpers import clusters, column, quietly

import sqlcluster as sc

HEADER = ["id", "name", "x", "y", "day"]
ROWS = [
    ["007", "Zürich; HB", 1234.5, 1_000_000, datetime.date(2024, 2, 1)],
    ["008", 'The "Bow", E3', 1235.25, 1_000_000, datetime.date(2024, 2, 13)],
    ["009", "NA", -2.5, 12, datetime.date(2024, 3, 1)],
    ["010", "two\nlines", None, 12, datetime.date(2024, 3, 2)],
]
EXPECTED = [
    dict(zip([*HEADER, "cluster", "role"], [*row, *label], strict=True))
    for row, label in zip(
        ROWS, [(0, "core"), (0, "core"), (-1, "noise"), (None, "skipped")], strict=True
    )
]


def text(number="{}", swap="", day="%Y-%m-%d", missing="", header=HEADER, **dialect):
    def spelt(value):
        if isinstance(value, int | float):
            return number.format(value).translate(str.maketrans(",." if swap else "", swap))
        return value.strftime(day) if isinstance(value, datetime.date) else value or missing

    out = io.StringIO()
    csv.writer(out, **{"lineterminator": "\n", **dialect}).writerows(
        [header, *([spelt(value) for value in row] for row in ROWS)]
    )
    return out.getvalue()


FORMS = {
    "clean": text(),
    "bom": text().encode("utf-8-sig"),
    "utf-16 tabs": text(delimiter="\t", lineterminator="\r\n").encode("utf-16"),
    "utf-16 without a mark": text().encode("utf-16-be"),
    "windows-1252": text().encode("cp1252"),
    "old mac": text(lineterminator="\r", quoting=csv.QUOTE_ALL),
    "gzip": gzip.compress(text().encode()),
    "pipes": text(delimiter="|"),
    "decimal commas": text(swap=".,", delimiter=";"),
    "quoted decimal commas": text(swap=".,"),
    "thousands": text("{:,}"),
    "german thousands": text("{:,}", ".,", delimiter=";", day="%d.%m.%Y"),
    "french thousands": text("{:,}", "\u202f,", delimiter=";", day="%d/%m/%Y"),
    "swiss thousands": text("{:,}", "'.", day="%d %b %Y"),
    "currency": text("{:,} €", day="%m/%d/%Y"),
    "declared delimiter": "sep=;\n" + text(delimiter=";"),
    "title": "Stops, 2024\n\n" + text(),
    "padded title": "Stops,,,,\n,,,,\n" + text() + ",,,,\n\n",
    "remarks": "# made by: a, b, c, d, e\n" + text(),
    "fenced": "```csv\n" + text() + "```\n",
    "total": text() + "Total,,9,9,\n",
    "margins": text(header=["", *HEADER, ""]).replace("\n0", "\n,0"),
    "trailing minus": text().replace("-2.5", "2.5-"),
    "empty rows": text().replace("\n009", "\n\n,,,,\n009"),
    "repeated header": text().replace("\n009", "\nid,name,x,y,day\n009"),
    "padded header": text(header=[f" {name}\xa0" for name in HEADER]),
    "padded numbers": text(" {} "),
    **{f"missing as {word}": text(missing=word) for word in ("NA", "#N/A", "null", "-")},
}


def run(source, eps=1, **options):
    return quietly(sc.dbscan, quietly(sc.points, source, **options), eps=eps, min_pts=2)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_result(saved, either_size, form):
    assert run(saved(FORMS[form]), id="id").rows.arrow().to_pylist() == EXPECTED


def workbook(path, *sheets):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    for name in sheets:
        sheet = book.create_sheet(name)
        for row in (["Stops"], [], HEADER, *ROWS):
            sheet.append(row)
        sheet["A4"], sheet["A4"].number_format = 7, "000"
    book.save(path)
    return path


def test_a_workbook(tmp_path):
    assert run(workbook(tmp_path / "t.xlsx", "a"), id="id").rows.arrow().to_pylist() == EXPECTED
    with pytest.raises(sc.InputError, match=r"several sheets.*'a', 'b'.*--sheet"):
        run(workbook(tmp_path / "t.xlsx", "a", "b"))
    assert clusters(run(sc.file(tmp_path / "t.xlsx", sheet="B"))) == [0, 0, -1, None]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_json_lines(saved, encoding):
    records = [dict(zip(HEADER, row, strict=True)) for row in ROWS]
    lines = "\n\n".join(json.dumps(record, default=str, ensure_ascii=False) for record in records)
    assert (
        run(saved(lines.encode(encoding), "t.jsonl"), id="id").rows.arrow().to_pylist() == EXPECTED
    )


def test_times_in_json_are_times(saved):
    path = saved('{"at": "2024-01-05T10:00:00.000"}\n{"at": "2024-01-05T10:00:00.900"}', "t.jsonl")
    assert clusters(run(path, columns="at")) == [0, 0]


def test_a_line_break_in_the_first_row(saved, either_size):
    assert column(run(saved('x,note\r\n1,"a\nb"\r\n2,"c\r\nd"\r\n')).rows, "note") == [
        "a\nb",
        "c\r\nd",
    ]


def test_json_with_text_among_its_numbers(saved):
    lines = '{"x": 1, "y": 0}\n{"x": 2, "y": 0}\n{"x": "%s", "y": 0}\n'
    assert clusters(run(saved(lines % "NA", "t.jsonl"))) == [0, 0, None]
    with pytest.raises(sc.InputError, match="'oops'"):
        run(saved(lines % "oops", "t.jsonl"))


def test_a_glob_matches_columns_by_name(saved, tmp_path):
    saved("x,y\n0,0.5\n", "a.csv")
    saved("Y;x\n1,5;0\n9;9\n".replace("1,5", "1.5").encode("utf-16"), "b.csv")
    assert column(run(tmp_path / "*.csv").rows, "y") == [0.5, 1.5, 9]


def test_standard_input():
    flags = "-m sqlcluster dbscan - --id id --eps 1 --min-pts 2 --json"
    done = subprocess.run(
        [sys.executable, *flags.split()], input=FORMS["utf-16 tabs"], capture_output=True
    )
    assert json.loads(done.stdout).items() >= {"rows": 4, "clusters": 1, "noise": 1}.items()


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("x\n1,5\n2,5\n", [1.5, 2.5]),
        ("x,y\n1.234,0\n2.345,0\n", [1.234, 2.345]),
        ("x;y\n1.234;0,5\n2.345;0\n", [1234, 2345]),
        ('x\n"12,34,567"\n(5)\n\u22123\n', [1234567, -5, -3]),
        ("x,y\n12.5%,0\n7%,0\n", [0.125, 0.07]),
        ("x y\n1   2\n3 4\n", [1, 3]),
        ("y,x,\n0,1,\n0,2,\n", [1, 2]),
        ('"x","y"\n"1",5,0\n"2",6,0\n', [5, 6]),
    ],
)
def test_numbers_are_read_as_meant(saved, either_size, content, values):
    assert column(run(saved(content)).rows, "x") == values


def test_an_index_without_a_heading_is_not_measured(saved):
    assert "  x (euclidean)" in repr(run(saved(",x\n0,5\n1,6\n")))


@pytest.mark.parametrize(
    ("content", "flag", "option", "expected"),
    [
        ("x;y\n1.234;0\n2.345;0\n", "--decimal", {"decimal": ","}, 1234),
        ('x,y\n"1,234",0\n', "--decimal", {"decimal": ","}, 1.234),
        ("x,y\n1,Москва\n".encode("cp1251"), "--encoding", {"encoding": "cp1251"}, 1),
        ("a,b\nx,y,z\n" + "1,2,3\n" * 3 + "1,2,3,4\n", "--delimiter", None, None),
    ],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(saved, content, flag, option, expected):
    with pytest.raises(sc.InputError, match=flag):
        run(saved(content))
    if option:
        assert column(run(sc.file(saved(content), **option)).rows, "x")[0] == expected


def test_an_ambiguous_date_matters_only_if_it_is_measured(saved, command):
    path = saved("x,day\n0,01/02/2024\n0,02/02/2024\n")
    assert column(run(path).rows, "day") == ["01/02/2024", "02/02/2024"]
    call = "dbscan t.csv --columns day --eps 1 --min-pts 2 --json"
    assert "--date-order" in command(call).err
    assert json.loads(command(f"{call} --date-order dmy").out)["clusters"] == 1
    assert json.loads(command(f"{call} --date-order mdy").out)["clusters"] == 0


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (FORMS["windows-1252"], "read as Windows-1252"),
        ("1.5,2\n1.5,3\n", "named x0, x1"),
        ("k,x\na,1\nTotal,1\n", "looks like a total"),
    ],
)
def test_a_guess_is_announced(saved, content, warning):
    with pytest.warns(sc.SqlclusterWarning) as warned:
        sc.dbscan(sc.points(saved(content)), eps=1, min_pts=2)
    assert any(warning in str(record.message) for record in warned)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no row of column names"),
        ('x,y\n1,"open\n2,b\n', "line 2.*never closed"),
        ("x,y\n1,2\n3,4\n5,6,7\n", "Row 4 .* 3 fields"),
        ("x;y\n1.5;0\n1,5;0\n", "mixes decimal points and decimal commas"),
        (gzip.compress(b"x\n1\n" * 99, mtime=0)[:-20], "Cannot read"),
        ("x,y\n1,Zürich\n2,Köln".encode() + b"\xff\n", "UTF-8 but for some bytes.*Köln"),
        (b"PK\3\4 damaged", "not a readable xlsx"),
    ],
)
def test_a_broken_file_is_explained(saved, either_size, content, message):
    with pytest.raises(sc.InputError, match=message):
        run(saved(content))


def test_a_full_row_named_total_and_phone_numbers_are_kept(saved):
    rows = run(saved("name,x,phone\nShell,5,+4420123\nTotal,5.2,+4420124\n")).rows
    assert column(rows, "phone") == ["+4420123", "+4420124"]
