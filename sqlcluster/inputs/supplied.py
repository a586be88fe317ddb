"""A user's own table of distances."""

from __future__ import annotations

from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.errors import InputError, counted, warn
from sqlcluster.inputs.checks import check_text_is_numeric
from sqlcluster.inputs.roles import Field, check_holds_numbers
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.sources import Source, Use


def read_distances(work: Workspace, source: Source, snapshot: Snapshot) -> Relation:
    """`one`, `other` and `distance`, in both directions. Of repeated pairs the shortest counts."""
    with work.scratch() as keep, source.reading():
        rows = source.open(work, Use(verbatim=source.column_names()[:2]))
        if len(rows.columns) < 3:
            raise InputError(f"{source.label} needs three columns: two ids and their distance.")
        *ends, value = rows.columns[:3]
        value = next((c for c in rows.columns[2:] if c.name.lower() == "distance"), value)
        check_holds_numbers(value, rows)
        check_text_is_numeric(work, rows.select, [Field("w", value)])
        matched = work.table(
            "inputs/supplied_pairs",
            rows=rows.select,
            ends=ends,
            value=value,
            points=snapshot.table,
            id=snapshot.roles.ids[0],
        )
        [(unknown, shortest)] = work.fetch("inputs/supplied_faults", pairs=matched)
        if (shortest or 0) < 0:
            raise InputError(f"{source.label} has negative distances, down to {shortest:g}.")
        if unknown == matched.rows > 0:
            raise InputError(
                f"No row of {source.label} has two ids of the points. It needs a row for each "
                "pair, with two ids and their distance; a square matrix must be unpivoted."
            )
        if unknown:
            warn(f"Left out {counted(unknown, 'row')} of {source.label} with an id of no point.")
        return keep(work.table("inputs/supplied", pairs=matched))
