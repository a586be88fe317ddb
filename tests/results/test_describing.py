"""Typical rows, distinctive words and projections."""

import numpy as np
import pyarrow as pa
import pytest
from helpers import blobs, column, quietly, table_of
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.decomposition import PCA

import sqlcluster as sc

LABEL = np.arange(60) % 3
VECTORS = np.eye(30)[LABEL] * 9 * (1 + LABEL[:, None]) + np.random.default_rng(0).normal(
    size=(60, 30)
)
NOTES = [
    f"The {['Cat', 'dog', 'émù'][j]}{' runs' * (i % 4 == 0)}, the end." for i, j in enumerate(LABEL)
]
ROWS = pa.table(
    {"id": [f"r{i:02}" for i in range(60)], "v": list(VECTORS), "rank": ["x"] * 60, "note": NOTES}
)


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_examples_and_words_of_vectors(any_site, metric):
    with any_site.connect() as db:
        found = sc.kmeans(db.points(ROWS, id="id", metric=metric), k=3)
        examples, words = found.examples(2).df(), found.words().df()
        assert column(found.clusters, "set_apart_by") == ["cat", "dog", "emu"]
    assert list(examples) == ["id", "rank", "note", "cluster", "rank_1"]
    rows = VECTORS / np.linalg.norm(VECTORS, axis=1, keepdims=True) ** (metric == "cosine")
    nearest = [
        j + 3 * cdist([rows[j::3].mean(axis=0)], rows[j::3], metric)[0].argsort()[:2]
        for j in range(3)
    ]
    assert examples["id"].tolist() == [f"r{i:02}" for i in np.ravel(nearest)]
    assert words[["cluster", "rank", "word"]].values.tolist() == [
        [0, 1, "cat"],
        [1, 1, "dog"],
        [2, 1, "emu"],
    ]
    assert np.allclose(words[["within", "overall"]], [1, 1 / 3])


def test_examples_of_columns_leave_out_noise_and_put_copies_last():
    found = sc.dbscan({"x": [0, 1, 1, 1, 2.5, 50, 90, 90]}, eps=2, min_pts=2)
    examples = found.examples(4).df()
    assert examples["row_id"].tolist() == [1, 0, 4, 2, 6, 7]
    assert examples["rank"].tolist() == [1, 2, 3, 4, 1, 2]
    with pytest.raises(sc.InputError, match="no text column"):
        found.words()


def test_without_a_mean_the_example_is_the_medoid(site):
    names = [
        "Acme Corporation",
        "Acme Corp",
        "Acme Co",
        "Acme Corp Inc",
        "Zenith Bank",
        "Zenith Banks",
    ]
    with site.connect() as db:
        found = sc.dbscan(db.points({"name": names}, metric="trigram"), eps=0.55, min_pts=2)
        assert column(found.examples(1), "name") == ["Acme Corp", "Zenith Bank"]
        modes = sc.kmodes(db.points({"a": list("xxxyyy"), "b": list("qppsrr")}), k=2)
        assert column(modes.examples(1), "row_id") == [1, 4]


def test_a_loaded_result_and_the_command(command, tmp_path):
    with sc.connect(tmp_path / "t.duckdb") as db:
        rows = sc.kmeans(db.points(ROWS, id="id"), k=1).rows
        db.query(f"SELECT id, v, note FROM {rows.name}").save("pts")
        found = sc.leiden(db.points("pts", id="id", columns="v"))
        found.save("saved")
        loaded = db.load("saved")
        assert repr(loaded) == repr(found) and "emu" in repr(found)
        assert loaded.examples().arrow() == found.examples().arrow()
        assert loaded.words("note", n=1).arrow() == found.words(n=1).arrow()
        assert "The Cat" in found.report()
        with pytest.raises(sc.InputError, match="not text"):
            found.words("v")
    out = command("leiden pts --db t.duckdb --id id --columns v --table words").out
    assert out.splitlines()[1].startswith("0,1,cat,1.0,0.33")


def test_words_are_counted_by_weight_within_groups():
    texts, team = ["a b", "a", "c", "a c", "a", "b"], [0, 0, 0, 1, 1, 1]
    rows = {"x": [0, 0, 9, 0, 0, 9], "t": texts, "team": team, "w": [3, 1, 4, 1, 1, 2]}
    found = sc.kmeans(sc.points(rows, columns="x", by="team", weight="w"), k=2)
    assert found.words().df().drop(columns="rank").values.tolist() == [
        [0, "a", 1, 0.5],
        [0, "b", 0.75, 0.375],
        [1, "c", 1, 0.5],
        [2, "a", 1, 0.5],
        [2, "c", 0.5, 0.25],
        [3, "b", 1, 0.5],
    ]


@pytest.mark.parametrize("form", ["vector", "columns", "sparse"])
def test_wide_rows_are_drawn_on_their_principal_axes(form):
    wide = sparse.hstack([sparse.csr_matrix(VECTORS), sparse.csr_matrix((60, 3000))])
    source = {"vector": {"v": VECTORS}, "columns": VECTORS, "sparse": wide}[form]
    axes = quietly(sc.kmeans, source, k=3).plot(kind="points").axes[0]
    theirs = PCA(2).fit(VECTORS)
    drawn = np.abs(axes.collections[1].get_offsets().data)
    assert cdist(drawn, np.abs(theirs.transform(VECTORS))).min(axis=1).max() < 1e-3
    assert f"{theirs.explained_variance_ratio_[0]:.1%}" in axes.get_xlabel().replace("\\", "")


def test_the_legend_has_the_words_that_the_font_can_draw():
    rows = {"v": VECTORS, "note": np.array(["Cat purrs", "東京 dog", "日本"])[LABEL]}
    [legend] = sc.kmeans(rows, k=3).plot().legends
    assert [text.get_text() for text in legend.texts] == ["0 cat, purrs", "1 dog", "2"]


def test_named_columns_are_still_drawn_as_they_are():
    found = sc.kmeans(sc.points(table_of(blobs(50, 30)), id="id"), k=2)
    assert found.plot(columns=["x3", "x4"]).axes[0].get_xlabel() == "x3"
    axes = sc.kmeans({"v": VECTORS}, k=3).plot(columns=["v[2]", "v[3]"]).axes[0]
    assert cdist(axes.collections[1].get_offsets().data, VECTORS[:, 1:3]).min(axis=1).max() < 0.1


def test_clusters_outlive_their_source(site):
    with site.connect() as db:
        rows = sc.kmeans(db.points(ROWS, id="id"), k=1).rows
        db.query(f"SELECT id, v, note FROM {rows.name}").save("pts")
        found = sc.kmeans(db.points("pts", id="id"), k=3)
        site.run("DROP TABLE pts")
        with pytest.warns(sc.SqlclusterWarning, match="no words"):
            assert column(found.clusters, "size") == [20] * 3
        assert "Typical rows" not in str(quietly(found.report))
