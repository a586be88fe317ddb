"""A result as the tables and the definition that are saved."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from sqlcluster.engines.targets import saving
from sqlcluster.errors import InputError, warn
from sqlcluster.inputs.recording import recorded
from sqlcluster.jobs.gates import pass_gates
from sqlcluster.jobs.stable import keep_numbers, overlap
from sqlcluster.jobs.stored import full_name, readable_at, result_name
from sqlcluster.jobs.writing import target_of, write
from sqlcluster.results.clustering import Clustering

# As large as the rows times k, or only of use while fitting.
_NOT_SAVED = ("memberships", "history", "candidates", "units", "cells")


def save(
    found: Clustering,
    name: str,
    replace: bool,
    stable_with: str | None,
    *,
    action: str = "run",
    gates: Mapping[str, float] | None = None,
) -> float | None:
    """Returns the agreement with the last run, if a gate asks for it."""
    work, engine = found._work, found._work.engine
    with (
        work.working("Saving"),
        saving(engine, name),
        engine.saver.turn(target_of(engine, found._origin, name, replace=replace)),
    ):
        existing = full_name(engine, name)
        last = existing if stable_with is None else full_name(engine, stable_with)
        if stable_with is not None and last is None and stable_with.lower() != name.lower():
            raise InputError(
                f"There is no table {stable_with!r} to be stable with. Only the one that is being "
                "saved may be new."
            )
        if "min_agreement" in (gates or {}) and not last and result_name(engine, name):
            warn(f"{name!r} has lost its labels, so min_agreement is not checked.")
        agreement = pass_gates(
            gates or {},
            name,
            found._summary.as_json(),
            lambda: overlap(found, last, readable_at(engine, last))[0] if last else None,
        )
        if stable_with is not None:
            keep_numbers(found, stable_with)
        tables, definition = found._as_saved() or contents(found)
        follows, token = found._continues or (None, None)
        is_its_own = follows is not None and full_name(engine, follows) == existing
        definition = definition | {"gates": dict(gates or {})}
        write(
            work,
            found._origin,
            name,
            tables,
            definition,
            action,
            replace=replace,
            continues=token if is_its_own else None,
        )
        found._continues = None
        return agreement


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
        "changes": summary.changes,
        "next_number": found._next_number + numbers.rows - found._numbering.rows,
        "points": recorded(work, snapshot),
        "labeller": labeller
        and {"kind": labeller.kind, "state": labeller.state(), "parts": sorted(parts)},
        "state": state,
    }
