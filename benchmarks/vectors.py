"""Long vectors beside faiss, evoc and a BLAS scan; and Leiden's modularity beside igraph's."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

import sqlcluster as sc
from benchmarks import embeddings
from benchmarks.harness import Connection, Contender, Contest
from benchmarks.peers import OURS, store, timed
from sqlcluster.faces import state_of

K, ITERATIONS, EPS = 100, 25, 0.05


def _matrix(connection: Connection) -> np.ndarray:
    vectors = connection.sql("SELECT v FROM points ORDER BY id").to_arrow_table()["v"]
    return vectors.combine_chunks().flatten().to_numpy().reshape(len(vectors), -1).copy()


def ours(
    method: str,
    connection: Connection,
    metric: str = "euclidean",
    memory_limit: str | None = None,
    **options: Any,
) -> dict[str, Any]:
    with sc.connect(connection, memory_limit=memory_limit) as db, warnings.catch_warnings():
        warnings.simplefilter("ignore", sc.SqlclusterWarning)
        points = db.points("points", id="id", columns="v", metric=metric)
        found = getattr(sc, method)(points, **options)
        found.labels.save("result")
        return dict(state_of(found).assignment.figures)


def printed_and_saved(connection: Connection) -> None:
    with sc.connect(connection) as db:
        found = sc.kmeans(db.points("points", id="id", columns="v"), k=20)
        repr(found)
        found.save("saved", replace=True)
        found.labels.save("result")


def faiss_kmeans(connection: Connection) -> dict[str, Any]:
    import faiss

    def fit(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        # Left to itself, it would train on 256 rows for each centre.
        model = faiss.Kmeans(values.shape[1], K, niter=ITERATIONS, max_points_per_centroid=10**6)
        model.train(values)
        return model.index.search(values, 1)

    (squares, label), figures = timed(fit, _matrix(connection))
    store(connection, id=np.arange(len(label)), cluster=label[:, 0], distance=squares[:, 0] ** 0.5)
    return figures


def evoc_clusters(connection: Connection) -> dict[str, Any]:
    from evoc import EVoC

    label, figures = timed(EVoC().fit_predict, _matrix(connection))
    store(connection, id=np.arange(len(label)), cluster=label)
    return figures


def blas_scan(connection: Connection) -> dict[str, Any]:
    def has_neighbour(values: np.ndarray) -> np.ndarray:
        found = np.zeros(len(values), bool)
        for top in range(0, len(values), 2048):
            for first in range(top, len(values), 2048):
                near = values[top : top + 2048] @ values[first : first + 2048].T >= 1 - EPS
                i, j = np.divmod(np.flatnonzero(near), near.shape[1])
                found[top + i[top + i < first + j]] = found[first + j[top + i < first + j]] = True
        return found

    found, figures = timed(has_neighbour, _matrix(connection))
    store(connection, id=np.arange(len(found)), cluster=found.astype(int) - 1)
    return figures


def _labels(result: pa.Table) -> np.ndarray:
    return result.sort_by("id")["cluster"].to_numpy()


def _no_worse_cost(results: dict[str, pa.Table]) -> str:
    ours, theirs = (
        np.square(r["distance"].to_numpy(), dtype=float).sum() for r in results.values()
    )
    assert ours <= theirs, f"the cost is {ours:,.0f} against {theirs:,.0f}"
    return f"costs of {ours:,.0f} and {theirs:,.0f}"


def _near_the_classes(
    rows: Callable[[], pa.Table], least: float, results: dict[str, pa.Table]
) -> str:
    from sklearn.metrics import adjusted_mutual_info_score

    truth = rows()["label"].to_numpy()
    scores = [adjusted_mutual_info_score(truth, _labels(result)) for result in results.values()]
    assert scores[0] >= least, f"the AMI is only {scores[0]:.3f}"
    return "AMI " + " and ".join(f"{score:.3f}" for score in scores)


def _same_duplicates(results: dict[str, pa.Table]) -> str:
    ours, theirs = (_labels(result) >= 0 for result in results.values())
    assert (ours != theirs).sum() <= 4, "more rows differ than 32-bit floats account for"
    return f"{ours.sum():,} and {theirs.sum():,} rows have a near-duplicate"


def _edges(name: str) -> pa.Table:
    """Graphs that networkx has, and WordNet's pointers between senses."""
    import networkx as nx

    if name == "wordnet":
        pairs = []
        for line in (embeddings.WORDNET / "data.noun").read_text().splitlines():
            words = line.partition("|")[0].split() if line[0] != " " else []
            ends = (words[i - 1] for i in range(4, len(words)) if words[i] == "n")
            pairs += [(words[0], end) for end in ends if len(end) == 8 and end.isdigit()]
        graph = nx.Graph([(a, b) for a, b in pairs if a != b])
    else:
        graph = getattr(nx, f"{name}_graph")()
    a, b = np.array(nx.convert_node_labels_to_integers(graph).edges()).T
    return pa.table({"a": a, "b": b})


def our_communities(connection: Connection) -> None:
    with sc.connect(connection) as db:
        sc.leiden(db.points("points"), graph="edges").labels.save("result")


def igraph_communities(connection: Connection) -> dict[str, Any]:
    import igraph

    graph = igraph.Graph(connection.execute("FROM points").fetchall())
    found, figures = timed(graph.community_leiden, "modularity", n_iterations=-1)
    store(connection, node=np.arange(graph.vcount()), cluster=found.membership)
    return figures


def _as_modular(name: str, results: dict[str, pa.Table]) -> str:
    import igraph

    graph = igraph.Graph(list(zip(*_edges(name).to_pydict().values(), strict=True)))
    ours, theirs = (
        igraph.VertexClustering(graph, result.sort_by("node")["cluster"].to_pylist())
        for result in results.values()
    )
    assert all(part.is_connected() for part in ours.subgraphs()), "a community is not connected"
    assert ours.modularity >= 0.99 * theirs.modularity, "the modularity is over 1% less"
    return f"connected; modularity {ours.modularity:.4f} and {theirs.modularity:.4f}"


def _million(method: str, **options: Any) -> Contest:
    rows = partial(embeddings.generated, 1_000_000, 384)
    run = partial(ours, method, memory_limit="4GB", **options)
    return Contest(
        f"million-{method}",
        "A million generated vectors of 384 elements in a file, memory_limit 4GB",
        rows,
        [Contender(OURS, run, once=True)],
        partial(_near_the_classes, rows, 0.9),
        on_disk=True,
        by_default=False,
    )


_LONG = partial(embeddings.generated, 3000, 3072)
CONTESTS = [
    Contest(
        "R7",
        "k-means of 117,659 glosses in 256 dimensions, k 100, one start, 25 iterations",
        embeddings.glosses,
        [
            Contender(OURS, partial(ours, "kmeans", k=K, restarts=1, max_iter=ITERATIONS)),
            Contender("faiss", faiss_kmeans, 1.3),
        ],
        _no_worse_cost,
    ),
    Contest(
        "long",
        "Fitting, printing and saving k-means of 3,000 vectors of 3,072 elements, k 20",
        _LONG,
        [Contender(OURS, printed_and_saved)],
        partial(_near_the_classes, _LONG, 0.3),
    ),
    *(
        Contest(
            f"R9-{rows.__name__}",
            f"Leiden of all of {rows.__name__}, with no parameter",
            rows,
            [
                Contender(OURS, partial(ours, "leiden"), once=True),
                Contender("evoc", evoc_clusters, 1.5, once=True),
            ],
            partial(_near_the_classes, rows, least),
        )
        for rows, least in ((embeddings.fashion, 0.6), (embeddings.glosses, 0.24))
    ),
    Contest(
        "R10",
        "Near-duplicates in the glosses: DBSCAN, cosine 0.05, min_pts 2",
        embeddings.glosses,
        [
            Contender(OURS, partial(ours, "dbscan", metric="cosine", eps=EPS, min_pts=2)),
            Contender("BLAS scan", blas_scan, 1 / 3, once=True),
        ],
        _same_duplicates,
    ),
    *(
        Contest(
            f"leiden-{name}",
            f"Leiden of the graph {name}",
            partial(_edges, name),
            [Contender(OURS, our_communities), Contender("igraph", igraph_communities, once=True)],
            partial(_as_modular, name),
        )
        for name in ("karate_club", "les_miserables", "wordnet")
    ),
    _million("kmeans", k=200),
    _million("leiden"),
]
