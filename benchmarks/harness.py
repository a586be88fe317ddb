"""Times contenders table to table: from a DuckDB table `points` to a table `result`.

Every run has a fresh process, so that its peak memory is its own, and contenders take turns, so
that a busy spell on the machine falls on all alike.
"""

from __future__ import annotations

import multiprocessing
import statistics
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq

Connection = duckdb.DuckDBPyConnection
WARM_UPS, WARM_UP_ROWS = 2, 2000


@dataclass(frozen=True)
class Contender:
    name: str
    # Returns nothing, or figures to report; `seconds` among them replaces the measured time.
    run: Callable[[Connection], dict[str, Any] | None]
    # The most that the first contender may take, as a multiple of this one's time.
    target: float | None = None
    # With the name of a peer, the ratio and target are instead of this one's time over that one's.
    beside: str | None = None
    # For contenders that are too slow to repeat.
    once: bool = False
    warms_up: bool = True
    needs_gigabytes: float = 0
    # The table that it reads, where that is not the contest's own.
    data: Callable[[], pa.Table] | None = None


@dataclass(frozen=True)
class Contest:
    name: str
    about: str
    data: Callable[[], pa.Table]
    contenders: Sequence[Contender]
    # Given each contender's result, says what was verified or raises AssertionError.
    check: Callable[[dict[str, pa.Table]], str]
    # Whether the table lies in a database file, not in memory.
    on_disk: bool = False
    most_gigabytes: float | None = None
    by_default: bool = True


@dataclass
class Record:
    seconds: list[float] = field(default_factory=list)
    gigabytes: float = 0
    figures: dict[str, Any] = field(default_factory=dict)


def in_fresh_process(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def _connect(path: Path | str = ":memory:") -> Connection:
    return duckdb.connect(path).execute("SET enable_progress_bar = false")


def _store(data: Callable[[], pa.Table], path: Path) -> None:
    with _connect(path) as connection:
        connection.register("generated", data())
        connection.execute("CREATE TABLE points AS FROM generated")


def _loaded(path: Path, limit: str = "") -> Connection:
    connection = _connect()
    connection.execute(f"ATTACH '{path}' AS stored (READ_ONLY)")
    connection.execute(f"CREATE TABLE points AS FROM stored.points {limit}")
    connection.execute("DETACH stored")
    return connection


def _peak_gigabytes() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # Linux's rusage would include the parent's peak.
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e9
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9


def _timed(contender: Contender, path: Path, on_disk: bool, answer: Path | None) -> Record:
    # Whole untimed runs spare the timed one its imports and first touches of memory. A peer's
    # allocator and threads may need a second.
    for _ in range(contender.warms_up * (1 if contender.once or on_disk else WARM_UPS)):
        contender.run(_loaded(path, f"LIMIT {WARM_UP_ROWS}" if contender.once else ""))
    with _connect(path) if on_disk else _loaded(path) as connection:
        start = time.perf_counter()
        figures = contender.run(connection) or {}
        record = Record([figures.pop("seconds", time.perf_counter() - start)], _peak_gigabytes())
        record.figures = figures
        if answer:
            connection.execute(f"COPY result TO '{answer}'")
        connection.execute("DROP TABLE result")
    return record


def _free_gigabytes() -> float:
    import psutil

    return float(psutil.virtual_memory().available) / 1e9


def hold(contest: Contest, folder: Path, repeats: int) -> bool:
    """Run a contest and print its lines. Returns whether every target was met."""
    print(f"\n{contest.name}: {contest.about}", flush=True)
    fitting = [c for c in contest.contenders if c.needs_gigabytes < _free_gigabytes()]
    tables = {c.data or contest.data: folder / f"{i}.duckdb" for i, c in enumerate(fitting)}
    for data, path in tables.items():
        in_fresh_process(_store, data, path)

    records = {contender.name: Record() for contender in fitting}
    answers = {c.name: folder / f"{i}.parquet" for i, c in enumerate(fitting)}
    for turn in range(repeats):
        for contender in fitting:
            if turn == 0 or not contender.once:
                path = tables[contender.data or contest.data]
                answer = answers[contender.name] if turn == 0 else None
                run = in_fresh_process(_timed, contender, path, contest.on_disk, answer)
                record = records[contender.name]
                record.seconds += run.seconds
                record.gigabytes, record.figures = max(record.gigabytes, run.gigabytes), run.figures

    met = _print_records(contest, records)
    print("  checked:", contest.check({n: pq.read_table(path) for n, path in answers.items()}))
    return met


def _print_records(contest: Contest, records: dict[str, Record]) -> bool:
    first = records[contest.contenders[0].name]
    met = []
    for contender in contest.contenders:
        record = records.get(contender.name)
        if record is None:
            print(f"  {contender.name:<16}not run: needs about {contender.needs_gigabytes:g} GB")
            continue
        seconds = statistics.median(record.seconds)
        line = f"  {contender.name:<16}{seconds:8.2f} s {record.gigabytes:6.2f} GB"
        measured, target = record.gigabytes, contest.most_gigabytes
        if record is not first:
            measured, target = statistics.median(first.seconds) / seconds, contender.target
            if contender.beside:
                measured = seconds / statistics.median(records[contender.beside].seconds)
            line += f"   ratio {measured:.3g}" + f" to {contender.beside}" * bool(contender.beside)
        if target is not None:
            met.append(measured <= target)
            line += f"   target {target:.3g}: {'met' if met[-1] else 'MISSED'}"
        print(line + "".join(f"   {name} {value}" for name, value in record.figures.items()))
    return all(met)
