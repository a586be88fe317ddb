"""The cell magic, the report, and the example notebook."""

from html.parser import HTMLParser
from pathlib import Path

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from helpers import ROOT, blobs, table_of

import sqlcluster as sc


def run_cells(folder, cells=None, path=None):
    import nbclient
    import nbformat

    notebook = (
        nbformat.read(path, 4)
        if path
        else nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, cells)])
    )
    nbclient.NotebookClient(
        notebook, timeout=300, resources={"metadata": {"path": folder}}
    ).execute()
    return [str(cell.get("outputs")) for cell in notebook.cells]


@pytest.fixture(autouse=True)
def no_telemetry(monkeypatch, tmp_path):
    monkeypatch.setenv("PLOOMBER_STATS_ENABLED", "false")
    monkeypatch.setenv("PLOOMBER_VERSION_CHECK_DISABLED", "true")
    monkeypatch.setenv("DO_NOT_TRACK", "1")


@pytest.mark.thorough
def test_the_example_notebook(tmp_path):
    (tmp_path / "examples").mkdir()
    (tmp_path / "fixtures").symlink_to(ROOT / "fixtures")
    outputs = "".join(run_cells(tmp_path / "examples", path=ROOT / "examples" / "regions.ipynb"))
    assert "521 clusters" in outputs and "towns" in outputs and "UsageError" not in outputs


def test_jupysql_on_postgres(postgres, tmp_path):
    postgres.load("pts", table_of([0, 1, 10, 11]))
    cells = [
        "import sqlalchemy\nengine = "
        f"sqlalchemy.create_engine({postgres.url.render_as_string(False)!r})",
        "%load_ext sql\n%load_ext sqlcluster\n%sql engine",
        "%%sqlcluster kmeans --id id --k 2\nSELECT * FROM pts WHERE x0::text LIKE '%';",
        "%sql SELECT sum(cluster) + 1000 FROM clustered",
    ]
    assert "1002" in run_cells(tmp_path, cells)[-1]
    assert postgres.run("SELECT count(*) FROM clustered") == [(4,)]


def test_without_jupysql(capsys):
    from IPython.core.error import UsageError
    from IPython.core.interactiveshell import InteractiveShell

    shell = InteractiveShell()
    sc.load_ipython_extension(shell)
    shell.user_ns["mine"] = mine = duckdb.connect()
    rows = "SELECT * FROM (VALUES (0), (1), (9)) AS t (x)"
    for option, connection in (("--db mine", mine), ("", duckdb)):
        shell.run_cell_magic("sqlcluster", f"kmeans --k 2 --into found {option}", rows)
        assert connection.sql("SELECT cluster FROM found ORDER BY row_id").fetchall() == [
            (0,),
            (0,),
            (1,),
        ]
        assert "2 clusters in 3 rows" in capsys.readouterr().out
        shell.run_line_magic("sqlcluster", f"drop found {option}")
    with pytest.raises(UsageError, match="only 3 distinct values"):
        shell.run_cell_magic("sqlcluster", "kmeans --k 5", rows)


def test_a_cell_reads_the_notebooks_frames(tmp_path):
    from IPython.core.interactiveshell import InteractiveShell

    shell = InteractiveShell()
    sc.load_ipython_extension(shell)
    shell.user_ns["mine"] = mine = duckdb.connect()
    mine.execute("CREATE TABLE hidden AS SELECT * FROM (VALUES (0), (5), (6)) AS t (x)")
    rows = {"x": [0, 1, 9]}
    shell.user_ns |= {"df": pd.DataFrame(rows), "pl": pl.DataFrame(rows), "hidden": pa.table(rows)}

    def labels(line, cell=None):
        shell.find_cell_magic("sqlcluster")(f"kmeans --k 2 --db mine {line}", cell)
        return [c for (c,) in mine.sql("SELECT cluster FROM clustered ORDER BY row_id").fetchall()]

    assert labels("", "SELECT * FROM df") == labels("", "FROM pl") == labels("df") == [0, 0, 1]
    assert labels("", "SELECT * FROM hidden") == labels("hidden") == [0, 1, 1]
    assert not mine.sql("FROM duckdb_views() WHERE NOT internal").fetchall()
    shell.run_cell_magic("sqlcluster", f"kmeans --k 2 --db {tmp_path / 'f.duckdb'}", "FROM df")
    assert sc.connect(tmp_path / "f.duckdb").load("clustered").n_clusters == 2


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "srcset", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_report_is_one_page_in_which_text_stays_text(duck, tmp_path):
    column, value = '<script>alert("x")</script>', "<a href='y'>&amp;"
    points = blobs(200)
    duck.load(
        "<i>t</i>", {column: points[:, 0].copy(), "y": points[:, 1].copy(), "team": [value] * 200}
    )
    with duck.connect() as db:
        found = sc.kmeans(db.points("<i>t</i>", by="team"), k=4)
        found.save("found", stable_with="found")
        text = found.report(tmp_path / "r.html")
        assert "silhouette" in db.load("found").report()
    page = Page((tmp_path / "r.html").read_text())
    assert not page.tags & {"script", "a", "i"}
    # The rows for a wide and a narrow page, and the method's own diagram.
    assert [link[:22] for link in page.links] == ["data:image/png;base64,"] * 3
    assert all(
        part in page.text for part in (column, value, "<i>t</i>", "silhouette", "born", "GROUP BY")
    )
    assert Page(text._repr_html_()).tags == {"iframe"}


def test_a_report_of_edges(command):
    Path("e.csv").write_text("a,b\n1,2\n3,4\n")
    assert command("components e.csv --report r.html").status == 0
    assert "There is no picture" in Path("r.html").read_text()
