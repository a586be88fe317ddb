import brute_force
import numpy as np
import pytest
import pywt
from helpers import blobs, clusters, quietly
from hypothesis import given, strategies as st
from scipy import ndimage
from sklearn.datasets import make_moons
from sklearn.metrics import adjusted_rand_score

import sqlcluster as sc

# PyWavelets' name for each filter.
NAMES = {"haar": "haar", "cdf13": "bior1.3", "cdf22": "bior2.2"}
MARGIN = 16


def on_a_full_grid(points, intervals, levels, wavelet, threshold):
    axes = points.shape[1]
    span = np.ptp(points, axis=0)
    cells = np.minimum((points - points.min(axis=0)) * intervals // span, intervals - 1).astype(int)
    grid = np.zeros((intervals + 2 * MARGIN,) * axes)
    np.add.at(grid, tuple(cells.T + MARGIN), 1)
    for _ in range(levels):
        grid = pywt.dwtn(grid, NAMES[wavelet], mode="periodization")["a" * axes] / 2 ** (axes / 2)
    dense = grid >= threshold * len(points) / intervals**axes
    part = ndimage.label(dense, np.ones((3,) * axes))[0]
    centred = cells + MARGIN + (2 ** (levels - 1) if wavelet == "cdf22" else 0)
    return brute_force.renumbered((part[tuple(centred.T >> levels)] - 1).tolist())


@given(seed=st.integers(0, 2**32 - 1), wavelet=st.sampled_from(list(NAMES)))
def test_equals_the_transform_of_a_full_grid(duck, seed, wavelet):
    random = np.random.default_rng(seed)
    points = blobs(300, int(random.integers(1, 4)), seed, spread=3)
    options = {
        "intervals": 4 * int(random.integers(3, 10)),
        "levels": int(random.integers(1, 3)),
        "wavelet": wavelet,
        "threshold": random.uniform(0.3, 3),
    }
    with duck.connect() as db:
        assert clusters(quietly(sc.wavecluster, db.points(points), **options)) == on_a_full_grid(
            points, **options
        )


def test_finds_moons_with_its_defaults():
    points, truth = make_moons(5000, noise=0.06, random_state=0)
    labels = np.array(clusters(sc.wavecluster(sc.points(points))))
    assert adjusted_rand_score(truth[labels >= 0], labels[labels >= 0]) == 1
    assert (labels < 0).mean() < 0.1


def test_refusals_name_the_cure():
    with pytest.raises(sc.InputError, match=r"up to 6 columns, not 7.*clique"):
        sc.wavecluster(sc.points(np.zeros((3, 7))))
    with pytest.raises(sc.InputError, match=r"cannot follow cosine distance.*dbscan"):
        sc.wavecluster(sc.points(np.ones((3, 2)), metric="cosine"))
    with pytest.raises(sc.InputError, match="3 levels would halve 8 intervals"):
        sc.wavecluster(sc.points(np.ones((3, 2))), intervals=8, levels=3)
