"""Names: edit distance beside rapidfuzz, and trigrams beside string_grouper."""

from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

import sqlcluster as sc
from benchmarks import embeddings
from benchmarks.harness import Connection, Contender, Contest
from benchmarks.peers import OURS, run_ours, store, timed


def _names(connection: Connection) -> list[str]:
    return [
        name for (name,) in connection.execute("SELECT name FROM points ORDER BY id").fetchall()
    ]


def our_pairs(connection: Connection, edits: int) -> None:
    with sc.connect(connection) as db:
        sc.eps_join(db.points("points", id="id", metric="edit"), eps=edits).save("result")


def rapidfuzz_pairs(connection: Connection, edits: int) -> dict[str, Any]:
    from rapidfuzz.distance.Levenshtein import distance
    from rapidfuzz.process import cdist

    def pairs(names: list[str]) -> np.ndarray:
        found, options = [], {"scorer": distance, "score_cutoff": edits, "dtype": np.uint8}
        for top in range(0, len(names), 2000):
            apart = cdist(names[top : top + 2000], names, workers=-1, **options)
            found.append(np.flatnonzero(apart <= edits) + top * len(names))
        return np.array(np.divmod(np.concatenate(found), len(names)))

    (a, b), figures = timed(pairs, _names(connection))
    store(connection, a=a[a != b], b=b[a != b])
    return figures


def grouped_strings(connection: Connection) -> dict[str, Any]:
    import pandas as pd
    from string_grouper import group_similar_strings

    found, figures = timed(group_similar_strings, pd.Series(_names(connection)))
    store(connection, cluster=found["group_rep_index"].to_numpy())
    return figures


def _same_pairs(results: dict[str, pa.Table]) -> str:
    ours, theirs = (
        np.sort(r["a"].to_numpy() * 10**6 + r["b"].to_numpy()) for r in results.values()
    )
    np.testing.assert_array_equal(ours, theirs)
    return f"the same {len(ours):,} pairs"


def _about_as_many(results: dict[str, pa.Table]) -> str:
    """The peer's distance is the cosine of weighted trigrams, so the groups differ somewhat."""
    ours, theirs = (result["cluster"].to_numpy() for result in results.values())
    counts = (ours >= 0).sum(), (np.bincount(theirs)[theirs] > 1).sum()
    assert 0.7 < counts[0] / counts[1] < 1.5, f"{counts} names are in a group"
    return f"{counts[0]:,} and {counts[1]:,} names are in a group"


CONTESTS = [
    *(
        Contest(
            f"R11-{edits}",
            f"The eps-join of 100,000 names of places, at an edit distance of {edits}",
            embeddings.names,
            [
                Contender(OURS, partial(our_pairs, edits=edits), once=True),
                Contender("rapidfuzz", partial(rapidfuzz_pairs, edits=edits), 0.25, once=True),
            ],
            _same_pairs,
        )
        for edits in (1, 2)
    ),
    Contest(
        "trigram",
        "DBSCAN of the same names by trigrams, eps 0.4, min_pts 2",
        embeddings.names,
        [
            Contender(
                OURS,
                partial(run_ours, "dbscan", points={"metric": "trigram"}, eps=0.4, min_pts=2),
                once=True,
            ),
            Contender("string_grouper", grouped_strings, 1, once=True),
        ],
        _about_as_many,
    ),
]
