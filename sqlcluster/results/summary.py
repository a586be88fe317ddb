"""A result in words: its summary."""

import itertools
from collections.abc import Sequence
from typing import Any

import pyarrow as pa

from sqlcluster.engines.display import Rows, Shown, printable, text_table
from sqlcluster.errors import counted, listed
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.results.state import State

MOST_CHARACTERS = 160


def measured_as_facts(snapshot: Snapshot) -> dict[str, str]:
    columns = snapshot.roles.columns
    measure = ", ".join(filter(None, [snapshot.metric.name, snapshot.points.scale_in_words]))
    return {"columns": printable(f"{listed(columns)} ({measure})")} if columns else {}


def measured_as_json(snapshot: Snapshot) -> dict[str, Any]:
    columns = snapshot.roles.columns
    return {"columns": columns, "metric": snapshot.metric.name} if columns else {}


def as_json(state: State) -> dict[str, Any]:
    snapshot, assignment = state.snapshot, state.assignment
    return {
        "method": assignment.method.name,
        "rows": snapshot.rows,
        "clusters": state.clusters,
        **state.counts,
        **assignment.values,
        **assignment.figures,
        **({"changes": state.changes} if state.changes else {}),
        **measured_as_json(snapshot),
        **({"auto": state.notes} if state.notes else {}),
        **({"fetched": state.fetched} if state.fetched else {}),
        "seconds": round(state.seconds, 3),
    }


def headline(state: State) -> str:
    snapshot = state.snapshot
    return printable(
        f"{state.assignment.method.title} of {snapshot.points.source.label}: "
        f"{counted(state.clusters, 'cluster')} in {counted(snapshot.rows, snapshot.noun)}"
    )


def facts(state: State) -> dict[str, str]:
    snapshot, points, figures = state.snapshot, state.snapshot.points, state.assignment.figures
    counts = {role: count for role, count in state.counts.items() if count}
    left = f"the values of {counted(state.fetched, 'row')} left the server for Python"
    found = {
        **state.notes,
        **measured_as_facts(snapshot),
        "weight": listed(points.weight),
        "by": points.by and f"{listed(points.by)} ({counted(snapshot.group_count, 'group')})",
        "parameters": state.assignment.in_words,
        "fit": ", ".join(f"{name} {value:,.7g}" for name, value in figures.items()),
        "rows": ", ".join(f"{n:,} {role} ({n / snapshot.rows:.1%})" for role, n in counts.items()),
        "changes": state.changes,
        "in .rows": ", ".join(f"{old} is named {new}" for old, new in state.renamed.items()),
        "fetched": left * bool(state.fetched),
        "time": f"{state.seconds:.2f} s",
    }
    return {name: printable(text) for name, text in found.items() if text}


def summary_of(state: State, header: Sequence[str] = (), largest: Rows = ()) -> Shown:
    caption = "Largest clusters:" if len(largest) < state.clusters else "Clusters:"
    return Shown(headline(state), facts(state), header, largest, caption)


def abridged(rows: pa.Table, kept: Sequence[str]) -> tuple[list[str], list[tuple[Any, ...]]]:
    """The `kept` columns, and as many others as fit a wide terminal.

    One of dots stands for the rest.
    """
    columns = {name: rows[name].to_pylist() for name in rows.column_names}
    widths = {
        name: len(text_table([name], [[v] for v in values]).split("\n")[0]) + 2
        for name, values in columns.items()
    }
    others = [name for name in columns if name not in kept]
    room = MOST_CHARACTERS - sum(widths[name] for name in kept)
    totals = itertools.accumulate(widths[name] for name in others)
    left_out = [
        name
        for place, (name, total) in enumerate(zip(others, totals, strict=True))
        if total > room and place > 1
    ]
    shown = [
        (name, values) if name not in left_out else ("...", ["..."] * rows.num_rows)
        for name, values in columns.items()
        if name not in left_out[1:]
    ]
    return [name for name, _ in shown], list(zip(*(values for _, values in shown), strict=True))
