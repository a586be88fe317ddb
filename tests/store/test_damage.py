"""A saved result knows its source, notices edits, and can always be dropped or replaced."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from calls import CALLS
from helpers import blobs, clusters, column, quietly, saved_as, table_of

import sqlcluster as sc

pytestmark = pytest.mark.filterwarnings(
    "error::sqlcluster.SqlclusterWarning", "ignore:There is a single cluster"
)
TWO = [0] * 50 + [1] * 50


def dbscan(db, source="pts"):
    return sc.dbscan(db.points(source, id="id"), eps=1.5, min_pts=2)


@pytest.fixture
def db(site):
    site.load("pts", table_of([*range(50), *range(100, 150)]))
    with site.connect() as db:
        dbscan(db).save("r")
        yield db


def as_format_1(site, model):
    [(text,)] = site.run(f"SELECT definition FROM {model} WHERE definition IS NOT NULL")
    definition = json.loads(text)
    del definition["checks"], definition["points"]["source"]["resolved"]
    site.run(f"UPDATE {model} SET format = 1, definition = '{json.dumps(definition)}'")


@pytest.mark.parametrize("format", [1, 2])
def test_the_source_is_the_same_under_any_search_path(site, format):
    for schema, rows in (("prod", 3), ("dev", 9)):
        site.run(f"CREATE SCHEMA {schema}")
        site.run(
            f"CREATE TABLE {schema}.homes AS "
            f"SELECT i AS id, i AS x FROM generate_series(1, {rows}) AS s (i)"
        )
    with site.connect() as db:
        site.run("SET search_path = 'prod'")
        dbscan(db, "homes").save("zones")
        site.run("SET search_path = 'dev'")
        site.run("INSERT INTO prod.homes VALUES (4, 50)")
        if format == 1:
            as_format_1(site, "prod.zones__model")
            with pytest.warns(sc.SqlclusterWarning, match=r"Taking the one beside it.*prod\.homes"):
                db.update("prod.zones")
        assert column(db.update("prod.zones").rows, "cluster") == [0, 0, 0, -1]
        site.run("DROP TABLE prod.homes")
        with pytest.raises(sc.InputError, match=r"prod\.homes, is gone"):
            db.update("prod.zones")


def test_a_renamed_duckdb_file_still_has_its_source(tmp_path):
    with sc.connect(tmp_path / "a.duckdb") as db:
        db.query("SELECT i AS id, i AS x FROM range(3) r(i)").save("pts")
        dbscan(db).save("r")
    with sc.connect(shutil.move(tmp_path / "a.duckdb", tmp_path / "b.duckdb")) as db:
        assert column(db.update("r").rows, "x") == [0, 1, 2]


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        ("DELETE FROM r WHERE id <= 2", "'r' has 97 rows in place of 100"),
        ("UPDATE r SET cluster = 1 - cluster WHERE id IN (0, 99)", "rows of 'r' were edited"),
        ("UPDATE r SET role = 'noise' WHERE id = 7", "rows of 'r' were edited"),
        ("UPDATE r__points SET v0 = v0 + 1e-9 WHERE id0 = 7", "rows of 'r__points' were edited"),
        ("DELETE FROM r__clusters", "'r__clusters' has 0 rows"),
    ],
)
def test_edited_rows_are_noticed_and_an_update_starts_afresh(site, db, edit, words):
    site.run(edit)
    site.run("INSERT INTO pts VALUES (100, 500)")
    with pytest.warns(sc.SqlclusterWarning, match=words):
        db.load("r")
    with pytest.warns(sc.SqlclusterWarning, match=f"clustered again, since {words}"):
        db.update("r")
    assert clusters(db.load("r")) == [*TWO, -1]
    assert column(db.load("r").clusters, "size") == [50, 50]


def test_an_edit_of_format_1_does_not_survive_an_update(site, db):
    as_format_1(site, "r__model")
    site.run("UPDATE r SET cluster = 7")
    assert clusters(db.update("r")) == TWO
    assert site.run("SELECT max(format) FROM r__model") == [(2,)]


def test_large_tables_are_checked_on_first_use(site, db, monkeypatch):
    monkeypatch.setattr("sqlcluster.store.loading.ROWS_CHECKED_AT_ONCE", 10)
    site.run("UPDATE r SET cluster = 7")
    site.run("DELETE FROM r__points WHERE id0 = 3")
    loaded = db.load("r")
    with pytest.warns(sc.SqlclusterWarning, match="rows of 'r' were edited"):
        loaded.labels.df()
    with pytest.warns(sc.SqlclusterWarning, match="'r__points' has 99 rows"):
        loaded.predict("pts")


def test_a_model_that_grows_by_its_labels_refuses_edited_ones(site, db):
    sc.birch(db.points("pts", id="id"), k=2).save("b")
    site.run("DELETE FROM b WHERE id = 3")
    with pytest.raises(sc.InputError, match="damaged: 'b' has 99 rows"):
        db.update("b")


DAMAGE = {
    "ALTER TABLE r ADD note INTEGER": "'r' has gained the column note",
    "ALTER TABLE r ADD note INTEGER DEFAULT 1": "'r' has gained the column note",
    "ALTER TABLE r DROP role": "'r' has lost the column role",
    "DROP TABLE r": "'r' is gone",
    "DROP TABLE r__points": "'r__points' is gone",
    "DROP TABLE r__model": "'r__model' is gone",
    "DROP TABLE r__model; DROP TABLE r": "'r__model' is gone",
    "UPDATE r__model SET definition = '{}'": "no longer holds its definition",
    "UPDATE r__model SET definition = '[oops'": "no longer holds its definition",
    "UPDATE r__model SET definition = replace(definition, '1.5', '2.5')": "was edited",
    "UPDATE r__model SET definition = replace(definition, 'weight', 'w')": "definition was edited",
    "DELETE FROM r__model": "no longer holds its definition",
    "ALTER TABLE r__model DROP definition": "'r__model' has lost definition",
}


@pytest.mark.parametrize(
    "site", ["duck", pytest.param("postgres", marks=pytest.mark.thorough)], indirect=True
)
@pytest.mark.parametrize("way_out", ["drop", "replace"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_damage_is_named_and_there_is_a_way_out(site, db, damage, way_out):
    site.run(damage)
    with pytest.raises(sc.InputError, match=f"damaged: .*{DAMAGE[damage]}"):
        db.update("r")
    quietly(db.runs)
    if way_out == "drop":
        db.drop("r")
        db.close()
        assert site.tables() == {"pts"}
        return
    quietly(dbscan(db).save, "r", replace=True, stable_with="r")
    # With no labels to match, the clusters are new ones, and the old numbers are retired.
    assert clusters(db.update("r")) == [c + 2 * (damage == "DROP TABLE r") for c in TWO]
    assert {name for name in site.tables() if name[0] == "r"} == {*saved_as("r"), "r__changes"}


def test_what_is_left_of_a_result_can_still_be_read(site, db):
    site.run("DROP TABLE r__points")
    with pytest.warns(sc.SqlclusterWarning, match="'r__points' is gone"):
        loaded = db.load("r")
    assert clusters(loaded) == TWO
    with pytest.raises(sc.InputError, match="'r__points' is gone"):
        loaded.predict("pts")


def test_labels_that_have_lost_their_clusters_are_still_dropped(site, db):
    site.run("ALTER TABLE r DROP cluster")
    db.drop("r")
    assert not {name for name in site.tables() if name.startswith("r")}


def test_a_table_that_took_the_labels_name_is_not_dropped(site, db):
    site.load("r", {"mine": [1]})
    db.drop("r")
    assert site.run("SELECT * FROM r") == [(1,)]
    assert not {name for name in site.tables() if name.startswith("r__")}


@pytest.mark.thorough
@pytest.mark.parametrize("method", CALLS)
def test_every_table_of_a_method_is_known_without_its_model(duck, method):
    duck.load("pts", table_of(blobs(120), team=np.arange(120) % 2))
    with duck.connect() as db:
        found = quietly(getattr(sc, method), db.points("pts", id="id", by="team"), **CALLS[method])
        found.save("r", stable_with="r")
        duck.run("DROP TABLE r__model")
        db.drop("r")
    assert duck.tables() == {"pts"}


def test_lost_labels_are_not_passed_over_in_silence(site, db):
    site.run("ALTER TABLE r RENAME cluster TO segment")
    with pytest.warns(sc.SqlclusterWarning, match="no cluster keeps its number"):
        dbscan(db).save("r", replace=True, stable_with="r")


def test_a_wider_type_is_no_edit(site, db):
    site.run("ALTER TABLE r ALTER id TYPE NUMERIC(12, 1)")
    assert clusters(db.load("r")) == TWO


def test_a_loaded_result_says_when_its_rows_are_anothers(db):
    old = db.load("r")
    sc.kmeans(db.points("pts", id="id"), k=5).save("r", replace=True)
    with pytest.warns(sc.SqlclusterWarning, match="replaced since it was loaded"):
        old.labels.df()


def test_ids_may_change_their_type(site, db):
    site.run("ALTER TABLE pts ALTER id TYPE TEXT")
    assert sorted(column(db.load("r").rows, "cluster")) == TWO
    site.run("ALTER TABLE pts ALTER id TYPE UUID USING CAST(md5(id) AS UUID)")
    found = dbscan(db)
    found.save("r", replace=True, stable_with="r")
    assert column(found.rows, "cluster") == [int(x > 75) for x in column(found.rows, "x0")]


@pytest.mark.parametrize(
    ("type_", "value", "given"),
    [
        ("SMALLINT", "1", 1),
        ("NUMERIC(4, 1)", "1.5", 1.5),
        ("VARCHAR(3)", "'a'", "a"),
        ("CHAR(3)", "'a'", "a"),
        ("DATE", "'2024-01-02'", np.datetime64("2024-01-02T00:00:00")),
    ],
)
def test_new_rows_find_their_group_under_another_type(site, db, type_, value, given):
    site.run(f"CREATE TABLE grouped AS SELECT *, CAST({value} AS {type_}) AS team FROM pts")
    sc.kmeans(db.points("grouped", id="id", by="team"), k=2).save("g")
    new = pd.DataFrame({"x0": [0.0, 120.0], "team": [given] * 2})
    assert clusters(db.load("g").predict(new)) == [0, 1]


@pytest.mark.thorough
def test_damage_on_spark(spark):
    spark.load("pts", table_of([0, 1, 10, 11]))
    with spark.connect() as db:
        found = dbscan(db)
        found.save("r")
        spark.run("INSERT INTO r VALUES (9, 0, 'core')")
        with pytest.warns(sc.SqlclusterWarning, match="5 rows in place of 4"):
            assert clusters(db.update("r")) == [0, 0, 1, 1]
        spark.run("DROP TABLE r__model")
        found.save("r", replace=True)
        spark.run("DROP TABLE r")
        db.drop("r")
    assert spark.tables() == {"pts"}
