import json
import shlex
import warnings

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from helpers import clusters, quietly, table_of, thorough
from sklearn.datasets import load_wine, make_blobs, make_circles, make_moons
from sklearn.metrics import adjusted_rand_score

import sqlcluster as sc
from sqlcluster.choosing import choices, survey
from sqlcluster.choosing.views import views_of
from sqlcluster.faces import state_of

RANDOM = np.random.default_rng(0)
KIND = np.arange(120) % 3
HOMES = np.array([[0, 0], [9, 1], [3, 8]])[KIND] + RANDOM.normal(size=(120, 2))
SHOPS = pd.DataFrame(
    {
        "shop_id": RANDOM.permutation(120) * 7,
        "floor": HOMES[:, 0] + 20,
        "takings": HOMES[:, 1] * 1000 + 9000,
        "year": 2020 + RANDOM.integers(0, 3, 120),
        "currency": "EUR",
        "owner": RANDOM.choice(["chain", "family"], 120),
    }
)


def seen_as(source, **options):
    points = state_of(sc.points(source, **options))
    with points.session.queries.working("Looking"):
        looked = survey.survey_of(points.session.queries, points)
    view = views_of(looked)[0]
    return view.kind, list(view.points.columns), view.points.metric.name, view.points.scale


@pytest.fixture(scope="module")
def shops():
    return sc.auto(SHOPS)


def test_it_chooses_columns_and_a_scale_and_says_why(shops):
    assert adjusted_rand_score(KIND, shops.labels_) == 1 and shops.has_structure
    assert shops.labels.df().columns[0] == "shop_id"
    for words in ("currency (constant)", "owner (categories)", "year (only a few", "one scale"):
        assert words in repr(shops)


def test_the_call_gives_the_same(shops):
    again = eval(shops.call, {"sc": sc, "source": SHOPS})
    assert again.labels.arrow() == shops.labels.arrow()
    tried = shops.candidates.df()
    assert shops.call.startswith(f"sc.{tried['method'][0]}(") and tried["options"][0] in shops.call
    assert tried["score"].is_monotonic_decreasing and tried["method"].nunique() == 5


def test_a_sample_is_the_same_in_any_order_and_on_any_engine(any_site, duck, monkeypatch):
    monkeypatch.setattr(survey, "SAMPLE_ROWS", 60)
    table = pa.table(table_of(HOMES) | {"id": [f"{'aZé'[i % 3]}{i}" for i in range(120)]})
    results = []
    for site in (duck, any_site):
        site.load("pts", table.take(RANDOM.permutation(120)))
        with site.connect() as db:
            with sc.auto(db.points("pts")) as found:
                results.append((found.call, clusters(found), found.candidates.df()))
                assert "a sample of 60 rows" in repr(found) and found.n_clusters == 3
            assert site.tables() == {"pts"}
    assert results[0][:2] == results[1][:2]
    pd.testing.assert_frame_equal(results[0][2], results[1][2], atol=1e-6)


SHAPES = {
    "moons": make_moons(300, noise=0.05, random_state=0),
    "rings": make_circles(300, noise=0.04, factor=0.4, random_state=0),
    "twelve": make_blobs(
        480, centers=[(x * 8, y * 8) for x in range(4) for y in range(3)], random_state=0
    ),
    "wine": load_wine(return_X_y=True),
}


@pytest.mark.parametrize("name", ["moons", *map(thorough, ["rings", "twelve", "wine"])])
def test_it_finds_known_classes(name):
    points, truth = SHAPES[name]
    for k in (None, len(set(truth))):
        assert adjusted_rand_score(truth, sc.auto(points, k=k).labels_) > 0.85


NOISE = {
    "uniform": RANDOM.random((200, 2)),
    "categories": pd.DataFrame(RANDOM.choice(list("abc"), (300, 4)), columns=list("pqrs")),
    "wide": RANDOM.random((400, 8)),
    "gaussian": RANDOM.normal(size=(400, 3)) @ RANDOM.normal(size=(3, 3)),
    "amounts": RANDOM.lognormal(size=(400, 3)),
    "counts": RANDOM.integers(0, 20, (600, 2)),
    "mixed": pd.DataFrame(RANDOM.random((300, 2))).assign(c=RANDOM.choice(list("ab"), 300)),
}


@pytest.mark.parametrize("name", [*list(NOISE)[:2], *map(thorough, list(NOISE)[2:])])
def test_noise_has_no_structure(name):
    with pytest.warns(sc.SqlclusterWarning, match="no real structure"):
        found = sc.auto(NOISE[name])
    assert found.n_clusters == 1 and not found.has_structure
    assert "no real structure" in repr(found) and "no real structure" in found.report()


def test_a_given_k_divides_noise_all_the_same():
    with pytest.warns(sc.SqlclusterWarning, match="slices of one cloud"):
        assert sc.auto(NOISE["uniform"][:80], k=3).n_clusters == 3


def test_a_thin_curve_is_structure():
    turn = np.tile(np.linspace(1, 3.2, 100), 3) ** 0.8 * 3.5
    angle = turn + np.repeat([0, 2.1, 4.2], 100)
    assert sc.auto({"x": turn * np.cos(angle), "y": turn * np.sin(angle)}).has_structure


def test_categories_count_where_the_numbers_show_nothing():
    rows = {name: np.array(list("abc"))[KIND] for name in "pqr"} | {"x": RANDOM.random(120)}
    found = sc.auto(rows)
    assert "kmodes" in found.call and adjusted_rand_score(KIND, found.labels_) == 1


def test_named_categories_are_measured_beside_the_numbers():
    rows = SHOPS.assign(chain=np.array(list("abc"))[KIND])
    found = sc.auto(sc.points(rows, columns=["floor", "takings", "chain"]))
    assert "kprototypes" in found.call and adjusted_rand_score(KIND, found.labels_) == 1


X, Y = HOMES.T
WORDS = [f"the {'cat sat on the old mat' if kind else 'tax is due by next May'}" for kind in KIND]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ({"x": X, "y": Y, "n": np.arange(120)}, ("numbers", ["x", "y"], "euclidean", None)),
        ({"x": X, "y": Y, "label": KIND * 9 + X // 1}, ("numbers", ["x", "y"], "euclidean", None)),
        (
            {"x": X, "y": Y, "who": np.r_[100:160, 900:960]},
            ("numbers", ["x", "y"], "euclidean", None),
        ),
        ({"x": X, "y": Y, "zip": X // 0.01}, ("numbers", ["x", "y"], "euclidean", None)),
        ({"x": X, "y": np.where(KIND, np.nan, Y)}, ("numbers", ["x"], "euclidean", None)),
        (
            {"x": X, "pay": np.exp(RANDOM.normal(9, 1.5, 120))},
            ("numbers", ["x", "pay"], "euclidean", {"x": "zscore", "pay": "log"}),
        ),
        ({"Lon": X, "Lat": Y, "size": X}, ("places", ["Lat", "Lon"], "haversine", None)),
        ({"lon": X, "lat": Y + 200}, ("numbers", ["lon", "lat"], "euclidean", None)),
        ({"x": X, "v": RANDOM.random((120, 32))}, ("vectors", ["v"], "cosine", None)),
        ({"v": [str([x] * 30) for x in X.tolist()]}, ("vectors", ["v"], "cosine", None)),
        ({"x": X, "y": Y, "t": X.astype(str)}, ("numbers", ["x", "y"], "euclidean", None)),
        (
            {"id": np.arange(120), "at": [{"x": x, "y": y} for x, y in zip(X, Y, strict=True)]},
            ("numbers", ["at.x", "at.y"], "euclidean", None),
        ),
        ({"note": WORDS, "stars": KIND}, ("prose", ["note"], "tfidf", None)),
        ({"firm": [f"Firm {x:.3f}" for x in X]}, ("names", ["firm"], "trigram", None)),
        ({"tags": [["a", "b"][: 1 + bool(k)] for k in KIND]}, ("sets", ["tags"], "jaccard", None)),
        ({"p": KIND > 0, "q": KIND.astype(str)}, ("categories", ["p", "q"], "euclidean", None)),
        ({"q1": KIND, "q2": X // 4}, ("numbers", ["q1", "q2"], "euclidean", None)),
    ],
)
def test_what_kind_of_table(rows, expected):
    assert seen_as(rows) == expected


def test_what_the_user_gave_is_kept():
    named = ["floor", "owner", "year"]
    assert seen_as(SHOPS, columns=named) == ("mixed", named, "euclidean", "zscore")
    assert seen_as(SHOPS, scale="robust")[1:] == (["floor", "takings"], "euclidean", "robust")
    assert "year" in seen_as(SHOPS, scale={"year": "minmax"})[1]
    assert seen_as({"x": X.astype(str), "y": Y}, columns=["x", "y"])[0] == "numbers"
    assert seen_as(SHOPS, metric="manhattan")[1:3] == (["floor", "takings"], "manhattan")


def test_vectors_and_names():
    vectors = np.eye(32)[KIND] + RANDOM.normal(0, 0.1, (120, 32))
    assert adjusted_rand_score(KIND, sc.auto({"v": vectors}).labels_) == 1
    names = sc.auto({"firm": ["Acme Corp", "ACME CORP.", "I.B.M.", "IBM", "Zeta"]})
    assert names.labels_.tolist() == [0, 0, 1, 1, -1]


@pytest.mark.parametrize(
    "options", [{"by": "owner"}, thorough({"weight": "year"}), thorough({"metric": "chebyshev"})]
)
def test_groups_weights_and_metrics(options):
    rows = SHOPS.assign(takings=HOMES[:, 1])
    found = sc.auto(sc.points(rows, **options))
    truth = KIND + 3 * (rows["owner"] == "chain") * ("by" in options)
    assert adjusted_rand_score(truth, found.labels_) == 1
    assert eval(found.call, {"sc": sc, "source": rows}).labels.arrow() == found.labels.arrow()


def test_a_method_that_would_take_too_long_only_votes(monkeypatch):
    monkeypatch.setattr(choices, "BYTES_FOR_A_ROW", 10**12)
    found = quietly(sc.auto, SHAPES["moons"][0][:150], k=2)
    assert found.call.startswith(("sc.kmeans", "sc.gmm")) and "quick enough" in repr(found)
    assert found.candidates.df()["note"][0] == "too slow for the whole table"


@pytest.mark.parametrize("values", [[], [1.0], [1.0, 1.0], [1.0, 2.0], [1.0, None, 5.0, 5.5]])
def test_hardly_any_rows(values):
    found = quietly(sc.auto, {"x": pa.array(values, pa.float64())})
    assert len(found.labels) == len(values) and found.n_clusters <= len(set(values))
    assert found.call in repr(found) and "rank" in found.candidates.df()


def test_one_column_and_heaps_of_copies():
    assert sc.auto(X[KIND < 2]).n_clusters == 2
    assert sc.auto(np.repeat(HOMES[:3], 40, axis=0)).n_clusters == 3


def test_very_many_clusters_are_not_tried_on_a_sample():
    found = sc.auto(NOISE["uniform"], k=150)
    assert found.n_clusters == 150 and len(found.candidates) == 1


def test_errors():
    with pytest.raises(sc.InputError, match=r"nothing to cluster.*unit \(constant\)"):
        sc.auto({"unit": ["kg"] * 5})
    with pytest.raises(sc.InputError, match="too few for 9"):
        sc.auto([1, 2, 3], k=9)


def test_the_command_prints_a_command_that_gives_the_same(command):
    SHOPS.rename(columns={"floor": "floor, m2"})[:54].to_csv("my shops.csv", index=False)
    status, out, _ = command("auto --json --output one.csv --db t.duckdb --into s", "my shops.csv")
    assert status == 0 and json.loads(out)["clusters"] == 3
    _, *words = shlex.split(json.loads(out)["auto"]["call"])
    assert command("", *words, "--output", "other.csv").status == 0
    pd.testing.assert_frame_equal(pd.read_csv("one.csv"), pd.read_csv("other.csv"))
    with sc.connect("t.duckdb") as db, warnings.catch_warnings():
        warnings.simplefilter("error", sc.SqlclusterWarning)
        loaded = db.load("s")
        assert "left out" in repr(loaded) and len(loaded.candidates) > 10


def test_as_a_job(tmp_path):
    SHOPS[:54].to_parquet(tmp_path / "shops.parquet")
    sections = '[database]\nurl="t.duckdb"\n[source]\nfile="shops.parquet"\n[method]\nname="auto"'
    (tmp_path / "job.toml").write_text(f'{sections}\n[target]\ntable="s"')
    assert sc.run_job(tmp_path / "job.toml", check=True) == {"checked": True}
    assert sc.run_job(tmp_path / "job.toml")["clusters"] == 3
