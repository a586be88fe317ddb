import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from sqlcluster.neighbours.kdtree_search import Search
from sqlcluster.neighbours.mst.forest import Edges, Forest


@given(st.integers(0, 10**6), st.sampled_from([1, 2, 3, np.inf]))
def test_searches_equal_brute_force(as_if_large, seed, exponent):
    random = np.random.default_rng(seed)
    columns, count = random.integers(1, 6), int(random.integers(1, 40))
    points, probes = (
        random.integers(0, 9, (n, columns)) / 2 for n in (random.integers(1, 400), 30)
    )
    g, own = random.integers(0, 2, len(points)), random.integers(0, 3, 30)
    powers = np.abs(probes[:, None] - points) ** (1 if exponent == np.inf else exponent)
    norms = powers.max(axis=2) if exponent == np.inf else powers.sum(axis=2)
    norms[own[:, None] != g] = np.inf
    search = Search(points, g, 3, exponent)
    least, whose = search.nearest(probes, own, count)
    padded = np.pad(norms, ((0, 0), (0, count)), constant_values=np.inf)
    assert least == pytest.approx(np.sort(padded)[:, :count])
    assert np.take_along_axis(padded, whose, axis=1) == pytest.approx(least)
    assert all(len(set(row[row >= 0])) == (row >= 0).sum() for row in whose)
    pairs = [
        pair for i, j, _ in search.within(probes, own, 2.26) for pair in zip(i, j, strict=True)
    ]
    assert sorted(pairs) == list(zip(*np.nonzero(norms <= 2.26), strict=True))


@given(st.integers(0, 10**6))
def test_a_stream_of_edges_gives_the_forest_of_all(monkeypatch, seed):
    monkeypatch.setattr("sqlcluster.neighbours.mst.forest.FEW_EDGES", 0)
    random = np.random.default_rng(seed)
    points = random.integers(0, 12, (80, 2))
    height = np.triu(cdist(points, points) + 1, 1)
    one, other = np.nonzero((height > 0) & (height < random.uniform(2, 12)))
    edges = Edges(height[one, other], one, other).take(random.permutation(len(one)))
    streamed, at_once = Forest(np.zeros(80, np.int64)), Forest(np.zeros(80, np.int64))
    streamed.grow_by_stream(map(edges.take, np.array_split(np.arange(len(one)), 9)))
    at_once.grow(edges)
    np.testing.assert_array_equal(streamed.edges, at_once.edges)
    expected = minimum_spanning_tree(coo_matrix((edges.height, edges[1:]), (80, 80))).data
    assert streamed.edges.height == pytest.approx(np.sort(expected))
