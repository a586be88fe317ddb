"""A result as the tables and the definition that are saved."""

from collections.abc import Mapping
from typing import Any

from sqlcluster.engines.table import tables_of
from sqlcluster.engines.targets import saving
from sqlcluster.errors import InputError, warn
from sqlcluster.faces import state_of
from sqlcluster.results.clustering import Clustering
from sqlcluster.results.names import names_table, saved_names
from sqlcluster.results.summary import as_json
from sqlcluster.store.format import full_name, readable_at, result_name
from sqlcluster.store.gates import pass_gates
from sqlcluster.store.loading import SavedResult
from sqlcluster.store.recording import recorded
from sqlcluster.store.stable import keep_numbers, overlap
from sqlcluster.store.writing import target_of, write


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
    result = state_of(found)
    work, engine = result.work, result.work.engine
    with (
        work.working("Saving"),
        saving(engine, name),
        engine.saver.turn(target_of(engine, result.origin, name, replace=replace)),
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
            as_json(result.state),
            lambda: overlap(result, last, readable_at(engine, last))[0] if last else None,
        )
        if stable_with is not None:
            keep_numbers(found, stable_with)
        tables, definition = (
            result.as_saved() if isinstance(result, SavedResult) else contents(found)
        )
        follows, token = result.continues or (None, None)
        is_its_own = follows is not None and full_name(engine, follows) == existing
        definition = definition | {"gates": dict(gates or {})}
        own = token if is_its_own else None
        old = None if is_its_own or not existing else readable_at(engine, existing)
        if old and saved_names(old.definition) and not result.state.names:
            warn(f"The names of the clusters in {name!r} go with them. stable_with keeps them.")
        write(work, result.origin, name, tables, definition, action, replace=replace, continues=own)
        result.continues, result.saved_as = None, name
        return agreement


def contents(found: Clustering) -> tuple[dict[str, str], dict[str, Any]]:
    result = state_of(found)
    work, snapshot, summary = result.work, result.snapshot, result.state
    assignment, labeller = summary.assignment, None if snapshot.supplied else result.labeller
    own = [name for name, table in tables_of(type(found)).items() if table.is_saved]
    names = [*own, *["changes"] * bool(result.changes)]
    shown = {"clusters": result.clusters} | {name: state_of(getattr(found, name)) for name in names}
    state, more = assignment.kept()
    tables = {"": result.labels.select, **{n: table.select for n, table in shown.items()}, **more}
    tables |= labeller.tables() if labeller else {}
    tables |= {"groups": snapshot.groups.select} if snapshot.groups else {}
    tables |= names_table(work, summary.names)
    numbers = result.all_numbers
    has_parts = labeller and not labeller.gives_clusters
    parts = work.fetch("results/numbers", numbering=numbers) if has_parts else []
    return tables, {
        "method": assignment.method.title,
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
        "fetched": summary.fetched,
        "columns": list(assignment.own_columns),
        "details": list(assignment.details[1]) if assignment.details else [],
        "has_contrasts": assignment.has_contrasts,
        "shown": {name: list(table.order) for name, table in shown.items()},
        "is_stable": found.changes is not None or bool(summary.names),
        "names": sorted(summary.names.items()),
        "notes": summary.notes,
        "changes": summary.changes,
        "next_number": result.state.next_number + numbers.rows - result.numbering.rows,
        "points": recorded(work, snapshot),
        "labeller": labeller
        and {"kind": labeller.kind, "state": labeller.state(), "parts": sorted(parts)},
        "state": state,
    }
