import itertools
from collections import Counter
from datetime import date, datetime, timedelta
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest
from helpers import blobs, clusters, quietly, table_of
from hypothesis import given, settings, strategies as st
from scipy import ndimage

import sqlcluster as sc
from sqlcluster.faces import state_of
from sqlcluster.methods.clique import dense_units as search
from sqlcluster.methods.clique.covers import cover_of
from sqlcluster.methods.clique.mdl_pruning import least_coverage


def exhaustive(points, intervals, density):
    """The dense units, and the rows of each cluster by subspace."""
    span = np.ptp(points, axis=0)
    cells = np.minimum((points - points.min(axis=0)) * intervals // span, intervals - 1).astype(int)
    units, found = {}, set()
    for size in range(1, points.shape[1] + 1):
        for dims in itertools.combinations(range(points.shape[1]), size):
            name, dense = ", ".join(f"x{d}" for d in dims), np.zeros((intervals,) * size, bool)
            for unit, count in Counter(map(tuple, cells[:, dims].tolist())).items():
                if count / len(points) > density:
                    units[name, ", ".join(map(str, unit))], dense[unit] = count, True
            part = ndimage.label(dense)[0][tuple(cells[:, dims].T)]
            found |= {
                (name, frozenset(np.flatnonzero(part == p).tolist())) for p in set(part) - {0}
            }
    return units, found


def members_of(found):
    return {
        cluster: frozenset(ids) for cluster, ids in found.memberships.df().groupby("cluster")["id"]
    }


@settings(max_examples=settings().max_examples // 3)
@given(seed=st.integers(0, 2**32 - 1))
def test_equals_exhaustive_counting(duck, seed):
    random = np.random.default_rng(seed)
    points = np.round(blobs(200, int(random.integers(1, 6)), seed, spread=4, centres=3))
    intervals, density = int(random.integers(2, 8)), float(random.choice([0.02, 0.05, 0.1, 0.29]))
    units, expected = exhaustive(points, intervals, density)
    with duck.connect() as db:
        found = quietly(
            sc.clique, db.points(table_of(points), id="id"), intervals=intervals, density=density
        )
        assert {(s, i): w for _, s, i, w in found.units.df().values} == units
        members, rules, labels = members_of(found), found.rules.df(), clusters(found)
    assert {(name, members[c]) for c, name in enumerate(rules["subspace"])} == expected
    assert rules["members"].tolist() == [len(members[c]) for c in rules["cluster"]]
    for row, label in enumerate(labels):
        own = [(rules["dimensions"][c], len(rows)) for c, rows in members.items() if row in rows]
        assert max(own, default=None) == (
            None if label < 0 else (rules["dimensions"][label], len(members[label]))
        )
        assert label < 0 or row in members[label]


@pytest.mark.parametrize("prune", [False, True])
def test_finds_clusters_planted_in_a_few_of_twenty_columns(prune):
    random = np.random.default_rng(0)
    points, home = random.uniform(0, 100, (6000, 20)), np.arange(6000) % 8
    planted = [(2, 7, 11), (0, 5, 13, 19), (1, 4, 9, 15, 17)]
    for cluster, dims in enumerate(planted):
        points[np.ix_(home == cluster, dims)] = (
            random.uniform(31, 39, (750, len(dims))) + 20 * cluster
        )
    found = sc.clique(sc.points(points), density=0.04, min_dims=2, maximal=True, prune=prune)
    assert found.clusters.df()["subspace"].tolist() == [
        ", ".join(f"x{d}" for d in dims) for dims in planted
    ]
    labels = np.array(clusters(found))
    assert (labels[home < 3] == home[home < 3]).mean() > 0.999
    assert (labels[home >= 3] >= 0).mean() < 0.005
    assert len(found.plot().axes) == 3


def test_pruning_drops_the_subspaces_that_cover_little():
    assert least_coverage(np.array([1000, 990, 1010, 60, 50, 55, 52])) == 990
    assert least_coverage(np.array([500, 500, 500])) == 500
    random = np.random.default_rng(0)
    points = random.uniform(0, 100, (4000, 6))
    points[:2000, :3], points[-200:, 3:] = 55, 15
    whole, pruned = (
        sc.clique(sc.points(points), density=0.045, min_dims=3, maximal=True, prune=p)
        for p in (False, True)
    )
    assert "x3, x4, x5" in set(whole.rules.df()["subspace"])
    assert "x3, x4, x5" not in set(pruned.rules.df()["subspace"])
    assert "x0, x1, x2" in "".join(pruned.rules.df()["subspace"])


@given(st.sets(st.tuples(*[st.integers(0, 3)] * 3), min_size=1))
def test_a_cover_is_exact_and_its_regions_are_maximal_and_needed(units):
    cover = [set(itertools.product(*region)) for region in cover_of(sorted(units))]
    assert set().union(*cover) == units
    for region in cover:
        assert region - set().union(*(other for other in cover if other is not region))
        for axis, step in itertools.product(range(3), (-1, 1)):
            assert {(*u[:axis], u[axis] + step, *u[axis + 1 :]) for u in region} - units


def awkward_columns(rows=300):
    random = np.random.default_rng(1)
    whole = np.round(blobs(rows, 6, spread=5)).astype(int)
    gappy = np.where(np.arange(rows) % 9 == 0, None, whole[:, 0] / 10).tolist()
    gappy[1], gappy[2] = np.nan, -np.inf
    return {
        "id": np.arange(rows),
        'it\'s "odd"': gappy,
        "single": (whole[:, 1] / 10).astype(np.float32),
        "whole": whole[:, 2],
        "huge": whole[:, 3] * 3 + 2**56,
        "money": [Decimal(int(value)) / 100 for value in whole[:, 4]],
        "day": [date(2020, 1, 1) + timedelta(int(value)) for value in whole[:, 5]],
        "moment": [
            datetime(2020, 1, 1) + timedelta(seconds=value / 7) for value in whole[:, 5].tolist()
        ],
        "text": [str(value) for value in whole[:, 1]],
        "team": [["a'b", "c\\", None][i % 3] for i in range(rows)],
        "w": random.choice([0, 1, 2.5, np.nan], rows, p=[0.05, 0.5, 0.4, 0.05]),
    }


@pytest.mark.parametrize(
    "options",
    [
        {"columns": ['it\'s "odd"', "single", "money"], "by": "team", "weight": "w"},
        {"columns": ['it\'s "odd"', "whole", "day"], "missing": "impute", "scale": "zscore"},
        {"columns": ["huge", "moment", "text"]},
    ],
    ids=["groups", "imputed", "converted"],
)
def test_each_rule_selects_exactly_its_members(any_site, options):
    with any_site.connect() as db:
        source = state_of(db).queries.upload("awkward", pa.table(awkward_columns()))
        found = quietly(
            sc.clique, db.points(source.name, id="id", **options), intervals=7, density=0.04
        )
        rules = found.rules.df()
        assert rules["dimensions"].max() == 3 and rules["rule"].str.contains(r"\) OR \(").any()
        selects = [
            f"SELECT {c} AS c, id FROM {source} WHERE {rule}"
            for c, rule in enumerate(rules["rule"])
        ]
        selected = any_site.run(" UNION ALL ".join(selects))
        assert sorted(selected) == sorted(
            (c, i) for c, ids in members_of(found).items() for i in ids
        )


def test_many_subspaces_are_counted_in_several_scans(monkeypatch):
    points = np.round(blobs(200, 6, spread=4, centres=3))
    monkeypatch.setattr(search, "SUBSPACES_IN_A_SCAN", 4)
    monkeypatch.setattr(search, "MANY_ROWS", 0)
    found = sc.clique(sc.points(table_of(points), id="id"), intervals=4, density=0.1)
    members = members_of(found)
    assert {
        (name, members[c]) for c, name in enumerate(found.rules.df()["subspace"])
    } == exhaustive(points, 4, 0.1)[1]


def test_a_wide_table_is_refused_or_answered_at_once():
    points = sc.points(np.repeat([[0.0] * 40, [1.0] * 40], 3, axis=0))
    with pytest.raises(sc.InputError, match=r"in 3 dimensions\. Stop before them with max_dims 2"):
        sc.clique(points)
    assert clusters(sc.clique(points, max_dims=2)) == [0, 0, 0, 1, 1, 1]


def test_the_command_prints_any_table(command, tmp_path):
    (tmp_path / "in.csv").write_text("x\n0\n1\n1\n9\n")
    status, out, _ = command("clique in.csv --intervals 3 --density 0.5 --table rules")
    assert (status, out.splitlines()[1]) == (0, '0,1,x,3,"""x"" >= 0 AND ""x"" < 3"')
