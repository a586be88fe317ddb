"""The first command after an install, beside the second, and beside one with its loops compiled."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import pyarrow as pa

from benchmarks import data
from benchmarks.harness import Connection, Contender, Contest

COMMANDS = {
    "kmeans": "--k 15",
    "hdbscan": "--min-cluster-size 15",
    "optics": "--min-pts 10",
    "gmm": "--k 15",
    "pam": "--k 15",
    "agnes": "--k 15",
    "birch": "--k 15",
    "spectral": "--k 15",
    "leiden": "",
    "mean-shift": "",
}
_RUN = "from sqlcluster.cli import main; main()"
_COMPILE = "from sqlcluster.compute import loops; loops.way = 'compiled'; " + _RUN


def last_of(programs: list[str], name: str, connection: Connection) -> dict[str, float]:
    """Each runs the command in a process of its own. The cache is empty before the first."""
    with tempfile.TemporaryDirectory() as folder:
        source, result = Path(folder, "points.parquet"), Path(folder, "result.parquet")
        connection.execute(f"COPY points TO '{source}'")
        line = [name, source, "--id", "id", *COMMANDS[name].split(), "--output", result]
        variables = os.environ | {"NUMBA_CACHE_DIR": str(Path(folder, "cache"))}
        for program in programs:
            began = time.perf_counter()
            command = [sys.executable, "-c", program, *line]
            subprocess.run(command, env=variables, check=True, capture_output=True)
            seconds = time.perf_counter() - began
        connection.execute(f"CREATE TABLE result AS FROM '{result}' ORDER BY id")
    return {"seconds": seconds}


def _identical(results: dict[str, pa.Table]) -> str:
    first, *others = results.values()
    assert all(first == other for other in others), "the answers differ"
    return "the same table to the last bit"


CONTESTS = [
    Contest(
        f"first-{name}",
        f"`sqlcluster {name}` of 5,000 rows, from the start of Python, on an empty cache",
        partial(data.blobs, 5000, 2),
        [
            Contender("the first", partial(last_of, [_RUN], name), warms_up=False),
            Contender("the second", partial(last_of, [_RUN, _RUN], name), 2, warms_up=False),
            Contender("compiled", partial(last_of, [_COMPILE, _RUN], name), 2, True, False),
        ],
        _identical,
        by_default=name in ("kmeans", "hdbscan"),
    )
    for name in COMMANDS
]
