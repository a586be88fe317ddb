"""How soon a command ends after a signal, at several moments of a long run.

Run it with `python -m benchmarks.interrupts [NAME ...]`.
"""

import argparse
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from benchmarks.data import as_table

TARGET_SECONDS = 2.0
# Rows and columns of Gaussian noise, on which nothing is quick, and the command.
RUNS = {
    "hdbscan": (1_000_000, 2, "hdbscan --min-cluster-size 5000"),
    "manhattan": (50_000, 50, "hdbscan --metric manhattan"),
    "dbscan": (500_000, 10, "dbscan --eps 1.5 --min-pts 50"),
    "optics": (2_000_000, 2, "optics"),
    "mean-shift": (500_000, 6, "mean-shift"),
    "clique": (500_000, 12, "clique --intervals 6 --density 0.001"),
    "kmeans": (400_000, 2, "kmeans --k 100000"),
    "kmedians": (3_000_000, 8, "kmedians --k 30"),
    "kernel": (10_000, 10, "kernel-kmeans --k 10"),
    "gmm": (300_000, 40, "gmm --k 30"),
    "average": (20_000, 20, "agnes --k 5 --linkage average"),
    "ward": (100_000, 20, "agnes --k 5 --linkage ward"),
    "chameleon": (500_000, 2, "chameleon --k 5"),
    "spectral": (40_000, 3, "spectral --k 5"),
    "ensemble": (500_000, 8, "ensemble --method kmeans --k 50"),
    "choose-k": (500_000, 30, "choose-k"),
    "auto": (500_000, 8, "auto --k 30"),
    "knn-join": (200_000, 64, "knn-join --k 10"),
}


def seconds_to_end(words: list[str], delay: float, number: int) -> float | None:
    """None if the run was over before the signal."""
    command = [sys.executable, "-m", "sqlcluster", *words]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        time.sleep(delay)
        process.send_signal(number)
        sent = time.perf_counter()
        said = process.communicate()[1].decode()
    if process.returncode == 0:
        return None
    assert process.returncode == 1 and "Traceback" not in said, (process.returncode, said)
    assert said.endswith("Interrupted.\n"), said
    return time.perf_counter() - sent


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {' '.join(RUNS)}")
    parser.add_argument("--moments", type=int, default=4, help="from 1 to 12 seconds into the run")
    parser.add_argument("--db", help="a server, in place of DuckDB")
    arguments = parser.parse_args()
    # A shell's background jobs would inherit a Ctrl-C that is ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for name in arguments.names or RUNS:
        rows, columns, line = RUNS[name]
        with tempfile.TemporaryDirectory(prefix="sqlcluster-benchmark-") as folder:
            file = Path(folder, "points.parquet")
            pq.write_table(as_table(np.random.default_rng(0).normal(size=(rows, columns))), file)
            words = [*line.split(), str(file), "--id", "id"]
            words += ["--db", arguments.db] if arguments.db else []
            times = [
                seconds_to_end(words, delay, (signal.SIGINT, signal.SIGTERM)[moment % 2])
                for moment, delay in enumerate(np.linspace(1, 12, arguments.moments))
            ]
        worst = max(filter(None, times))
        shown = " ".join("done" if seconds is None else f"{seconds:.2f}" for seconds in times)
        print(f"{name:<12}{shown}   {'met' if worst <= TARGET_SECONDS else 'MISSED'}", flush=True)


if __name__ == "__main__":
    main()
