"""Many small groups are one pass: what is costly is done no more often than for a few."""

import subprocess
from collections import Counter

import numpy as np
import pytest
from brute_force import renumbered
from calls import CALLS
from helpers import blobs, clusters, mostly_thorough, quietly, table_of
from scipy import sparse

import sqlcluster as sc
from sqlcluster.faces import state_of
from sqlcluster.methods.kmeans import batches
from sqlcluster.methods.kmeans.starts import Pool

RUNS = ["run_1", "run_2", "run_3"]
OTHERS = [
    ("spectral", {"eps": 8.0}),
    ("spectral", {"k": 2, "graph": "full"}),
    ("xmeans", {"min_k": 2}),
    *(("consensus", {"method": m, "k": 2}) for m in ("graph", "voting", "kmeans", "mixture")),
    ("consensus", {"method": "linkage", "k": 2}),
]


def table_of_groups(groups):
    points = np.vstack(groups)
    team = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    runs = {run: (points[:, 0] + i * points[:, 1]) // 25 for i, run in enumerate(RUNS)}
    return table_of(points, team=team, **runs)


def run(db, name, options):
    points = db.points("pts", id="id", columns=["x0", "x1"], by="team")
    labels = {"labels": RUNS} if name == "consensus" else {}
    return quietly(getattr(sc, name), points, **options, **labels)


def costs_of(site, name, options, copies):
    """With copies of the same three groups, so that loops take as many rounds."""
    site.load("pts", table_of_groups([blobs(12, seed=seed) for seed in range(3)] * copies))
    counts = Counter()
    with site.connect() as db, pytest.MonkeyPatch.context() as patch:

        def count(what, owner, attribute):
            function = getattr(owner, attribute)
            patch.setattr(
                owner, attribute, lambda *a, **k: counts.update([what]) or function(*a, **k)
            )

        for way in ("fetch", "batches", "upload"):
            count("statements", state_of(db).engine, way)
        count("runs of k-means", Pool, "fit")
        count("sparse matrices", sparse.csr_matrix, "__init__")
        count("processes", subprocess.Popen, "__init__")
        run(db, name, options).clusters.arrow()
    return counts


def in_tiers(cases, usual):
    ordered = sorted(cases, key=lambda case: case[0] not in usual)
    return mostly_thorough(ordered, len({name for name, _ in cases} & usual))


@pytest.mark.parametrize(("name", "options"), in_tiers([*CALLS.items()], {"spectral", "xmeans"}))
def test_no_method_works_group_by_group(duck, name, options):
    few = costs_of(duck, name, options, 2)
    assert few["statements"] > 10
    assert costs_of(duck, name, options, 20) == few


@pytest.mark.thorough
@pytest.mark.parametrize(("name", "options"), OTHERS)
def test_nor_with_other_options(duck, name, options):
    # Both under 1,000 rows, past which one more statement asks for the largest group.
    assert costs_of(duck, name, options, 27) == costs_of(duck, name, options, 10)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("name", "options"),
    [*OTHERS, ("spectral", {"k": 3}), ("kernel_kmeans", {"k": 3, "bandwidth": 8})],
)
def test_groups_that_share_a_pool_end_as_they_would_alone(duck, monkeypatch, name, options):
    groups = [blobs(rows, seed=seed, spread=3) for seed, rows in enumerate([9, 40, 9, 64, 40, 5])]
    alone = []
    for group in groups:
        duck.load("pts", table_of_groups([group]))
        with duck.connect() as db:
            alone.append(clusters(run(db, name, options)))
    duck.load("pts", table_of_groups(groups))
    ends = np.cumsum([len(group) for group in groups])[:-1]
    for steps in (batches.STEPS_IN_A_BATCH, 200):
        monkeypatch.setattr(batches, "STEPS_IN_A_BATCH", steps)
        with duck.connect() as db:
            together = np.split(np.array(clusters(run(db, name, options))), ends)
        assert [renumbered(own.tolist()) for own in together] == alone
