"""Values that are awkward: rounding noise, extreme magnitudes, and words for missing."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import clusters, column, mostly_thorough, quietly
from scipy.spatial.distance import cdist
from sklearn.datasets import load_digits

import sqlcluster as sc

X = np.array([0, 1, 2, 10, 11, 12.0])
HALVES = [0, 0, 0, 1, 1, 1]
NOISY = [0.3, 0.1 + 0.2] * 3
SCALED = [{"scale": scale} for scale in ("zscore", "minmax", "robust")]
SCALED += [{"metric": metric} for metric in ("seuclidean", "mahalanobis", "gower")]


def nearest(points):
    return column(sc.knn_join(points, k=2), "distance")


def warnings_of(function, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function(*arguments, **options)
    return [str(warning.message) for warning in caught]


@pytest.mark.parametrize("options", mostly_thorough(SCALED, 2))
def test_rounding_noise_is_no_spread_and_a_large_offset_hides_none(options):
    columns = {
        "noise": NOISY,
        "large noise": np.multiply(NOISY, 1e20),
        "single": np.array([0.7, np.nextafter(np.float32(0.7), 1)] * 3, np.float32),
        "whole": 2.0**52 + X // 10 * 2,
        "seconds": 2.0**30 + X * 2.0**-20,
    }
    plain = {name: [5.0] * 6 for name in columns} | {"whole": X // 10, "seconds": X}
    ours, theirs = (nearest(sc.points(table, **options)) for table in (columns, plain))
    assert ours == pytest.approx(theirs, 1e-9)
    whole = sc.points({"x": 2.0**52 + X // 10}, **options)
    assert clusters(sc.dbscan(whole, eps=0.3, min_pts=3)) == HALVES


@pytest.mark.few_on_spark(2)
@pytest.mark.parametrize("options", mostly_thorough(SCALED))
def test_noise_is_judged_in_each_group_and_in_new_rows(any_site, options):
    table = {
        "x": [*X, *X * 0],
        "y": [*NOISY, *X * 1e-17],
        "team": [0] * 6 + [1] * 6,
        "w": [1, 2] * 6,
    }
    with any_site.connect() as db:
        found = sc.dbscan(db.points(table, by="team", weight="w", **options), eps=0.3, min_pts=3)
        assert clusters(found) == [*HALVES, 2, 2, 2, 3, 3, 3]
        found.save("found")
        new = {"x": [1.0, 11], "y": [0.1 + 0.2, np.nextafter(0.3, 0)], "team": [0, 0]}
        assert column(db.load("found").predict(new), "cluster") == [0, 1]


def test_quartiles_that_differ_by_noise_are_no_spread():
    y = np.array([*NOISY, *NOISY, 0.8]) * 100
    assert max(nearest(sc.points({"y": y}, scale="robust"))) == pytest.approx(50)


@pytest.mark.parametrize(
    ("method", "call"),
    mostly_thorough(
        [
            (sc.clique, {"intervals": 4, "density": 0.3}),
            (sc.gmm, {"k": 2}),
            (sc.kprototypes, {"k": 2}),
            (sc.kmeans, {"k": 2}),
            (sc.sting, {"levels": 3}),
            (sc.wavecluster, {"intervals": 16}),
        ],
        2,
    ),
)
def test_methods_take_noise_for_a_constant(method, call):
    def outcome(y):
        points = sc.points({"x": np.repeat(X, 3), "y": y})
        found = quietly(method, points, **call)
        said = warnings_of(method, points, **call)
        return clusters(found), found.clusters.df().get("set_apart_by", pd.Series()).tolist(), said

    assert outcome(np.repeat(NOISY, 3)) == outcome([0.3] * 18)


def test_noise_alone_is_one_place_and_sets_no_gamma():
    noise = [0.3, 0.3 + 2e-16] * 10
    assert sc.hopkins(sc.points({"y": noise})).reading == "all at one place"
    found = sc.kprototypes(sc.points({"y": noise, "kind": list("aabb") * 5}), k=2)
    assert "gamma 1 (chosen)" in repr(found)


@pytest.mark.parametrize("options", mostly_thorough(SCALED, 2))
@pytest.mark.parametrize("unit", mostly_thorough([1e-170, 1e170]))
def test_a_scale_cures_any_magnitude(options, unit):
    ours, theirs = (sc.points({"x": X * u, "y": X % 3}, **options) for u in (unit, 1))
    assert nearest(ours) == pytest.approx(nearest(theirs))


@pytest.mark.parametrize("method", mostly_thorough([sc.dbscan, sc.k_distances, sc.hdbscan]))
def test_huge_values_are_refused(method):
    with pytest.raises(sc.InputError, match="Give a scale"):
        method(sc.points({"x": X * 1e170}))


def test_a_stray_huge_value_is_noise_and_is_not_scaled():
    assert clusters(sc.dbscan(sc.points({"x": [*X, 1e200]}), min_pts=3)) == [*HALVES, -1]
    with pytest.raises(sc.InputError, match="make them NULL"):
        sc.kmeans(sc.points({"x": [*X, 1e200]}, scale="minmax"), k=2)


@pytest.mark.parametrize(
    "method", mostly_thorough([sc.kmeans, sc.agnes, sc.kprototypes, sc.gmm, sc.pam, sc.knn_join], 2)
)
def test_tiny_values_are_refused_even_in_one_group(method):
    table = {"x": [*X, *X * 1e-170], "team": [0] * 6 + [1] * 6}
    for points in (sc.points({"x": X * 1e-170}), sc.points(table, by="team")):
        with pytest.raises(sc.InputError, match="Give a scale"):
            method(points, k=2)


def test_small_values_are_clustered_or_refused_by_what_the_method_needs():
    points = sc.points({"x": X * 1e-130})
    assert clusters(sc.kmeans(points, k=2)) == clusters(sc.agnes(points, k=2)) == HALVES
    assert clusters(quietly(sc.dbscan, sc.points({"x": X * 1e-170}), eps=1, min_pts=2)) == [0] * 6
    for method in (sc.dbscan, sc.mean_shift):
        with pytest.raises(sc.InputError, match="Give a scale"):
            method(points)
    with pytest.raises(sc.InputError, match="Give a scale"):
        sc.gmm(sc.points({"x": X * 1e-80, "y": X % 3}), k=2)
    with pytest.raises(sc.InputError, match="Give a scale"):
        sc.sting(sc.points({"x": X * 1e-170, "y": X * 1e-170}))


@pytest.mark.parametrize("length", [3, 30])
def test_cosine_of_tiny_rows(length):
    rows = np.random.default_rng(0).normal(size=(6, length))
    tiny = rows * np.array([1, 1e-160, 1e-170, 1e-300, 1, 1e-200])[:, None]
    expected = np.sort(cdist(rows, rows, "cosine"))[:, 1:3].ravel()
    assert nearest(sc.points({"v": list(tiny)}, metric="cosine")) == pytest.approx(expected)


@pytest.mark.thorough
@pytest.mark.parametrize(("unit", "advice"), [(1e-170, "Multiply them"), (1e170, "Divide them")])
def test_long_lists_beyond_measure(any_site, unit, advice):
    with any_site.connect() as db, pytest.raises(sc.InputError, match=advice):
        nearest(db.points({"v": list(np.outer(X, np.ones(30)) * unit)}))


def test_values_that_postgres_reads_as_zero_are_not_lost_in_silence(postgres):
    with postgres.connect() as db:
        with pytest.raises(sc.InputError, match="x has values below 1e-120"):
            sc.agnes(db.points({"x": X * 1e-170, "y": X % 3}, scale="zscore"), k=2)
        with pytest.warns(sc.SqlclusterWarning, match="x has values below 1e-120"):
            sc.agnes(db.points({"x": X * 1e-170, "y": X % 3}), k=2)
        assert not warnings_of(sc.agnes, db.points({"x": X * 0, "y": X}, scale="zscore"), k=2)


def test_only_columns_that_stand_out_swamp_the_rest():
    assert not warnings_of(sc.kmeans, sc.points(load_digits().data[:400]), k=2, restarts=1)
    sums = np.random.default_rng(0).normal(size=(100, 6)) * ([1e4] * 5 + [1])
    [said] = warnings_of(sc.kmeans, sc.points(sums), k=2)
    assert "are unscaled and make 100.0% of the cost, so that x5 will" in said


@pytest.mark.parametrize(
    "name",
    ["kmeans", "kmedians", "xmeans", "gmm", "birch", "mean_shift", "clique", "hopkins", "pam"],
)
def test_the_advice_for_a_text_column_is_one_that_the_method_can_follow(name):
    call = {"k": 2} if name in ("kmeans", "kmedians", "gmm", "pam") else {}
    points = sc.points({"x": X, "kind": list("aaabbb")}, columns=["x", "kind"])
    with pytest.raises(
        sc.InputError, match="use gower" if name == "pam" else r"use kprototypes\.$"
    ):
        getattr(sc, name)(points, **call)


KINDS = {"x": X, "kind": ["a", "NA", "a", "b", "b", "?"], "other": ["N/A", "none", *"ccdd"]}


def test_words_for_missing_give_one_warning(any_site):
    with any_site.connect() as db:
        assert warnings_of(sc.kprototypes, db.points(KINDS), k=2) == [
            "In kind, other, '?', 'N/A', 'NA' each count as a category, not as missing. "
            "Make NULL what is missing."
        ]


def test_the_warning_says_how_each_word_was_read(tmp_path):
    [said] = warnings_of(sc.pam, sc.points(KINDS, metric="gower"), k=2)
    assert said.startswith("In kind, 'NA' counts as missing. In kind, other, '?', 'N/A' each count")
    pd.DataFrame(KINDS).to_csv(tmp_path / "t.csv", index=False)
    [said] = warnings_of(sc.kmodes, sc.points(tmp_path / "t.csv"), k=2)
    assert "'NA' each count as a category" in said and "--na-values" in said
    assert not warnings_of(
        sc.kmodes, sc.points({"kind": ["none", "some", None]}), k=2, keep_gaps=True
    )


@pytest.mark.parametrize(("words", "distance"), [([], 0.5), (["NA"], 0)])
def test_na_values_settles_what_is_missing(tmp_path, words, distance):
    (tmp_path / "t.csv").write_text("kind,size\nNA,big\nDE,big\n")
    points = sc.points(sc.file(tmp_path / "t.csv", na_values=words), metric="gower")
    assert not warnings_of(sc.knn_join, points, k=1)
    assert column(sc.knn_join(points, k=1), "distance") == [distance] * 2


@pytest.mark.parametrize("line", mostly_thorough(["hopkins", "choose-k --k 1-3"]))
def test_measures_name_their_columns(command, line):
    pd.DataFrame({"x": X, "y": X % 3, "note": "a"}).to_csv("t.csv", index=False)
    said = json.loads(command(f"{line} t.csv --json").out)
    assert (said["columns"], said["metric"]) == (["x", "y"], "euclidean")
    points = sc.points("t.csv", scale="zscore")
    found = sc.hopkins(points) if line == "hopkins" else quietly(sc.choose_k, points, k="1-3")
    assert "x, y (euclidean, zscore)" in repr(found)
    assert "columns: x, y (euclidean, zscore)" in found._repr_html_()
