"""Mean shift and DENCLUE."""

import brute_force
import numpy as np
import pytest
from helpers import blobs, clusters, column, quietly, table_of
from hypothesis import assume, given, settings, strategies as st
from scipy import ndimage
from scipy.spatial.distance import cdist
from sklearn.cluster import MeanShift
from sklearn.metrics import adjusted_rand_score
from sklearn.neighbors import KernelDensity

import sqlcluster as sc

XY = ["x0", "x1"]


@settings(max_examples=settings().max_examples // 4)
@given(seed=st.integers(0, 2**32 - 1), columns=st.integers(1, 4))
def test_each_row_reaches_its_mode_of_the_direct_density(seed, columns):
    points = blobs(120, columns, seed, spread=1.5)
    ends = brute_force.climbed(points, 1.5, "gaussian")
    gaps = cdist(ends, ends)
    assume(not ((gaps > 1e-3) & (gaps < 0.8)).any())  # Modes this near count as one.
    found = sc.mean_shift(sc.points(points), bandwidth=1.5, kernel="gaussian", bin_size=0, tol=1e-7)
    modes = found.modes.df()
    places = modes[[f"x{i}" for i in range(columns)]].to_numpy()
    np.testing.assert_allclose(places[clusters(found)], ends, atol=5e-3)
    direct = np.exp(KernelDensity(bandwidth=1.5).fit(points).score_samples(places))
    np.testing.assert_allclose(modes["density"], direct, rtol=1e-4)


def test_flat_modes_are_those_of_scikit_learn():
    points = blobs(400)
    found = sc.mean_shift(sc.points(points), bandwidth=3, bin_size=0)
    modes, peer = found.modes.df(), MeanShift(bandwidth=3).fit(points).cluster_centers_
    assert len(modes) == len(peer)
    assert cdist(modes[XY][modes["size"] > 9], peer).min(axis=1).max() < 0.01
    ends = brute_force.climbed(points, 3, "flat")
    assert np.linalg.norm(modes[XY].to_numpy()[clusters(found)] - ends, axis=1).max() <= 3
    direct = (
        KernelDensity(kernel="tophat", bandwidth=3).fit(points).score_samples(modes[XY].to_numpy())
    )
    np.testing.assert_allclose(modes["density"], np.exp(direct))


@pytest.mark.parametrize("kernel", ["flat", "gaussian"])
def test_bins_change_few_labels_and_no_large_mode(kernel):
    points = sc.points(blobs(2000, spread=2))
    binned, alone = (
        sc.mean_shift(points, bandwidth=3, kernel=kernel, bin_size=size) for size in (None, 0)
    )
    assert adjusted_rand_score(clusters(binned), clusters(alone)) > 0.99
    large = [found.modes.df().query("size > 200")[XY] for found in (binned, alone)]
    assert cdist(*large).min(axis=1).max() < (0.3 if kernel == "flat" else 1e-3)


def test_a_row_goes_with_the_mode_that_it_reaches_and_not_the_nearest():
    slope = 10 - 10 * np.linspace(0, 1, 300) ** 2
    found = sc.mean_shift(sc.points({"x": [*slope, *[-2.5] * 5]}), bandwidth=0.6, kernel="gaussian")
    assert clusters(found) == [0] * 300 + [1] * 5


@pytest.mark.parametrize("method", [sc.mean_shift, sc.denclue])
def test_sql_windows_give_the_same_result(site, method):
    weights = np.random.default_rng(0).integers(1, 9, 200) / 4
    site.load("pts", table_of(np.round(blobs(200) * 2) / 2, w=weights, team=np.arange(200) % 2))
    with site.connect() as db:
        points = db.points("pts", id="id", weight="w", by="team")
        sql, driver = (method(points, bandwidth=1.5, execution=e) for e in ("sql", "driver"))
        assert "AS pull" in sql.explain() and "AS pull" not in driver.explain()
        assert clusters(sql) == clusters(driver)
        np.testing.assert_allclose(sql.modes.df(), driver.modes.df(), rtol=1e-7)


@pytest.mark.thorough
def test_sql_windows_on_spark(spark):
    with spark.connect() as db:
        found = sc.mean_shift(db.points({"x": [0, 1, 2, 10, 12]}), bandwidth=2, execution="sql")
        assert column(found.modes, "x") == [1, 11]


def test_zero_bandwidth(site):
    with site.connect() as db:
        assert column(sc.mean_shift(db.points({"x": [4, 4, 4, 7, 7, 7, 9, 9]})).modes, "x") == [
            4,
            7,
            9,
        ]
        assert column(sc.mean_shift(db.points({"x": [4, 4, 4]})).modes, "x") == [4]
        with pytest.raises(sc.InputError, match="bandwidth must be a number above zero"):
            sc.mean_shift(db.points({"x": [4]}), bandwidth=0)


@pytest.mark.thorough
@pytest.mark.parametrize("method", [sc.mean_shift, sc.denclue])
@pytest.mark.parametrize("count", [1, 4, 16])
def test_the_chosen_bandwidth_finds_the_blobs(method, count):
    home = np.arange(1600) % count
    points = np.column_stack(np.divmod(home, 4)) * 8 + np.random.default_rng(0).normal(
        size=(1600, 2)
    )
    found = quietly(method, sc.points(points * 1000))
    assert (found.clusters.df()["size"] > 20).sum() == count
    labels = np.array(clusters(found))
    assert (labels == labels[home]).mean() > 0.99


@pytest.mark.parametrize("method", [sc.mean_shift, sc.denclue])
def test_modes_are_in_the_users_units(method):
    far = method(
        sc.points({"x": 1_700_000_000 + np.array([0, 0.2, 0.1, 3, 3.2, 3.1])}), bandwidth=0.5
    )
    assert column(far.modes, "x") == pytest.approx([1_700_000_000.1, 1_700_000_003.1], abs=1e-4)
    scaled = sc.points({"x": [0, 1, 2, 90, 91, 92], "y": [5e6] * 3 + [9e6] * 3}, scale="zscore")
    np.testing.assert_allclose(
        method(scaled, bandwidth=0.3).modes.df()[["x", "y"]], [[1, 5e6], [91, 9e6]], 1e-4
    )
    places = {"lat": [60, 60, 60, 0, 0, 0], "lon": [179.9997, 180, -179.9997, 10, 10, 10]}
    modes = method(sc.points(places, metric="haversine"), bandwidth="100m").modes.df()
    np.testing.assert_allclose(modes[["lat", "lon"]].abs(), [[60, 180], [0, 10]], atol=1e-6)


def test_refusals_name_a_method_that_can():
    with pytest.raises(sc.InputError, match=r"manhattan distance does not have.*hdbscan"):
        sc.mean_shift(sc.points({"x": [1]}, metric="manhattan"))
    with pytest.raises(sc.InputError, match=r"40 dimensions.*hdbscan"):
        sc.denclue(sc.points({"v": [[0.0] * 40]}))
    with pytest.raises(sc.InputError, match="bin_size can be at most 1,"):
        sc.mean_shift(sc.points({"x": [1]}), bandwidth=1, bin_size=2)
    with pytest.warns(sc.SqlclusterWarning, match="had not ended after max_iter"):
        sc.mean_shift(sc.points(blobs(200)), bandwidth=2, max_iter=1)


@settings(max_examples=settings().max_examples // 2)
@given(seed=st.integers(0, 2**32 - 1))
def test_denclue_equals_a_flood_fill_of_the_direct_density(seed):
    random = np.random.default_rng(seed)
    points, level = random.uniform(0, 22, (70, 2)), random.uniform(0.4, 2.5)
    ends = brute_force.climbed(points, 1, "gaussian")
    ticks = np.arange(-3, 25, 0.05)
    across, up = (np.exp(-((ticks[:, None] - axis) ** 2) / 2) for axis in points.T)
    surface, at = across @ up.T, tuple(np.round((ends.T + 3) / 0.05).astype(int))
    # Paths are straight between rows, so a pass barely above the level may be missed.
    coarse, fine = (ndimage.label(surface >= level * share)[0][at] for share in (0.99, 1.12))
    xi = level / (70 * 2 * np.pi)
    found = np.array(
        clusters(quietly(sc.denclue, sc.points(points), bandwidth=1, xi=xi, bin_size=0))
    )
    assert (found[coarse == 0] == -1).all() and (found[fine > 0] >= 0).all()
    assert all(len(set(found[fine == part])) == 1 for part in set(fine) - {0})
    assert all(len(set(coarse[found == cluster])) == 1 for cluster in set(found) - {-1})


def test_denclue_follows_a_ring_and_keeps_its_attractors():
    angle = np.random.default_rng(0).uniform(0, 2 * np.pi, 1500)
    ring = 10 * np.column_stack([np.cos(angle), np.sin(angle)])
    points = np.vstack([ring, ring[:300] / 20, [[40, 40]]])
    found = sc.denclue(sc.points(points), bandwidth=0.8, xi=0.002)
    assert clusters(found) == [0] * 1500 + [1] * 300 + [-1]
    modes = found.modes.df()
    assert (modes["cluster"] == 0).sum() > 3 and modes["size"].sum() == 1800
    weights = brute_force.window(points, modes[XY].to_numpy(), 0.8, "gaussian")
    np.testing.assert_allclose(
        weights @ points / weights.sum(axis=1)[:, None], modes[XY], atol=1e-4
    )
    with pytest.warns(sc.SqlclusterWarning, match=r"highest density is about 0\.03"):
        sc.denclue(sc.points(points), bandwidth=0.8, xi=1)
