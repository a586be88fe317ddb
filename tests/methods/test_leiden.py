"""Leiden, against brute force on tiny graphs and networkx on public ones."""

import networkx as nx
import numpy as np
import pytest
from helpers import blobs, column, quietly, table_of
from hypothesis import given, settings, strategies as st
from scipy.spatial.distance import cdist

import sqlcluster as sc


def communities_of(graph, **options):
    a, b, w = zip(*graph.edges(data="weight", default=1), strict=True)
    found = quietly(
        sc.leiden, sc.points({"a": a, "b": b, "w": w}, weight="w"), graph="edges", **options
    )
    labels = found.labels.df()
    return found, [set(own["node"]) for _, own in labels.groupby("cluster")]


@pytest.mark.parametrize(
    ("graph", "best"),
    [
        # The known optima: Brandes and others 2008; Aloise and others 2010.
        (nx.Graph(nx.karate_club_graph().edges()), 0.4198),
        (nx.Graph(nx.les_miserables_graph().edges()), 0.5600),
        (nx.les_miserables_graph(), 0.5667),
    ],
)
def test_public_graphs_get_their_best_modularity(graph, best):
    found, parts = communities_of(graph)
    assert found.modularity == pytest.approx(nx.community.modularity(graph, parts))
    assert found.modularity == pytest.approx(best, abs=1e-4)


@settings(max_examples=25)
@given(
    seed=st.integers(0, 1000),
    resolution=st.sampled_from([0.3, 1, 3]),
    density=st.sampled_from([0.03, 0.1, 0.4]),
)
def test_communities_are_connected_and_no_worse_than_louvains(seed, resolution, density):
    graph = nx.gnp_random_graph(60, density, seed)
    graph.remove_nodes_from(list(nx.isolates(graph)))
    _, parts = communities_of(graph, resolution=resolution)
    assert all(nx.is_connected(graph.subgraph(part)) for part in parts)
    theirs = nx.community.louvain_communities(graph, resolution=resolution, seed=0)
    ours, louvain = (
        nx.community.modularity(graph, p, resolution=resolution) for p in (parts, theirs)
    )
    assert ours >= louvain - 0.002


@pytest.mark.parametrize("k", [1, 2, 5, 7, 12, 30, 48])
def test_any_k_is_met_with_connected_clusters(k):
    """On a ring of equal cliques, the count leaps as the resolution grows."""
    graph = nx.ring_of_cliques(12, 4)
    found, parts = communities_of(graph, k=k)
    assert found.n_clusters == k
    assert all(nx.is_connected(graph.subgraph(part)) for part in parts)
    if k <= 12:
        assert all(len(part) % 4 == 0 for part in parts)


def test_pieces_beyond_k_are_noise():
    edges = sc.points({"a": [0, 1, 3, 5, 6, 7], "b": [1, 2, 4, 6, 7, 8]})
    with pytest.warns(sc.SqlclusterWarning, match="1 more piece than k"):
        found = sc.leiden(edges, graph="edges", k=2)
    assert column(found.labels, "cluster") == [0, 0, 0, -1, -1, 1, 1, 1, 1]


def test_the_graph_of_rows_and_the_vote_on_new_ones(site):
    points, new = blobs(300, spread=4), blobs(60, spread=6)
    site.load("pts", table_of(points))
    with site.connect() as db:
        found = sc.leiden(db.points("pts", id="id"), neighbours=7)
        label = np.array(column(found.labels, "cluster"))
        found.save("saved")
        predicted = db.load("saved").predict(table_of(np.vstack([new, points[:60]]))).labels_
    graph = nx.MultiGraph()
    graph.add_edges_from(
        (i, j) for i, row in enumerate(cdist(points, points)) for j in row.argsort()[1:8]
    )
    parts = [np.flatnonzero(label == c).tolist() for c in range(found.n_clusters)]
    assert found.modularity == pytest.approx(nx.community.modularity(graph, parts))
    votes = label[cdist(new, points).argsort()[:, :7]].tolist()
    assert predicted.tolist() == [*(max(own, key=own.count) for own in votes), *label[:60]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 2, "resolution": 1}, "Give one of them"),
        ({"resolution": 0}, "resolution"),
        ({"graph": "edges", "neighbours": 3}, "no meaning"),
        ({"k": 9}, "too few for 9 clusters"),
        ({"exact": "no"}, "True or False"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(sc.InputError, match=message):
        sc.leiden({"a": [1, 2, 3], "b": [2, 3, 1]}, **options)


def test_tiny_pieces_take_none_of_k_clusters():
    graph = nx.disjoint_union_all([nx.ring_of_cliques(3, 50), *[nx.path_graph(2)] * 4])
    with pytest.warns(sc.SqlclusterWarning, match="4 tiny pieces"):
        found = sc.leiden(np.array(graph.edges()), graph="edges", k=3)
    assert found.labels_.tolist() == [*np.arange(3).repeat(50), *[-1] * 8]


def test_a_column_of_weights_that_is_not_named_is_pointed_out():
    with pytest.warns(sc.SqlclusterWarning, match="Each edge counts as 1.*Weight"):
        sc.leiden({"a": [1, 2], "b": [2, 3], "Weight": [1, 9]}, graph="edges")
