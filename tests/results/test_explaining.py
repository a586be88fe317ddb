"""Profiles, differences and rules."""

import datetime as dt
import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from calls import CALLS, POINTS, ROWS
from helpers import mostly_thorough, quietly, table_of
from hypothesis import given, strategies as st

import sqlcluster as sc
from sqlcluster.results import rules
from sqlcluster.results.rule_spelling import between

RANDOM = np.random.default_rng(0)
KIND = np.arange(150) % 3
PEOPLE = pd.DataFrame(
    {
        "id": np.arange(150),
        "age": np.array([25, 45, 70])[KIND] + RANDOM.normal(0, 6, 150).round(),
        'pay "net"': np.array([1e3, 6e3, 2e3])[KIND] * RANDOM.lognormal(0, 0.25, 150),
        "plan": np.where(RANDOM.random(150) < 0.8, np.array(["it's", "a\\b", None])[KIND], "x"),
        "visits": np.where(RANDOM.random(150) < 0.1, np.nan, RANDOM.poisson(3 + KIND)),
        "team": RANDOM.choice(["north", "south"], 150),
        "w": RANDOM.integers(1, 4, 150),
    }
)
PEOPLE.loc[[4, 9], "age"] = np.nan
MEASURED = ["age", 'pay "net"']


def load_people(site):
    table = pa.Table.from_pandas(PEOPLE)
    texts = {name: table[name].cast(pa.string()) for name in ("plan", "team")}
    site.load("people", table.to_pydict() | texts)


def assert_rules_hold(site, table, found, columns=None):
    """Each is run as the user would run it."""
    labels = found.labels.df().set_index("id")["cluster"].fillna(-2)
    stated = found.rules(columns).df()
    assert stated["cluster"].tolist() == sorted(set(labels[labels >= 0]))
    for cluster, rule, precision, recall in stated.itertuples(index=False):
        ids = [id for (id,) in site.run(f"SELECT id FROM {table} WHERE {rule}")]
        hits = (labels[ids] == cluster).sum()
        assert (precision, recall) == (hits / max(len(ids), 1), hits / (labels == cluster).sum())
        assert len(re.split(" AND | OR ", rule)) <= 4
    return stated


@pytest.mark.parametrize("options", [{}, {"by": "team", "weight": "w"}])
@pytest.mark.few_on_spark(1)
def test_the_profile_is_that_of_pandas(any_site, options):
    load_people(any_site)
    with any_site.connect() as db:
        points = db.points("people", id="id", columns=MEASURED, scale="zscore", **options)
        found = quietly(sc.dbscan, points, eps=0.3, min_pts=6)
        rows, profile = found.rows.df().dropna(subset="cluster"), found.profile().df()
        differences = found.differences(["age", "visits"], n=1).df()
    assert any_site.tables() == {"people"}
    assert list(profile) == ["cluster", "column", "value", "within", "overall"]
    others = [] if options else ["team", "w"]
    assert set(profile["column"]) == {*MEASURED, "plan", "visits", *others}
    assert set(profile["cluster"]) == set(rows["cluster"]) - {-1} and -1 in set(rows["cluster"])
    rows["weight"], rows["group"] = (rows["w"], rows["team"]) if options else (1, 0)

    def mean(own, values):
        return np.average(values[own].dropna(), weights=rows["weight"][own & values.notna()])

    effects = {}
    for cluster, name, value, within, overall in profile.itertuples(index=False):
        values, inside = rows[name], rows["cluster"] == cluster
        if name in ("plan", "team"):
            values = (values.isna() if pd.isna(value) else values == value).astype(float)
        group = rows["group"] == rows["group"][inside].iloc[0]
        assert (within, overall) == pytest.approx((mean(inside, values), mean(group, values)))
        if name in ("age", "visits"):
            deviation = mean(group, (values - overall) ** 2) ** 0.5
            effects.setdefault(cluster, []).append((within - overall) / deviation)
    largest = [max(own, key=abs) for own in effects.values()]
    assert differences["effect"].tolist() == pytest.approx(largest)


def test_a_column_of_many_values_shows_the_commonest_once_it_is_named():
    rows = {"x": KIND * 9.0, "name": [f"n{i if i > 20 else 0}" for i in range(150)]}
    found = sc.kmeans(sc.points(rows, columns="x"), k=3)
    assert set(found.profile().df()["column"]) == {"x"}
    named = found.profile("NAME").df()
    assert len(named) == 30 and named.query("value == 'n0'")["within"].tolist() == [0.14] * 3
    with pytest.raises(sc.InputError, match="Did you mean 'name'"):
        found.profile("nane")


@pytest.mark.parametrize("options", [{}, {"by": "team", "weight": "w"}])
@pytest.mark.few_on_spark(1)
def test_rules_have_their_stated_precision_and_recall(any_site, options):
    load_people(any_site)
    with any_site.connect() as db:
        points = db.points("people", id="id", columns=MEASURED, scale="log", **options)
        found = quietly(sc.kmeans, points, k=3)
        measured = assert_rules_hold(any_site, "people", found)
        others = assert_rules_hold(any_site, "people", found, ["plan", "visits"])
    assert measured[["precision", "recall"]].to_numpy().min() > 0.85
    assert others["rule"].str.contains("plan").all() and others["precision"].min() > 0.7


@pytest.mark.parametrize("name", mostly_thorough(["clique", "hdbscan", "kmodes", *CALLS], 3))
def test_every_method_is_explained(duck, name):
    duck.load("pts", table_of(POINTS))
    with duck.connect() as db:
        found = quietly(getattr(sc, name), db.points("pts", id="id"), **CALLS[name])
        stated = assert_rules_hold(duck, "pts", found)
        for table in (found.profile(), found.differences(), found.examples()):
            assert set(table.df()["cluster"]) == set(stated["cluster"])
        found.save("saved")
        pd.testing.assert_frame_equal(db.load("saved").rules().df(), stated)
        if name == "clique":
            assert db.load("saved").rules.arrow() == found.rules.arrow()


@given(st.integers(0, 10**6))
def test_a_box_is_found_again(seed):
    random = np.random.default_rng(seed)
    values, low = random.random((3, 400)), random.uniform(0.1, 0.5, 2)
    inside = ((low < values[:2].T) & (low + 0.35 > values[:2].T)).all(axis=1)
    features = [rules.Feature.of_numbers(column) for column in values]
    found = rules.Learner(features, np.ones(400), inside).all_of(4)
    selected = np.all([condition.holds(features) for condition in found], axis=0)
    assert (selected != inside).sum() <= 0.03 * inside.sum()


@given(st.floats(-1e300, 1e300), st.floats(-1e300, 1e300))
def test_a_cut_lies_between_its_neighbours(one, other):
    low, high = sorted([one, other])
    assert low == high or low <= float(between(low, high)) <= high


def test_a_cut_has_few_digits():
    cuts = [(43.21, 43.47), (-0.3, 2), (1490, 1731), (4, 5), (-2.56, -2.51)]
    assert [f"{between(*ends):f}" for ends in cuts] == ["43.3", "0", "1600", "5", "-2.54"]


def test_rules_from_a_sample_are_measured_on_all_rows(duck, monkeypatch):
    for name, value in {"SAMPLE_ROWS": 30, "LEAST_ROWS": 30, "RULES_IN_A_PASS": 2}.items():
        monkeypatch.setattr(rules, name, value)
    duck.load("pts", table_of(POINTS))
    with duck.connect() as db:
        found = sc.kmeans(db.points("pts", id="id"), k=5)
        assert assert_rules_hold(duck, "pts", found)["recall"].min() > 0.5
        monkeypatch.setattr(rules, "MOST_RULES", 2)
        with pytest.warns(sc.SqlclusterWarning, match="2 largest of 5"):
            assert len(found.rules()) == 2


@pytest.mark.few_on_spark(0)
def test_rules_on_times_booleans_lists_and_words(any_site):
    days = [dt.date(2024, 1, 1) + dt.timedelta(int(k * 40 + i % 9)) for i, k in enumerate(KIND)]
    notes = [f"A Note on {['Cats', 'dogs', 'tax'][k]} number {i}" for i, k in enumerate(KIND)]
    texts = {"day": list(map(str, days)), "note": notes}
    any_site.load("plain", {"id": np.arange(150), "k": KIND, **texts})
    any_site.run(
        "CREATE TABLE typed AS SELECT id, k, note, day AS written, CAST(day AS DATE) AS d, "
        "CAST(day AS TIMESTAMP) AS t, k = 1 AS b, CAST(k * 0.1 AS REAL) AS r FROM plain"
    )
    with any_site.connect() as db:
        found = sc.kmeans(db.points("typed", id="id", columns="written"), k=3)
        for columns in (None, "d", "t", "r", "note", ["b", "k"]):
            stated = assert_rules_hold(any_site, "typed", found, columns)
            assert stated[["precision", "recall"]].to_numpy().min() == 1, stated
        assert "DATE '2024-02-11'" in found.rules("d").df()["rule"][0]


def test_rules_on_fields_and_elements(duck):
    duck.load("pts", table_of(POINTS))
    duck.run("CREATE TABLE nested AS SELECT id, {'x': x0, 'y': x1} AS at_, [x0, x1] AS v FROM pts")
    with duck.connect() as db:
        for columns in (["at_.x", "at_.y"], "v"):
            found = sc.kmeans(db.points("nested", id="id", columns=columns), k=4)
            assert assert_rules_hold(duck, "nested", found)["recall"].min() > 0.9


def test_a_rule_learns_no_rare_values_by_heart():
    codes = [f"z{code}" for code in RANDOM.integers(0, 70, 150)]
    found = quietly(sc.kmeans, sc.points(PEOPLE.assign(zip=codes), columns="age"), k=3)
    assert not found.rules(["plan", "zip"]).df()["rule"].str.contains("zip").any()


def test_a_column_on_a_log_scale_is_drawn_on_one():
    points = sc.points(PEOPLE.dropna(), columns=MEASURED, scale={MEASURED[1]: "log"})
    axes = sc.kmeans(points, k=3).plot(kind="points").axes[0]
    assert (axes.get_xscale(), axes.get_yscale()) == ("linear", "log")
    top = axes.collections[1].get_offsets()[:, 1].max()
    assert top == pytest.approx(PEOPLE.dropna()[MEASURED[1]].max())


def test_no_cluster_and_one():
    none = quietly(sc.dbscan, POINTS, eps=1e-3, min_pts=ROWS)
    assert len(none.rules()) == len(none.profile()) == len(none.differences()) == 0
    assert sc.kmeans(POINTS, k=1).rules().df().values.tolist() == [[0, "TRUE", 1, 1]]


def test_the_command(command):
    PEOPLE.to_csv("p.csv", index=False)
    for table, start in {"rules": "cluster,rule,", "profile": "cluster,column,"}.items():
        assert command(f"kmeans p.csv --columns age --k 2 --table {table}").out.startswith(start)


def test_a_picture_takes_the_axes_that_part_the_clusters():
    rows = table_of(RANDOM.normal(size=(150, 4)), a=(KIND == 1) * 9.0 + RANDOM.normal(size=150))
    rows["b"] = (KIND == 2) * 9.0 + RANDOM.normal(size=150)
    axes = sc.hdbscan(sc.points(rows, id="id"), min_cluster_size=20).plot(kind="points").axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("a", "b")
    # Here every column hides them: only differences of columns tell.
    shared = RANDOM.normal(0, 30, (150, 2))
    hidden = np.column_stack([shared, shared.sum(axis=1) + KIND * 8 + RANDOM.normal(0, 0.3, 150)])
    found = sc.gmm(sc.points(table_of(hidden, kind=KIND), columns=["x0", "x1", "x2"]), init="kind")
    axes = found.plot(kind="points").axes[0]
    across = np.sort(axes.collections[1].get_offsets()[:, 0])
    assert axes.get_xlabel().startswith("mostly") and np.sort(np.diff(across))[-2] > 0.5


def test_many_clusters_of_vectors_are_laid_out_by_their_centres():
    kind = np.arange(900) % 30
    found = sc.kmeans({"v": np.eye(40)[kind] + RANDOM.normal(0, 0.17, (900, 40))}, k=30)
    assert "nearness" in found.plot(kind="points").axes[0].get_xlabel()


def test_the_report_has_findings_then_cards_then_mechanics():
    found = quietly(sc.kmeans, sc.points(PEOPLE, id="id", columns=MEASURED, scale="log"), k=3)
    found.name_clusters({0: "<b>Young</b>"})
    page, size = found.report(), (found.labels_ == 0).sum()
    parts = ["there are 3 clusters", "&lt;b&gt;Young", "How it differs", "It finds", "kmeans++"]
    assert [page.index(part) for part in parts] == sorted(page.index(part) for part in parts)
    assert page.count('class="card"') == 3 and f"{size} rows in cluster 0" in page
    assert "plan is it&#39;s" in page and "<b>Young" not in page
