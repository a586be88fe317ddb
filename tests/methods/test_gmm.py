import json

import numpy as np
import pytest
from helpers import blobs, clusters, column, mostly_thorough, quietly, table_of
from scipy.stats import multivariate_normal, norm
from sklearn.datasets import load_iris
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture

import sqlcluster as sc

IRIS = load_iris()
BLOB = norm.ppf((np.arange(20) + 0.5) / 20)


def model_of(found, axes):
    table = found.components.df()
    covariances = table[[f"x{i}" for i in range(axes)]].to_numpy().reshape(-1, axes, axes)
    return (
        table["share"].to_numpy()[::axes],
        table["mean"].to_numpy().reshape(-1, axes),
        covariances,
    )


@pytest.mark.parametrize(
    ("covariance", "expected"),
    [
        ("equal_spherical", -401.802),
        ("spherical", -384.314),
        ("diagonal", -306.860),
        ("tied", -256.354),
        ("full", -180.185),
    ],
)
def test_iris_from_its_species(covariance, expected):
    points = sc.points(table_of(IRIS.data, species=IRIS.target), id="id")
    found = sc.gmm(points, init="species", covariance=covariance)
    assert found.log_likelihood == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("covariance", ["full", "tied", "diag", "spherical"])
@pytest.mark.parametrize("execution", ["driver", "sql"])
@pytest.mark.filterwarnings("ignore")
def test_equals_scikit_learn_from_equal_starts(site, covariance, execution):
    points = blobs(300, 3, spread=7)
    with site.connect() as db:
        call = {"init": points[:3], "covariance": covariance, "tol": 0, "execution": execution}
        shares, means, covariances = model_of(sc.gmm(db.points(points), max_iter=0, **call), 3)
        found = sc.gmm(db.points(points), max_iter=6, **call)
        labels, memberships = found.labels.df(), found.memberships.df()
    precisions = np.linalg.inv(covariances)
    precisions = {
        "full": precisions,
        "tied": precisions[0],
        "diag": np.einsum("kii->ki", precisions),
        "spherical": precisions[:, 0, 0],
    }
    start = {"weights_init": shares, "means_init": means, "precisions_init": precisions[covariance]}
    peer = GaussianMixture(
        3, covariance_type=covariance, max_iter=6, tol=0, reg_covar=0, **start
    ).fit(points)
    assert adjusted_rand_score(peer.predict(points), labels["cluster"]) == 1
    np.testing.assert_allclose(labels["log_density"], peer.score_samples(points), 1e-8)
    degrees = memberships["degree"].to_numpy().reshape(-1, 3)
    np.testing.assert_allclose(np.sort(degrees), np.sort(peer.predict_proba(points)), atol=1e-8)
    assert degrees.argmax(axis=1).tolist() == labels["cluster"].tolist()
    expected = (peer.score(points) * 300, peer.bic(points), peer.aic(points))
    assert (found.log_likelihood, found.bic, found.aic) == pytest.approx(expected, 1e-9)


def test_a_scaled_fit_is_described_in_the_users_units():
    points = blobs(400, spread=3, centres=2) * [1, 1000] + [1e6, 0]
    found = sc.gmm(sc.points(points, scale="zscore"), k=2)
    np.testing.assert_allclose(found.clusters.df()[["x0", "x1"]], model_of(found, 2)[1])
    density = sum(
        s * multivariate_normal(m, c).pdf(points)
        for s, m, c in zip(*model_of(found, 2), strict=True)
    )
    np.testing.assert_allclose(
        column(found.labels, "log_density"), np.log(density * points.std(axis=0).prod()), atol=1e-6
    )


@pytest.mark.thorough
def test_bic_chooses_k_for_each_group():
    random, team = np.random.default_rng(0), np.arange(1200) % 2
    home = np.arange(1200) // 2 % np.where(team, 4, 2)
    points = random.normal(size=(1200, 2)) @ [[3, 2.7], [0, 0.6]] + home[:, None] * [0, 7]
    found = sc.gmm(sc.points(table_of(points, team=team), id="id", by="team"), k=range(1, 7))
    assert found.clusters.df().groupby("team").size().tolist() == [2, 4]
    assert adjusted_rand_score(home * 2 + team, clusters(found)) == 1
    candidates = found.candidates.df()
    assert len(candidates) == 12
    assert candidates.groupby("team")["bic"].min().sum() == pytest.approx(found.bic)


@pytest.mark.parametrize("execution", ["driver", "sql"])
def test_a_collapsing_component_is_held_and_reported(site, execution):
    points = np.vstack([np.random.default_rng(0).normal(size=(60, 2)), [[9, 9]] * 3])
    with site.connect() as db:
        with pytest.warns(sc.SqlclusterWarning, match="1 component collapsed"):
            found = sc.gmm(db.points(points), k=2, execution=execution)
        assert clusters(found) == [0] * 60 + [1] * 3 and np.isfinite(found.log_likelihood)
        assert found.predict(np.array([[1e6, 1e6]])).df()["degree"].tolist() == [1]
        with pytest.warns(sc.SqlclusterWarning, match="1 component collapsed"):
            chosen = sc.gmm(db.points(points), k=[1, 2], execution=execution)
        assert (chosen.n_clusters, column(chosen.candidates, "collapsed")) == (2, [False, True])


@pytest.mark.thorough
def test_a_spike_within_a_cluster_loses_to_a_sound_fit():
    random = np.random.default_rng(0)
    for x in (np.append(random.normal(size=200), [0.5] * 40), random.normal(size=500).round()):
        found = quietly(sc.gmm, sc.points({"x": x}), k=[1, 2, 5], tol=1e-4)
        candidates = found.candidates.df()
        assert candidates["collapsed"][candidates["bic"].idxmin()]
        assert not candidates.set_index("k")["collapsed"][found.n_clusters]


@pytest.mark.parametrize(
    ("covariance", "far", "unit"),
    mostly_thorough(
        [("full", [500], 1), ("diagonal", [1e9], 1e-6), ("spherical", [500, 500], 1e6)]
    ),
)
def test_a_far_row_does_not_hide_the_clusters(covariance, far, unit):
    x = np.concatenate([BLOB, BLOB + 10, BLOB + 20, far]) * unit
    with pytest.warns(sc.SqlclusterWarning, match="1 component collapsed"):
        found = sc.gmm(sc.points({"x": x}), k=range(1, 6), covariance=covariance)
    assert clusters(found) == np.repeat(range(4), [20, 20, 20, len(far)]).tolist()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("covariance", "gap", "scale"),
    [
        ("full", 1e6, None),
        ("tied", 1e9, "zscore"),
        ("diagonal", 1e12, None),
        ("spherical", 1e6, None),
    ],
)
def test_the_floor_does_not_follow_the_gap_between_clusters(covariance, gap, scale):
    table = table_of([*BLOB, *BLOB + gap, *BLOB, *BLOB + 10], team=np.arange(80) // 40)
    found = sc.gmm(sc.points(table, id="id", by="team", scale=scale), k=2, covariance=covariance)
    assert column(found.components, "x0") == pytest.approx([BLOB.var()] * 4, 1e-3)


def test_collinear_columns_can_be_factored_across_a_wide_gap():
    x = np.append(BLOB, BLOB + 1e8)
    assert clusters(sc.gmm(sc.points({"x": x, "y": 3 * x}), k=[1, 2])) == [0] * 20 + [1] * 20


@pytest.mark.filterwarnings("error")
def test_constant_and_collinear_columns_are_no_collapse():
    x = np.random.default_rng(0).normal([0, 12], 1, (50, 2)).ravel()
    assert (
        clusters(sc.gmm(sc.points({"x": x, "twice": 2 * x, "same": [7] * 100}), k=2)) == [0, 1] * 50
    )


def test_a_component_that_labels_no_row_is_numbered_last():
    x = np.random.default_rng(0).normal(size=200)
    found = quietly(sc.gmm, sc.points({"x": x}), init=[0, 0], max_iter=1)
    assert found.n_clusters == 1
    assert set(column(found.memberships, "cluster")) == {0, 1}


def test_the_command_takes_a_range(command, tmp_path):
    x = np.random.default_rng(0).normal([0, 12], 1, (50, 2)).ravel()
    (tmp_path / "in.csv").write_text("\n".join(["x", *map(str, x)]))
    counts = json.loads(command("gmm in.csv --k 1-4 --covariance tied --json").out)
    assert (counts["method"], counts["k"], counts["clusters"]) == ("gmm", 2, 2)
    assert counts["bic"] > counts["aic"] > -2 * counts["log_likelihood"]
    assert command("gmm in.csv --k 4-1").status == 2
