"""AGNES, DIANA, and what every hierarchy offers."""

import itertools

import numpy as np
import pytest
from brute_force import renumbered
from helpers import blobs, clusters, column, quietly, table_of
from hypothesis import given, strategies as st
from scipy.cluster import hierarchy as scipy
from scipy.spatial.distance import pdist, squareform
from sklearn.datasets import load_wine

import sqlcluster as sc
from sqlcluster.faces import state_of
from sqlcluster.methods.agnes import cophenetic

LINKAGES = ["single", "complete", "average", "weighted", "centroid", "median", "ward"]
# Two crime rates of 16 cities.
CRIME = np.array(
    [
        [16.5, 4.2, 11.6, 18.9, 6.9, 13, 2.5, 3.6, 16.8, 10.8, 9.7, 10.3, 9.4, 5.9, 5.1, 12.5],
        [
            24.8,
            13.3,
            24.7,
            34.2,
            41.5,
            35.7,
            8.8,
            12.7,
            26.6,
            43.2,
            51.8,
            39.7,
            19.4,
            23,
            22.9,
            27.6,
        ],
    ]
).T


def described(points, more=None, **options):
    return sc.points(table_of(points, **more or {}), id="id", **options)


@pytest.mark.parametrize(
    ("linkage", "top", "correlation"),
    [
        ("single", 8.6701, 0.680889),
        ("complete", 43.5986, 0.655003),
        ("average", 21.8340, 0.728419),
        ("ward", 54.2408, 0.656238),
    ],
)
def test_known_heights_and_correlations(linkage, top, correlation):
    found = sc.agnes(described(CRIME), linkage=linkage, k=2)
    assert column(found.merges, "height")[-1] == pytest.approx(top, abs=5e-5)
    assert found.cophenetic_correlation == pytest.approx(correlation, abs=5e-7)


@pytest.mark.parametrize("linkage", LINKAGES)
@pytest.mark.parametrize("columns", [1, 2, 15])
def test_equals_scipy(linkage, columns):
    points = blobs(400, columns, seed=columns)
    found, expected = (
        sc.agnes(described(points), linkage=linkage, k=7),
        scipy.linkage(points, linkage),
    )
    np.testing.assert_allclose(found.linkage_matrix(), expected, rtol=1e-8)
    assert found.cophenetic_correlation == pytest.approx(scipy.cophenet(expected, pdist(points))[0])
    height = float(np.sort(expected[:, 2])[-20:-18].mean())
    by_height = scipy.fcluster(expected, height, "distance")
    assert clusters(found.cut(height=height)) == renumbered(by_height)
    assert found.n_clusters == 7
    if scipy.is_monotonic(expected):
        assert clusters(found) == renumbered(scipy.fcluster(expected, 7, "maxclust"))


@pytest.mark.parametrize("linkage", LINKAGES)
def test_copies_equal_scipy_and_weights_equal_copies(linkage):
    random = np.random.default_rng(1)
    points, weights = blobs(80), random.integers(1, 5, 80)
    rows = random.permutation(np.repeat(points, weights, axis=0))
    expected = scipy.linkage(rows, linkage)
    heights = scipy.cophenet(expected)
    found = sc.agnes(described(rows), linkage=linkage, k=3)
    assert scipy.is_valid_linkage(found.linkage_matrix())
    np.testing.assert_allclose(scipy.cophenet(found.linkage_matrix()), heights, atol=1e-9)
    assert column(found.labels, "leaf") == list(range(len(rows)))
    correlation = np.corrcoef(heights, pdist(rows))[0, 1]
    weighted = sc.agnes(described(points, {"w": weights}, weight="w"), linkage=linkage, k=3)
    for result in (found, weighted):
        assert result.cophenetic_correlation == pytest.approx(correlation)
    np.testing.assert_allclose(
        np.sort(column(weighted.merges, "height")), np.sort(expected[:, 2])[-79:]
    )


@pytest.mark.parametrize(
    ("coefficients", "linkage"),
    [
        ((0.5, 0.5, 0, -0.5), "single"),
        ("0.5, 0.5, 0, 0.5", "complete"),
        ([0.5, 0.5, 0, 0], "weighted"),
    ],
)
def test_own_coefficients_give_the_named_linkages(coefficients, linkage):
    points = blobs(150)
    found = sc.agnes(described(points), linkage=coefficients, k=2)
    np.testing.assert_allclose(found.linkage_matrix(), scipy.linkage(points, linkage), rtol=1e-9)


def test_flexible_linkage_follows_its_formula():
    points = blobs(40)
    between = {
        (i, j): np.linalg.norm(points[i] - points[j])
        for i, j in itertools.combinations(range(40), 2)
    }
    alive, heights = set(range(40)), []
    while between:
        (i, j), least = min(between.items(), key=lambda item: item[1])
        heights.append(between.pop((i, j)))
        alive -= {i, j}
        for other in alive:
            to_i, to_j = (between.pop(tuple(sorted((end, other)))) for end in (i, j))
            between[other, 39 + len(heights)] = 0.625 * (to_i + to_j) - 0.25 * least
        alive.add(39 + len(heights))
    found = sc.agnes(described(points), linkage=(0.625, 0.625, -0.25, 0))
    np.testing.assert_allclose(column(found.merges, "height"), heights)


@given(st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6)), min_size=2, max_size=60))
def test_ward_among_ties_always_makes_a_cheapest_merge(rows):
    points = np.array(rows, float)
    members = {i: [i] for i in range(len(rows))}

    def cost(a, b):
        gap = np.linalg.norm(points[a].mean(axis=0) - points[b].mean(axis=0))
        return gap * np.sqrt(2 * len(a) * len(b) / (len(a) + len(b)))

    matrix = sc.agnes(described(points + 1.7e9), linkage="ward").linkage_matrix()
    for step, (left, right, height, _) in enumerate(matrix):
        assert height == pytest.approx(
            min(itertools.starmap(cost, itertools.combinations(members.values(), 2))), abs=1e-9
        )
        assert height == pytest.approx(cost(members[left], members[right]), abs=1e-9)
        members[len(rows) + step] = members.pop(left) + members.pop(right)


@pytest.mark.parametrize("linkage", ["single", "average"])
@pytest.mark.parametrize(
    ("metric", "theirs"), [("manhattan", "cityblock"), ("cosine", "cosine"), ("gower", None)]
)
def test_other_metrics(site, linkage, metric, theirs):
    points = blobs(90, 3)
    distances = (
        pdist(points, theirs) if theirs else pdist(points / np.ptp(points, axis=0), "cityblock") / 3
    )
    site.load("pts", table_of(points))
    with site.connect() as db:
        found = sc.agnes(db.points("pts", id="id", metric=metric), linkage=linkage, k=3)
        np.testing.assert_allclose(
            found.linkage_matrix(), scipy.linkage(distances, linkage), atol=1e-12
        )


def test_cuts():
    found = sc.agnes(described([0, 1, 3, 20, 21, 50]), linkage="single")
    assert clusters(found) == [0, 0, 0, 1, 1, 2]
    assert "widest gap" in repr(found)
    assert clusters(found.cut(max_size=2)) == [0, 0, 1, 2, 2, 3]
    assert clusters(found.cut(height=0)) == [0, 1, 2, 3, 4, 5]
    assert clusters(found.cut(k=1, height=17)) == [0, 0, 0, 0, 0, 1]
    assert found.merges.df().values.tolist()[-1] == [10, 5, 9, 29, 6]
    steps = len(state_of(found).work.statements)
    assert not any("sites" in s.step for s in state_of(found.cut(k=2)).work.statements[steps:])
    with pytest.raises(sc.InputError, match="only 6 different rows"):
        found.cut(k=7)


def test_each_group_has_its_own_tree():
    points, team = blobs(60), np.array(["a", "b", "c"])[np.arange(60) % 3]
    found = sc.agnes(described(points, {"team": team}, by="team"), linkage="ward", k=2)
    np.testing.assert_allclose(found.linkage_matrix("b"), scipy.linkage(points[1::3], "ward"))
    assert found.merges.df().groupby("team")["node"].max().to_dict() == {"a": 38, "b": 38, "c": 38}
    pairs = [
        (scipy.cophenet(scipy.linkage(own, "ward")), pdist(own))
        for own in (points[i::3] for i in range(3))
    ]
    assert found.cophenetic_correlation == pytest.approx(np.corrcoef(np.hstack(pairs))[0, 1])
    with pytest.raises(sc.InputError, match="one of 'a', 'b', 'c'"):
        found.linkage_matrix()


def test_rows_with_no_given_distance_stay_apart():
    given = {"a": [0, 2], "b": [1, 3], "distance": [1.0, 2.0]}
    points = sc.points({"id": range(4)}, id="id", metric="precomputed", distances=given)
    with pytest.warns(sc.SqlclusterWarning, match="2 pieces"):
        found = sc.agnes(points, linkage="single", k=1)
    assert clusters(found) == [0, 0, 1, 1]
    assert found.linkage_matrix()[:, 2].tolist() == [1, 2, np.inf]
    assert found.plot().axes
    with pytest.raises(sc.InputError, match="every pair"):
        sc.agnes(points, k=2)


def test_the_correlation_of_many_rows_is_sampled(monkeypatch):
    points = blobs(1500)
    expected = scipy.cophenet(scipy.linkage(points, "ward"), pdist(points))[0]
    monkeypatch.setattr(cophenetic, "PAIRS_IN_A_BAND", 100_000)
    assert sc.agnes(described(points), linkage="ward").cophenetic_correlation == pytest.approx(
        expected
    )
    monkeypatch.setattr(cophenetic, "MOST_EXACT", 1000)
    monkeypatch.setattr(cophenetic, "SAMPLE", 700)
    with pytest.warns(sc.SqlclusterWarning, match="700 of"):
        sampled = sc.agnes(described(points), linkage="ward").cophenetic_correlation
    assert sampled == pytest.approx(expected, abs=0.02)


def test_diana_on_wine():
    found = sc.diana(described(load_wine().data, scale="zscore"), k=3)
    assert found.coefficient == pytest.approx(0.8000096, abs=1e-7)
    assert column(found.merges, "height")[:-4:-1] == pytest.approx(
        [11.2115, 9.96797, 8.995308], rel=1e-6
    )
    assert sorted(column(found.clusters, "size")) == [38, 49, 91]


def split_by_definition(matrix, members):
    rest, splinter = list(members), []
    while len(rest) > 1:
        pulls = [
            matrix[i, rest].sum() / (len(rest) - 1)
            - (matrix[i, splinter].mean() if splinter else 0)
            for i in rest
        ]
        if splinter and max(pulls) <= 0:
            break
        splinter.append(rest.pop(int(np.argmax(pulls))))
    return splinter, rest


@given(st.integers(0, 10**6), st.integers(2, 30))
def test_diana_follows_its_definition(seed, rows):
    points = np.random.default_rng(seed).normal(size=(rows, 2))
    matrix, heights = squareform(pdist(points, "cityblock")), np.zeros((rows, rows))
    waiting = [list(range(rows))]
    while waiting:
        members = waiting.pop()
        heights[np.ix_(members, members)] = matrix[np.ix_(members, members)].max()
        waiting += split_by_definition(matrix, members) if len(members) > 1 else []
    found = sc.diana(described(points, metric="manhattan"))
    np.testing.assert_allclose(scipy.cophenet(found.linkage_matrix()), squareform(heights))


@pytest.mark.parametrize(
    ("method", "options", "instead"),
    [
        ("agnes", {"linkage": "average"}, "ward or single"),
        ("diana", {}, "birch"),
        ("spectral", {"graph": "full"}, "knn graph"),
    ],
)
def test_too_many_pairs_are_refused_with_the_method_to_use(method, options, instead):
    with pytest.raises(sc.InputError, match=f"different rows, not 20,001. Use .*{instead}"):
        getattr(sc, method)(described(np.arange(20_001)), k=2, **options)


@pytest.mark.parametrize("linkage", ["single", "ward"])
def test_these_go_past_the_limit_even_on_a_lattice(linkage):
    assert quietly(sc.agnes, described(np.arange(30_000)), linkage=linkage, k=5).n_clusters == 5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"linkage": "wart"}, "Did you mean 'ward'"),
        ({"linkage": (1, 2)}, "four Lance-Williams"),
        ({"linkage": (-1, -1, 0, 0)}, "negative or infinite"),
        ({"linkage": "ward"}, "manhattan distance does not have"),
        ({"height": -1}, "height must be"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(sc.InputError, match=message):
        sc.agnes(described(CRIME, metric="manhattan"), **options)


def test_the_dendrogram_names_few_rows_and_sums_up_many():
    few = sc.agnes(sc.points({"name": ["a$", "b", "c"], "x": [0, 5, 1]}, id="name"))
    assert [t.get_text() for t in few.plot(kind="dendrogram").axes[0].get_xticklabels()] == [
        "b",
        r"a\$",
        "c",
    ]
    tips = sc.agnes(described(blobs(3000)), linkage="ward").plot().axes[-1].get_xticklabels()
    assert len(tips) == 64
    assert sum(int(t.get_text()[1:-1]) if "(" in t.get_text() else 1 for t in tips) == 3000


def test_command(command):
    sc.connect().query("SELECT * FROM (VALUES (0), (1), (5)) AS t (x)").write("p.csv")
    out = command("agnes p.csv --linkage 0.5,0.5,0,0.5 --height 2 --table merges").out
    assert out.splitlines() == ["node,left,right,height,size", "3,0,1,1.0,2", "4,2,3,5.0,3"]
