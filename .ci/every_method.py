"""Runs every method as an installed package with no extras has it."""

import inspect
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa

import sqlcluster as sc
from sqlcluster.registry import METHODS

random = np.random.default_rng(0)
rows = (np.repeat([[0, 0], [20, 5], [8, 30]], 100, axis=0) + random.normal(size=(300, 2))).round(1)
with sc.connect() as db:
    points, results = db.points(rows), []
    for name in METHODS:
        method = getattr(sc, name)
        found = method(points, **{"k": 3} if "k" in inspect.signature(method).parameters else {})
        found.save(name)
        assert db.load(name).n_clusters == found.n_clusters > 1, name
        results.append(found)
    assert sc.evaluate(sc.consensus(results, k=3)).silhouette > 0.8
    assert "silhouette" in results[0].report()
    chosen = sc.auto(points)
    assert chosen.n_clusters == 3 and chosen.rules().df()["recall"].min() == 1
    assert sc.sweep(points, "kmeans", k=[2, 3, 4]).best.n_clusters == 3

with tempfile.TemporaryDirectory() as folder:
    packed = Path(folder, "rows.csv.zst")
    packed.write_bytes(pa.compress(b"x\n0\n1\n50\n", "zstd", asbytes=True))
    assert sc.dbscan(packed, eps=1, min_pts=2).labels_.tolist() == [0, 0, -1]
print(f"{len(results)} methods ran.")
