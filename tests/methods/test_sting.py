import json

import brute_force
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from helpers import ROOT, blobs, clusters, column, quietly, table_of
from hypothesis import given, settings, strategies as st
from scipy import ndimage, stats
from sklearn.metrics import adjusted_rand_score

import sqlcluster as sc

XY = ["x0", "x1"]
SQUARE = {"x0": (0, 64), "x1": (0, 64)}
DEAR_AND_DENSE = """
SELECT region
FROM house-map
WHERE density IN (100, ∞)
    AND price RANGE (400000, ∞)
        WITH percent (0.7,1)
    AND area (100, ∞)
    AND WITH confidence = 0.9
"""


def homes(rows=3000, seed=0, offset=0.0):
    random = np.random.default_rng(seed)
    points = np.clip(random.normal(32, 12, (rows, 2)), 0, 63.99)
    price = offset + random.gamma(2, 10 + points[:, 0])
    price[::17] = np.nan
    more = {
        "price": price,
        "w": random.integers(1, 4, rows),
        "team": [["a", None][i % 2] for i in range(rows)],
    }
    return pa.table(table_of(points, **more))


def grid_of(db, source, levels=5, bounds=SQUARE, **options):
    points = db.points(source, columns=XY, **options)
    return sc.sting_grid(points, levels=levels, attributes=["price"], bounds=bounds)


def assert_describes(row, rows):
    price = rows["price"].dropna().to_numpy()
    assert (row["weight"], row["price_count"]) == (len(rows), len(price))
    if len(price):
        ours = [row[f"price_{name}"] for name in ("min", "max", "mean", "deviation")]
        centred = price - price[0]
        assert ours == pytest.approx(
            [price.min(), price.max(), price.mean(), centred.std()], rel=1e-6
        )
    if len(set(price)) > 1:
        shape = [stats.skew(centred), stats.kurtosis(centred, fisher=False)]
        assert [row["price_skewness"], row["price_kurtosis"]] == pytest.approx(shape, abs=1e-4)


@pytest.mark.parametrize("spoiler", ["none", "offset", "outlier"])
def test_every_level_equals_direct_aggregates(site, spoiler):
    table = homes(1500, offset=1.7e9 * (spoiler == "offset")).to_pandas()
    table.loc[1, "price"] = {"outlier": -1e13}.get(spoiler, table["price"][1])
    copies = table.loc[table.index.repeat(table["w"])]
    with site.connect() as db:
        cells = grid_of(db, table, levels=4, weight="w").cells.df()
    assert cells.groupby("level")["rows"].sum().tolist() == [1500] * 4
    for row in cells.to_dict("records"):
        inside = [copies[x].between(row[f"{x}_low"], row[f"{x}_high"], "left") for x in XY]
        assert_describes(row, copies[inside[0] & inside[1]])
        assert row["area"] == (64 / 2 ** (row["level"] - 1)) ** 2


def test_the_type_of_distribution_is_tested():
    random, rows = np.random.default_rng(0), 64 * 400
    drawn = {
        "normal": random.normal(50, 3, rows),
        "uniform": random.uniform(5, 9, rows),
        "exponential": random.exponential(2, rows) + 7,
        "none": random.normal(size=rows) + random.integers(0, 2, rows) * 9,
    }
    points = sc.points({"x": random.random(rows), **drawn})
    cells = sc.sting_grid(points, levels=7, attributes=list(drawn)).cells.df()
    for name in drawn:
        assert (cells[f"{name}_distribution"] == name).mean() > 0.9


def test_a_saved_grid_takes_new_rows_and_equals_a_rebuild(any_site):
    table = homes(900).to_pandas()
    table.loc[800:, "team"] = "new"
    table.loc[700:720, "x0"] += 100  # Beyond the frame.
    any_site.load(
        "first", pa.Table.from_pandas(table[:500], preserve_index=False).cast(homes(1).schema)
    )
    with any_site.connect() as db:
        grid_of(db, "first", levels=3, by="team", weight="w").save("grid")
    any_site.run("DROP TABLE first")
    with any_site.connect() as db:
        grid = sc.load_grid(db, "grid")
        with pytest.raises(sc.InputError, match="source is never replaced"):
            grid.save("grid", replace=True)
        grid.add(table[500:]).save("grid", replace=True)
    with any_site.connect() as db:
        updated, rebuilt = (
            sc.load_grid(db, "grid"),
            grid_of(db, table, levels=3, by="team", weight="w"),
        )
        for ask in (lambda grid: grid.cells, lambda grid: grid.regions(density=(0.1, None))):
            pd.testing.assert_frame_equal(
                ask(updated).df(), ask(rebuilt).df(), rtol=1e-9, atol=1e-9
            )
        assert updated.statistics({"x0": (64, None)}).df()["rows"].sum() == 21
    assert any_site.tables() == {"grid"}


def test_a_grid_of_format_1_opens():
    with sc.connect() as db:
        grid = sc.load_grid(db, str(ROOT / "fixtures" / "grid_format_1.parquet"))
        built = grid_of(db, homes(400), levels=3, by="team", weight="w", scale="minmax")
        pd.testing.assert_frame_equal(grid.cells.df(), built.cells.df(), rtol=1e-9, atol=1e-9)


def test_what_is_no_grid_or_a_newer_one_is_refused(duck):
    duck.load("pts", homes(50))
    with duck.connect() as db:
        with pytest.raises(sc.InputError, match="pts is not a saved grid"):
            sc.load_grid(db, "pts")
        grid = grid_of(db, "pts")
        with pytest.raises(sc.InputError, match="source is never replaced"):
            grid.save("pts", replace=True)
        with pytest.raises(sc.InputError, match="Describe them alike"):
            grid.add(db.points("pts", columns=["x1", "x0"]))
        grid.save("grid")
        duck.run(
            """UPDATE grid SET definition = replace(definition, '"format": 1', '"format": 2')"""
        )
        with pytest.raises(sc.InputError, match=r"format 2.*Upgrade"):
            sc.load_grid(db, "grid")


@settings(max_examples=settings().max_examples // 4)
@given(seed=st.integers(0, 2**32 - 1))
def test_regions_are_the_connected_dense_cells(duck, seed):
    random = np.random.default_rng(seed)
    points, levels = (
        blobs(400, int(random.integers(1, 4)), seed, spread=4),
        int(random.integers(1, 7)),
    )
    side, span = 2 ** (levels - 1), np.ptp(points, axis=0)
    cells = tuple(np.minimum((points - points.min(axis=0)) * side // span, side - 1).astype(int).T)
    counts, least = np.zeros((side,) * len(span)), int(random.integers(1, 6))
    np.add.at(counts, cells, 1)
    with duck.connect() as db:
        found = quietly(
            sc.sting, db.points(points), levels=levels, min_density=least / np.prod(span / side)
        )
        assert clusters(found) == brute_force.renumbered(
            (ndimage.label(counts >= least)[0][cells] - 1).tolist()
        )


def test_regions_approach_dbscan_as_cells_shrink(site):
    with site.connect() as db:
        points = db.points(blobs(1500, spread=2))
        peer = clusters(sc.dbscan(points, eps=0.8, min_pts=6))
        options = {"min_density": 6 / (np.pi * 0.8**2), "radius": 0.8}
        found = [
            clusters(quietly(sc.sting, points, levels=levels, **options))
            for levels in (7, 10, 13, 24)
        ]
    scores = [adjusted_rand_score(peer, labels) for labels in found]
    assert scores[0] < scores[1] < scores[2]
    assert found[-1] == peer


def town():
    """Dense districts: dear and large, cheap, half dear, and dear but small. The rest is sparse."""
    random, districts = np.random.default_rng(0), []
    for corner, side, price in (
        (0, 12, 5e5),
        (16, 12, 2e5),
        (32, 12, 4e5),
        (48, 8, 5e5),
        (0, 64, 0),
    ):
        rows = side * side * 150 if price else 2000
        place = corner + random.uniform(0, side, (rows, 2))
        districts.append(np.column_stack([place, random.normal(price or 3e5, 5e4, rows)]))
    return pd.DataFrame(np.vstack(districts), columns=[*XY, "price"])


def test_a_query_finds_the_dear_dense_district_and_touches_few_cells(site):
    with site.connect() as db:
        grid = grid_of(db, town(), levels=6)
        regions = grid.query(DEAR_AND_DENSE)
        [region] = regions.df().to_dict("records")
        assert [region[name] for name in ("x0_low", "x0_high", "x1_low", "x1_high", "area")] == [
            0,
            12,
            0,
            12,
            144,
        ]
        assert regions.cells.arrow().num_rows == region["cells"] == 36
        assert regions.examined[6] < (grid.cells.df()["level"] == 6).sum() / 7
        dear = {"density": (100, None), "ranges": {"price": (400_000, None)}}
        assert column(grid.regions(**dear, percent={"price": (0.7, 1)}), "x0_low") == [0, 48]
        assert column(grid.regions(**dear, percent={"price": (0.4, 0.6)}), "x0_low") == [32]
        assert column(grid.regions(density=(100, None), ranges={"x1": (20, 40)}), "x1_low") == [
            20,
            32,
        ]


def test_a_query_labels_rows_and_confidence_widens_the_interval():
    rows = town()
    found = quietly(sc.sting, sc.points(rows), levels=6, bounds=SQUARE, select=DEAR_AND_DENSE)
    assert clusters(found) == np.where((rows[XY] < 12).all(axis=1), 0, -1).tolist()
    ask = {
        "density": (100, None),
        "ranges": {"price": (4e5, None), "x0": (30, 46)},
        "percent": {"price": (0.53, 1)},
    }
    cells = [
        found.grid.regions(**ask, confidence=c).cells.arrow().num_rows for c in (0.1, 0.9, 0.999)
    ]
    assert cells[0] < cells[1] < cells[2]


@settings(max_examples=settings().max_examples // 8)
@given(seed=st.integers(0, 2**32 - 1))
def test_no_small_cell_that_meets_a_condition_is_lost_on_the_way_down(duck, seed):
    random, table = np.random.default_rng(seed), homes(800, seed).to_pandas()
    ends, share = np.sort(random.uniform(0, 200, 2)), random.choice([0.3, 0.6, 1])
    table["met"], cell = table["price"].between(*ends), (table[XY] // 2).astype(int)
    truth = table.groupby([cell["x0"], cell["x1"]])["met"].agg(["mean", "size"])
    with duck.connect() as db:
        regions = grid_of(db, table, levels=6).regions(
            density=(0.5, None), ranges={"price": ends}, percent={"price": (share, 1)}
        )
        found = set(map(tuple, regions.cells.df()[["x0_cell", "x1_cell"]].values.tolist()))
    met = set(truth.query("mean >= @share and size >= 2").index)
    assert met <= found <= (met if share == 1 else set(truth.query("size >= 2").index))


def test_statistics_of_a_box_or_of_regions(site):
    table = homes().to_pandas()
    with site.connect() as db:
        grid = grid_of(db, table)
        [row] = grid.statistics({"x0": (8, 44), "x1": (None, 32)}).df().to_dict("records")
        assert_describes(row, table.query("8 <= x0 < 44 and x1 < 32"))
        [row] = grid.statistics({"x0": (9.5, 41)}).df().to_dict("records")
        assert [row["rows_at_least"], row["rows"], row["rows_at_most"]] == [
            table["x0"].between(*ends).sum() for ends in ((12, 40), (8, 40), (8, 44))
        ]
        asked = grid.query(
            "select count(*), AVG(Price), range(price) from g where x0 in [100, inf]"
        ).df()
        assert list(asked) == ["rows", "price_mean", "price_min", "price_max"]
        assert asked["rows"].tolist() == [0] and asked["price_mean"].isna().all()
        in_regions = grid.query("SELECT count(*) FROM g WHERE density (2, ∞)")
        assert column(in_regions, "rows") == [grid.regions(density=(2, None)).df()["rows"].sum()]


def test_on_a_map_density_is_by_the_square_kilometre():
    places = {"lat": [0.5, 0.5, 60.5, 60.5], "lon": [0.5, 0.5, 0.5, 0.5]}
    options = {"levels": 7, "bounds": {"lat": (0, 64), "lon": (0, 64)}}
    found = sc.sting(sc.points(places, metric="haversine"), min_density=2 / 9000, **options)
    assert clusters(found) == [-1, -1, 0, 0]
    assert column(found.clusters, "area") == [
        pytest.approx(111.195**2 * np.cos(np.radians(60.5)), 1e-4)
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("SELECT area FROM g", "Expected REGION, or a statistic.*'area', at line 1, column 8"),
        (
            "SELECT region FROM g\nWHERE density IN (1 2)",
            r"comma, not '2', at line 2, column 21.*\n.*\n {22}\^",
        ),
        ("SELECT region FROM g WHERE area (1, 2) OR density (1, 2)", "AND or the end.*column 40"),
        ("SELECT region FROM g WHERE area (1, 2) AND", "not the end"),
        (
            "SELECT region FROM g WHERE area (1, 2) AND AREA (3, 4)",
            "already has a condition.*column 44",
        ),
        ("SELECT region FROM g WHERE area (2, 1)", "low to high.*column 33"),
        ("SELECT region FROM g; DROP TABLE g", "the end of the query, not 'DROP'"),
        ("SELECT region FROM g WHERE prize (1, 2)", "Did you mean 'price'"),
        ("SELECT region FROM g WHERE price (1, 2) WITH percent (70, 100)", "shares from 0 to 1"),
        (
            "SELECT region FROM g WHERE confidence = 90",
            "confidence must be a number, above 0 and below 1",
        ),
    ],
)
def test_a_mistake_in_a_query_is_shown(text, message):
    with sc.connect() as db, pytest.raises(sc.InputError, match=message):
        grid_of(db, homes(20), levels=1).query(text)


def test_the_commands_build_extend_and_ask(command):
    table = homes(200).to_pandas()
    table[:150].to_csv("old.csv", index=False)
    table[150:].to_csv("new.csv", index=False)
    build = "sting-grid old.csv --db h.duckdb --into g --columns x0,x1 --attributes price"
    build += " --bounds x0=0:64,x1=0:64"
    assert command(build).status == 0
    assert "already exists" in command(build).err
    assert (
        "Leave out --levels"
        in command("sting-grid new.csv --db h.duckdb --into g --add --levels 3").err
    )
    assert command("sting-grid new.csv --db h.duckdb --into g --add").status == 0
    out = command("sting-query --db h.duckdb --output -", "SELECT count(*), max(price) FROM g").out
    assert out.splitlines() == ["rows,price_max", f"200,{table['price'].max()}"]
    assert (
        command("sting-query --db h.duckdb --into g --replace", "SELECT region FROM g").status == 2
    )
    counts = json.loads(
        command(
            "sting old.csv --columns x0,x1 --json --select",
            "SELECT region FROM g WHERE price (0, 1e9)",
        ).out
    )
    assert 0 < counts["noise"] < counts["rows"] == 150
