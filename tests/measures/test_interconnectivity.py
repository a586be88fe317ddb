import numpy as np
from sklearn.datasets import make_moons

import sqlcluster as sc

RANDOM = np.random.default_rng(0)


def test_a_reading_that_suits_the_method():
    points = make_moons(500, noise=0.05, random_state=0)[0]
    shapes = sc.evaluate(sc.dbscan(points, eps=0.2, min_pts=5))
    assert "well separated" in repr(shapes) and "structure" not in repr(shapes)
    assert "structure" in repr(sc.evaluate(sc.kmeans(points, k=2)))


def test_leaving_rows_out_as_noise_opens_no_gap():
    x, y = RANDOM.random((2, 1500))
    label = np.where(abs(x - 0.5) < 0.15, -1, x > 0.5)
    cut, parted = ({"x": own, "y": y, "cluster": label} for own in (x, x + (x > 0.5)))
    assert sc.evaluate(cut).interconnectivity > 0.5 > 10 * sc.evaluate(parted).interconnectivity


def test_interconnectivity_counts_links():
    """In an even row of points, 1 + 2 + 3 + 4 + 5 links cross any cut."""
    x = np.arange(400.0) * (1 + np.arange(400) * 1e-9)
    halves = sc.evaluate({"x": x, "cluster": x >= 200}, measures=["interconnectivity"])
    apart = {"x": x + 99 * (x >= 200), "cluster": x >= 200}
    assert halves.interconnectivity == 1
    assert sc.evaluate(apart, measures=["interconnectivity"]).interconnectivity == 1 / (15 + 1)
