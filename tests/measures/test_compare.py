"""The external measures."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
from helpers import blobs, mostly_thorough, saved_as, table_of
from hypothesis import given, strategies as st
from scipy.stats import entropy
from sklearn import metrics

import sqlcluster as sc
from sqlcluster.faces import state_of

LABELS = st.lists(st.tuples(st.integers(-1, 4), st.integers(-1, 3)), min_size=2, max_size=40)


def by_scikit_learn(ours, truth):
    homogeneity, completeness, v_measure = metrics.homogeneity_completeness_v_measure(truth, ours)
    return {
        "ari": metrics.adjusted_rand_score(truth, ours),
        "rand": metrics.rand_score(truth, ours),
        "mi": metrics.mutual_info_score(truth, ours),
        "nmi": metrics.normalized_mutual_info_score(truth, ours, average_method="geometric"),
        "ami": metrics.adjusted_mutual_info_score(truth, ours),
        "homogeneity": homogeneity,
        "completeness": completeness,
        "v_measure": v_measure,
        "entropy": entropy(np.unique(ours, return_counts=True)[1]),
    }


def by_brute_force(ours, truth):
    same, alike = ours[:, None] == ours, truth[:, None] == truth
    pairs = np.triu(np.ones_like(same), 1)
    both, in_ours, in_truth = ((marked & pairs).sum() for marked in (same & alike, same, alike))
    clusters = [np.unique(truth[ours == c], return_counts=True)[1] for c in set(ours)]
    given_ours = sum(counts.sum() * entropy(counts) for counts in clusters) / len(ours)
    given_truth = -np.log((same & alike).sum(axis=1) / alike.sum(axis=1)).mean()
    return {
        "pair_precision": both / in_ours if in_ours else 1,
        "pair_recall": both / in_truth if in_truth else 1,
        "pair_f1": 2 * both / (in_ours + in_truth) if in_ours + in_truth else 1,
        "jaccard": both / (in_ours + in_truth - both) if in_ours + in_truth else 1,
        "purity": sum(counts.max() for counts in clusters) / len(ours),
        "conditional_entropy": given_ours,
        "variation_of_information": given_ours + given_truth,
        "bcubed_precision": ((same & alike).sum(axis=1) / same.sum(axis=1)).mean(),
        "bcubed_recall": ((same & alike).sum(axis=1) / alike.sum(axis=1)).mean(),
    }


def assert_agrees(found, expected):
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("noise", mostly_thorough(["cluster", "exclude", "singletons"]))
@given(LABELS)
def test_equals_scikit_learn_and_brute_force(noise, rows):
    ours, truth = np.array(rows).T
    found = sc.compare({"cluster": ours.copy(), "t": truth.copy()}, truth="t", noise=noise)
    if noise == "exclude":
        ours, truth = (side[(ours >= 0) & (truth >= 0)] for side in (ours, truth))
        assert found.as_dict()["share_left_out"] == pytest.approx(1 - len(ours) / len(rows))
    if noise == "singletons":
        ours, truth = (
            np.where(side < 0, 100 + np.arange(len(side)), side) for side in (ours, truth)
        )
    if not len(ours):
        assert found.as_dict()["ari"] is None
        return
    expected = by_scikit_learn(ours, truth) | by_brute_force(ours, truth)
    if len(set(ours)) == len(set(truth)) == len(ours):
        expected["ami"] = 1  # 0 / 0, which scikit-learn leaves to rounding.
    assert_agrees(found, expected)


def test_many_rows_on_each_engine(any_site):
    random = np.random.default_rng(0)
    truth = random.zipf(1.5, 5000) % 40
    ours = np.where(random.random(5000) < 0.3, random.integers(-1, 60, 5000), truth // 2)
    any_site.load("my; labels", {"a'b": ours, "Truth": [f"é{t}" for t in truth]})
    with any_site.connect() as db:
        found = sc.compare(db.points("my; labels"), labels="a'b", truth="truth")
        assert_agrees(found, by_scikit_learn(ours, truth))
        assert [s.step for s in state_of(found).work.statements] == ["contingency"]
        assert found.contingency.df()["size"].sum() == 5000
        assert found.scores.df()["ari"].tolist() == [found.ari]


def test_no_overflow():
    rows = sc.connect().query("SELECT i % 2 AS a, i // 2 % 2 AS b FROM range(200000) AS t (i)")
    assert sc.compare(rows, labels="a", truth="b").ari == pytest.approx(-1 / 199_998, rel=1e-11)


def test_weights_equal_copies_and_groups_are_measured_alone():
    random = np.random.default_rng(1)
    rows = pd.DataFrame(
        random.integers((0, 0, 1, 0), (4, 3, 4, 2), (200, 4)), columns=["cluster", "t", "w", "team"]
    )
    found = sc.compare(sc.points(rows, weight="w", by="team"), truth="t")
    copies = rows.loc[rows.index.repeat(rows["w"])].groupby("team")
    expected = [by_scikit_learn(own["cluster"], own["t"]) for _, own in copies]
    for scores, own in zip(found.scores.df().to_dict("records"), expected, strict=True):
        assert_agrees(scores, own)
    assert found.ari == pytest.approx(
        np.average([e["ari"] for e in expected], weights=copies.size())
    )


def test_missing_labels_are_skipped_and_noise_may_have_any_name():
    rows = pd.DataFrame({"a": [0, 0, np.nan, 1, -1], "b": ["x", "x", "x", None, "other"]})
    found = sc.compare(rows, labels="a", truth="b", noise="exclude").as_dict()
    assert (found["rows"], found["skipped"], found["noise"], found["clusters"]) == (5, 2, 1, 2)
    assert sc.compare(rows, labels="b", truth="a", noise_label="other").as_dict()["noise"] == 1


def test_results_and_tables_are_matched_by_id(site):
    points = blobs(120)
    site.load("pts", table_of(points, kind=(points[:, 0] > 80).astype(int)))
    with site.connect() as db:
        described = db.points("pts", id="id", columns=["x0", "x1"])
        first, second = sc.kmeans(described, k=3), sc.dbscan(described, eps=2, min_pts=4)
        a, b = first.rows.df(), second.labels.df()
        expected = by_scikit_learn(a["cluster"], b["cluster"])
        second.save("old")
        elsewhere = sc.dbscan(sc.points(table_of(points), id="id"), eps=2, min_pts=4)
        for other in (second, "old", elsewhere, b.sample(frac=1).astype({"id": str})):
            assert_agrees(sc.compare(first, other), expected)
        assert_agrees(sc.evaluate(first, truth=second), expected)
        for found in (sc.compare(first, truth="kind"), sc.evaluate(first, truth="kind")):
            assert_agrees(found, by_scikit_learn(a["cluster"], a["kind"]))
        assert sc.compare(first, b[:100]).as_dict()["skipped"] == 20
        with pytest.raises(sc.InputError, match="NULL or repeated"):
            sc.compare(first, pd.concat([b, b[:1]]))
    assert site.tables() == {"pts", *saved_as("old")}


def test_commands(command):
    rows = pd.DataFrame(itertools.product(range(3), "ab"), columns=["found", "class"]).assign(
        key=range(6)
    )
    rows.to_csv("t.csv", index=False)
    rows[["found", "class"]].to_csv("bare.csv", index=False)
    expected = by_scikit_learn(rows["found"], rows["class"])
    for line in ("compare t.csv", "evaluate bare.csv", "compare t.csv --other t.csv --id key"):
        assert_agrees(
            json.loads(command(f"{line} --labels found --truth class --json").out), expected
        )
    assert (
        "noise as one cluster"
        in command("compare t.csv --labels found --truth class --plot c.png").err
    )
    assert command("compare t.csv --labels found").status == 2


def test_a_result_without_an_id_is_matched_to_one_with_an_id_by_place():
    table = {"id": np.random.default_rng(0).permutation(100), "x": [0, 10] * 50}
    keyed, bare = sc.kmeans(sc.points(table, id="id"), k=2), sc.kmeans({"x": table["x"]}, k=2)
    for pair in ((keyed, bare), (bare, keyed)):
        with pytest.warns(sc.SqlclusterWarning, match="matched by place"):
            assert sc.compare(*pair).ari == 1
    with pytest.warns(sc.SqlclusterWarning, match="its row_id is taken for id"):
        sc.compare(keyed, sc.kmeans({"x": table["x"][:50]}, k=2))
