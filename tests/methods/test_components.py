"""Connected components, in the driver and in SQL."""

import numpy as np
import pytest
from brute_force import renumbered
from helpers import clusters, column
from hypothesis import given, strategies as st

import sqlcluster as sc
from sqlcluster.compute import placement
from sqlcluster.engines.duckdb import engine
from sqlcluster.neighbours import components


def flood_fill(a, b):
    members = {node: {node} for node in {*a, *b}}
    for one, other in zip(a, b, strict=True):
        merged = members[one] | members[other]
        members.update(dict.fromkeys(merged, merged))
    nodes = sorted(members)
    return {"node": nodes, "cluster": renumbered([nodes.index(min(members[n])) for n in nodes])}


def rounds(found):
    return found.explain().count(". hooks")


@pytest.mark.parametrize("execution", ["driver", "sql"])
@given(seed=st.integers(0, 2**32 - 1), nodes=st.integers(1, 200), edges=st.integers(0, 200))
def test_equals_flood_fill(duck, monkeypatch, execution, seed, nodes, edges):
    monkeypatch.setattr(engine, "BATCH_ROWS", 16)
    a, b = np.random.default_rng(seed).integers(-nodes, nodes, (2, edges)) * 10**15
    with duck.connect() as db:
        found = sc.components({"a": a, "b": b}, db, execution=execution)
        assert found.labels.arrow().to_pydict() == flood_fill(a.tolist(), b.tolist())


def test_text_nodes_contract_alike_on_every_engine(any_site):
    ends = np.random.default_rng(0).integers(0, 60, (2, 45))
    a, b = ([f"{'aB_'[n % 3]}{n}" for n in row] for row in ends)
    any_site.load("edges", {"From": a, "to": b})
    with any_site.connect() as db:
        found = sc.components("edges", db, execution="sql")
        assert found.labels.arrow().to_pydict() == flood_fill(a, b)
    assert any_site.tables() == {"edges"}


@pytest.mark.thorough
@pytest.mark.parametrize("shuffled", [False, True])
def test_a_chain_of_a_million_edges_takes_few_rounds(shuffled):
    nodes = np.random.default_rng(0).permutation(10**6 + 1) if shuffled else np.arange(10**6 + 1)
    found = sc.components({"a": nodes[:-1], "b": nodes[1:]}, execution="sql")
    assert column(found.clusters, "size") == [10**6 + 1]
    assert 0 < rounds(found) < 40


def test_past_its_budget_the_driver_gets_no_edge(monkeypatch):
    edges = {"a": [1, 2, 4], "b": [2, 3, 5]}
    within = sc.components(edges)
    assert rounds(within) == 0 and " links: 3 rows" in within.explain()
    monkeypatch.setattr(placement, "USUAL_BUDGET", 4 * 3 * components.BYTES_FOR_A_NODE)
    found = sc.components(edges)
    assert rounds(found) > 0 and " links: " not in found.explain()
    assert clusters(found) == [0, 0, 0, 1, 1]


EDGES = {"score": [0.9, 0.5, 0.1, np.nan, 1], "a": [1, 2, 3, 4, 6], "b": [2, 3, 4, 5, None]}


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, [0, 0, 0, 0, 0, 1]),
        ({"weight": "score", "threshold": 0.5}, [0, 0, 0, 1, 2, 3]),
        ({"distance": "score", "threshold": 0.5}, [0, 1, 1, 1, 2, 3]),
    ],
)
def test_a_threshold_drops_edges_but_no_node(site, options, expected):
    site.load("edges", EDGES)
    with site.connect() as db:
        found = sc.components(db.query("SELECT * FROM edges"), columns=["a", "b"], **options)
        assert found.rows.arrow().to_pydict() == {"node": [1, 2, 3, 4, 5, 6], "cluster": expected}
        with pytest.raises(sc.InputError, match="source is never replaced"):
            found.save("edges", replace=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"threshold": 1}, "needs one column"),
        ({"weight": "score"}, "needs a threshold"),
        ({"weight": "score", "threshold": "high"}, "must be a number"),
        ({"columns": ["a"]}, "two ends"),
        ({"columns": ["a", "c"]}, "no column 'c'"),
        ({"execution": "fast"}, "auto, driver, sql"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(sc.InputError, match=message):
        sc.components(EDGES, **options)


def test_the_command(command, tmp_path):
    (tmp_path / "e.csv").write_text("a,b,distance\n1,2,1\n2,007,1\n3,1,9\n")
    status, out, _ = command("components e.csv --threshold 2 --output -")
    assert (status, out.split()) == (0, ["node,cluster", "007,0", "1,0", "2,0", "3,1"])
    assert "Components of e.csv: 1 cluster in 4 nodes" in command("components e.csv").out
