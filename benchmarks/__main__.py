"""Runs the benchmarks. A wrong answer is an error; a missed target is only reported."""

import argparse
import fnmatch
import os
import platform
import tempfile
from pathlib import Path

import duckdb

from benchmarks import (
    density,
    engines,
    first_runs,
    graph,
    grids,
    growth,
    hierarchies,
    jobs,
    joins,
    measures,
    orderings,
    partitions,
    real,
    text,
    vectors,
)
from benchmarks.harness import hold

FAMILIES = (
    real,
    vectors,
    text,
    density,
    orderings,
    grids,
    partitions,
    hierarchies,
    measures,
    jobs,
    joins,
    graph,
    engines,
    first_runs,
    growth,
)
CONTESTS = {contest.name: contest for family in FAMILIES for contest in family.CONTESTS}


def main() -> None:
    default = [name for name, contest in CONTESTS.items() if contest.by_default]
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument(
        "names",
        nargs="*",
        help=f"any of {' '.join(CONTESTS)}, or patterns; default: {' '.join(default)}",
    )
    parser.add_argument("--repeats", type=int, default=5, help="runs to take the median of")
    arguments = parser.parse_args()
    if unknown := {name for name in arguments.names if not fnmatch.filter(CONTESTS, name)}:
        parser.error(f"there is no benchmark {', '.join(sorted(unknown))}")

    print(
        f"{os.cpu_count()} cores, Python {platform.python_version()}, DuckDB {duckdb.__version__}"
    )
    print("A ratio is the first line's time over that line's. Memory is the process's peak.")
    missed = []
    chosen = [name for pattern in arguments.names for name in fnmatch.filter(CONTESTS, pattern)]
    for name in chosen or default:
        with tempfile.TemporaryDirectory(prefix="sqlcluster-benchmark-") as folder:
            if not hold(CONTESTS[name], Path(folder), arguments.repeats):
                missed.append(name)
    print(f"\nMissed: {', '.join(missed)}" if missed else "\nEvery target was met.")


if __name__ == "__main__":
    main()
