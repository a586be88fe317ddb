"""Queries that show labelled rows under the user's names. Added columns give way to those."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from sqlcluster.engines.names import unused_names
from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.snapshot import Snapshot


def added_names(added: Sequence[str], taken: Iterable[str]) -> dict[str, str]:
    return dict(zip(added, unused_names(added, taken), strict=True))


def labels_query(
    work: Workspace, snapshot: Snapshot, labelled: object, added: Sequence[str]
) -> str:
    keys = {field.column.name: field for field in (*snapshot.roles.ids, *snapshot.roles.groups)}
    return work.render(
        "results/labels", labelled=labelled, keys=keys, added=added_names(added, keys)
    )


def rows_query(work: Workspace, snapshot: Snapshot, labelled: object, added: Sequence[str]) -> str:
    return work.render(
        "results/rows",
        labelled=labelled,
        source=snapshot.source,
        ids={field.column.name: field.work for field in snapshot.roles.ids},
        added=added_names(added, (column.name for column in snapshot.source.columns)),
    )


def id_names(snapshot: Snapshot) -> list[str]:
    return [field.column.name for field in snapshot.roles.ids]
