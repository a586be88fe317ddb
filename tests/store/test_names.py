import warnings

import numpy as np
import pytest
from helpers import column, quietly

import sqlcluster as sc

X = np.array([0, 1, 2, 20, 21, 22, 40, 41, 42.0])
ROWS = {"id": np.arange(9) + 10, "x": X}
NAMES = {0: "Bob's \\ low", 1: "=middle", 2: "high"}


def run(db, **options):
    return sc.dbscan(db.points("pts", id="id"), eps=1.5, min_pts=2, **options)


def test_names_show_and_are_saved(any_site):
    any_site.load("pts", ROWS)
    with any_site.connect() as db:
        found = run(db)
        found.name_clusters(NAMES)
        found.name_clusters({2: None})
        found.save("s")
        for result in (found, db.load("s")):
            assert result.names == {0: NAMES[0], 1: NAMES[1]} and "=middle" in repr(result)
            assert column(result.clusters, "name") == [NAMES[0], NAMES[1], None]
            assert column(result.rows, "cluster_name")[::3] == [NAMES[0], NAMES[1], None]
            assert column(result.predict({"x": [21.0]}).rows, "cluster_name") == ["=middle"]
        assert any_site.run("SELECT name FROM s__names WHERE cluster = 1") == [("=middle",)]
        db.drop("s")
    assert any_site.tables() == {"pts"}


@pytest.mark.few_on_spark(0)
def test_names_follow_their_clusters_and_die_with_them(any_site):
    any_site.load("pts", ROWS)
    with any_site.connect() as db, warnings.catch_warnings():
        warnings.simplefilter("error", sc.SqlclusterWarning)
        run(db).save("s")
        db.load("s").name_clusters(NAMES)
        # A new cluster comes first, and the middle one goes.
        any_site.load("pts", {"id": [1, 2, 10, 11, 12, 16, 17, 18], "x": [70, 71, *X[:3], *X[6:]]})
        later = run(db)
        later.name_clusters({0: "new"})
        later.save("s", replace=True, stable_with="s")
        assert db.load("s").names == later.names == {0: NAMES[0], 2: "high", 3: "new"}
        assert run(db, stable_with="s").names == later.names
        assert column(db.runs(), "action") == ["run", "name", "run"]


@pytest.mark.parametrize("far_rows", [0, 200])
def test_names_last_through_an_update(duck, far_rows):
    """With many rows elsewhere, the saved tables are patched."""
    far = np.arange(far_rows) * 9.0 + 1000
    duck.load("pts", {"id": np.arange(9 + far_rows) + 10, "x": [*X, *far]})
    with duck.connect() as db:
        found = quietly(run, db)
        found.name_clusters(NAMES)
        found.save("s")
        duck.run("DELETE FROM pts WHERE x < 5; INSERT INTO pts VALUES (1, 70), (2, 71)")
        updated = db.update("s")
        assert updated.names == {1: "=middle", 2: "high"}
        assert column(updated.clusters, "name") == ["=middle", "high", None]
        assert duck.run("SELECT count(*) FROM s__names") == [(2,)]


def test_a_save_that_drops_names_says_so(duck):
    duck.load("pts", ROWS)
    with duck.connect() as db:
        run(db).save("s")
        db.load("s").name_clusters(NAMES)
        with pytest.warns(sc.SqlclusterWarning, match="stable_with keeps them"):
            run(db).save("s", replace=True)
        assert db.load("s").names == {} and "s__names" not in duck.tables()


def test_names_that_come_after_a_save_are_said_to_be_unsaved(duck):
    duck.load("pts", ROWS)
    with duck.connect() as db:
        (found := run(db)).save("s")
        with pytest.warns(sc.SqlclusterWarning, match="until it is saved again"):
            found.name_clusters(NAMES)


def test_naming_does_not_hide_an_edit(duck):
    duck.load("pts", ROWS)
    with duck.connect() as db:
        run(db).save("s")
        loaded = db.load("s")
        duck.run("UPDATE s SET cluster = 0")
        loaded.name_clusters(NAMES)
        with pytest.warns(sc.SqlclusterWarning, match="were edited"):
            db.load("s")


@pytest.mark.parametrize(
    ("names", "message"),
    [({7: "a"}, "no cluster 7.*0, 1"), ({0: " "}, "must be text"), (["a"], "for each number")],
)
def test_errors(names, message):
    with pytest.raises(sc.InputError, match=message):
        sc.kmeans(X, k=2).name_clusters(names)


def test_the_command_and_a_file_with_a_column_of_that_name(command, saved):
    saved("id,x,cluster_name\n01,0,a\n02,1,b\n03,9,c\n")
    assert command("kmeans t.csv --id id --k 2 --db t.duckdb --into s").status == 0
    assert command("name s --db t.duckdb --as 1==far").out.split()[-2:] == ["1", "=far"]
    out = command("kmeans t.csv --id id --k 2 --db t.duckdb --stable-with s --output -").out
    assert out.splitlines()[0].endswith(",cluster_name_1") and out.endswith(",'=far\n")
    refused = command("kmeans t.csv --id id --k 2 --db t.duckdb --into s --replace --table rules")
    assert refused.status == 2 and "would replace its labels" in refused.err
    assert "--as 0=Students" in command("name s --db t.duckdb --as far").err
