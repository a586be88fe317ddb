import brute_force
import numpy as np
import pytest
from helpers import blobs, clusters, column, mostly_thorough, quietly, table_of
from hypothesis import given, settings, strategies as st
from samples import EXACT, SAMPLES, choose_eps, draw
from sklearn.cluster import OPTICS, cluster_optics_xi

import sqlcluster as sc


def ordering(found):
    """Order, core distance, reachability and predecessor, in scikit-learn's form."""
    labels = found.labels.df()
    core, reach = (
        labels[name].astype(float).fillna(np.inf).to_numpy()
        for name in ("core_distance", "reachability")
    )
    order = np.lexsort((labels["position"], labels.get("team", np.zeros(len(labels)))))
    return order, core, reach, labels["predecessor"].fillna(-1).to_numpy(int)


@pytest.mark.parametrize(
    ("columns", "metric", "max_eps"),
    [
        (2, "euclidean", np.inf),
        (2, "euclidean", 1.5),
        (4, "manhattan", np.inf),
        (15, "euclidean", 9),
    ],
)
def test_equals_scikit_learn(columns, metric, max_eps):
    points = blobs(500, columns, seed=columns)
    # Asked for "euclidean" by name, it uses matrix products, whose rounding breaks its own ties.
    peer = OPTICS(min_samples=7, max_eps=max_eps, p=1 if metric == "manhattan" else 2).fit(points)
    found = sc.optics(sc.points(points, metric=metric), min_pts=7, max_eps=max_eps)
    order, core, reach, predecessor = ordering(found)
    np.testing.assert_allclose(core, peer.core_distances_, rtol=1e-9)
    np.testing.assert_allclose(reach, peer.reachability_, rtol=1e-9)
    assert order.tolist() == peer.ordering_.tolist()
    assert predecessor.tolist() == peer.predecessor_.tolist()
    assert clusters(found) == brute_force.renumbered(peer.labels_.tolist())


@pytest.mark.parametrize("repeats", [False, True])
@settings(max_examples=settings().max_examples // 4)
@given(seed=st.integers(0, 2**32 - 1))
def test_xi_clusters_equal_those_of_scikit_learn_on_the_same_ordering(repeats, seed):
    random = np.random.default_rng(seed)
    points, min_pts = blobs(150, seed=seed), int(random.integers(3, 12))
    points = np.repeat(points, random.integers(1, 5 if repeats else 2, 150), axis=0)
    found = quietly(sc.optics, sc.points(points), min_pts=min_pts)
    order, _, reach, predecessor = ordering(found)
    place = np.unique(points, axis=0, return_inverse=True)[1].ravel()
    for xi, size in ((0.01, 2), (0.05, 10), (0.3, 5)):
        with np.errstate(divide="ignore"):
            peer, _ = cluster_optics_xi(
                reachability=reach,
                predecessor=predecessor,
                ordering=order,
                min_samples=min_pts,
                xi=xi,
                min_cluster_size=size,
            )
        ours = np.array(clusters(quietly(found.cut, xi=xi, min_cluster_size=size)))
        # scikit-learn may cut between copies of a row, which here stay together.
        whole = np.array([len(set(peer[place == p])) == 1 for p in place])
        assert brute_force.renumbered(ours[whole].tolist()) == brute_force.renumbered(
            peer[whole].tolist()
        )


def check_definition(site, name, seed):
    random = np.random.default_rng(seed)
    table, options, distance = draw(name, random)
    eps, max_eps = sorted(choose_eps(random, distance, name in EXACT) for _ in range(2))
    max_eps, min_pts = random.choice([max_eps, np.inf]), int(random.integers(1, 7))
    with site.connect() as db:
        points = db.points(table, id="id", **options)
        found = quietly(sc.optics, points, min_pts=min_pts, max_eps=max_eps, eps=eps)
        order, core, reach, predecessor = ordering(found)
        assert clusters(found) == brute_force.dbscan(distance, eps, min_pts)[0]

    distance = np.where(distance <= max_eps, distance, np.inf)
    expected = brute_force.core_distances(distance, min_pts)
    np.testing.assert_allclose(core, expected, atol=1e-7)
    steps = np.maximum(distance, expected[:, None])
    assert sorted(order) == list(range(len(distance)))
    for position, row in enumerate(order):
        before, after = order[:position], order[position:]
        shortest = steps[np.ix_(before, after)].min(initial=np.inf)
        assert reach[row] == pytest.approx(shortest, rel=1e-10, abs=1e-7)
        if np.isfinite(shortest):
            assert predecessor[row] in before
            assert steps[predecessor[row], row] == pytest.approx(shortest, rel=1e-10, abs=1e-7)


@pytest.mark.parametrize("name", mostly_thorough(list(SAMPLES), 4))
@settings(max_examples=settings().max_examples // 10)
@given(seed=st.integers(0, 2**32 - 1))
def test_every_step_is_the_shortest_and_a_cut_is_dbscan(duck, as_if_large, name, seed):
    check_definition(duck, name, seed)


@pytest.mark.parametrize("name", ["haversine", "cosine vector", "gower", "jaccard", "precomputed"])
def test_on_postgres(postgres, as_if_large, name):
    check_definition(postgres, name, 1)


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["haversine", "hamming"])
def test_on_spark(spark, name):
    check_definition(spark, name, 1)


def test_core_distances(site):
    with site.connect() as db:
        found = quietly(sc.optics, db.points({"x": [0, 1, 3, 7]}), min_pts=3)
        assert column(found.labels, "core_distance") == [3, 2, 3, 6]


def test_light_and_heavy_rows_cut_as_dbscan_does():
    weights = np.random.default_rng(0).choice([0.1, 1, 40], 600, p=[0.6, 0.39, 0.01])
    points = sc.points(table_of(blobs(600), w=weights), id="id", weight="w")
    found = sc.optics(points, min_pts=20, eps=1.2)
    assert found.n_clusters > 2
    assert clusters(found) == clusters(sc.dbscan(points, eps=1.2, min_pts=20))


def test_a_cut_repeats_no_search_and_closes_with_its_ordering(duck):
    duck.load("pts", {**table_of(blobs(300)), "part": ["a", "b", "c"] * 100})
    with duck.connect() as db:
        found = sc.optics(db.points("pts", id=["part", "id"]), max_eps=3)
        duck.run("DELETE FROM pts")
        with found.cut(eps=0.5) as first:
            second = first.cut(eps=1)
        assert "sqrt" not in second.explain().removeprefix(found.explain())
        labels = second.labels.df()
        assert labels.columns[-2:].tolist() == ["predecessor_1", "predecessor_2"]
        assert (len(labels), second.parameters["eps"]) == (300, 1)
        with pytest.raises(sc.InputError, match="above max_eps 3"):
            found.cut(eps=4)
        with pytest.raises(sc.InputError, match="not both"):
            found.cut(eps=1, xi=0.1)
        found.close()
        assert duck.tables() == {"pts"}
        with pytest.raises(sc.InputError, match="closed"):
            second.labels.df()


def test_dense_rows_need_no_pairs():
    x = np.arange(30_000) / 30_000
    with sc.connect(memory_limit="200MB") as db:
        points = db.points({"x": np.append(x, x + 10)})
        assert clusters(sc.optics(points, min_pts=10, eps=2)) == [0] * 30_000 + [1] * 30_000
        with pytest.raises(sc.InputError, match=r"Raise memory_limit, or use dbscan"):
            sc.optics(points, min_pts=5000)


def test_the_reachability_plot_has_a_bar_for_each_row():
    found = sc.optics(sc.points({"x": [0, 1, 2, 4, 20, 21, 22]}), min_pts=2, eps=3)
    [axes] = found.plot(kind="reachability").axes
    heights = sum(patch.get_data().values for patch in axes.patches)
    top = axes.get_ylim()[1]
    assert heights.tolist() == [top, 1, 1, 2, 16, 1, 1]
    assert len(found.plot().axes) == 2
    with pytest.raises(sc.InputError, match="points, reachability"):
        found.plot(kind="tree")
