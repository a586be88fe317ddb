"""A result as the tables and the definition that are saved."""

from __future__ import annotations

from typing import Any

from sqlcluster.engines.targets import table_target
from sqlcluster.errors import InputError
from sqlcluster.inputs.recording import recorded
from sqlcluster.jobs.stable import keep_numbers
from sqlcluster.jobs.stored import full_name, write
from sqlcluster.results.clustering import Clustering

# As large as the rows times k, or only of use while fitting.
_NOT_SAVED = ("memberships", "history", "candidates", "units", "cells")


def save(
    found: Clustering, name: str, replace: bool, stable_with: str | None, action: str = "run"
) -> None:
    work, engine = found._work, found._work.engine
    with work.working("Saving"):
        existing = (
            full_name(engine, name)
            if isinstance(name, str) and name.strip() and "\0" not in name
            else None
        )
        table_target(engine, found._origin, name, replace=replace)
        if stable_with is not None:
            if full_name(engine, stable_with) is None and stable_with.lower() != name.lower():
                raise InputError(
                    f"There is no table {stable_with!r} to be stable with. Only the one that is "
                    "being saved may be new."
                )
            keep_numbers(found, stable_with)
        tables, definition = found._as_saved() or contents(found)
        follows = found._continues
        is_its_own = follows is not None and full_name(engine, follows[0]) == existing
        write(
            work,
            found._origin,
            name,
            tables,
            definition,
            action,
            replace=replace,
            continues=follows[1] if follows and is_its_own else None,
        )
        found._continues = None


def contents(found: Clustering) -> tuple[dict[str, str], dict[str, Any]]:
    work, snapshot, summary = found._work, found._snapshot, found._summary
    assignment, labeller = summary.assignment, None if snapshot.supplied else found._labeller
    shown = [
        "clusters",
        *(name for name in found._own_tables if name not in _NOT_SAVED),
        *["changes"] * bool(found.changes),
    ]
    state, more = found._kept()
    tables = {
        "": found.labels._select,
        **{name: getattr(found, name)._select for name in shown},
        **more,
    }
    tables |= labeller.tables() if labeller else {}
    tables |= {"groups": snapshot.groups.select} if snapshot.groups else {}
    numbers = found._all_numbers
    parts = (
        work.fetch("results/numbers", numbering=numbers)
        if labeller and not labeller.gives_clusters
        else []
    )
    return tables, {
        "method": assignment.method,
        "parameters": assignment.parameters,
        "values": assignment.values,
        "figures": assignment.figures,
        "call": assignment.call,
        "counts": {
            "rows": snapshot.rows,
            "clusters": summary.clusters,
            "clustered": summary.clustered,
            **summary.counts,
        },
        "seconds": summary.seconds,
        "columns": list(assignment.own_columns),
        "details": list(assignment.details[1]) if assignment.details else [],
        "has_contrasts": assignment.has_contrasts,
        "shown": {name: list(getattr(found, name)._order) for name in shown},
        "is_stable": found.changes is not None,
        "next_number": found._next_number + numbers.rows - found._numbering.rows,
        "points": recorded(work, snapshot),
        "labeller": labeller
        and {"kind": labeller.kind, "state": labeller.state(), "parts": sorted(parts)},
        "state": state,
    }
