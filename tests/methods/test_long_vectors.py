"""k-means and its relatives on long vectors, against scikit-learn and plain NumPy."""

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from brute_force import renumbered
from helpers import column, quietly, thorough
from hypothesis import given, strategies as st
from scipy.spatial.distance import cdist
from sklearn import metrics
from sklearn.cluster import KMeans
from sklearn.metrics.pairwise import paired_distances
from sklearn.preprocessing import MinMaxScaler, Normalizer, RobustScaler, StandardScaler

import sqlcluster as sc
from sqlcluster.compute.tiling import Store
from sqlcluster.faces import state_of
from sqlcluster.methods.kmeans import elkan, initialisation, pool
from sqlcluster.methods.kmeans.long_rows import LongRows
from sqlcluster.methods.run import running
from sqlcluster.neighbours.vectors import Vectors


@pytest.fixture(autouse=True)
def by_products(monkeypatch):
    monkeypatch.setattr(initialisation, "LEAST_FOR_PRODUCTS", 0)


def embeddings(rows, width=40, homes=6, apart=1.0, seed=0, kind=np.float32):
    random = np.random.default_rng(seed)
    label = np.arange(rows) % homes
    places = random.normal(size=(homes, width))[label] * apart + random.normal(size=(rows, width))
    return places.astype(kind), label


def table(values, **more):
    return pa.table({"id": np.arange(len(values)), "v": pa.array(list(values)), **more})


def described(db, values, **options):
    return db.points(table(values), id="id", columns="v", **options)


def unit(values):
    return values / np.linalg.norm(values.astype(float), axis=1, keepdims=True)


@pytest.mark.parametrize("kind", [np.float32, np.float64])
@pytest.mark.parametrize(("k", "offset"), [(5, 0), (40, 0), (40, 1000)])
def test_it_takes_lloyds_steps(kind, k, offset):
    values = embeddings(1500, apart=0.3, kind=kind)[0] + kind(offset)
    exact = values.astype(float)
    theirs = KMeans(k, init=exact[:k], n_init=1, tol=0).fit(exact)
    found = sc.kmeans(described(sc.connect(), values), init=values[:k], tol=0)
    assert found.labels_.tolist() == renumbered(theirs.labels_.tolist())
    assert found.cost == pytest.approx(theirs.inertia_, rel=1e-9)
    centres = np.array(column(found.clusters, "v"))
    assert np.allclose(centres[found.labels_], theirs.cluster_centers_[theirs.labels_], atol=1e-9)
    distances = np.linalg.norm(exact - centres[found.labels_], axis=1)
    assert np.allclose(column(found.labels, "distance"), distances)
    spreads = np.sqrt(np.bincount(found.labels_, distances**2) / np.bincount(found.labels_))
    assert np.allclose(column(found.clusters, "spread"), spreads)


@given(
    seed=st.integers(0, 1000),
    size=st.sampled_from([1e-30, 1e-6, 1, 1e20]),
    offset=st.sampled_from([0, 2, 1e5]),
    outlier=st.sampled_from([1, 1e6, 1e17]),
    kind=st.sampled_from([np.float32, np.float64]),
    k=st.sampled_from([1, 3, 40]),
)
def test_screens_and_bounds_never_change_a_label(seed, size, offset, outlier, kind, k):
    """Values of 0, 1 and 2 tie often, and a tie goes to the first centre."""
    random, count = np.random.default_rng(seed), 200
    values = (random.integers(0, 3, (count, 24)) + offset) * 2.0 ** round(np.log2(size))
    values[0] *= outlier if size < 1e10 else 1
    ones = np.ones(count)
    vectors = Vectors(np.arange(count), np.zeros(count, np.int64), ones, values.astype(kind), ones)
    with sc.connect() as db:
        rows = LongRows(state_of(db).queries, vectors)
        sums, centres = elkan.LongSums(rows), vectors.exact(slice(0, k))[None]
        for step in (0, 2.0**-20, 0.125, 2.0**-6, 1):
            centres = centres + random.integers(-1, 2, centres.shape) * step * values[1].max()
            weights = sums.sums(centres, np.array([k]))[0, :, 0]
            i, j = np.indices((count, k)).reshape(2, -1)
            expected = vectors.squares(i, centres[0], j).reshape(count, k).argmin(axis=1)
            assert rows.latest[1].tolist() == expected.tolist()
            assert weights.tolist() == np.bincount(expected, minlength=k).tolist()


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_order_threads_and_memory_leave_no_trace(monkeypatch, metric):
    monkeypatch.setattr(pool, "POOL_ROWS", 500)
    values, results = embeddings(9000, 256, apart=0.1)[0], []
    shuffled = table(values).take(np.random.default_rng(0).permutation(len(values)))
    for rows, threads, is_short in ((table(values), 1, False), (shuffled, 3, True)):
        with sc.connect(threads=threads) as db:
            if is_short:  # The vectors then lie in a file, and there is no room for Elkan's bounds.
                monkeypatch.setattr("sqlcluster.compute.placement.SHARE_FOR_A_STEP", 1e-5)
            points = db.points(rows, id="id", metric=metric)
            found = quietly(sc.kmeans, points, k=17, max_iter=8)
            results.append((found.labels.arrow(), found.clusters.arrow(), found.cost))
    assert results[0] == results[1]


def test_starts_find_every_one_of_many_clusters():
    values, label = embeddings(3000, 64, homes=60, apart=1.5)
    found = sc.kmeans(described(sc.connect(), values), k=60)
    assert found.labels_.tolist() == label.tolist()


def test_a_small_far_cluster_is_in_the_sample(monkeypatch):
    monkeypatch.setattr(pool, "POOL_ROWS", 200)
    values = embeddings(5000, homes=2, apart=2)[0]
    values[[7, 99, 4000]] += 500
    found = sc.kmeans(described(sc.connect(), values), k=3)
    assert sorted(column(found.clusters, "size")) == [3, 2498, 2499]


def test_weights_equal_copies_and_groups_equal_separate_runs():
    values, weights = embeddings(300, apart=0.4)[0], np.arange(300) % 3 + 1
    db, team = sc.connect(), np.arange(300) % 2
    weighted = sc.kmeans(db.points(table(values, w=weights), id="id", weight="w"), k=4)
    copied = sc.kmeans(described(db, values.repeat(weights, axis=0)), k=4)
    assert copied.labels_.tolist() == weighted.labels_.repeat(weights).tolist()
    together = sc.kmeans(db.points(table(values, team=team), id="id", by="team"), k=4).labels_
    for own in (0, 1):
        alone = sc.kmeans(described(db, values[own::2]), k=4)
        assert renumbered(together[own::2].tolist()) == alone.labels_.tolist()


@pytest.mark.few_on_spark(2)
@pytest.mark.parametrize("metric", ["euclidean", thorough("cosine")])
@pytest.mark.parametrize("name", ["kmeans", thorough("fuzzy_kmeans")])
def test_every_engine_fits_saves_and_predicts_alike_in_sql_and_the_driver(
    any_site, monkeypatch, name, metric
):
    monkeypatch.setattr(pool, "POOL_ROWS", 10)
    values, label = embeddings(200, 330, homes=3)
    rows = pa.table({"id": np.arange(201), "v": [*values.tolist(), [None] * 330]})
    options = {"k": 3, "tol": 1e-4} | ({"fuzziness": 1.3} if name != "kmeans" else {})
    exact = unit(values) if metric == "cosine" else values.astype(float)
    means = [values[label == j].mean(axis=0, dtype=float) for j in range(3)]
    # Under cosine distance, the table shows the means of the rows as they were given.
    is_fuzzy = name == "fuzzy_kmeans" and metric == "euclidean"
    for _ in range(30 * is_fuzzy):
        closeness = cdist(means, exact) ** (-2 / 0.3)
        pulls = (closeness / closeness.sum(axis=0)) ** 1.3
        means = pulls @ exact / pulls.sum(axis=1, keepdims=True)
    with any_site.connect() as db:
        points, costs = db.points(rows, id="id", metric=metric), []
        for execution in ("sql", "auto"):
            found = quietly(getattr(sc, name), points, execution=execution, **options)
            assert column(found.labels, "cluster") == [*label, None]
            centres = column(found.clusters, "v")
            assert np.allclose(centres, means, atol=2e-3 if is_fuzzy else 1e-9)
            costs.append((found.cost, *column(found.clusters, "spread")))
        assert costs[0] == pytest.approx(costs[1], rel=1e-8)
        found.save("saved")
        loaded = db.load("saved")
        assert loaded.clusters.arrow() == found.clusters.arrow()
        predicted = loaded.predict(table(exact[:9] * (1 + 4 * (metric == "cosine")))).df()
        assert predicted["cluster"].tolist() == label[:9].tolist()
        assert np.allclose(predicted["distance"], column(found.labels, "distance")[:9])


def test_the_longest_vectors(site):
    values, label = embeddings(12, 16_000, homes=2)
    with site.connect() as db:
        found = sc.kmeans(described(db, values), k=2)
        assert "16,000 in all" in repr(found)
        found.save("saved")
        assert db.load("saved").predict(table(values)).labels_.tolist() == label.tolist()


def test_fuzzy_degrees_are_those_of_the_compiled_pass(monkeypatch):
    points = described(sc.connect(), embeddings(300, homes=3, kind=np.float64)[0])
    options = {"init": embeddings(300, homes=3)[0][:3], "fuzziness": 1.5}
    found = sc.fuzzy_kmeans(points, **options)
    monkeypatch.setattr(initialisation, "LEAST_FOR_PRODUCTS", 10**9)
    plain = sc.fuzzy_kmeans(points, **options)
    assert np.allclose(column(found.labels, "degree"), column(plain.labels, "degree"))
    degrees = np.reshape(column(found.memberships, "degree"), (300, 3))
    assert np.allclose(degrees.max(axis=1), column(plain.labels, "degree"))
    with pytest.warns(sc.SqlclusterWarning, match="All centres have met"):
        sc.fuzzy_kmeans(described(sc.connect(), embeddings(300, apart=0)[0]), k=3)


def test_other_starts_sizes_and_choices_of_k():
    values, label = embeddings(240, homes=4, apart=2)
    db = sc.connect()
    points = db.points(table(values, kind=label), id="id", columns="v")
    first = sc.kmeans(points, k=4)
    split = {f"v[{i + 1}]": values[:4, i] for i in range(40)}
    for options in (
        {"init": "kind"},
        {"init": first.clusters},
        {"init": split},
        {"k": 4, "init": "sample"},
        {"k": 4, "init": "hierarchy"},
        {"k": 4, "max_size": 60},
        {"init": np.vstack([values[:3], values[:1] + 1000])},
    ):
        assert sc.kmeans(points, **options).labels_.tolist() == label.tolist(), options
    assert sc.xmeans(points, max_k=8).n_clusters == 4
    assert sc.choose_k(points, k=range(2, 7)).k == 4
    with pytest.raises(sc.InputError, match="40 finite numbers"):
        sc.kmeans(points, init={"v": [[1.0, 2.0]]})
    with pytest.raises(sc.InputError, match="only 2 different rows"):
        sc.kmeans(described(db, values[[0, 1, 0, 1]]), k=3)


def test_measures_and_a_query_that_scores(command, tmp_path):
    values, label = embeddings(120, homes=3, kind=np.float64)
    with sc.connect(tmp_path / "t.duckdb") as db:
        found = sc.kmeans(described(db, values), k=3)
        scores = sc.evaluate(found)
        assert scores.sse == pytest.approx(found.cost)
        assert scores.davies_bouldin == pytest.approx(metrics.davies_bouldin_score(values, label))
        found.rows.save("pts")
        found.save("saved")
    text = command("sql predict saved pts --db t.duckdb").out
    with sc.connect(tmp_path / "t.duckdb") as db:
        assert db.query(text).df().sort_values("id")["cluster"].tolist() == label.tolist()


@pytest.mark.parametrize("width", [130, 2100])
def test_wide_plain_columns(width):
    """Past the engine's limit, they are packed into one vector."""
    values, label = embeddings(60, width, homes=3, kind=np.float64)
    values[5, 7] = np.nan
    db, label[5] = sc.connect(), -2
    with pytest.warns(sc.SqlclusterWarning, match="Skipped 1 of 60"):
        found = sc.kmeans(db.points(values), k=3)
    assert found.labels_.tolist() == label.tolist()
    shown, means = found.clusters.df(), [values[label == j].mean(axis=0) for j in range(3)]
    centres = np.stack(shown["centre"]) if width > 2000 else shown.filter(regex=r"^x\d+$")
    assert np.allclose(centres, means, rtol=0, atol=1e-12)
    found.save("saved")
    assert db.load("saved").predict(values[:3]).labels_.tolist() == [0, 1, 2]


def test_many_columns_are_scaled_and_imputed_as_a_few_are(site):
    values = embeddings(30, 45, kind=np.float64)[0] * np.arange(1, 46)
    values[3, 4], values[:, 9] = np.nan, 0.1
    filled = np.where(np.isnan(values), np.nanmean(values, axis=0), values)
    scaled = np.delete((filled - filled.mean(axis=0)) / filled.std(axis=0).clip(1e-9), 9, axis=1)
    with site.connect() as db:
        points = db.points(values, scale="zscore", missing="impute")
        pairs = quietly(sc.knn_join, points, k=1, execution="driver").df()
    assert np.allclose(pairs["distance"], np.sort(cdist(scaled, scaled))[:, 1])


def test_duckdb_frees_its_cache_for_the_vectors_and_keeps_its_limit(tmp_path):
    path, values = tmp_path / "t.duckdb", np.random.default_rng(0).random(20_000_000, np.float32)
    with duckdb.connect(path) as connection:
        connection.register("given", pa.table({"x": values}))
        connection.execute("CREATE TABLE t AS FROM given")
    state = "SELECT sum(memory_usage_bytes), current_setting('memory_limit') FROM duckdb_memory()"
    with sc.connect(path, memory_limit="100MB") as db, running(state_of(db.points("t"))) as work:
        work.engine.fetch("SELECT sum(x) FROM t")
        [(before, limit)] = work.engine.fetch(state)
        Store(work, 20_000, 256, np.float32)
        [(after, limit_after)] = work.engine.fetch(state)
    assert after <= 50e6 < before and limit_after == limit


@pytest.mark.parametrize(
    ("options", "scaler"),
    [
        ({"scale": "zscore"}, StandardScaler),
        thorough({"scale": "minmax"}, MinMaxScaler),
        thorough({"scale": "robust"}, RobustScaler),
        thorough({"metric": "cosine"}, Normalizer),
    ],
)
def test_hundreds_of_plain_columns_are_scaled_described_and_predicted(options, scaler):
    random, team = np.random.default_rng(0), np.arange(40) // 20
    values = random.normal(size=(40, 310)) + random.normal(size=(2, 310))[np.arange(40) % 2]
    values[:, 0], values[:, 1] = 7, random.integers(0, 9, 40)
    frame = pd.DataFrame(values).add_prefix("x").astype({"x1": int}).assign(team=team)
    found = quietly(sc.kmeans, sc.points(frame, by="team", **options), k=2)
    assert found.labels_.tolist() == [0, 1] * 10 + [2, 3] * 10
    scaled = np.vstack([scaler().fit_transform(values[team == g]) for g in (0, 1)])
    means = np.array([scaled[found.labels_ == j].mean(axis=0) for j in range(4)])[found.labels_]
    apart = paired_distances(scaled, means, metric=options.get("metric", "euclidean"))
    spreads = np.sqrt(np.bincount(found.labels_, apart**2) / 10)
    assert column(found.clusters, "spread") == pytest.approx(spreads)
    predicted = found.predict(frame)
    assert predicted.labels_.tolist() == found.labels_.tolist()
    assert column(predicted, "distance") == pytest.approx(apart)


def test_vectors_that_are_left_out_are_named():
    table = {"year": [1, 2, 3], "embedding": np.eye(3), "tags": [["a"]] * 3}
    with pytest.warns(sc.SqlclusterWarning) as warned:
        sc.kmeans(sc.points(table, metric="cosine"), k=1)
    said = " ".join(str(warning.message) for warning in warned)
    assert "Measuring year, and not the vectors in embedding." in said and "only its sign" in said


@pytest.mark.parametrize("width", [4, 40])
def test_a_bare_matrix_is_predicted_if_it_is_as_wide(width):
    values = np.eye(2, width).repeat(3, axis=0)
    found = sc.kmeans({"embedding": values}, k=2)
    for new in (values[::-3], values[::-3].tolist()):
        assert found.predict(new).labels_.tolist() == [1, 0]
    with pytest.raises(sc.InputError, match=f"has 3 values to measure, .* had {width}"):
        found.predict(values[:, :3])


@pytest.mark.parametrize(("execution", "is_fetched"), [("auto", True), ("sql", False)])
def test_a_server_sends_vectors_to_be_joined_unless_told_not_to(postgres, execution, is_fetched):
    values = np.random.default_rng(0).normal(size=(20, 30)).repeat(2, axis=0)
    with postgres.connect() as db:
        points = db.points({"v": values + np.arange(40)[:, None] * 1e-3}, metric="cosine")
        found = sc.dbscan(points, eps=0.05, min_pts=2, execution=execution)
        assert found.labels_.tolist() == np.arange(20).repeat(2).tolist()
        assert ("fetched" in repr(found)) == is_fetched


@pytest.mark.filterwarnings("error")
def test_one_pair_of_near_duplicates_brings_no_advice():
    values = np.eye(40)[[0, *range(40)]]
    assert sc.dbscan(sc.points({"v": values}, metric="cosine"), eps=0.05, min_pts=2).n_clusters == 1
