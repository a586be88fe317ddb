"""`update` against a full run."""

import numpy as np
import pandas as pd
import pytest
from brute_force import renumbered
from helpers import blobs, clusters, column, mostly_thorough, quietly, table_of, thorough
from hypothesis import given, settings, strategies as st

import sqlcluster as sc
from sqlcluster.faces import state_of
from sqlcluster.methods.dbscan import incremental
from sqlcluster.store.format import require_stored

VARIANTS = {
    "plain": ({}, {}),
    "text ids, groups, weights": ({"id": ["name", "id"], "by": "team", "weight": "w"}, {}),
    "map": ({"metric": "haversine"}, {"eps": "160km"}),
    "time": ({}, {"time": "w", "time_eps": 1}),
    "scaled": ({"scale": "minmax"}, {"eps": 0.06}),
}


@pytest.fixture(autouse=True)
def always_patched(monkeypatch):
    monkeypatch.setattr("sqlcluster.methods.dbscan.incremental.ROWS_IN_A_RANGE", 4)
    monkeypatch.setattr("sqlcluster.methods.dbscan.incremental.MOST_DIRTY", 1)


def rows_of(random, ids):
    points = random.integers(0, 25, (len(ids), 2)).astype(float)
    points[random.random(len(ids)) < 0.03, 0] = np.nan
    team = random.choice(["a", "a", "a", None, f"new{ids[0]}"], len(ids))
    return pd.DataFrame(
        {
            **table_of(points),
            "id": ids,
            "name": [f"n{i * 7 % 13}" for i in ids],
            "team": team,
            "w": random.integers(0, 4, len(ids)),
        }
    )


def changed(random, rows, first_id):
    if random.random() < 0.5:
        return pd.concat(
            [rows, rows_of(random, [first_id + i for i in range(random.integers(1, 25))])]
        )
    rows = rows[random.random(len(rows)) > random.choice([0, 0.01, 0.1])]
    moved = rows_of(random, rows["id"].sample(random.integers(1, 4), random_state=random).tolist())
    added = rows_of(random, [first_id + i for i in range(random.integers(1, 6))])
    return pd.concat([rows[~rows["id"].isin(moved["id"])], moved, added])


def checks_of(db, name):
    """An update carries its checksums forward, and a full save takes them from all rows."""
    checks = require_stored(state_of(db).engine, name).definition["checks"]
    return checks[""], checks["clusters"], checks["points"]


def check_updates(site, variant, seed, rounds, is_stable=False):
    random, (described, options) = np.random.default_rng(seed), VARIANTS[variant]
    rows = rows_of(random, list(range(220)))

    def load():
        site.load(
            "pts",
            {
                name: [
                    None if v is None or (v != v and name == "team") else v
                    for v in rows[name].tolist()
                ]
                for name in rows
            },
        )

    load()
    with site.connect() as db:

        def run():
            points = db.points("pts", **{"id": "id", "columns": ["x0", "x1"], **described})
            return quietly(sc.dbscan, points, **{"eps": 1.5, "min_pts": 4, **options})

        run().save("found", replace=True, stable_with="found" if is_stable else None)
        for turn in range(rounds):
            rows = changed(random, rows, -100 * (turn + 1) if turn % 2 == 0 else 1000 * turn)
            load()
            full = run()
            if is_stable:
                full.save("full", replace=True, stable_with="found")
            # The update takes the way of a large table, and the full run that of a small one.
            with pytest.MonkeyPatch.context() as patch:
                patch.setattr("sqlcluster.results.cluster_table.MANY_ROWS", 0)
                updated = quietly(db.update, "found")
            for name in ("labels", "clusters", *["changes"] * is_stable):
                pd.testing.assert_frame_equal(
                    getattr(updated, name).df(), getattr(full, name).df(), check_exact=True
                )
            full.save("full", replace=True)
            assert checks_of(db, "found") == checks_of(db, "full")
            assert (
                state_of(updated).state.counts == state_of(full).state.counts
                and updated.n_clusters == full.n_clusters
            )
        pd.testing.assert_frame_equal(
            quietly(updated.predict, "pts").df(), quietly(full.predict, "pts").df()
        )


@pytest.mark.parametrize("variant", mostly_thorough(list(VARIANTS), 2))
@settings(max_examples=max(settings().max_examples // 20, 2))
@given(seed=st.integers(0, 10**6), is_stable=st.booleans())
def test_dbscan_equals_a_full_run(duck, variant, seed, is_stable):
    check_updates(duck, variant, seed, 2, is_stable)


@pytest.mark.parametrize("any_site", ["postgres", thorough("spark")], indirect=True)
def test_dbscan_on_other_engines(any_site):
    check_updates(any_site, "text ids, groups, weights", 0, 1)


def test_only_what_a_change_can_reach_is_clustered_again(duck, monkeypatch):

    duck.load("pts", table_of([home + step for home in range(0, 5000, 100) for step in range(10)]))
    seen, cluster = [], incremental.dbscan_in_sql
    monkeypatch.setattr(
        incremental,
        "dbscan_in_sql",
        lambda work, rows, **call: seen.append(rows.rows) or cluster(work, rows, **call),
    )
    with duck.connect() as db:
        sc.dbscan(db.points("pts", id="id"), eps=1.5, min_pts=2).save("found")
        assert db.update("found").n_clusters == 50
        duck.run("DELETE FROM pts WHERE x0 = 205")
        assert clusters(db.update("found"))[20:31] == [2] * 5 + [3] * 4 + [4] * 2
        assert db.runs().arrow().num_rows == 2
    assert seen == [9]


def test_added_rows_join_long_clusters_that_are_not_clustered_again(site, monkeypatch):

    site.load("pts", table_of([*range(300), *range(302, 600), 1000, 1001]))
    seen, cluster = [], incremental.dbscan_in_sql
    monkeypatch.setattr(
        incremental,
        "dbscan_in_sql",
        lambda work, rows, **call: seen.append(rows.rows) or cluster(work, rows, **call),
    )
    with site.connect() as db:
        sc.dbscan(db.points("pts", id="id"), eps=1.5, min_pts=2).save("found")
        site.run("INSERT INTO pts VALUES (700, 300.5)")
        updated = db.update("found")
        assert clusters(updated) == [0] * 598 + [1, 1, 0]
        assert column(updated.clusters, "size") == [599, 2]
    assert seen[0] < 20


@pytest.mark.parametrize(
    ("ids", "is_stable"), [("id", False), thorough("id", True), thorough("name", False)]
)
def test_a_new_core_point_takes_the_first_row_of_a_cluster_that_stays(site, ids, is_stable):
    # Row 0 is a border point of the right cluster, until one nearer to it on the left is core.
    places = [0, 0.9, 1.5, 1.6, 1.7, 1.8, 30, -0.5, -1.4]
    site.load("pts", table_of(places, name=[f"n{i}" for i in range(9)]))
    with site.connect() as db:
        points = db.points("pts", id=ids, columns=["x0"])
        found = quietly(sc.dbscan, points, eps=1, min_pts=4)
        found.save("found", stable_with="found" if is_stable else None)
        assert clusters(found) == [0] * 6 + [-1] * 3
        site.run("INSERT INTO pts (id, x0, name) VALUES (9, -1.3, 'n9')")
        left, right = (1, 0) if is_stable else (0, 1)
        updated = db.update("found")
        assert clusters(updated) == [left] + [right] * 5 + [-1] + [left] * 3
        centres = dict(zip((left, right), (-0.8, 1.5), strict=True))
        assert column(updated.clusters, "x0") == pytest.approx([centres[0], centres[1]])
        assert db.load("found").n_clusters == 2


def test_only_rows_that_differ_are_written(duck):
    duck.load("pts", table_of(range(200)))
    with duck.connect() as db:
        quietly(sc.dbscan, db.points("pts", id="id"), eps=1.5, min_pts=3).save("found")
        duck.run("CREATE TABLE places AS SELECT id, rowid AS place FROM found")
        duck.run("INSERT INTO pts VALUES (200, 200)")
        db.update("found")
        kept = "SELECT id FROM found JOIN places USING (id) WHERE place = found.rowid"
        assert sorted(column(db.query(kept), "id")) == list(range(199))


def test_values_that_change_places_are_noticed(duck):
    duck.load("pts", table_of([[0, 0], [0, 1], [0, 9], [0, 10]]))
    with duck.connect() as db:
        sc.dbscan(db.points("pts", id="id"), eps=1.5, min_pts=2).save("found")
        duck.run("UPDATE pts SET x1 = 10 - x1 WHERE id IN (1, 2)")
        assert clusters(db.update("found")) == [0, 1, 0, 1]


@pytest.mark.thorough
@pytest.mark.parametrize("by", [None, "team"])
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("birch", {"k": 4, "max_leaves": 40, "branching": 5}),
        ("sting", {"levels": 6, "min_density": 0.3, "bounds": {"x0": (-20, 220), "x1": (-10, 50)}}),
    ],
)
def test_added_rows_equal_a_full_run(site, name, options, by):
    table = pd.DataFrame(table_of(blobs(900), team=np.arange(900) % 2))
    site.load("pts", table[:600].to_dict("list"))
    with site.connect() as db:
        points = db.points("pts", id="id", columns=["x0", "x1"], by=by)
        getattr(sc, name)(points, **options).save("found")
        for rows in (750, 900):
            site.load("pts", table[:rows].to_dict("list"))
            updated = db.update("found")
        full = getattr(sc, name)(points, **options)
        assert clusters(updated) == clusters(full) == renumbered(clusters(full))
        pd.testing.assert_frame_equal(updated.clusters.df(), full.clusters.df())
        assert clusters(updated.predict("pts")) == clusters(full)
        site.run("DELETE FROM pts WHERE id = 5")
        with pytest.warns(sc.SqlclusterWarning, match="still counts 1 row"):
            assert 5 not in column(db.update("found").labels, "id")
