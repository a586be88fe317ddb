"""Connected components of the hardest graph for contraction, a chain."""

from functools import partial

import numpy as np
import pyarrow as pa

import sqlcluster as sc
from benchmarks.harness import Connection, Contender, Contest


def chain(edges: int) -> pa.Table:
    nodes = np.random.default_rng(0).permutation(edges + 1)
    return pa.table({"a": nodes[:-1], "b": nodes[1:]})


def components(connection: Connection, execution: str) -> dict[str, int]:
    with sc.connect(connection) as db:
        found = sc.components("points", db, execution=execution)
        found.labels.save("result")
    return {"rounds": found.explain().count("_hooks: ")} if execution == "sql" else {}


def _one_cluster(results: dict[str, pa.Table]) -> str:
    for name, result in results.items():
        assert result["cluster"].unique().to_pylist() == [0], f"{name} broke the chain"
    return "one component"


CONTESTS = [
    Contest(
        "chain",
        "components of a chain of 1,000,000 edges, numbered at random",
        partial(chain, 1_000_000),
        [
            Contender(f"in {where}", partial(components, execution=where))
            for where in ("sql", "driver")
        ],
        _one_cluster,
    )
]
