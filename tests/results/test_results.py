"""Reading, saving, writing and drawing a result."""

import csv
import gc

import numpy as np
import pandas as pd
import pytest
from helpers import blobs, clusters, column, quietly, table_of, thorough

import sqlcluster as sc


def run(db, source="pts", **options):
    return quietly(sc.dbscan, db.points(source, id="id", **options), eps=1, min_pts=2)


@pytest.fixture
def db(site):
    site.load("pts", table_of([0, 1, 50, 10, 11]))
    with site.connect() as db:
        yield db


def test_saving_replaces_only_when_asked(site, db):
    site.load("kept", {"old": [1]})
    found = run(db)
    with pytest.raises(sc.InputError, match="already exists"):
        found.save("kept")
    assert site.run("SELECT * FROM kept") == [(1,)]
    found.save("KEPT", replace=True)
    found.close()
    assert site.run("SELECT * FROM kept ORDER BY id")[1:3] == [(1, 0, "core"), (2, -1, "noise")]


def test_the_source_is_never_replaced(site, db):
    site.run("CREATE VIEW inner_view AS SELECT * FROM pts")
    site.run("CREATE VIEW outer_view AS SELECT * FROM inner_view")
    query = db.query("WITH c AS (SELECT * FROM outer_view) SELECT * FROM c")
    direct = run(db)
    results = [direct, run(db, "outer_view"), run(db, query), run(db, direct.rows, columns="x0")]
    for table in [query, direct.clusters, *(found.labels for found in results)]:
        with pytest.raises(sc.InputError, match="source is never replaced"):
            table.save("PTS", replace=True)
    with pytest.raises(sc.InputError, match="is a view"):
        direct.save("inner_view", replace=True)
    assert site.run("SELECT sum(x0) FROM pts") == [(72,)]


def test_the_source_is_recognised_under_any_name(duck):
    duck.run("CREATE SCHEMA s; CREATE TABLE s.t AS SELECT 1 id, 1 x; CREATE TABLE t AS FROM s.t")
    duck.run('CREATE VIEW s."a AS b" (id, x) AS SELECT * FROM t')
    with duck.connect() as db:
        for source in ("s.t", 's."a AS b"', duck.connection.table("s.t")):
            with pytest.raises(sc.InputError, match="source is never replaced"):
                run(db, source).save('memory."S".t', replace=True)
        run(db, "s.t").save("t", replace=True)
    assert duck.run("SELECT role FROM t") == [("noise",)]


def test_a_failed_save_or_write_keeps_what_was_there(site, db, tmp_path):
    site.load("kept", {"old": [1]})
    site.load("texts", {"entry": ["1"] * 3000 + ["oops"]})
    (tmp_path / "kept.csv").write_text("old")
    failing = db.query("SELECT CAST(entry AS INTEGER) AS n FROM texts")
    with pytest.raises(sc.SqlclusterError):
        failing.save("kept", replace=True)
    with pytest.raises(sc.SqlclusterError):
        failing.write(tmp_path / "kept.csv")
    assert site.run("SELECT * FROM kept") == [(1,)]
    assert site.tables() == {"pts", "kept", "texts"}
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"kept.csv": "old"}


@pytest.mark.parametrize(
    ("ending", "read"),
    [
        (".csv", pd.read_csv),
        (".csv.gz", pd.read_csv),
        (".tsv", pd.read_table),
        (".parquet", pd.read_parquet),
        (".json", pd.read_json),
        (".jsonl", lambda path: pd.read_json(path, lines=True)),
    ],
)
def test_files_are_written_by_their_ending(duck, tmp_path, ending, read):
    duck.load("pts", table_of([0.5, 1, 50]))
    rows = run(duck.connect()).rows
    rows.write(tmp_path / f"out{ending}")
    assert read(tmp_path / f"out{ending}").to_dict("list") == rows.arrow().to_pydict()


def test_a_replaced_file_stays_private(db, tmp_path):
    (tmp_path / "out.csv").touch(mode=0o600)
    run(db).labels.write(tmp_path / "out.csv")
    assert (tmp_path / "out.csv").stat().st_mode & 0o777 == 0o600


def test_text_stays_text_in_spreadsheets_and_html(tmp_path):
    texts = ["=1+1", "@SUM(A1)", "-2+3", "+cmd", "-1.5", "-", "<script>"]
    table = {"id": range(7), "=team": texts, "<b>": [-1.0] * 7}
    found = quietly(sc.dbscan, sc.points(table, id="id", by="=team"), eps=1, min_pts=1)
    found.rows.write(tmp_path / "out.csv")
    header, *rows = csv.reader((tmp_path / "out.csv").read_text().splitlines())
    assert header[1] == "'=team"
    assert [row[1] for row in rows] == ["'" + text for text in texts[:4]] + texts[4:]
    assert rows[0][2] == "-1.0"
    assert "&lt;script&gt;" in found.rows._repr_html_()
    assert "&lt;b&gt;" in found._repr_html_()
    assert "<b>" not in found._repr_html_() + found.rows._repr_html_()


def test_integers_with_nulls_stay_integers():
    frame = run(sc.connect(), {"id": [1, 2], "x": [0, None], "n": [2**60 + 1, None]}, columns="x")
    assert frame.rows.df()["n"][0] == 2**60 + 1
    assert frame.labels.df()["cluster"].dtype == "Int32"


def test_a_table_keeps_its_private_database_open():
    labels = quietly(sc.dbscan, sc.points({"x": [0, 1]}), eps=1, min_pts=2).labels
    gc.collect()
    assert column(labels, "cluster") == [0, 0]


def test_summary_and_explanation(db):
    found = run(db)
    assert "2 clusters in 5 rows" in repr(found)
    assert "4 core (80.0%), 1 noise (20.0%)" in repr(found)
    assert "HAVING count(*) < 2" in found.explain()
    assert ". points: 5 rows, " in found.explain()


def test_a_closed_result_says_so(db):
    with run(db) as found:
        labels = found.labels
    assert "2 clusters" in repr(found)
    with pytest.raises(sc.InputError, match="closed"):
        labels.df()


def dots(axes):
    return [sorted(map(tuple, layer.get_offsets().tolist())) for layer in axes.collections]


def test_a_picture_shows_noise_and_clusters_apart(site, tmp_path):
    site.load("pts", {"id": range(5), "$x": [0, 0, 9, 9, 5], "y$": [0, 1, 0, 1, 5]})
    with site.connect() as db:
        [axes] = run(db).plot(tmp_path / "p.png").axes
    assert dots(axes) == [[(5, 5)], [(0, 0), (0, 1), (9, 0), (9, 1)]]
    assert len({tuple(colour) for colour in axes.collections[1].get_facecolors()}) == 2
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


def test_a_map_is_not_torn_at_longitude_180():
    places = {"id": [0, 1], "lat": [0, 1], "lon": [179, -179]}
    [axes] = run(sc.connect(), places, metric="haversine").plot().axes
    assert dots(axes)[0] == [(179, 0), (181, 1)]


@pytest.mark.parametrize(("rows", "columns"), [(0, 2), (1, 1), (200, 1), (200, 4)])
def test_any_shape_of_table_draws_a_panel_for_each_group(tmp_path, rows, columns):
    table = table_of(blobs(200, columns)[:rows], team=np.arange(rows) % 3)
    figure = run(sc.connect(), table, by="team").plot(tmp_path / "p.svg")
    assert len(figure.axes) == max(1, min(rows, 3))


@pytest.mark.parametrize("any_site", ["duck", "postgres", thorough("spark")], indirect=True)
def test_a_large_table_has_the_centres_and_spreads_of_a_small_one(any_site, monkeypatch):
    points = blobs(200) * [1, 1e-3] + [1e6, 0]
    any_site.load("pts", table_of(points))
    with any_site.connect() as db:
        small = sc.agnes(db.points("pts", id="id"), k=4).clusters.arrow()
        monkeypatch.setattr("sqlcluster.results.cluster_table.MANY_ROWS", 0)
        found = sc.agnes(db.points("pts", id="id"), k=4)
        assert found.clusters.arrow() == small
        members = [points[np.array(clusters(found)) == c] for c in range(4)]
    assert small["x1"].to_pylist() == pytest.approx([own[:, 1].mean() for own in members])
    spreads = [np.sqrt(own.var(axis=0).sum()) for own in members]
    assert small["spread"].to_pylist() == pytest.approx(spreads)
