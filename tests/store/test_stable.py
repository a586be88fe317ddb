"""Cluster numbers that last from run to run."""

import pytest
from helpers import clusters, quietly, table_of

import sqlcluster as sc


def dense(db, values, ids=None, **options):
    table = {"id": list(ids or values), "x": [float(value) for value in values]}
    return quietly(sc.dbscan, db.points(table, id="id"), eps=1.5, min_pts=2, **options)


def changes(found):
    return [tuple(row.values()) for row in found.changes.arrow().to_pylist()]


def test_old_clusters_keep_their_numbers(any_site):
    with any_site.connect() as db:
        dense(db, [10, 11, 20, 21]).save("found", stable_with="found")
        found = dense(db, [0, 1, 10, 11, 12, 20, 21])
        found.save("found", replace=True, stable_with="found")
        for result in (found, db.load("found")):
            assert clusters(result) == [2, 2, 0, 0, 0, 1, 1]
            assert changes(result) == [("born", 2, None, 0)]
            assert result.clusters.df()["x"].tolist() == [11, 20.5, 0.5]
        assert clusters(db.load("found").predict({"x": [0.5, 21]})) == [2, 1]


def test_every_kind_of_change_and_no_number_twice():
    db = sc.connect()
    dense(db, [0, 1, 2, 3, 4, 5, 20, 21, 22, 24, 25, 40, 41]).save("found")
    found = dense(db, [0, 1, 2, 4, 5, 20, 21, 22, 23, 24, 25, 60, 61], stable_with="found")
    assert clusters(found) == [0, 0, 0, 4, 4, 1, 1, 1, 1, 1, 1, 5, 5]
    assert changes(found) == [
        ("born", 5, None, 0),
        ("died", None, 3, 0),
        ("merged", 1, 2, 2),
        ("split", 4, 0, 2),
    ]
    assert "1 born, 1 died, 1 merged, 1 split" in repr(found)
    found.save("found", replace=True)
    dense(db, [0, 1, 2]).save("found", replace=True, stable_with="found")
    assert clusters(dense(db, [0, 1, 2, 60, 61], stable_with="found")) == [0, 0, 0, 6, 6]


@pytest.mark.parametrize("method", ["kmeans", "gmm", "pam", "birch", "mean_shift"])
@pytest.mark.parametrize("id", ["id", None])
def test_other_rows_are_matched_by_the_earlier_model(method, id):
    db, options = sc.connect(), {"bandwidth": 5} if method == "mean_shift" else {"k": 2}
    getattr(sc, method)(
        db.points(table_of([0, 1, 2, 50, 51, 52]), id=id, columns="x0"), **options
    ).save("found")
    today = table_of([49, 50, 53, 0.5, 1.5, 3]) | {"id": range(100, 106)}
    found = getattr(sc, method)(
        db.points(today, id=id, columns="x0"), **options, stable_with="found"
    )
    assert clusters(found) == clusters(found.predict(today)) == [1, 1, 1, 0, 0, 0]
    assert changes(found) == []
    if method == "gmm":
        assert found.memberships.df().query("degree > 0.5")["cluster"].tolist() == [
            1,
            1,
            1,
            0,
            0,
            0,
        ]


def test_a_plain_table_of_labels_serves_too(site):
    site.load("old", {"ID": [0, 1, 10, 11], "cluster": [7, 7, 3, 3]})
    with site.connect() as db:
        found = dense(db, [0, 1, 10, 11, 20, 21])
        found.save("old", replace=True, stable_with="old")
        assert clusters(found) == [7, 7, 3, 3, 8, 8]
        assert sc.evaluate(db.load("old", found.rows)).clusters.df()["cluster"].tolist() == [
            3,
            7,
            8,
        ]


def test_a_missing_or_overtaken_result():
    db = sc.connect()
    with pytest.raises(sc.InputError, match="no table 'fuond'"):
        dense(db, [0, 1]).save("found", stable_with="fuond")
    with pytest.warns(sc.SqlclusterWarning, match="no table 'found' yet"):
        slow = sc.kmeans(db.points({"x": [0, 1]}), k=2, stable_with="found")
    dense(db, [0, 1]).save("found")
    with pytest.raises(sc.InputError, match="Another run saved"):
        slow.save("found", replace=True)


def test_command(command, tmp_path):
    for rows, expected in (("10 11 20 21", "0 0 1 1"), ("0 1 10 11 12 20 21", "2 2 0 0 0 1 1")):
        (tmp_path / "p.csv").write_text("id,x\n" + "".join(f"{x},{x}\n" for x in rows.split()))
        line = "dbscan p.csv --id id --eps 1.5 --min-pts 2 --db w.duckdb --into t --replace "
        line += "--stable-with t --output -"
        assert [row.split(",")[2] for row in command(line).out.splitlines()[1:]] == expected.split()
