"""What every registered method promises. A new method needs only its entry in calls.py."""

import inspect

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from brute_force import renumbered
from calls import CALLS, POINTS, ROWS
from helpers import clusters, quietly, table_of

import sqlcluster as sc
from sqlcluster.engines.table import tables_of
from sqlcluster.faces import state_of
from sqlcluster.registry import METHODS


@pytest.fixture
def method(request):
    function = getattr(sc, request.param)
    call = CALLS[request.param]

    def run(points, k=None):
        return quietly(function, points, **call | ({"k": k} if k and "k" in call else {}))

    return run


SITES = [f"{kind}{engine}" for kind in ("", "hostile_") for engine in ("duck", "postgres", "spark")]
# One of each family, and then the other kinds of saved model.
FEW = ("dbscan", "hdbscan", "sting", "clique", "kmeans")
SEVERAL = (*FEW, "gmm", "pam", "birch", "agnes")


def cases(usual, on_spark=None, sites=SITES, fixture="site"):
    """Every method on every site. Each argument has, by site, the methods of a tier.

    What is not `usual` is thorough; but on Spark it is exhaustive, unless it is in `on_spark`.
    """

    def tier(site, name):
        if name in usual.get(site, ()):
            return ()
        is_due = "spark" not in site or name in (on_spark or {}).get(site, ())
        return pytest.mark.thorough if is_due else pytest.mark.exhaustive

    every = [pytest.param(site, name, marks=tier(site, name)) for site in sites for name in METHODS]
    return pytest.mark.parametrize((fixture, "method"), every, indirect=True)


def labels_of(site, method, table, threads=None, **options):
    site.load("pts", table)
    with site.connect(threads=threads) as db:
        return method(db.points("pts", **{"id": "id", **options})).labels.arrow().to_pydict()


@pytest.mark.parametrize("name", METHODS)
def test_is_exported_with_keyword_options_and_a_command(name, command):
    assert name in sc.__all__
    first, *options = inspect.signature(getattr(sc, name)).parameters.values()
    assert first.name == "points"
    assert all(option.kind is option.KEYWORD_ONLY for option in options)
    usage = command(f"{name.replace('_', '-')} --help").out
    assert all(f"--{option.name.replace('_', '-')}" in usage for option in options)


@cases({"duck": METHODS})
def test_one_row_out_for_each_row_in_and_numbered_by_smallest_id(site, method):
    points = POINTS.copy()
    points[[0, 7], 0], points[9, 1] = np.nan, np.inf
    ids = [f"{'aZé_'[i % 4]}{i * 37 % ROWS}" for i in range(ROWS)]
    site.load("pts", {**table_of(points), "id": ids, "note": ["kept"] * ROWS})
    with site.connect() as db:
        found = method(db.points("pts", id="id"))
        rows, sizes = found.rows.arrow().to_pydict(), found.clusters.arrow()["size"].to_pylist()
    cluster = rows["cluster"]
    assert rows["id"] == sorted(ids)
    assert rows["note"] == ["kept"] * ROWS
    assert {i for i, c in zip(rows["id"], cluster, strict=True) if c is None} == {
        ids[i] for i in (0, 7, 9)
    }
    assert cluster == renumbered(cluster)
    assert found.n_clusters > 1
    assert sizes == [cluster.count(number) for number in range(found.n_clusters)]
    assert set(cluster) <= {None, -1, *range(found.n_clusters)}


@cases({"duck": METHODS})
def test_row_order_and_threads_do_not_matter(site, method):
    table = pa.table(table_of(POINTS))
    shuffled = table.take(np.random.default_rng(1).permutation(ROWS))
    assert labels_of(site, method, table, 1) == labels_of(site, method, shuffled, 4)


@cases({"duck": METHODS})
def test_weights_equal_copies(site, method):
    weights = np.random.default_rng(2).integers(1, 4, ROWS)
    weighted = labels_of(site, method, table_of(POINTS, w=weights), weight="w")
    copied = labels_of(site, method, table_of(np.repeat(POINTS, weights, axis=0)))
    assert copied["cluster"] == np.repeat(weighted["cluster"], weights).tolist()


@cases({"duck": FEW})
def test_groups_equal_separate_runs(site, method):
    teams = np.array(["a", None])[np.arange(ROWS) % 2]
    table = pa.table(table_of(POINTS, team=teams.tolist()))
    together = labels_of(site, method, table, by="team")
    assert together["team"] == teams.tolist()
    cluster = np.array(together["cluster"])
    assert set(cluster[::2]) & set(cluster[1::2]) <= {-1}
    for first in (0, 1):
        alone = labels_of(site, method, table.take(np.arange(first, ROWS, 2)).drop(["team"]))
        assert renumbered(cluster[first::2]) == alone["cluster"]


@cases({"duck": METHODS}, {"spark": METHODS})
def test_an_empty_table(site, method):
    has_a_label_for_each_of(0, site, method)


@cases({"duck": METHODS}, {"spark": FEW[:2]})
def test_a_table_of_one_row(site, method):
    has_a_label_for_each_of(1, site, method)


def has_a_label_for_each_of(rows, site, method):
    site.load("pts", table_of(POINTS[:rows]))
    with site.connect() as db:
        found = method(db.points("pts", id="id"), k=rows)
        assert found.rows.arrow().num_rows == len(clusters(found)) == rows
        assert found.clusters.arrow().num_rows == found.n_clusters <= rows
        assert f"in {rows} row" in repr(found)


@cases({"duck": FEW})
def test_odd_names(site, method):
    source, target = 'my "odd"; table', "select 'it' -- %s"
    if site.name == "spark":  # Its catalog takes no punctuation.
        target = "select"
    odd = {"id": "Row Id", "x0": "a\"b'c`d", "x1": "{{ x }} %s :y ${z} é\\", "team": "cluster"}
    plain = table_of(POINTS, team=[7] * ROWS)
    expected = labels_of(site, method, plain, columns=["x0", "x1"])["cluster"]
    site.load(source, {odd[name]: values for name, values in plain.items()})
    with site.connect() as db:
        found = method(db.points(source, id="row id", by="cluster"))
        rows = found.rows.arrow()
        assert odd["x1"] in found.clusters.arrow().column_names
        found.save(target)
        assert rows.column_names[:5] == [*odd.values(), "cluster_1"]
        assert rows["cluster"].to_pylist() == [7] * ROWS
        assert rows["cluster_1"].to_pylist() == expected
        assert db.load(target).labels.arrow() == found.labels.arrow()
        assert target in site.tables()
        db.drop(target)
    assert site.tables() == {"pts", source}


@cases({"duck": FEW})
def test_nothing_is_left_behind_or_changed(site, method):
    site.load("pts", table_of(POINTS))
    before = site.run("SELECT * FROM pts ORDER BY id")
    with site.connect() as db:
        with method(db.points("pts", id="id", scale="zscore")) as found:
            assert site.run(f"SELECT count(*) FROM {found.labels.name}") == [(ROWS,)]
            found.clusters.arrow()
        assert site.tables() == {"pts"}
        with pytest.raises(sc.InputError, match="repeated"):
            method(db.points("pts", id="x0", columns=["x1"]))
        assert site.tables() == {"pts"}
        method(db.points("pts", columns=["x0", "x1"]))
    assert site.tables() == {"pts"}
    assert site.run("SELECT * FROM pts ORDER BY id") == before


@cases({"duck": FEW}, sites=["duck"])
def test_has_a_picture_and_tables_to_write(site, method, tmp_path):
    site.load("pts", table_of(POINTS, team=np.arange(ROWS) % 2))
    with site.connect() as db:
        for columns, by in ((["x0", "x1"], None), (["x0"], "team")):
            found = method(db.points("pts", id="id", columns=columns, by=by))
            figure = found.plot(tmp_path / "picture.png")
            assert figure.axes[0].collections and figure.axes[0].get_xlabel().startswith("x")
            for name in tables_of(type(found)):
                assert getattr(found, name).arrow().num_rows
        empty = method(db.points(db.query("SELECT * FROM pts LIMIT 0"), columns=["x0", "x1"]))
        assert "in 0 rows" in empty.plot().get_suptitle()
        assert not any(getattr(empty, name).arrow().num_rows for name in tables_of(type(empty)))


@cases({"duck": METHODS}, {"hostile_spark": ("dbscan", "sting", "kmeans", "pam", "birch")})
def test_is_loaded_as_it_was_saved(site, method):
    points = POINTS.copy()
    points[3, 0] = np.nan
    site.load("pts", table_of(points, team=[["a", None][i % 2] for i in range(ROWS)]))
    new = table_of(
        np.append(POINTS[:40] + 0.25, [[500, 500], [np.nan, 0]], axis=0), team=["a", None, "z"] * 14
    )
    with site.connect() as db:
        found = method(db.points("pts", id="id", by="team"))
        found.save("saved")
        expected = {name: getattr(found, name).df() for name in ("labels", "clusters", "rows")}
        summary, can_predict = repr(found), state_of(found).labeller is not None
        predicted = can_predict and quietly(found.predict, new).df()
    with site.connect() as db:
        loaded = db.load("saved")
        for name, table in expected.items():
            pd.testing.assert_frame_equal(quietly(getattr, loaded, name).df(), table, obj=name)
        assert repr(loaded) == summary
        if can_predict:
            pd.testing.assert_frame_equal(quietly(loaded.predict, new).df(), predicted)
            assert predicted["cluster"].nunique() > 1 and predicted["cluster"][2::3].isna().all()
        else:
            with pytest.raises(sc.InputError, match="cannot label new rows"):
                loaded.predict(new)


@cases(
    {"hostile_duck": SEVERAL, "postgres": FEW, "spark": ("dbscan",)},
    {"hostile_spark": METHODS},
    SITES[1:],
    "any_site",
)
def test_an_awkward_table_gives_the_same_tables_as_on_duckdb(any_site, duck, method):
    random = np.random.default_rng(3)
    x, y = POINTS.T.copy()
    x[[0, 7]], y[9] = np.nan, np.inf
    table = pa.table(
        {
            "Row Id": [f"{'aZé_'[i % 4]}{i * 37 % ROWS}" for i in range(ROWS)],
            "a\"b'c`d": x,
            "{{ x }} %s :y ${z} é\\": y,
            "cluster": [["a", None][i % 2] for i in range(ROWS)],
            "w": random.integers(1, 5, ROWS) / 2,
        }
    )
    results = []
    for site in (duck, any_site):
        site.load("my; table", table.take(random.permutation(ROWS)))
        with site.connect() as db:
            found = method(db.points("my; table", id="row id", by="cluster", weight="w"))
            names = ["rows", *tables_of(type(found))]
            results.append({name: getattr(found, name).df() for name in names})
        assert site.tables() == {"my; table"}
    assert results[0]["rows"]["cluster_1"].nunique() > 2
    for name, expected in results[0].items():
        if "rule" in expected:  # Each engine quotes names in its own way.
            del expected["rule"], results[1][name]["rule"]
        pd.testing.assert_frame_equal(results[1][name], expected, rtol=1e-7, obj=name)
