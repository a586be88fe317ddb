"""The rows of an earlier run together with further ones, all placed as the first were."""

from dataclasses import replace

from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import counted, warn
from sqlcluster.inputs.new_rows import snapshot_alike
from sqlcluster.inputs.points import match_column, source_in
from sqlcluster.inputs.row_order import followed_by, order_of_rows
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.sources import SelectSource, Use

FOLDER = "inputs/more_rows/"


def with_more_rows(
    work: Workspace, fitted: Snapshot, old_rows: str, source: object
) -> tuple[Snapshot, Snapshot]:
    """All rows, and those that are new. `old_rows` is a query of the earlier source's columns."""
    earlier, roles = fitted.points, fitted.roles
    given = source_in(earlier.session, source)
    ids = [field.column.name for field in roles.ids]
    with given.reading():
        rows = given.open(work, Use(verbatim=earlier.id + earlier.by))
        theirs = {column.shown: column.name for column in rows.columns}
        if earlier.id:
            select = rows.select
        else:
            copy = work.numbered("source", rows.select, "_place")
            select = work.render(
                FOLDER + "numbered_on", rows=copy, columns=theirs.values(), first=fitted.rows
            )
            theirs[roles.ids[0].column.shown] = "_place"
        needed = {field.column for field in (*roles.ids, *roles.groups, *roles.read)}
        names = {
            column.name: theirs[match_column(column.shown, list(theirs), given.label)]
            if column in needed
            else theirs.get(column.shown)
            for column in fitted.source.columns
        }
        offered = work.table(FOLDER + "renamed", rows=select, names=names)
        keys = [c for name in ids for c in work.engine.describe(select) if c.name == names[name]]
        later = order_of_rows(work, given, replace(rows, select=select), keys)
        unseen = work.table(FOLDER + "unseen", rows=offered, fitted=fitted)
        both = work.render(FOLDER + "both", old=old_rows, new=unseen, names=names)
    if seen := offered.rows - unseen.rows:
        warn(f"Left out {counted(seen, 'row')} whose id was clustered already.")

    label = f"{earlier.source.label} and {given.label}"
    origin = earlier.origin + given.origin
    points = replace(
        earlier,
        source=SelectSource(work.engine, both, label, origin, rereadable=False),
        id=tuple(ids),
        columns=tuple(dict.fromkeys(field.column.name for field in roles.values)),
        by=tuple(field.column.name for field in roles.groups),
        weight=tuple(field.column.name for field in [roles.weight] if field),
    )
    snapshot = snapshot_alike(work, fitted, points)
    assert snapshot.order and fitted.order
    snapshot = replace(snapshot, order=followed_by(snapshot.order, fitted.order, later))
    new = work.table(FOLDER + "only_new", snapshot=snapshot, unseen=unseen)
    # Rows that come later still get numbers, if these had no id.
    snapshot = replace(snapshot, points=replace(points, id=points.id if earlier.id else ()))
    return snapshot, snapshot.over(new)
