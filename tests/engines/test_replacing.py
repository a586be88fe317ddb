"""What a save does to the table that it replaces, and which tables it will not replace."""

import os
import subprocess
import sys
from decimal import Decimal

import pytest
from helpers import clusters, column, saved_as, table_of

import sqlcluster as sc
from sqlcluster.engines.saving import narrower
from sqlcluster.engines.targets import replacing

LINE = table_of([0, 1, 2, 10, 11, 12])


def dbscan(db, source="pts", eps=1.5):
    return sc.dbscan(db.points(source, id="id", columns=["x0"]), eps=eps, min_pts=2)


HIDDEN = {
    "duckdb": [
        "CREATE MACRO recent() AS TABLE SELECT * FROM pts",
        "CREATE MACRO highest() AS (SELECT max(x0) FROM pts)",
    ],
    "postgres": [
        "CREATE FUNCTION recent() RETURNS TABLE (id bigint, x0 float8) LANGUAGE sql "
        "AS 'SELECT * FROM pts'",
        "CREATE FUNCTION highest() RETURNS float8 LANGUAGE sql IMMUTABLE "
        "AS 'SELECT max(x0) FROM pts'",
    ],
}


@pytest.fixture
def hidden(site):
    site.load("pts", LINE)
    for statement in (*HIDDEN[site.name], "CREATE VIEW lately AS SELECT * FROM recent()"):
        site.run(statement)
    return site


def test_a_query_is_run_before_its_target_is_emptied(hidden):
    with hidden.connect() as db:
        db.query("SELECT * FROM recent() WHERE id > 0").save("pts", replace=True)
    assert hidden.run("SELECT id FROM pts ORDER BY id") == [(i,) for i in range(1, 6)]


def test_a_source_behind_a_function_is_not_replaced(hidden):
    queries = ["SELECT * FROM recent()", "SELECT 1 AS id, highest() AS x0"]
    queries += ["SELECT * FROM query_table('pts')"] * (hidden.name == "duckdb")
    with hidden.connect() as db:
        for source in ("lately", *map(db.query, queries)):
            found = dbscan(db, source)
            for saved in (found, found.labels, found.rows):
                with pytest.raises(sc.InputError, match="source is never replaced"):
                    saved.save("pts", replace=True)
    assert hidden.run("SELECT x0 FROM pts ORDER BY id") == [(x,) for x in LINE["x0"]]


def test_a_nightly_job_on_a_function_goes_on(hidden):
    with hidden.connect() as db:
        for _ in range(2):
            dbscan(db, "lately").labels.save("plain", replace=True)
            dbscan(db, "lately").save("whole", replace=True)
        sc.kmeans(db.points("lately", id="id"), k=2).save("whole", replace=True)
        assert column(db.runs(), "method") == ["DBSCAN", "DBSCAN", "k-means"]
        # What can be seen through replaces any other table, as ever.
        seen = db.query("WITH some_rows AS (SELECT id, abs(x0) FROM pts) SELECT * FROM some_rows")
        seen.save("plain", replace=True)
    assert hidden.run("SELECT count(*) FROM plain WHERE id < 2") == [(2,)]


def test_a_loaded_result_spares_its_source(site, tmp_path):
    site.load("pts", LINE)
    file = tmp_path / "p.csv"
    with site.connect() as db:
        dbscan(db).save("r")
        for saved in (db.load("r"), db.load("r").labels, db.load("r").clusters):
            with pytest.raises(sc.InputError, match="source is never replaced"):
                saved.save("pts", replace=True)
        db.query("SELECT * FROM pts").write(file)
        dbscan(db, file).save("s")
        with pytest.raises(sc.InputError, match="source is never replaced"):
            db.load("s").labels.write(file)


@pytest.mark.thorough
def test_spark_spares_a_table_that_is_read_by_its_files_or_through_code(spark):
    spark.load("pts", LINE)
    folder = dict(row[:2] for row in spark.run("DESCRIBE EXTENDED pts"))["Location"]
    with spark.connect() as db:
        sources = [
            folder.removeprefix("file:"),
            spark.spark.read.parquet(folder),
            spark.spark.table("pts").localCheckpoint(),
            db.query(f"SELECT 1 AS id, (SELECT max(x0) FROM parquet.`{folder}`) AS x0"),
        ]
        for source in sources:
            with pytest.raises(sc.InputError, match="source is never replaced"):
                sc.components(source, db).save("pts", replace=True)
    assert spark.run("SELECT sum(x0) FROM pts") == [(36,)]


@pytest.mark.parametrize("has_comment", [False, True])
def test_no_value_is_narrowed(any_site, has_comment):
    def rows(type_, value):
        return f"SELECT 1 AS id, CAST({value} AS {type_}) AS amount"

    with any_site.connect() as db:
        db.query(rows("DECIMAL(8, 1)", 1)).save("out")
        if has_comment and any_site.name == "spark":
            any_site.run("COMMENT ON TABLE out IS 'mine'")
            with pytest.raises(sc.InputError, match=r"a comment.*amount is decimal\(8,1\)"):
                db.query(rows("DECIMAL(12, 4)", 12.3456)).save("out", replace=True)
            return
        if has_comment:
            any_site.run("COMMENT ON TABLE out IS 'mine'")
        db.query(rows("DECIMAL(12, 4)", 12.3456)).save("out", replace=True)
    assert any_site.run("SELECT amount FROM out") == [(Decimal("12.3456"),)]


def test_an_update_widens_its_ids_too(postgres):
    postgres.run(
        "CREATE TABLE pts AS SELECT i::numeric(8, 1) id, i x0 FROM generate_series(1, 99) i"
    )
    with postgres.connect() as db:
        dbscan(db).save("r")
        postgres.run("ALTER TABLE pts ALTER id TYPE numeric(12, 4)")
        postgres.run("INSERT INTO pts VALUES (0.0001, 500)")
        assert column(db.update("r").labels, "id")[0] == Decimal("0.0001")


@pytest.mark.parametrize(
    ("old", "new", "holds"),
    [
        ("bigint", "integer", True),
        ("INTEGER", "BIGINT", False),
        ("numeric", "numeric(8,1)", True),
        ("numeric(8,1)", "numeric", False),
        ("DECIMAL(12,4)", "DECIMAL(8,1)", True),
        ("decimal(10,4)", "decimal(8,1)", False),
        ("numeric(12,0)", "integer", True),
        ("numeric(12,0)", "bigint", False),
        ("text", "character varying(3)", True),
        ("character varying(3)", "text", False),
        ("character(5)", "text", False),
        ("real", "double precision", False),
        ("timestamp(0) without time zone", "timestamp without time zone", False),
        ("ENUM('a')", "ENUM('A')", False),
    ],
)
def test_which_types_hold_which(old, new, holds):
    assert narrower({"x": old}, {"x": new}) == ([] if holds else ["x"])


def test_duckdb_keeps_indexes_and_comments(duck):
    duck.load("pts", LINE)
    duck.run("ATTACH ':memory:' AS other; CREATE TABLE r (id INTEGER)")
    with duck.connect() as db:
        dbscan(db).save("other.r")
        duck.run(
            """CREATE UNIQUE INDEX "by id" ON other.r (id);
               COMMENT ON TABLE other.r IS 'it''s mine';
               COMMENT ON COLUMN other.r.cluster IS 'the area'"""
        )
        for found in (dbscan(db, eps=20), sc.kmeans(db.points("pts", id="id"), k=3)):
            found.save("other.r", replace=True)
            assert db.load("other.r").labels.arrow() == found.labels.arrow()
            indexes = "SELECT database_name, index_name, is_unique FROM duckdb_indexes()"
            assert duck.run(indexes) == [("other", "by id", True)]
            assert duck.run("SELECT max(comment) FROM duckdb_tables()") == [("it's mine",)]
            assert duck.run("SELECT max(comment) FROM duckdb_columns()") == [("the area",)]
        with pytest.raises(sc.InputError, match="has the index by id"):
            found.clusters.save("other.r", replace=True)
    assert duck.run("SELECT count(*) FROM other.r") == [(6,)]


@pytest.mark.parametrize("in_transaction", [False, True])
def test_constraints_hold_and_a_refusal_changes_nothing(site, in_transaction):
    site.run("CREATE TABLE out (id BIGINT PRIMARY KEY, n INTEGER CHECK (n > 0))")
    site.run("BEGIN" if in_transaction else "SELECT 1")
    with site.connect() as db:
        for _ in range(2):
            db.query("SELECT 5 AS n, 1 AS id").save("out", replace=True)
        with pytest.raises(sc.InputError, match="unchanged"):
            db.query("SELECT 1 AS other").save("out", replace=True)
        site.run("COMMIT" if in_transaction else "SELECT 1")
        with pytest.raises(sc.InputError, match=r"(?i)check"):
            db.query("SELECT 1 AS id, 0 AS n").save("out", replace=True)
    assert (site.run("SELECT * FROM out"), site.tables()) == ([(1, 5)], {"out"})


def test_a_column_that_fills_itself_is_kept(site):
    site.run("CREATE TABLE out (id INTEGER, loaded_by TEXT DEFAULT 'nightly')")
    with site.connect() as db:
        db.query("SELECT 1 AS id").save("out", replace=True)
    assert site.run("SELECT * FROM out") == [(1, "nightly")]


def test_a_relation_of_another_cursor_may_be_the_source(duck):
    duck.load("pts", LINE)
    cursor = duck.connection.cursor()
    with duck.connect() as db, pytest.raises(sc.InputError, match="source is never replaced"):
        dbscan(db, cursor.table("pts")).save("pts", replace=True)


@pytest.fixture
def reader(postgres):
    role = f"{postgres.database}_reader"
    postgres.administer(f"CREATE ROLE {role} LOGIN")
    postgres.load("pts", LINE)
    return role


def as_role(postgres, role, query):
    with sc.connect(postgres.url.set(username=role)) as db:
        return db.query(query).arrow().to_pydict()


def test_policies_grants_and_indexes_outlive_a_new_column(postgres, reader):
    with postgres.connect() as db:
        dbscan(db).rows.save("out")
        postgres.run(
            f"""GRANT SELECT ON out TO {reader}; ALTER TABLE out ENABLE ROW LEVEL SECURITY;
                CREATE POLICY few ON out USING (id < 2); CREATE INDEX by_cluster ON out (cluster);
                COMMENT ON COLUMN out.role IS 'mine'; ALTER TABLE pts ADD note text DEFAULT 'new'"""
        )
        dbscan(db).rows.save("out", replace=True)
        with pytest.raises(sc.InputError, match="policy few"):
            dbscan(db).clusters.save("out", replace=True)
        postgres.run("ALTER TABLE out FORCE ROW LEVEL SECURITY")
        with pytest.raises(sc.InputError, match="row-level security"):
            dbscan(db).rows.save("out", replace=True)
    seen = as_role(postgres, reader, "SELECT id, note FROM out ORDER BY id")
    assert seen == {"id": [0, 1], "note": ["new"] * 2}
    kept = "SELECT to_regclass('by_cluster') IS NOT NULL, col_description('out'::regclass, 4)"
    assert postgres.run(kept) == [(True, "mine")]


def test_a_revoked_default_grant_stays_revoked(postgres, reader):
    postgres.run(f"ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO {reader}")
    with postgres.connect() as db:
        dbscan(db).save("r")
        postgres.run(f"REVOKE ALL ON r FROM {reader}")
        found = sc.kmeans(db.points("pts", id="id"), k=2)
        found.save("r", replace=True)
        for name in ("labels", "clusters"):
            assert getattr(db.load("r"), name).arrow() == getattr(found, name).arrow()
    with pytest.raises(sc.InputError, match="permission denied"):
        as_role(postgres, reader, "SELECT * FROM r")


def test_postgres_keeps_partitions_or_refuses(postgres):
    postgres.load("pts", LINE)
    postgres.run(
        """CREATE TABLE out (id bigint, x0 float8, cluster bigint, role text)
           PARTITION BY LIST (cluster);
           CREATE TABLE first PARTITION OF out FOR VALUES IN (0);
           CREATE TABLE others PARTITION OF out DEFAULT"""
    )
    with postgres.connect() as db:
        dbscan(db).rows.save("out", replace=True)
        postgres.run("ALTER TABLE pts ADD note text")
        with pytest.raises(sc.InputError, match=r"has partitions.*no column note"):
            dbscan(db, eps=20).rows.save("out", replace=True)
    assert postgres.run("SELECT id FROM first ORDER BY id") == [(0,), (1,), (2,)]


def test_the_owners_types_and_triggers_are_kept_or_the_save_is_refused(postgres):
    postgres.run(
        """CREATE DOMAIN few AS int CHECK (value < 2); CREATE TYPE mood AS ENUM ('up');
           CREATE TABLE out (id bigint GENERATED ALWAYS AS IDENTITY, n few, total numeric(12));
           CREATE TABLE moods (m mood PRIMARY KEY); CREATE TABLE watched (id int, note text);
           CREATE TRIGGER quiet BEFORE UPDATE ON watched
           FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger()"""
    )
    refused = {
        "out": ("SELECT 1 AS id, 2 AS n, 3 AS total", "domain few"),
        "moods": ("SELECT 'down' AS m", "type mood"),
        "watched": ("SELECT 1 AS id", "trigger quiet"),
    }
    with postgres.connect() as db:
        db.query("SELECT 7 AS id, 1 AS n, 3 AS total").save("out", replace=True)
        for table, (select, cause) in refused.items():
            with pytest.raises(sc.InputError, match=cause):
                db.query(select).save(table, replace=True)
    assert postgres.run("SELECT id, pg_typeof(total)::text FROM out") == [(7, "numeric")]


def test_a_save_changes_no_other_table_and_keeps_no_old_row(postgres):
    postgres.run(
        """CREATE TABLE out (id int PRIMARY KEY); INSERT INTO out VALUES (1);
           CREATE TABLE notes (id int REFERENCES out ON DELETE CASCADE);
           INSERT INTO notes VALUES (1);
           CREATE TABLE kept AS SELECT 1 AS id;
           CREATE RULE never AS ON DELETE TO kept DO INSTEAD NOTHING;
           CREATE TABLE parent (id int); CREATE TABLE heir () INHERITS (parent);
           INSERT INTO heir VALUES (1)"""
    )
    with postgres.connect() as db:
        for table, cause in {"out": "foreign key", "kept": "or rule", "parent": "inherit"}.items():
            with pytest.raises(sc.InputError, match=cause):
                db.query("SELECT 1 AS id").save(table, replace=True)
    assert postgres.run("TABLE notes UNION ALL TABLE kept UNION ALL TABLE heir") == [(1,)] * 3


@pytest.mark.parametrize("identity", [None, "DEFAULT"])
def test_published_tables_are_saved_and_updated(postgres, identity):
    postgres.load("pts", table_of(range(0, 300, 1)))
    postgres.administer(f"ALTER ROLE {postgres.database} SUPERUSER")
    with sc.connect(postgres.url) as db:
        dbscan(db).save("r")
        for table in saved_as("r") if identity else ():  # As release 0.1 made them.
            postgres.run(f"ALTER TABLE {table} REPLICA IDENTITY {identity}")
        postgres.run("CREATE PUBLICATION everything FOR ALL TABLES")
        for number in (1, 2):
            postgres.run(f"INSERT INTO pts VALUES ({number}000, {number}000)")
            assert clusters(db.update("r")) == [0] * 300 + [-1] * number
        dbscan(db, eps=5000).save("r", replace=True)
        assert clusters(db.load("r")) == [0] * 302


def test_runs_and_sources_need_no_more_rights_than_they_use(postgres, reader):
    postgres.run("CREATE SCHEMA closed; ALTER TABLE pts ADD salary int")
    with postgres.connect() as db:
        dbscan(db).save("closed.hidden")
        dbscan(db).save("shown")
    postgres.run(
        f"""GRANT SELECT ON closed.hidden__model, shown, shown__model, shown__clusters TO {reader};
            GRANT SELECT (id, x0) ON pts TO {reader}"""
    )
    with sc.connect(postgres.url.set(username=reader)) as db:
        assert column(db.runs(), "name") == ["shown"]
        rows = sc.dbscan(db.points("pts", id="id"), eps=1.5, min_pts=2).rows.arrow()
        assert rows.column_names == ["id", "x0", "cluster", "role"]
        assert db.load("shown").rows.arrow() == rows


def test_a_scratch_schema_and_a_target_in_another_file(duck, tmp_path):
    duck.load("pts", table_of(range(100)))
    duck.run(f"CREATE SCHEMA scratch; ATTACH '{tmp_path / 'other.duckdb'}' AS other")
    with duck.connect(scratch_schema="scratch") as db:
        for _ in range(2):
            dbscan(db).save("other.r", replace=True, stable_with="other.r")
        duck.run("INSERT INTO pts VALUES (100, 500)")
        assert clusters(db.update("other.r")) == [0] * 100 + [-1]
        db.drop("other.r")
    assert duck.tables() == {"pts"}


@pytest.mark.thorough
def test_spark_keeps_a_location_and_partitions_or_refuses(hostile_spark, tmp_path):
    site = hostile_spark
    site.run(
        f"CREATE TABLE out (id BIGINT, kind STRING, n INT) USING parquet PARTITIONED BY (kind) "
        f"LOCATION '{tmp_path}' COMMENT 'mine'"
    )
    before = site.run("SHOW CREATE TABLE out")
    with site.connect() as db:
        for kind in "ab":
            db.query(f"SELECT 1 AS id, '{kind}' AS kind, 2 AS n").save("out", replace=True)
        with pytest.raises(sc.InputError, match="a comment, a location, partitions"):
            db.query("SELECT 1 AS id").save("out", replace=True)
        with pytest.raises(sc.InputError, match="would change some values"):
            db.query("SELECT 1 AS id, '' AS kind, 2 AS n").save("out", replace=True)
    assert (site.run("SELECT * FROM out"), site.tables()) == ([(1, 2, "b")], {"out"})
    assert site.run("SHOW CREATE TABLE out") == before
    assert [path.name for path in tmp_path.glob("kind=*")] == ["kind=b"]


def test_a_save_in_a_private_database_says_that_it_vanishes(recwarn):
    found = sc.kmeans(sc.points(LINE, id="id"), k=2)
    for saved in (found, found.rows):
        with pytest.warns(sc.SqlclusterWarning, match="'segs' is saved in a private database"):
            saved.save("segs", replace=True)
    sc.kmeans(sc.connect().points(LINE, id="id"), k=2).save("segs")
    assert not recwarn


_KILLED = """
import os, sys, tempfile
from pathlib import Path
import sqlcluster as sc
from sqlcluster.engines.targets import replacing

tempfile.tempdir = sys.argv[1]
db = sc.connect()
with replacing(Path(sys.argv[1], "out.csv")) as draft:
    draft.write_text("half")
    os._exit(0)
"""


def test_files_of_the_killed_are_cleared_and_those_of_the_living_are_not(tmp_path, monkeypatch):
    subprocess.run([sys.executable, "-c", _KILLED, tmp_path], check=True)
    (tmp_path / ".sqlcluster-0123abcd.part").write_text("from release 0.1")
    assert len(list(tmp_path.iterdir())) == 3
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with replacing(tmp_path / "slow.csv") as draft, sc.connect() as db:
        draft.write_text("whole")
        db.query("SELECT 1 AS x").write(tmp_path / "out.csv")
    assert {p.name: p.read_text() for p in tmp_path.iterdir()} == {
        "out.csv": "x\n1\n",
        "slow.csv": "whole",
    }


def test_many_databases_hold_one_file_open(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    first, *others = (sc.connect() for _ in range(3))
    assert len({lock.stat().st_ino for lock in tmp_path.glob("*/*")}) == 1
    first.close()
    clearing = f"import sqlcluster, tempfile; tempfile.tempdir = '{tmp_path}'; sqlcluster.connect()"
    subprocess.run([sys.executable, "-c", clearing], check=True)
    assert len(list(tmp_path.iterdir())) == len(others)


def test_a_replaced_file_keeps_its_mode_and_group(tmp_path):
    file = tmp_path / "out.csv"
    file.touch(0o640)
    group = 1 if os.geteuid() == 0 else max(os.getgroups(), default=os.getegid())
    os.chown(file, -1, group)
    sc.connect().query("SELECT 1 AS x").write(file)
    assert (file.stat().st_mode & 0o777, file.stat().st_gid, file.read_text()) == (
        0o640,
        group,
        "x\n1\n",
    )
