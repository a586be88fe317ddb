"""Labels land on the rows that they belong to, going out and coming in."""

import collections
import inspect
import sys
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from brute_force import renumbered
from calls import CALLS
from helpers import blobs, quietly, thorough
from sklearn import cluster, metrics

import sqlcluster as sc
from sqlcluster.registry import FUNCTIONS

pytestmark = [
    pytest.mark.filterwarnings("error::sqlcluster.SqlclusterWarning"),
    pytest.mark.filterwarnings("ignore:Skipped"),
]

# Sorted by id these rows are in another order, and the first cluster by id is not the first here.
X = [10.0, 0.0, 50.0, 10.5, np.nan, 0.5, 11.0, 1.0]
IDS = [7, 1, 5, 8, 3, 2, 6, 4]
BY_ID = [1, 0, -1, 1, -2, 0, 1, 0]
BY_PLACE = [0, 1, -1, 0, -2, 1, 0, 1]
COLUMNS = {"id": IDS, "name": [f"n{i}" for i in IDS], "x": X}
TRUTH = ["b", "a", "c", "b", "a", "a", "b", "b"]
KEPT = [place for place, label in enumerate(BY_ID) if label != -2]
ARI = metrics.adjusted_rand_score(np.take(TRUTH, KEPT), np.take(BY_ID, KEPT))
ENGINES = ["duck", thorough("postgres"), thorough("spark")]


def dense(source, db=sc, **options):
    return sc.dbscan(db.points(source, columns="x", **options), eps=0.6, min_pts=2)


def frame(index=None):
    return pd.DataFrame(COLUMNS, index)


def as_series(labels, index=None):
    return pd.Series([None if c == -2 else c for c in labels], index, "Int64", "cluster")


@pytest.fixture(scope="module")
def found():
    with dense(frame(list("qwertzui")), id="id") as result:
        yield result


@pytest.mark.parametrize("id", [None, "id"])
def test_labels_land_on_their_rows_after_dropna(id):
    kept = frame().dropna()
    found = dense(kept, id=id)
    kept["seg"], kept["again"] = found.to_series(), found.labels_
    expected = np.take(BY_ID if id else BY_PLACE, KEPT).tolist()
    assert kept["seg"].tolist() == kept["again"].tolist() == expected
    assert found.labels.df().index.tolist() == list(range(7))
    assert found.labels.df().iloc[:, 0].is_monotonic_increasing


def test_arrays_are_taken_in_the_order_of_the_source(found):
    points, y = sc.points(frame(), id="id", columns="x"), np.array(BY_ID)
    usable = [place for place in KEPT if BY_ID[place] >= 0]
    silhouette = metrics.silhouette_score(np.take(X, usable)[:, None], y[usable])
    scores = sc.evaluate(points, labels=y, truth=TRUTH)
    assert (scores.silhouette, scores.ari) == pytest.approx((silhouette, ARI))
    assert sc.evaluate(found, truth=np.array(TRUTH)).ari == pytest.approx(ARI)
    assert sc.compare(found, TRUTH).ari == pytest.approx(ARI)


@pytest.mark.parametrize(
    "seed", [3, 4, *(pytest.param(s, marks=pytest.mark.thorough) for s in range(5, 41))]
)
def test_any_frame_agrees_with_scikit_learn(seed):
    random = np.random.default_rng(seed)
    rows = int(random.integers(30, 200))
    data = pd.DataFrame(blobs(rows, seed=seed), columns=["x", "y"])
    data["n"], data["team"] = random.permutation(rows) - 9, random.choice(["a", "b"], rows)
    data["text"] = [f"{'aZé_'[n % 4]}{n}" for n in data["n"]]
    data["low"], data["high"] = data["n"] % 7, (data["n"] // 7).astype("int16")
    data.loc[random.random(rows) < 0.1, "y"] = np.nan
    data.index = random.integers(0, rows, rows)
    data = data.sample(frac=0.9, random_state=seed)
    id = [None, "n", "text", ["low", "high"], "high_and_low", ["text", "n"]][seed % 6]
    if id == "high_and_low":
        data, id = data.set_index(["high", "low"]), ["high", "low"]
    by = "team" if random.random() < 0.5 else None

    # With min_pts 2 no row is a border point, about which the two may differ.
    found = sc.dbscan(sc.points(data, columns=["x", "y"], id=id, by=by), eps=1.0, min_pts=2)
    usable = data["y"].notna().to_numpy()
    places = data[["x", "y"]].assign(apart=(data["team"] == "a") * 9.0 * bool(by))[usable]
    theirs = cluster.DBSCAN(eps=1.0, min_samples=2).fit(places).labels_
    assert renumbered(found.labels_[usable].tolist()) == renumbered(theirs.tolist())
    pd.testing.assert_series_equal(found.to_series(), as_series(found.labels_, data.index))
    assert ((found.labels_ == -2) == ~usable).all()

    truth = np.where(random.random(len(data)) < 0.8, data["x"] // 12 + 9, 0)
    ari = metrics.adjusted_rand_score(truth[usable], theirs)
    assert sc.compare(found.labels_, truth).ari == pytest.approx(ari)
    assert by or sc.compare(found, truth).ari == pytest.approx(ari)


def test_a_series_has_the_index_that_the_run_saw():
    data = frame(pd.Index(list("aabbccdd"), name="letter"))
    points, index = sc.points(data, id="name", columns="x"), data.index.copy()
    found = sc.dbscan(points, eps=0.6, min_pts=2)
    data.index.name = "other"
    data.index, data["name"] = range(8), sorted(data["name"])
    first = found.to_series()
    found.labels_[:] = first.iloc[0] = 9
    pd.testing.assert_series_equal(found.to_series(), as_series(BY_ID, index))


@pytest.mark.parametrize("kind", [pl.DataFrame, pa.table, dict])
def test_other_frames(kind):
    pd.testing.assert_series_equal(dense(kind(COLUMNS), id="id").to_series(), as_series(BY_ID))


def test_a_series_as_the_source():
    series = pd.Series(X, pd.Index(IDS, name="id"), name="x")
    pd.testing.assert_series_equal(
        dense(series, id="id").to_series(), as_series(BY_ID, series.index)
    )


@pytest.mark.thorough
@pytest.mark.parametrize("ending", ["parquet", "csv", "jsonl"])
@pytest.mark.parametrize("id", [None, "id", "name"])
def test_large_files_on_several_threads(hostile_duck, tmp_path, ending, id):
    ids = np.random.default_rng(0).permutation(600_000)
    data = pl.DataFrame({"id": ids, "name": np.char.add("n", ids.astype(str)), "x": ids % 3 * 5.0})
    for name, part in (("a", data[:150_000]), ("b", data[150_000:])):
        getattr(part, f"write_{ending.replace('jsonl', 'ndjson')}")(tmp_path / f"{name}.{ending}")
    with hostile_duck.connect(threads=4) as db:
        source = str(tmp_path / f"*.{ending}")
        labels = dense(source, db, id=id).labels_
        assert metrics.adjusted_rand_score(labels, ids % 3) == 1
        assert sc.compare(db.points(source), labels=labels, truth="x").ari == 1


@pytest.mark.parametrize("any_site", ENGINES, indirect=True)
def test_every_engine(any_site, tmp_path):
    any_site.load("pts", COLUMNS)
    frame()[:2].to_parquet(tmp_path / "a.parquet")
    frame()[2:].to_parquet(tmp_path / "b.parquet")
    with any_site.connect() as db:
        found = dense(frame(), db, id="name")
        assert found.labels_.tolist() == BY_ID
        assert sc.compare(found, TRUTH).ari == pytest.approx(ARI)
        assert dense(str(tmp_path / "*.parquet"), db, id="id").labels_.tolist() == BY_ID
        query = db.query("SELECT * FROM pts ORDER BY id DESC")
        descending = np.take(BY_ID, np.argsort(IDS)[::-1]).tolist()
        assert found.predict(query).labels_.tolist() == descending
        assert sc.compare(query, labels=descending, truth=sorted(TRUTH)).ari == pytest.approx(
            metrics.adjusted_rand_score(np.delete(descending, 5), np.delete(sorted(TRUTH), 5))
        )
        assert sc.consensus([BY_ID, found]).labels_.tolist() == BY_ID
        assert len(query) == 8
    assert any_site.tables() == {"pts"}


@pytest.mark.parametrize("any_site", ENGINES, indirect=True)
@pytest.mark.parametrize("id", ["id", "name"])
def test_a_table_is_taken_as_the_run_read_it(any_site, id):
    any_site.load("pts", COLUMNS)
    with any_site.connect() as db, warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        as_read = db.query("SELECT * FROM pts").df()["id"].tolist()
        found = dense("pts", db, id=id)
        any_site.load("pts", {name: values[:0:-1] for name, values in COLUMNS.items()})
        assert found.labels_.tolist() == [BY_ID[IDS.index(row)] for row in as_read]
    assert any("no fixed order" in str(w.message) for w in said) == (any_site.name != "duckdb")


@pytest.mark.thorough
def test_rows_of_uneven_width_keep_their_order_on_postgres(postgres):
    random = np.random.default_rng(0)
    ids = random.permutation(3000)
    notes = ["n" * width for width in random.choice([1, 1900], 3000)]
    with postgres.connect() as db:
        labels = dense({"id": ids, "x": ids % 3 * 5.0, "note": notes}, db, id="id").labels_
    assert labels.tolist() == (ids % 3).tolist()


def test_an_order_that_may_not_be_the_expected_one_is_named(duck, found):
    duck.load("pts", COLUMNS)
    with duck.connect() as db, pytest.warns(sc.SqlclusterWarning, match="no fixed order"):
        dense(db.query("SELECT DISTINCT * FROM (FROM pts ORDER BY id)"), db).to_series()
    with pytest.warns(sc.SqlclusterWarning, match="in the order of its ids"):
        sc.compare(found.labels, TRUTH)


@pytest.mark.thorough
@pytest.mark.parametrize("name", CALLS)
def test_every_method(name):
    data = pd.DataFrame(np.round(blobs(120) * 2) / 2, columns=["x", "y"])
    data.loc[3, "x"] = np.nan
    data = data.sample(frac=1, random_state=0)
    method = getattr(sc, name)
    named = data.assign(id=[f"r{i}" for i in data.index])
    found = quietly(method, sc.points(named, id="id"), **CALLS[name])
    by_id = found.labels.df().set_index("id")["cluster"].fillna(-2)
    assert found.labels_.tolist() == by_id[named["id"]].tolist()
    bare = quietly(method, data, **CALLS[name])
    assert bare.labels_.tolist() == bare.labels.df()["cluster"].fillna(-2).tolist()
    assert bare.to_series().index.equals(data.index)


@pytest.mark.thorough
def test_cuts_and_added_rows():
    points = sc.points(frame(), id="name", columns="x")
    assert sc.agnes(points, k=2).cut(k=3).labels_.tolist() == [2, 0, 1, 2, -2, 0, 2, 0]
    assert quietly(sc.optics, points, min_pts=2).cut(eps=0.6).labels_.tolist() == BY_ID
    unnamed = sc.birch(np.array([0.0, 9]), threshold=0.1, k=2).add([9.1, 0.1])
    assert unnamed.labels_.tolist() == [0, 1, 1, 0]


@pytest.mark.thorough
def test_a_consensus_follows_the_source_that_has_all_rows(found):
    part = dense(frame()[:6].sort_values("id"), id="id")
    whole = dense(frame(list("qwertzui")), id="id")
    agreed = sc.consensus([part, whole, found])
    whole.close()
    pd.testing.assert_series_equal(agreed.to_series(), found.to_series())
    with pytest.raises(sc.InputError, match="no order of a source"):
        sc.consensus([part, dense(frame()[3:], id="id")]).to_series()


def test_a_consensus_of_an_ensemble_or_of_arrays(found):
    points = sc.points(frame(list("qwertzui")), id="id", columns="x")
    with sc.ensemble(points, method="dbscan", options={"eps": 0.6, "min_pts": 2}, runs=1) as many:
        agreed = sc.consensus(many)
    pd.testing.assert_series_equal(agreed.to_series(), found.to_series())
    assert sc.consensus(points, labels=[BY_ID, BY_PLACE]).labels_.tolist() == BY_ID
    agreed = sc.consensus([BY_ID, found.to_series()])
    pd.testing.assert_series_equal(agreed.to_series(), as_series(BY_PLACE, list("qwertzui")))
    assert len(sc.coassociation([BY_ID, BY_PLACE])) == 6


@pytest.mark.thorough
def test_added_rows_and_loaded_results_on_every_engine(any_site):
    data = frame(list("qwertzui"))
    with any_site.connect() as db:
        grown = sc.birch(db.points(data[:5], id="name", columns="x"), threshold=0.1, k=3)
        grown = quietly(grown.add, data[3:])
        expected = as_series([2, 0, 1, 2, -2, 0, 2, 0], data.index)
        pd.testing.assert_series_equal(grown.to_series(), expected)
        grown.save("grown")
        pd.testing.assert_series_equal(db.load("grown", data[::-1]).to_series(), expected[::-1])


def test_components_are_indexed_by_node():
    found = sc.components({"a": ["x", "y", "p"], "b": ["y", "z", "q"]})
    assert found.to_series().to_dict() == {"p": 0, "q": 0, "x": 1, "y": 1, "z": 1}
    assert sc.compare(found, [5, 5, 6, 6, 6]).ari == 1


def test_predictions(found):
    new = pd.DataFrame(
        {"id": [9, 2, 5, 1], "x": [0.2, 10.2, np.nan, 30], "cluster": 0}, [3, 3, 1, 0]
    )
    predicted = found.predict(new)
    pd.testing.assert_series_equal(predicted.to_series(), as_series([0, 1, -2, -1], new.index))
    assert sc.compare(predicted, list("abbc")).ari == 1
    cells = quietly(sc.evaluate, predicted, truth=list("abcd"), measures=["ari"]).contingency.df()
    assert set(cells.iloc[:, :2].astype(str).sum(axis=1)) >= {"0a", "1b", "-1d"}


def test_saved_and_renumbered_results():
    with sc.connect() as db:
        placed = dense(frame(), db)
        placed.save("placed")
        found = dense(frame(), db, id="id")
        assert found.labels_.tolist() == BY_ID
        found.save("kept", stable_with="placed")
        assert found.labels_.tolist() == BY_PLACE

        later = pd.concat([frame()[::-1], pd.DataFrame({"id": [99]}, [8])])
        with pytest.warns(sc.SqlclusterWarning, match="1 row of the source"):
            series = db.load("kept", later).to_series()
        pd.testing.assert_series_equal(series, as_series([*BY_PLACE[::-1], -2], later.index))
        with pytest.raises(sc.InputError, match="Give them as source"):
            db.load("kept").to_series()
        with pytest.warns(sc.SqlclusterWarning, match="by their places"):
            assert db.load("placed", frame()).labels_.tolist() == BY_PLACE
        with pytest.raises(sc.InputError, match="8 rows with no id"):
            db.load("placed", frame().dropna()).to_series()


CODES = [1, 0, 2, 1, 0, 0, 1, 1]


@pytest.mark.parametrize(
    "truth",
    [
        tuple(TRUTH),
        np.array(CODES, np.uint8)[:, None],
        np.array(CODES) / 2,
        pd.Series(TRUTH, dtype="category"),
        pd.Categorical(CODES),
        pd.cut(CODES, 3),
        pl.Series(TRUTH, dtype=pl.Categorical),
        pa.chunked_array([TRUTH[:3], TRUTH[3:]]),
        [1, "a", 2.5, 1, None, "a", 1, 1],
    ],
    ids=lambda truth: type(truth).__name__,
)
def test_kinds_of_arrays(truth):
    assert sc.compare(BY_ID, truth).ari == pytest.approx(ARI)


@pytest.mark.parametrize(
    "gappy",
    [
        [True, False, None, True],
        np.array([1, 0, np.nan, 1]),
        pd.array([1, 0, pd.NA, 1]),
        np.ma.masked_equal([1, 0, 5, 1], 5),
        ["a", "b", float("nan"), "a"],
        [1, 0, -2, 1],
    ],
    ids=repr,
)
def test_a_gap_is_a_skipped_row(gappy):
    scores = sc.compare([0, 1, 1, 0], gappy).as_dict()
    assert (scores["ari"], scores["skipped"]) == (1, 1)


def test_minus_two_is_a_label_where_it_cannot_be_from_a_result():
    assert sc.compare([0, 1, 2], [-3, -2, 0]).as_dict()["skipped"] == 0
    assert sc.compare([-2, 1, 2], [1, 2, 0], noise_label=-2).as_dict()["noise"] == 1


def test_every_place_for_an_array(found):
    data = frame().assign(kind=TRUTH)
    bare = dense(frame())
    for scores in (
        sc.compare(found, truth=TRUTH),
        sc.compare(TRUTH, found),
        sc.compare(BY_ID, truth=TRUTH),
        sc.compare(data, labels=BY_ID, truth="kind"),
        sc.compare(data, BY_ID, labels="kind"),
        sc.compare(sc.points(data, id="id"), found, labels=TRUTH),
        sc.compare(X, bare, labels=TRUTH),
        sc.evaluate(BY_ID, truth=TRUTH),
        sc.evaluate(np.array(X), labels=TRUTH, truth=bare, measures=["ari"]),
    ):
        assert scores.ari == pytest.approx(ARI)


def test_a_series_in_another_order_is_never_misread(found):
    truth = pd.Series(TRUTH, list("qwertzui"))
    assert sc.compare(found, truth).ari == pytest.approx(ARI)
    assert sc.compare(found, truth.reset_index(drop=True)).ari == pytest.approx(ARI)
    by_id = frame().assign(kind=TRUTH).set_index("id")["kind"].sort_index()
    assert sc.compare(found, by_id).ari == pytest.approx(ARI)
    for call in (
        lambda: sc.compare(found, truth.sort_index()),
        lambda: sc.compare(found.to_series(), truth.sort_index()),
        lambda: sc.compare(frame(truth.index), labels=BY_ID, truth=truth.sort_index()),
        lambda: sc.evaluate(sc.points(COLUMNS, id="id"), labels=by_id, truth=BY_ID),
    ):
        with pytest.warns(sc.SqlclusterWarning, match="matched by index"):
            assert call().ari == pytest.approx(ARI)
    with pytest.warns(sc.SqlclusterWarning, match="another index"):
        sc.compare(found, truth.rename(str.upper))
    with pytest.warns(sc.SqlclusterWarning, match="shuffled index"):
        assert sc.compare(dense(COLUMNS), pd.Series(TRUTH, range(7, -1, -1))).ari == pytest.approx(
            ARI
        )
    with pytest.raises(sc.InputError, match="with repeats"):
        sc.compare(pd.Series([0, 1, 1], list("aab")), pd.Series([0, 1, 1], list("aba")))


def test_results_with_no_id_from_frames_in_other_orders():
    with pytest.warns(sc.SqlclusterWarning, match="matched by place"):
        sc.compare(dense(frame()), dense(frame()[::-1]))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda found: sc.compare(found, [0, 1]),
            "list has 2 labels, but the DataFrame has 8 rows",
        ),
        (lambda _: sc.compare([0], np.zeros(2)), "has 2 labels, but the first list has 1 row"),
        (lambda _: sc.evaluate(COLUMNS, labels=[0]), "has 1 label, but the dict has 8 rows"),
        (lambda found: sc.compare(found, np.zeros((8, 2))), r"ndarray of shape \(8, 2\)"),
        (lambda found: sc.compare(found, BY_ID, truth=BY_ID), "truth names its column"),
        (lambda _: sc.consensus(BY_ID), "Give a list of clusterings"),
        (lambda _: sc.kmeans([], k=1), "list is empty"),
        (lambda _: sc.kmeans([[1, 2], [3]], k=1), "Row 1 of the list has 1 value"),
        (lambda found: sc.kmeans(found, k=1), "Clustering is not a source"),
    ],
)
def test_bad_input(found, call, message):
    with pytest.raises(sc.InputError, match=message):
        call(found)


@pytest.mark.parametrize(
    "source",
    [X, [[x, 0] for x in X], [{"x": x} for x in X], [*map(collections.namedtuple("R", "x"), X)]],
    ids=["values", "lists", "dicts", "named tuples"],
)
def test_a_list_of_rows_is_a_source(source):
    assert sc.dbscan(source, eps=0.6, min_pts=2).labels_.tolist() == BY_PLACE


def test_a_bare_query_stays_in_its_database(duck):
    duck.load("pts", COLUMNS)
    with duck.connect() as db:
        query = db.query("SELECT x FROM pts WHERE id <> 3")
        sc.dbscan(query, eps=0.6, min_pts=2).labels.save("kept")
        sc.knn_join({"x": [49]}, k=1, other=query).save("nearest")
    assert duck.run("SELECT count(*) FROM kept") == [(7,)]
    assert duck.run("SELECT b, distance FROM nearest") == [(2, 1)]


def test_the_bare_side_of_a_join_is_described_as_the_other():
    shops = sc.points(
        {"id": ["s"], "x": [0], "y": [0], "size": [9]},
        id="id",
        columns=["x", "y"],
        metric="manhattan",
    )
    homes = {"id": ["h"], "y": [3], "x": [4], "rooms": [2]}
    assert sc.eps_join(shops, eps=9, other=homes).df().values.tolist() == [["s", "h", 7]]
    assert sc.knn_join(homes, k=1, other=shops).df().values.tolist() == [["h", "s", 7, 1]]


def test_every_function_of_points_says_that_it_takes_a_source():
    for name in FUNCTIONS:
        first = next(iter(inspect.signature(getattr(sc, name)).parameters.values()))
        assert first.name != "points" or first.annotation in ("Points | object", sc.Points | object)
    with pytest.raises(TypeError, match=r"sc.points\(source, columns="):
        sc.kmeans(COLUMNS, k=2, columns="x")


@pytest.mark.thorough
def test_measures_and_tools_take_a_bare_source():
    rows = blobs(60)
    for name, options, read in [
        ("hopkins", {}, lambda found: found.value),
        ("choose_k", {"k": [2, 4]}, lambda found: found.k),
        ("k_distances", {"k": 2}, lambda found: found.knee),
        ("ensemble", {"k": 3, "runs": 2}, lambda found: found.arrow()),
        ("sting_grid", {"levels": 2}, lambda found: found.cells.arrow()),
        ("eps_join", {"eps": 1}, lambda found: found.arrow()),
    ]:
        bare, described = (
            quietly(getattr(sc, name), p, **options) for p in (rows, sc.points(rows))
        )
        assert read(bare) == read(described)


def test_a_table_is_counted_and_stays_true(duck):
    duck.load("pts", COLUMNS)
    with duck.connect() as db:
        empty, table = db.query("FROM pts WHERE false"), db.query("FROM pts")
        assert (len(empty), len(table)) == (0, 8)
        assert not pd.api.types.is_list_like(table)
        assert np.array([table, table], object).shape == (2,)
        with pytest.raises(TypeError):
            list(table)
    assert empty  # Its database is closed, so this ran no query.


def test_a_table_in_polars(found, monkeypatch):
    assert found.labels.pl()["cluster"].to_list() == [0, 0, None, 0, -1, 1, 1, 1]
    monkeypatch.setitem(sys.modules, "polars", None)
    with pytest.raises(sc.InputError, match="pip install polars"):
        found.labels.pl()
