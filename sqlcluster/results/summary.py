"""A result in words: its summary."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from sqlcluster.engines.display import Rows, facts_as_html, facts_as_text, printable, text_table
from sqlcluster.errors import counted, listed
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.results.assignment import Assignment

MOST_CHARACTERS = 160


def columns_of(snapshot: Snapshot) -> list[str]:
    return list(dict.fromkeys(field.column.shown for field in snapshot.roles.values))


def measured_as_json(snapshot: Snapshot) -> dict[str, Any]:
    columns = columns_of(snapshot)
    return {"columns": columns, "metric": snapshot.metric.name} if columns else {}


def measured_as_facts(snapshot: Snapshot) -> dict[str, str]:
    columns = columns_of(snapshot)
    measure = ", ".join(filter(None, [snapshot.metric.name, snapshot.points._scale]))
    return {"columns": printable(f"{listed(columns)} ({measure})")} if columns else {}


@dataclass(frozen=True)
class Summary:
    snapshot: Snapshot
    assignment: Assignment
    clusters: int
    clustered: int
    seconds: float
    # Our columns that `.rows` has under another name, since the source has that one.
    renamed: dict[str, str]
    # With `stable_with`, what became of the earlier clusters.
    changes: str = ""

    @property
    def counts(self) -> dict[str, int]:
        core, skipped = self.assignment.core, self.snapshot.skipped
        roles = {} if core is None else {"core": core, "border": self.clustered - core}
        return {**roles, "noise": self.snapshot.rows - self.clustered - skipped, "skipped": skipped}

    @property
    def columns(self) -> list[str]:
        return columns_of(self.snapshot)

    def as_json(self) -> dict[str, Any]:
        return {
            "method": self.assignment.method.lower().replace(" ", "_").replace("-", ""),
            "rows": self.snapshot.rows,
            "clusters": self.clusters,
            **self.counts,
            **self.assignment.values,
            **self.assignment.figures,
            **({"changes": self.changes} if self.changes else {}),
            **measured_as_json(self.snapshot),
            "seconds": round(self.seconds, 3),
        }

    @property
    def headline(self) -> str:
        rows = counted(self.snapshot.rows, self.snapshot.noun)
        return printable(
            f"{self.assignment.method} of {self.snapshot.points._source.label}: "
            f"{counted(self.clusters, 'cluster')} in {rows}"
        )

    @property
    def parameters(self) -> str:
        return ", ".join(f"{name} {value}" for name, value in self.assignment.parameters.items())

    def _facts(self) -> dict[str, str]:
        snapshot, points = self.snapshot, self.snapshot.points
        facts = {
            **measured_as_facts(snapshot),
            "weight": listed(points._weight),
            "by": points._by and f"{listed(points._by)} ({counted(snapshot.group_count, 'group')})",
            "parameters": self.parameters,
            "fit": ", ".join(
                f"{name} {value:,.7g}" for name, value in self.assignment.figures.items()
            ),
            "rows": ", ".join(
                f"{count:,} {role} ({count / snapshot.rows:.1%})"
                for role, count in self.counts.items()
                if count
            ),
            "changes": self.changes,
            "in .rows": ", ".join(f"{old} is named {new}" for old, new in self.renamed.items()),
            "time": f"{self.seconds:.2f} s",
        }
        return {name: printable(text) for name, text in facts.items() if text}

    def as_text(self, header: Sequence[str], largest: Rows) -> str:
        return facts_as_text(self.headline, self._facts(), header, largest, self._caption(largest))

    def as_html(self, header: Sequence[str], largest: Rows) -> str:
        return facts_as_html(self.headline, self._facts(), header, largest, self._caption(largest))

    def _caption(self, largest: Rows) -> str:
        return "Largest clusters:" if len(largest) < self.clusters else "Clusters:"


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
