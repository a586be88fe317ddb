"""Trigram, tf-idf and edit distance, against plain Python and scikit-learn."""

import re
import unicodedata

import brute_force
import numpy as np
import pytest
from helpers import column, quietly, thorough
from hypothesis import given, settings, strategies as st
from sklearn.cluster import KMeans
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.metrics import silhouette_score

import sqlcluster as sc
from sqlcluster.neighbours import growing_radius

WORDS = [
    "acme",
    "Acmé",
    "ACME,",
    "corp",
    "Corp.",
    "co",
    "bank",
    "of",
    "the",
    "Straße",
    "a-b",
    "東京",
    "!",
]
TEXTS = st.lists(
    st.lists(st.sampled_from(WORDS), max_size=5).map(" ".join), min_size=3, max_size=30
)


def words(text):
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.findall(r"[^\W_]+", re.sub("[.']", "", plain.casefold()))


def distances(texts, metric):
    """NaN for a text with no word."""
    kept, apart = (
        np.flatnonzero([bool(words(t)) for t in texts]),
        np.full((len(texts),) * 2, np.nan),
    )
    if metric == "trigram":
        padded = [[f"  {word} " for word in words(texts[i])] for i in kept]
        sets = [{w[i : i + 3] for w in own for i in range(len(w) - 2)} for own in padded]
        apart[np.ix_(kept, kept)] = np.reshape(
            [len(a ^ b) / len(a | b) for a in sets for b in sets], (len(kept),) * 2
        )
    elif len(kept):
        matrix = TfidfVectorizer(analyzer=words).fit_transform([texts[i] for i in kept])
        apart[np.ix_(kept, kept)] = 1 - (matrix @ matrix.T).toarray()
    return apart


def levenshtein(a, b):
    row = list(range(len(b) + 1))
    for i, x in enumerate(a, 1):
        before, row = row, [i]
        for j, y in enumerate(b):
            row.append(min(before[j] + (x != y), before[j + 1] + 1, row[j] + 1))
    return row[-1]


def some_texts(count, seed=0):
    random = np.random.default_rng(seed)
    return [" ".join(random.choice(WORDS, random.integers(1, 5))) for _ in range(count)]


def check_joins(points, apart, eps, **options):
    np.fill_diagonal(apart, np.nan)
    pairs = quietly(sc.eps_join, points, eps=eps).df()
    assert pairs[["a", "b"]].values.tolist() == np.argwhere(apart <= eps).tolist()
    assert np.allclose(pairs["distance"], apart[pairs["a"], pairs["b"]], atol=1e-8)
    nearest, ordered = quietly(sc.knn_join, points, k=3, **options).df(), np.sort(apart)[:, :3]
    assert np.allclose(nearest["distance"], ordered[~np.isnan(ordered)], atol=1e-8)
    return nearest


@settings(max_examples=20)
@given(TEXTS, st.sampled_from(["trigram", "tfidf"]), st.sampled_from([0.01, 0.25, 0.5, 0.75, 1.01]))
def test_the_joins_equal_brute_force(texts, metric, eps):
    points = sc.points({"t": texts}, metric=metric)
    nearest = check_joins(points, distances(texts, metric), eps + 1e-7 * (metric == "tfidf"))
    assert nearest.equals(quietly(sc.knn_join, points, k=3, execution="sql").df())


@pytest.mark.parametrize("metric", ["trigram", "tfidf"])
def test_on_every_engine(any_site, monkeypatch, metric):
    monkeypatch.setattr(growing_radius, "FEW_PAIRS", 1000 if any_site.name != "spark" else 10**6)
    texts = [*some_texts(50), "ØRSTED İ", "orsted i", "x\ty'z"]
    any_site.load("t", {"id": np.arange(len(texts)), "t": texts})
    apart = distances([text.replace("Ø", "o") for text in texts], metric)
    with any_site.connect() as db:
        check_joins(db.points("t", id="id", metric=metric), apart, 0.4)


@pytest.mark.parametrize("metric", ["trigram", "tfidf"])
def test_case_accents_and_punctuation_do_not_count(metric):
    same = [
        ["Acme Corp", "ACME CORP.", " acme,  corp!"],
        ["Société Générale", "SOCIETE GENERALE", "Socie\u0301te\u0301\u00a0Ge\u0301ne\u0301rale"],
        ["I.B.M.", "IBM", "\uff49\uff42\uff4d"],
        ["O'Brien", "o\u2019brien", "OBRIEN"],
        ["Łódź Straße", "LODZ STRASSE", "lodz\u2014strasse"],
        ["Ἀθῆναι", "ΑΘΗΝΑΙ", "αθηναι"],
    ]
    points = sc.points({"t": [*np.ravel(same), "BMW", "?!", None]}, metric=metric)
    with pytest.warns(sc.SqlclusterWarning, match="Skipped 2 of 21 .* no letter or digit"):
        found = sc.dbscan(points, eps=1e-9, min_pts=2)
    assert found.labels_.tolist() == [*np.arange(6).repeat(3), -1, -2, -2]


@settings(max_examples=30)
@given(
    st.lists(st.text("abé ", max_size=9), min_size=2, max_size=30), st.integers(1, 6), st.booleans()
)
def test_edits_equal_brute_force(texts, edits, is_self):
    others = texts if is_self else [text[::-1] + "a" for text in texts]
    points = sc.points({"t": texts}, metric="edit")
    pairs = sc.eps_join(points, eps=edits, other=None if is_self else {"t": others}).df()
    apart = np.array([[levenshtein(a, b) for b in others] for a in texts])
    near = (apart <= edits) & ~(np.eye(len(texts), dtype=bool) & is_self)
    assert pairs[["a", "b"]].values.tolist() == np.argwhere(near).tolist()


@pytest.mark.parametrize("edits", [2, thorough(5)])
def test_edits_on_every_engine(any_site, edits):
    if any_site.name == "postgres":
        any_site.run("CREATE EXTENSION fuzzystrmatch")
    texts = [*some_texts(40), "", "a'%_", "a'_", "x" * 255, "x" * 254 + "y"]
    any_site.load("t", {"id": np.arange(len(texts)), "t": texts})
    apart = np.array([[levenshtein(a, b) for b in texts] for a in texts])
    with any_site.connect() as db:
        pairs = sc.eps_join(db.points("t", id="id", metric="edit"), eps=edits).df()
    near = (apart <= edits) & ~np.eye(len(texts), dtype=bool)
    assert pairs[["a", "b"]].values.tolist() == np.argwhere(near).tolist()


@pytest.mark.parametrize("seed", [0, thorough(1), thorough(2)])
def test_hdbscan_of_names_is_that_of_brute_force_in_sql_and_the_driver(seed):
    texts = list({frozenset(words(t)): t for t in some_texts(150, seed) if words(t)}.values())
    expected = brute_force.hdbscan(distances(texts, "trigram"), 3, 4)
    assert max(expected) > 0
    for execution in ("driver", "sql"):
        points = sc.points({"t": texts}, metric="trigram")
        found = sc.hdbscan(points, min_cluster_size=4, min_pts=3, execution=execution)
        assert found.labels_.tolist() == list(expected)


TOPICS = ["cat dog pet fur paw", "loan bank rate debt cash", "goal team ball match score"]


def documents(count):
    random = np.random.default_rng(0)
    return [" ".join(["The", *random.choice(TOPICS[i % 3].split(), 4)]) for i in range(count)]


@pytest.mark.parametrize(
    ("name", "metric", "options"),
    [
        ("kmeans", "tfidf", {"k": 3}),
        ("leiden", "tfidf", {"k": 3}),
        thorough("dbscan", "trigram", {"eps": 0.55, "min_pts": 3}),
        thorough("fuzzy_kmeans", "tfidf", {"k": 3, "fuzziness": 1.2}),
    ],
)
def test_topics_are_found_saved_and_predicted(site, name, metric, options):
    site.load("t", {"id": np.arange(90), "t": documents(90)})
    with site.connect() as db:
        found = getattr(sc, name)(db.points("t", id="id", metric=metric), **options)
        assert column(found.labels, "cluster") == [0, 1, 2] * 30
        told = [set(own.split(", ")) for own in column(found.clusters, "set_apart_by")]
        assert told == [set(topic.split()) for topic in TOPICS]
        found.save("saved")
    with site.connect() as db:
        new = {"t": ["the BÄNK, loan; rate", "The pét cat fur zebra", "..."]}
        assert quietly(db.load("saved").predict, new).labels_.tolist() == [1, 0, -2]


def test_kmeans_of_words_is_spherical_kmeans():
    texts = documents(60)
    matrix = TfidfVectorizer().fit_transform(texts)
    found = sc.kmeans(sc.points({"t": texts}, metric="tfidf"), k=3)
    means = KMeans(3, init=matrix[:3].toarray(), n_init=1).fit(matrix).cluster_centers_
    cosines = matrix @ (means / np.linalg.norm(means, axis=1, keepdims=True)).T
    assert np.allclose(column(found.labels, "distance"), 1 - cosines.max(axis=1), atol=1e-8)


def test_each_group_has_its_own_weights_of_words():
    texts, team = [t for t in some_texts(60) if words(t)][:40], np.arange(40) // 20
    points = sc.points({"t": texts, "team": team}, metric="tfidf", by="team")
    pairs = sc.eps_join(points, eps=0.9).df().query("team == 1")
    assert np.allclose(
        pairs["distance"],
        distances(texts[20:], "tfidf")[pairs["a"] - 20, pairs["b"] - 20],
        atol=1e-8,
    )


def test_chaining_is_warned_of_but_a_tight_cluster_is_not(recwarn):
    chain = [f"{a}{b}{c}" for a in "ibx" for b in "bmy" for c in "mwz"]
    with pytest.warns(sc.SqlclusterWarning, match="Chaining has put 27 of 27 .*trigram"):
        sc.dbscan(sc.points({"t": chain}, metric="edit"), eps=1, min_pts=2)
    tight = [f"acme{letter}" for letter in "abcdefghijklmnopqrstuvwxyz"] + ["other"] * 2
    assert sc.dbscan(sc.points({"t": tight}, metric="edit"), eps=1, min_pts=2).n_clusters == 2
    assert not recwarn.list


def test_bare_texts_are_predicted():
    found = sc.kmeans(sc.points({"t": documents(30)}, metric="tfidf"), k=3)
    for new in (["bank loan", "cat"], np.array(["bank loan", "cat"])):
        assert found.predict(new).labels_.tolist() == [1, 0]


@pytest.mark.parametrize("k", [None, 3])
def test_a_text_that_shares_no_word_is_noise_and_takes_no_cluster(k):
    texts = [*documents(60), "zebra", "quasar", "fjord"]
    found = sc.leiden(sc.points({"t": texts}, metric="tfidf"), k=k)
    assert found.labels_.tolist() == [0, 1, 2] * 20 + [-1] * 3


def test_a_word_that_is_common_everywhere_sets_no_cluster_apart():
    texts = ["cat dog the"] * 10 + ["bank loan the"] * 7 + ["bank loan"] * 3
    found = sc.kmeans(sc.points({"t": texts}, metric="tfidf"), k=2)
    assert column(found.clusters, "set_apart_by") == ["cat, dog", "bank, loan"]
    assert column(found.words(), "word")[:3] == ["cat", "dog", "the"]


@pytest.mark.parametrize("execution", ["auto", "sql"])
def test_the_silhouette_of_words_is_scikit_learns(execution):
    found = sc.kmeans(sc.points({"t": documents(45)}, metric="tfidf"), k=4)
    matrix = TfidfVectorizer().fit_transform(documents(45))
    expected = silhouette_score(matrix, found.labels_, metric="cosine")
    assert sc.evaluate(found, execution=execution).silhouette == pytest.approx(expected)


def test_sentences_under_a_numeric_metric_are_pointed_to_the_text_metrics():
    with pytest.raises(sc.InputError, match="sentences, trigram or tfidf"):
        sc.leiden(sc.points({"t": documents(9)}, columns="t"))
