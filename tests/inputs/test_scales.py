import numpy as np
import pytest
from helpers import column, table_of
from scipy.spatial.distance import cdist
from scipy.stats import zscore

import sqlcluster as sc

RANDOM = np.random.default_rng(0)


@pytest.mark.few_on_spark(0)
def test_a_scale_for_each_column(any_site):
    values = RANDOM.lognormal(3, 2, (60, 4)) * RANDOM.choice([-1, 1], (60, 4))
    logs = np.sign(values[:, 0]) * np.log1p(abs(values[:, 0]))
    scaled = np.column_stack([zscore(logs), values[:, 1] / np.ptp(values[:, 1]), values[:, 2:]])
    any_site.load("pts", table_of(values))
    with any_site.connect() as db:
        points = db.points("pts", id="id", scale={"X0": "log", "x1": "minmax", "x2": None})
        nearest = sc.outliers(points, method="knn", k=1).df()["score"]
        found = sc.kmeans(db.points("pts", id="id", columns="x0", scale="log"), k=3)
        found.save("s")
        assert column(db.load("s").predict("pts"), "cluster") == column(found.labels, "cluster")
        assert found.clusters.df()["x0"][0] == pytest.approx(
            values[np.array(column(found.labels, "cluster")) == 0, 0].mean()
        )
    assert np.allclose(nearest, np.sort(cdist(scaled, scaled))[:, 1])
    with pytest.raises(sc.InputError, match="scale of x must be one of"):
        sc.points({"x": [1]}, scale={"x": "ln"})
