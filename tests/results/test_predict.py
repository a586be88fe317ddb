import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from helpers import blobs, column, quietly, table_of

import sqlcluster as sc

XY = ["x0", "x1"]
RUNS = {
    "kmeans": {"columns": XY, "scale": "zscore", "missing": "impute"},
    "kmedians": {"columns": XY, "scale": "robust", "column_weights": {"x1": 3}},
    "kmodes": {"columns": ["kind", "x1"]},
    "kprototypes": {"columns": [*XY, "kind"], "scale": "minmax"},
    "fuzzy_kmeans": {"columns": XY, "metric": "cosine"},
    "kernel_kmeans": {"columns": XY, "scale": "zscore"},
    "xmeans": {"columns": XY, "metric": "mahalanobis"},
    "gmm": {"columns": XY, "metric": "seuclidean"},
    "pam": {"columns": [*XY, "kind"], "metric": "gower"},
    "clara": {"columns": ["lat", "x0"], "metric": "haversine"},
    "clarans": {"columns": ["v"], "metric": "cosine"},
}


@pytest.mark.parametrize("name", RUNS)
def test_a_few_of_the_clustered_rows_get_their_own_labels_back(any_site, name):
    """Their own means and scales would differ from those of all the rows."""
    points = np.round(blobs(160, spread=3), 1)
    more = {
        "kind": [str(int(x) // 50) for x in points[:, 0]],
        "team": ["a", None] * 80,
        "v": np.tile(points, 15).tolist(),
    }
    more["lat"] = points[:, 1] / 3
    points[3, 0] = np.nan
    table = pa.table(table_of(points, **more))
    with any_site.connect() as db:
        described = db.points(table, id="id", by="team", **RUNS[name])
        found = quietly(
            getattr(sc, name), described, **({"min_k": 2} if name == "xmeans" else {"k": 3})
        )
        with quietly(found.predict, table[:20]) as predicted:
            pd.testing.assert_frame_equal(
                predicted.df(), found.labels.df()[:20], rtol=1e-6, atol=1e-6
            )
        assert found.labels.arrow().num_rows == 160
    assert any_site.tables() == set()


def test_new_rows_need_no_id_or_weight_and_keep_their_columns(site):
    site.load(
        "old", {"id": [1, 2, 3, 4], "x": [0, 1, 10, 11], "w": [1, 2, 1, 2], "t": list("aaaa")}
    )
    site.load("new", {"X": [9.0, 2.0, None, 5.0], "t": list("aaab"), "cluster": list("pqrs")})
    with site.connect() as db:
        found = sc.kmeans(db.points("old", id="id", weight="w", by="t"), k=2)
        with pytest.warns(
            sc.SqlclusterWarning, match=r"Skipped 2 of 4 new rows.*group that was not"
        ):
            predicted = found.predict("new")
        assert predicted.labels.arrow().column_names == ["row_id", "t", "cluster", "distance"]
        assert column(predicted.rows, "cluster_1") == [1, 0, None, None]
        assert column(quietly(found.predict, "new", id="cluster"), "cluster") == list("pqrs")
        for source in ("old", "new"):
            with pytest.raises(sc.InputError, match="source is never replaced"):
                predicted.save(source, replace=True)
        with pytest.raises(sc.InputError, match="no column 'x'"):
            found.predict({"y": [1], "t": ["a"]})
        predicted.save("labelled")
        found.close()
        assert site.tables() == {"old", "new", "labelled"}


def test_an_unseen_category_matches_no_centre():
    found = sc.kmodes(sc.points({"a": list("xxyy"), "b": list("ppqq")}), k=2)
    assert found.predict({"a": ["new"], "b": ["q"]}).df().values.tolist() == [[0, 1, 1]]


def test_refusals():
    with pytest.raises(sc.InputError, match="3 values to measure, but the clustered rows had 2"):
        sc.kmeans(sc.points({"v": [[0, 1], [2, 3]]}), k=2).predict({"v": [[1, 2, 3]]})
    with pytest.raises(sc.InputError, match="AGNES cannot label new rows"):
        sc.agnes(sc.points({"x": [0, 1]}), k=2).predict({"x": [1]})
