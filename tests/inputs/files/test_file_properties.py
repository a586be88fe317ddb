"""Seeded: tables written in many forms read back whole, and no input breaks a parser."""

import csv
import datetime
import io
import json
import os
import random
import re
import warnings
from contextlib import suppress
from functools import partial

import pytest
from helpers import quietly

import sqlcluster as sc
from sqlcluster.engines.templates import dialect
from sqlcluster.inputs.durations import duration
from sqlcluster.inputs.files import tabular
from sqlcluster.inputs.files.json_shapes import records_of
from sqlcluster.inputs.files.layout import find_layout
from sqlcluster.inputs.files.options import File
from sqlcluster.inputs.files.rows import stripped
from sqlcluster.inputs.files.splitting import find_separator, split_rows
from sqlcluster.inputs.files.suspects import Sieve
from sqlcluster.inputs.metrics import make_metric
from sqlcluster.jobs.job_file import read_job
from sqlcluster.methods.sting.parsing import parsed

EXAMPLES = int(os.environ.get("EXAMPLES", 40))
NAMES = ["Zoë", "Köln; Süd", 'The "Bow", E3', "NA", "two\nlines", "a|b", "Ann", "#1", "Total Wine"]
NOTES = [
    ["1.10", "2.50", "3"],
    ["007", "12", "0"],
    ["1.2.10", "13.4.12"],
    ["TRUE", "false"],
    ["1,5", "1.234,50", "n/a"],
    ["12%", "(3%)", ""],
    ["31/12/24", "1/2/24"],
    ["1e3", "12E4", "5"],
    ["2024-01-05T10:00:00Z", ""],
]
DAYS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d.%m.%y", "%d %b %Y", "%m/%d/%y"]


def a_file(chance):
    """Its bytes, the names of its columns, and what they hold."""
    count, pick = chance.randint(2, 30), chance.choice
    digits, size, notes = pick([1, 2, 3]), pick([10, 5000, 3e6]), pick(NOTES)
    start = datetime.date(2024, 1, 1)
    table = {
        "name": [pick(NAMES) for _ in range(count)],
        "x": [round(chance.uniform(-size, size), digits) for _ in range(count)],
        "n": [chance.randint(0, int(size)) for _ in range(count)],
        "day": [
            start + datetime.timedelta(chance.randint(0, pick([9, 300]))) for _ in range(count)
        ],
        "note": [pick(notes) for _ in range(count)],
    }
    mark = pick(".,")
    group = pick(["", "", ",."[mark == ","], " ", "'", "\xa0"])
    money, minus = pick(["{}", "{}", "${}", "{} €", "£ {}"]), pick(["-{}", "-{}", "({})"])

    def number(value, digits):
        text = f"{abs(value):,.{digits}f}".translate({ord(","): group, ord("."): mark})
        return (minus if value < 0 else "{}").format((money if digits else "{}").format(text))

    day, order = pick(DAYS), chance.sample(list(table), len(table))
    cells = table | {
        "x": [number(x, digits) for x in table["x"]],
        "n": [number(n, 0) for n in table["n"]],
        "day": [date.strftime(day) for date in table["day"]],
    }
    rows, names = list(zip(*(cells[name] for name in order), strict=True)), order
    if chance.random() < 0.2:
        sums = {
            "name": "Total",
            "x": number(sum(table["x"]), digits),
            "n": number(sum(table["n"]), 0),
        }
        rows.append([sums.get(name, "") for name in order])
    if chance.random() < 0.8:
        rows = [*pick([[], [], [["Sales of the year"], []]]), order, *rows]
    else:
        names = [f"x{place}" for place in range(len(order))]
    out = io.StringIO()
    quoting, ending = pick([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), pick(["\n", "\r\n"])
    csv.writer(out, delimiter=pick(",;\t|"), quoting=quoting, lineterminator=ending).writerows(rows)
    encoding = pick(["utf-8", "utf-8", "utf-8-sig", "utf-16", "cp1252"])
    return out.getvalue().encode(encoding), dict(zip(order, names, strict=True)), table


@pytest.mark.thorough
def test_a_table_in_any_form_gives_the_clean_result_or_a_message(tmp_path, monkeypatch):
    path, db, clean = tmp_path / "t.csv", sc.connect(), 0
    for seed in range(EXAMPLES):
        content, names, table = a_file(random.Random(seed))
        path.write_bytes(content)
        monkeypatch.setattr(tabular, "BYTES_WORTH_READING_DIRECTLY", seed % 2 * 10**6)
        monkeypatch.setattr(tabular, "SAMPLE_ROWS", 3 if seed % 3 else 2000)
        measured = ["x", "n", "day"]
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                points = db.points(path, columns=[names[name] for name in measured])
                found = sc.dbscan(points, eps=1, min_pts=1)
        except sc.InputError as error:
            assert "--" in str(error) or "no column 'x" in str(error), (seed, error)
            continue
        rows = found.rows.arrow().to_pydict()
        if any(rows[names[name]] != table[name] for name in measured):
            said = [str(w.message) for w in caught]
            assert re.search("was kept|taken as its header|It was read as", " ".join(said)), seed
            continue
        clean += 1
        found.rows.write(tmp_path / "o.csv")
        with (tmp_path / "o.csv").open(newline="", encoding="utf-8") as lines:
            written = list(csv.DictReader(lines))
        for name in ("name", "note"):
            assert [row[names[name]] for row in written] == table[name], seed
    assert clean > EXAMPLES * 0.7


def mangled(samples, pieces, count):
    """The samples, with pieces put in and parts taken out."""
    chance = random.Random(0)
    for _ in range(count):
        text = chance.choice(samples)
        for _ in range(chance.randint(1, 5)):
            at = chance.randint(0, len(text))
            text = (
                text[:at]
                + chance.choice(["", *pieces])
                + text[at + chance.choice([0, 0, 1, 3, 20]) :]
            )
        yield text


TABLES = [
    'a,b,c\n1,2.5,"x, y"\n3,(4),z\nTotal,,\n',
    "# x y\n1 2\n3 4\n",
    "Title\n\nid;v\n007;1.234,5\n# note\n8;15.06.24\n",
    "5.1,3.5,s\n4.9,3.0,s\n",
    "x\n1e5\n-$5\n12%\n",
]
PIECES = [
    *',;\t |"\n\r#-.%$()e09²٣\0\x1a\ufeff',
    "\r\n",
    "sep=",
    "---",
    "```",
    "1e999",
    "nan",
    "9" * 30,
]


def test_no_text_breaks_the_layout():
    chance = random.Random(0)
    for text in mangled(TABLES, PIECES, EXAMPLES * 100):
        options = File("", header_row=chance.choice([None, None, 0, 2]))
        with suppress(sc.InputError):
            lines = io.StringIO(text, newline="").readlines()
            rows = list(split_rows(lines, find_separator(lines, None), "t"))
            layout = find_layout([stripped(row) for row in rows], options, "t")
            for row in Sieve(chance.choice([None, "keep", "drop"])).data_rows(rows, layout, "t"):
                assert len(row) == len(layout.headings), text


def test_no_text_breaks_the_reading_of_values(saved, either_size):
    db, read = sc.connect(), 0
    documents = ['{"a": [{"x": 1}, {"x": "2"}]}', '{"x": 1}\n{"x": {"y": [2]}}', "[[1, 2], [3, 4]]"]
    for text in mangled([*TABLES, *documents], PIECES, EXAMPLES):
        with suppress(sc.InputError):
            quietly(lambda: sc.eps_join(db.points(saved(text)), eps=1).close())  # noqa: B023
            read += 1
    assert read


def test_no_json_breaks_the_search_for_rows():
    chance = random.Random(0)

    def value(depth):
        inner = [value(depth - 1) for _ in range(chance.randint(0, 3) if depth else 0)]
        keys = chance.sample(
            ["0", "1", "a", "data", "columns", "index", "schema", "name"], len(inner)
        )
        return chance.choice([1, "a", None, *[inner, dict(zip(keys, inner, strict=True))] * 4])

    for _ in range(EXAMPLES * 100):
        document = value(4)
        with suppress(sc.InputError):
            rows = records_of(document, chance.choice([None, None, "data"]), "t", lambda _: None)
            assert all(isinstance(row, dict) for row in rows), document
            json.dumps(rows)


@pytest.mark.parametrize(
    ("parse", "samples"),
    [
        (lambda text: duration("time_eps", text), ["30s", "1.5 hours", "1e3ms", "7d", "1e300w"]),
        (
            partial(make_metric(dialect("duckdb"), "haversine", None).length, "eps"),
            ["1.5", "1e-3", "2km"],
        ),
        (
            parsed,
            [
                "SELECT REGION FROM g WHERE DENSITY IN (100, ∞) AND price RANGE [1_0, 2e3) "
                "WITH PERCENT (0.5, 1) AND RADIUS = 2 km WITH CONFIDENCE 0.9;",
                'SELECT count(*), mean("a b") FROM s.g WHERE area IN (-inf, .5) -- all',
            ],
        ),
    ],
    ids=["duration", "length", "sting"],
)
def test_no_text_breaks_a_parser_of_arguments(parse, samples):
    read = 0
    for text in mangled(samples, [*PIECES, "\u0131", "İ", "\u2212", "_", "∞"], EXAMPLES * 50):
        with suppress(sc.InputError):
            read += parse(text) is not None
    assert read


JOB = {
    "": {"format": 1},
    "database": {"url": "j.duckdb", "threads": 1, "memory_limit": "1GB", "scratch_schema": "main"},
    "source": {"file": "t.csv", "id": "id", "columns": ["x"], "metric": "euclidean"},
    "method": {"name": "dbscan", "eps": 1, "min_pts": 2},
    "target": {"table": "r", "replace": True, "output": "o.csv"},
    "gates": {"max_noise": 0.5, "min_clusters": 1},
}
FURTHER = {
    "source": [
        *("encoding", "delimiter", "decimal", "date_order", "header_row", "sheet", "member", "by"),
        *("suspect_rows", "na_values", "scale", "weight", "missing", "p", "column_weights"),
        *("distances", "query", "table"),
    ],
    "method": ["time", "time_eps"],
    "target": ["stable_with", "plot", "report"],
}
ODD_VALUES = [
    "-1",
    "1e400",
    "nan",
    "true",
    '""',
    '"\\u0000"',
    '"~nobody-here/x"',
    '"${"',
    "[]",
    "[[1]]",
]
ODD_VALUES += ["{a = 1}", "2024-01-01", "9" * 400, '"x"', "1.5"]


def job_text(changes=()):
    lines = []
    for section, values in JOB.items():
        own = {key: json.dumps(value) for key, value in values.items()}
        own |= {key: value for (where, key), value in changes if where == section}
        lines += [
            f"[{section}]" * bool(section),
            *(f"{key} = {value}" for key, value in own.items()),
        ]
    return "\n".join(lines)


@pytest.mark.thorough
def test_no_job_file_gives_any_other_error(saved):
    saved("id,x\n1,0\n2,1\n")
    assert sc.run_job(saved(job_text(), "job.toml"), check=True) == {"checked": True}
    for text in mangled([job_text()], [*PIECES, *"[]={}\\'"], EXAMPLES * 20):
        with suppress(sc.InputError):
            read_job(saved(text, "job.toml"))
    keys = [
        (name, key) for name, values in JOB.items() for key in (*values, *FURTHER.get(name, ()))
    ]
    changes = [(key, value) for key in keys for value in ODD_VALUES]
    for change in random.Random(0).sample(changes, min(EXAMPLES * 2, len(changes))):
        with suppress(sc.InputError):
            quietly(sc.run_job, saved(job_text([change]), "job.toml"), check=True)
