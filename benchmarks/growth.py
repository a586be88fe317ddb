"""Each method on ten times its usual rows, beside itself on the usual rows."""

from functools import partial
from typing import Any

import pyarrow as pa

from benchmarks import data
from benchmarks.harness import Contender, Contest
from benchmarks.peers import run_ours

# The most that ten times the rows may cost: n log n or n squared, and a fifth for noise.
LINEAR, QUADRATIC = 15, 120
K = {"k": 16}

_METHODS: dict[str, tuple[int, int, dict[str, Any]]] = {
    "dbscan": (1_000_000, LINEAR, {"eps": 2, "min_pts": 10}),
    "optics": (100_000, LINEAR, {"min_pts": 10}),
    "hdbscan": (100_000, LINEAR, {"min_cluster_size": 100, "min_pts": 10}),
    "mean_shift": (100_000, LINEAR, {"bandwidth": 20}),
    "denclue": (100_000, LINEAR, {}),
    "sting": (1_000_000, LINEAR, {}),
    "wavecluster": (1_000_000, LINEAR, {}),
    "clique": (1_000_000, LINEAR, {}),
    "kmeans": (500_000, LINEAR, K),
    "fuzzy_kmeans": (100_000, LINEAR, K),
    "xmeans": (100_000, LINEAR, {}),
    "kmedians": (100_000, LINEAR, K),
    "kmodes": (100_000, LINEAR, K),
    "kprototypes": (100_000, LINEAR, K),
    "kernel_kmeans": (1000, QUADRATIC, K),
    "gmm": (100_000, LINEAR, K),
    "pam": (2000, QUADRATIC, K),
    "clara": (100_000, LINEAR, K),
    "clarans": (10_000, QUADRATIC, K),
    "agnes": (2000, QUADRATIC, K | {"linkage": "average"}),
    "diana": (2000, QUADRATIC, K),
    "genie": (100_000, LINEAR, K),
    "birch": (500_000, LINEAR, K),
    "chameleon": (20_000, LINEAR, K),
    "spectral": (20_000, LINEAR, K),
    "leiden": (20_000, LINEAR, {}),
    "auto": (100_000, LINEAR, {}),
}


def _table(method: str, rows: int) -> pa.Table:
    table = data.blobs(rows, 2)
    kinds = {
        f"kind{i}": pa.array(table[f"x{i % 2}"].to_numpy() // (50 + 30 * i)).cast(pa.string())
        for i in range({"kmodes": 6, "kprototypes": 2}.get(method, 0))
    }
    kept = table.select(["id"]) if method == "kmodes" else table
    return pa.table({name: kept[name] for name in kept.column_names} | kinds)


def _all_are_labelled(rows: int, results: dict[str, pa.Table]) -> str:
    counts = [len(result["id"].unique()) for result in results.values()]
    assert counts == [10 * rows, rows], f"{counts} rows have a label"
    found = [str(len(result["cluster"].unique())) for result in results.values()]
    return f"a label for each row, {' and '.join(found)} different ones"


def _contest(method: str, rows: int, target: int, options: dict[str, Any]) -> Contest:
    run = partial(run_ours, method, **options)
    return Contest(
        f"growth-{method}",
        f"{10 * rows:,} rows beside {rows:,}",
        partial(_table, method, 10 * rows),
        [
            Contender("tenfold", run, once=True),
            Contender("usual", run, target, once=True, data=partial(_table, method, rows)),
        ],
        partial(_all_are_labelled, rows),
        by_default=False,
    )


CONTESTS = [_contest(method, *setting) for method, setting in _METHODS.items()]
