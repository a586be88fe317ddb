import itertools

import brute_force
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from helpers import blobs, clusters, column, quietly, table_of
from hypothesis import given, settings, strategies as st
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from sklearn.cluster import KMeans
from sklearn.datasets import load_iris, make_circles
from sklearn.metrics import adjusted_rand_score
from sklearn.metrics.pairwise import pairwise_kernels

import sqlcluster as sc
from sqlcluster.methods.kmeans import pool, rows as row_sources, starts

XY = ["x0", "x1"]
EIGHT = np.array([(1, 3), (3, 3), (4, 3), (5, 3), (1, 2), (4, 2), (1, 1), (2, 1)], float)
few = settings(max_examples=settings().max_examples // 4)


def centres(found, count=2):
    return found.clusters.df()[[f"x{i}" for i in range(count)]].to_numpy()


@pytest.mark.parametrize("execution", ["driver", "sql"])
def test_the_worked_example(site, execution):
    with site.connect() as db:
        found = sc.kmeans(db.points(EIGHT), init=[(1, 1), (2, 1)], execution=execution)
        assert centres(found).tolist() == [[1.25, 1.75], [4, 2.75]]
        assert column(found.history, "cost") == pytest.approx([36, 7.88, 6.25], abs=0.005)
        between = found.clusters.df()["size"] @ ((centres(found) - EIGHT.mean(axis=0)) ** 2).sum(
            axis=1
        )
        assert (between, between / (found.cost / 6)) == pytest.approx((17.125, 16.44))


@few
@given(
    seed=st.integers(0, 2**32 - 1),
    tol=st.sampled_from([0, 1e-4, 0.01]),
    max_iter=st.sampled_from([2, 300]),
)
def test_equals_scikit_learn_from_equal_starts(seed, tol, max_iter):
    random = np.random.default_rng(seed)
    points, k = blobs(400, 3, seed, spread=6), int(random.integers(1, 9))
    start = points[:k]
    peer = KMeans(k, init=start, tol=tol, max_iter=max_iter).fit(points)
    found = quietly(sc.kmeans, sc.points(points), init=start, tol=tol, max_iter=max_iter)
    labels = clusters(found)
    assert labels == brute_force.renumbered(peer.labels_.tolist())
    np.testing.assert_allclose(centres(found, 3)[labels], peer.cluster_centers_[peer.labels_], 1e-9)
    np.testing.assert_allclose(
        column(found.labels, "distance"), peer.transform(points).min(axis=1), atol=1e-6
    )
    assert found.cost == pytest.approx(peer.inertia_, 1e-9)


def mixed_table(seed, rows=150):
    random = np.random.default_rng(seed)
    points = np.round(blobs(rows, seed=seed, spread=8))
    kind = np.where(random.random(rows) < 0.7, points[:, 0] // 40, random.integers(0, 4, rows))
    more = {"w": random.integers(1, 6, rows) / 2, "team": np.arange(rows) % 2}
    return table_of(
        points, kind=[f"{'aZé_'[int(k) % 4]}'" for k in kind], code=points[:, 1] // 15, **more
    )


CALLS = {
    "kmeans": (XY, {"scale": "zscore"}),
    "kmedians": (XY, {}),
    "kmodes": (["kind", "code", "x1"], {"column_weights": {"code": 2}}),
    "kprototypes": ([*XY, "kind"], {"scale": "robust"}),
    "fuzzy_kmeans": (XY, {"metric": "cosine"}),
    "gmm": (XY, {}),
}


@pytest.mark.parametrize("by", [None, "team"])
@pytest.mark.parametrize("name", CALLS)
def test_sql_equals_the_driver_and_cost_never_rises(any_site, name, by):
    columns, options = CALLS[name]
    any_site.load("pts", mixed_table(len(name)))
    with any_site.connect() as db:
        points = db.points("pts", id="id", columns=columns, weight="w", by=by, **options)
        call = {
            "k": 5,
            "init": "random",
            "restarts": 1,
            "max_iter": 3 if any_site.name == "spark" else 12,
        }
        sql, driver = (
            quietly(getattr(sc, name), points, execution=e, **call) for e in ("sql", "driver")
        )
        assert "GROUP BY g, j" in sql.explain() and "GROUP BY g, j" not in driver.explain()
        pd.testing.assert_frame_equal(sql.labels.df(), driver.labels.df(), rtol=1e-7, atol=1e-9)
        pd.testing.assert_frame_equal(sql.history.df(), driver.history.df(), rtol=1e-9)
        history = sql.history.df().assign(all=0)
    assert history["iteration"].max() > 1
    for _, run in history.groupby(by or "all"):
        costs = run["cost"] if name != "gmm" else -run["log_likelihood"]
        assert (np.diff(costs) <= 1e-9).all()


@few
@given(seed=st.integers(0, 2**32 - 1), name=st.sampled_from(["kmedians", "kmodes", "kprototypes"]))
def test_each_row_has_its_nearest_centre_and_each_centre_is_its_rows_middle(seed, name):
    table, columns = pd.DataFrame(mixed_table(seed)), CALLS[name][0]
    own = {"gamma": 300, "tol": 0} if name == "kprototypes" else {}
    found = quietly(
        getattr(sc, name), sc.points(table, id="id", columns=columns, weight="w"), k=4, **own
    )
    described, labels = found.clusters.df(), np.array(clusters(found))

    def costs(name_, values, at):
        if name == "kmedians":
            return np.abs(values[:, None] - at)
        if name == "kmodes" or name_ == "kind":
            return (values[:, None] != at) * own.get("gamma", 1)
        return (values[:, None] - at) ** 2

    each = {
        c: costs(c, table[c].to_numpy(), described[c].to_numpy()).astype(float) for c in columns
    }
    total = sum(each.values())
    np.testing.assert_allclose(total[np.arange(len(labels)), labels], total.min(axis=1))
    assert found.cost == pytest.approx(table["w"] @ total.min(axis=1))
    for c, cluster in itertools.product(columns, range(4)):
        values, w = table[c].to_numpy()[labels == cluster], table["w"].to_numpy()[labels == cluster]
        assert (
            w @ each[c][labels == cluster, cluster] <= (w @ costs(c, values, values)).min() + 1e-6
        )


@pytest.mark.parametrize("init", ["kmeans++", "random", "sample", "hierarchy"])
def test_every_start_finds_plain_blobs_and_follows_its_seed(init):
    home = np.arange(600) % 4
    points = sc.points(np.random.default_rng(0).normal(size=(600, 2)) + home[:, None] * 10)
    assert clusters(sc.kmeans(points, k=4, init=init)) == home.tolist()
    costs = [
        quietly(sc.kmeans, points, k=40, init=init, restarts=1, max_iter=0, seed=s).cost
        for s in (1, 1, 2)
    ]
    assert costs[0] == costs[1] and (costs[0] != costs[2] or init == "hierarchy")
    assert (
        sc.kmodes(sc.points({"a": list("xxxyyy"), "b": list("ppqrrr")}), k=2, init=init).cost == 1
    )


def test_the_defaults_beat_ten_starts_of_scikit_learn_on_many_clusters():
    home = np.arange(4900) % 49
    points = np.column_stack(np.divmod(home, 7)) * 6.0 + np.random.default_rng(0).normal(
        size=(4900, 2)
    )
    peer = KMeans(49, n_init=10, random_state=0).fit(points)
    found = sc.kmeans(sc.points(points), k=49)
    assert found.cost <= peer.inertia_ * 1.001
    assert adjusted_rand_score(home, clusters(found)) > 0.98


def test_a_sampled_table_misses_no_small_far_cluster_in_any_order(site, monkeypatch):
    monkeypatch.setattr(pool, "POOL_ROWS", 200)
    random = np.random.default_rng(0)
    x = np.concatenate([random.normal(0, 1, 3000), random.normal(20, 1, 3000), [1e4, 1e4 + 1]])
    table = pa.table(table_of(x, team=np.zeros(len(x), int)))
    for rows, by in ((table, None), (table.take(random.permutation(len(x))), "team")):
        with site.connect() as db:
            found = sc.kmeans(db.points(rows, id="id", columns=["x0"], by=by), k=3)
            assert clusters(found) == [0] * 3000 + [1] * 3000 + [2, 2]
            assert clusters(sc.clara(db.points(rows, id="id", columns=["x0"], by=by), k=2))[
                :6000:3000
            ] == [0, 1]


@pytest.mark.parametrize("name", ["kmeans", "fuzzy_kmeans", "gmm"])
def test_streamed_rows_give_the_same_result(name, monkeypatch):
    points = sc.points(mixed_table(0, 600), id="id", columns=XY, by="team", weight="w")
    call = {"init": [[0, 0], [50, 20], [1e3, 1e3]], "max_iter": 20}
    held = quietly(getattr(sc, name), points, **call).labels.df()
    monkeypatch.setattr(row_sources, "fits", lambda work, needed: False)
    monkeypatch.setattr(row_sources, "VALUES_IN_A_BATCH", 100)
    streamed = quietly(getattr(sc, name), points, **call)
    assert streamed.explain().count(". rows:") > 3
    pd.testing.assert_frame_equal(streamed.labels.df(), held, rtol=1e-7)


@pytest.mark.parametrize("execution", ["driver", "sql"])
def test_empty_clusters_are_mended(site, execution):
    with site.connect() as db:
        points = db.points({"x0": [0, 1, 10, 11, 30]})
        assert clusters(sc.kmeans(points, init=[0, 500, 600], execution=execution)) == [
            0,
            0,
            1,
            1,
            2,
        ]
        letters = db.points({"a": list("xxyz")})
        assert clusters(sc.kmodes(letters, init=["x", "x", "new"], execution=execution)) == [
            0,
            0,
            1,
            2,
        ]


def test_the_stopping_rules():
    points, start = (
        sc.points(np.random.default_rng(0).random((3000, 2))),
        np.arange(16).reshape(8, 2) / 99,
    )

    def costs(**limits):
        return np.array(column(sc.kmeans(points, init=start, **limits).history, "cost"))

    whole, by_gain = costs(tol=0), costs(tol=0, min_gain=0.01)
    assert len(costs(tol=0.01)) < len(costs()) < len(whole)
    assert len(by_gain) == np.argmax(-np.diff(whole) < 0.01 * whole[1:]) + 2
    with pytest.warns(sc.SqlclusterWarning, match="Raise max_iter"):
        assert costs(max_iter=10).tolist() == whole[:11].tolist()


def test_missing_values(any_site):
    with any_site.connect() as db, pytest.warns(sc.SqlclusterWarning, match="Skipped 3 of 7"):
        found = sc.kmeans(db.points({"x": [0, 1, None, np.nan, np.inf, 10, 11]}), k=2)
        assert column(found.clusters, "x") == [0.5, 10.5]


def test_far_from_zero():
    found = sc.kmeans(sc.points({"x": 1.7e9 + np.array([0, 0.2, 3, 3.2, 80])}), k=3)
    assert (clusters(found), found.cost) == ([0, 0, 1, 1, 2], pytest.approx(0.04, 1e-4))


def test_on_the_sphere():
    lengths = np.random.default_rng(0).uniform(0.1, 100, (60, 1))
    vectors = np.eye(30)[np.arange(60) % 3] + np.random.default_rng(1).normal(0, 0.05, (60, 30))
    found = sc.kmeans(sc.points({"v": (vectors * lengths).tolist()}, metric="cosine"), k=3)
    assert clusters(found) == [0, 1, 2] * 20
    unit = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    expected = cdist(vectors, [unit[j::3].mean(axis=0) for j in range(3)], "cosine").min(axis=1)
    np.testing.assert_allclose(column(found.labels, "distance"), expected)
    assert found.cost == pytest.approx(expected.sum())
    places = sc.points({"lat": [0, 0, 50], "lon": [179.5, -179.5, 0]}, metric="haversine")
    assert column(sc.kmeans(places, k=2).labels, "distance") == pytest.approx(
        [55597.5, 55597.5, 0], abs=0.1
    )


def test_size_limit(site):
    with site.connect() as db:
        points = db.points({"x": [0, 1, 2, 3, 4, 100]})
        assert clusters(sc.kmeans(points, k=2, max_size=3)) == [0, 0, 0, 1, 1, 1]
        assert clusters(sc.kmeans(points, k=2, min_size=2)) == [0, 0, 0, 0, 1, 1]
        with pytest.raises(sc.InputError, match="6 rows cannot make 2 clusters with max_size 2"):
            sc.kmeans(points, k=2, max_size=2)
        with pytest.raises(sc.InputError, match="with min_size 4"):
            sc.kmeans(points, k=2, min_size=4)


@given(seed=st.integers(0, 2**32 - 1))
@settings(max_examples=settings().max_examples // 2)
def test_sized_clusters_are_the_cheapest_for_their_centres(duck, seed):
    random = np.random.default_rng(seed)
    k, points = int(random.integers(2, 7)), np.round(blobs(60, seed=seed, spread=5))
    least, most = int(random.integers(1, 60 // k + 1)), int(random.integers(-(-60 // k), 35))
    with duck.connect() as db:
        found = sc.kmeans(db.points(points), k=k, min_size=least, max_size=most, tol=0)
        sizes, costs = column(found.clusters, "size"), cdist(points, centres(found), "sqeuclidean")
        assert (np.diff(column(found.history, "cost")) <= 1e-9).all()
    assert least <= min(sizes) <= max(sizes) <= most
    seats = np.repeat(costs, most, axis=1)
    chosen = linear_sum_assignment(seats - 1e6 * (np.arange(k * most) % most < least))
    assert found.cost == pytest.approx(seats[chosen].sum())


def test_too_few_different_rows():
    with pytest.raises(sc.InputError, match="only 2 different rows, too few for 3 clusters"):
        sc.kmeans(sc.points({"x": [0, 0, 1], "y": [5, 5, 6]}), k=3)
    with pytest.warns(sc.SqlclusterWarning, match="In 1 group there are fewer than 2"):
        assert clusters(
            sc.kmeans(sc.points({"x": [0, 0, 1, 9], "t": list("aabb")}, by="t"), k=2)
        ) == [0, 0, 1, 2]


def test_starts_are_given_in_the_users_units():
    table = pd.DataFrame({"x": [0, 0, 10, 10], "y": [0, 900, 0, 900], "side": list("ppqq")})
    points = sc.points(table, scale="zscore")
    across = sc.kmeans(points, init={"Y": [450, 450], "x": [1, 9]})
    assert clusters(across) == clusters(sc.kmeans(points, init="side")) == [0, 0, 1, 1]
    assert clusters(sc.kmeans(points, init=across.clusters)) == [0, 0, 1, 1]
    assert clusters(sc.kmeans(points, init="5,100; 5,800")) == [0, 1, 0, 1]
    for init, message in (
        ([[1, 2, 3]], "a value for x, y"),
        ("randm", "Did you mean 'random'"),
        ("1,a", "'a' for the column 'y'"),
        ([[1, None]], "lacks a value"),
    ):
        with pytest.raises(sc.InputError, match=message):
            sc.kmeans(points, init=init)
    with pytest.raises(sc.InputError, match="k is 3, but init has 2"):
        sc.kmeans(points, k=3, init="side")


def test_clusters_say_what_sets_them_apart(site):
    table = {
        "age": [20, 22, 60, 62],
        "same": [1, 2, 1, 2],
        "plan": ["free", "free", "paid", "paid"],
        "zip": [7, 7, 7, 8],
    }
    with site.connect() as db:
        found = sc.kprototypes(
            db.points(table, scale="zscore"),
            init=[[21, 1.5, "free", 7], [61, 1.5, "paid", 7]],
            categories=["zip"],
        )
        assert found.clusters.df().values.tolist() == [
            [0, 2, 21, 1.5, "free", 7, "plan = free, low age, zip = 7", 1, 1],
            [1, 2, 61, 1.5, "paid", 7, "plan = paid, high age", 1, 0.5],
        ]
        assert len(found.plot(kind="profiles").axes[0].texts) == 8


def test_unscaled_numbers_that_swamp_the_rest_are_pointed_out():
    table = {"income": [1e4, 9e4, 2e4, 8e4], "kind": list("aabb")}
    with pytest.warns(sc.SqlclusterWarning, match=r"income is unscaled.*kind will hardly count"):
        sc.kprototypes(sc.points(table), k=2)


@pytest.mark.parametrize("execution", ["driver", "sql"])
def test_gaps_can_be_a_category(site, execution):
    table = {"a": [None, None, "x", "x", "x"], "b": [None, None, 1, 1, 2]}
    with site.connect() as db:
        found = sc.kmodes(db.points(table), k=2, keep_gaps=True, execution=execution)
        assert (clusters(found), found.cost, column(found.clusters, "a")) == (
            [0, 0, 1, 1, 1],
            1,
            [None, "x"],
        )
        assert clusters(quietly(sc.kmodes, db.points(table), k=2)) == [None, None, 0, 0, 1]


def test_a_metric_without_means_names_the_method_for_it():
    for metric, other in (("manhattan", "kmedians"), ("hamming", "kmodes"), ("chebyshev", "pam")):
        with pytest.raises(sc.InputError, match=f"cannot follow {metric} distance. Use {other}"):
            sc.kmeans(sc.points({"x": [1]}, metric=metric), k=1)


def test_fuzzy_kmeans_on_iris(site):
    iris = load_iris().data
    with site.connect() as db:
        found = sc.fuzzy_kmeans(db.points(iris), init=iris[[0, 50, 100]])
        assert found.cost == pytest.approx(60.50571, abs=1e-5)
        assert centres(found, 4)[0] == pytest.approx([5.004, 3.4141, 1.4828, 0.2535], abs=1e-4)
        degrees = found.memberships.df().pivot(index="row_id", columns="cluster", values="degree")
        inverse = 1 / cdist(iris, centres(found, 4), "sqeuclidean")
        np.testing.assert_allclose(degrees, inverse / inverse.sum(axis=1, keepdims=True))
        np.testing.assert_allclose(degrees.max(axis=1), column(found.labels, "degree"))


@pytest.mark.parametrize("fuzziness", [1.01, 3.5])
@pytest.mark.parametrize("execution", ["driver", "sql"])
def test_a_fuzzy_centre_is_the_mean_by_its_degrees(site, fuzziness, execution):
    points = np.vstack([EIGHT, [1e4, 0]])
    with site.connect() as db:
        found = sc.fuzzy_kmeans(
            db.points(points), k=3, fuzziness=fuzziness, tol=1e-20, execution=execution
        )
        pull = (
            found.memberships.df().pivot(index="row_id", columns="cluster", values="degree")
            ** fuzziness
        )
        np.testing.assert_allclose(
            pull.T @ points / pull.sum().to_numpy()[:, None], centres(found), atol=1e-4
        )


@pytest.mark.parametrize(
    ("options", "theirs"),
    [
        ({"bandwidth": 0.3}, {"metric": "rbf", "gamma": 0.5 / 0.3**2}),
        ({"kernel": "polynomial", "degree": 3}, {"metric": "poly", "degree": 3, "gamma": 1}),
        ({"kernel": "linear"}, {"metric": "linear"}),
    ],
)
def test_kernel_kmeans_is_settled_by_the_kernel_matrix(site, options, theirs):
    points, truth = make_circles(200, factor=0.2, noise=0.04, random_state=0)
    with site.connect() as db:
        found = sc.kernel_kmeans(db.points(points), k=2, **options)
        labels, predicted = found.labels.df(), found.predict(points).df()
    kernel, shares = pairwise_kernels(points, **theirs), np.eye(2)[labels["cluster"]]
    shares /= shares.sum(axis=0)
    squares = np.diag(kernel)[:, None] - 2 * kernel @ shares + np.diag(shares.T @ kernel @ shares)
    for table in (labels, predicted):
        assert table["cluster"].tolist() == squares.argmin(axis=1).tolist()
        np.testing.assert_allclose(table["distance"] ** 2, squares.min(axis=1), atol=1e-8)
    assert (adjusted_rand_score(truth, labels["cluster"]) == 1) == ("bandwidth" in options)


def test_kernel_kmeans_refuses_a_large_table():
    with pytest.raises(sc.InputError, match="up to 10,000 different rows, not 10,001"):
        sc.kernel_kmeans(sc.points({"x": np.arange(10_001)}), k=2)


@pytest.mark.parametrize("count", [1, 3, 25])
def test_xmeans_counts_round_clusters(count):
    home = np.arange(2000) % count
    points = np.column_stack(np.divmod(home, 5)) * 9 + np.random.default_rng(0).normal(
        size=(2000, 2)
    )
    assert clusters(sc.xmeans(sc.points(points))) == home.tolist()
    if count == 25:
        with pytest.warns(sc.SqlclusterWarning, match="best at max_k"):
            assert sc.xmeans(sc.points(points), min_k=20, max_k=24).n_clusters == 24


def test_a_column_that_swamps_the_rest_is_named():
    with pytest.warns(sc.SqlclusterWarning, match=r"grams is unscaled.*metres will hardly"):
        sc.kmeans(sc.points({"grams": [3000, 4000, 5500], "metres": [0.4, 0.7, 0.5]}), k=2)


def test_an_option_under_another_name_is_pointed_out():
    with pytest.raises(TypeError, match="Did you mean 'k'"):
        sc.kmeans(sc.points({"x": [0, 1]}), n_clusters=2)


@pytest.mark.parametrize("by", [None, "team"])
def test_among_many_centres_a_tie_goes_to_the_first(by):
    """In one column, 900 centres are found through a tree. Each odd row lies between two."""
    x, given = np.arange(1800.0), np.random.default_rng(0).permutation(900) * 2.0
    table = {"x": np.tile(x, 2), "team": np.repeat([0, 1], len(x))}
    found = sc.kmeans(sc.points(table, columns=["x"], by=by), init=given[:, None], max_iter=0)
    nearest = np.abs(x[:, None] - given).argmin(axis=1)
    assert adjusted_rand_score(nearest, found.labels_[: len(x)]) == 1
    assert found.cost == len(x)


@pytest.mark.thorough
@pytest.mark.parametrize(("init", "theirs"), [("kmeans++", "k-means++"), ("random", "random")])
def test_thousands_of_clusters_cost_what_scikit_learns_do(init, theirs):
    points = np.random.default_rng(0).normal(size=(10_000, 2))
    found = sc.kmeans(points, k=2000, init=init, restarts=1, tol=0)
    assert found.n_clusters == 2000
    assert found.cost == pytest.approx((cdist(points, centres(found)).min(axis=1) ** 2).sum())
    margin = 1.05 if init == "kmeans++" else 1.3  # Random starts vary more.
    assert (
        found.cost
        < margin * KMeans(2000, init=theirs, n_init=1, random_state=0).fit(points).inertia_
    )


@pytest.mark.thorough
def test_giving_up_hopeless_starts_spares_passes_and_loses_little(monkeypatch):
    points, passes, step = (
        np.random.default_rng(0).lognormal(size=(12_000, 5)),
        [],
        starts.LloydStep.__call__,
    )
    monkeypatch.setattr(
        starts.LloydStep, "__call__", lambda *given: passes.append(1) or step(*given)
    )
    raced, quick = sc.kmeans(points, k=12).cost, len(passes)
    monkeypatch.setattr(starts, "RACING_ROWS", np.inf)
    assert raced < 1.005 * sc.kmeans(points, k=12).cost
    assert quick < 0.8 * (len(passes) - quick)
