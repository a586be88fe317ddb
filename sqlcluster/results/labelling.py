"""Queries that show labelled rows under the user's names. Added columns give way to those."""

from collections.abc import Iterable, Sequence

from sqlcluster.engines.names import Spelling, unused_names
from sqlcluster.engines.query import Query
from sqlcluster.engines.targets import Origin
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


def rows_table(
    work: Workspace, snapshot: Snapshot, labelled: object, added: Sequence[str], origin: Origin
) -> Query:
    """The source's columns and the added ones. A text file gets those not measured as they were."""
    source, read = snapshot.source, {field.column.name for field in snapshot.roles.read}
    spellings = {name: own for name, own in source.spellings.items() if name not in read}

    def select(aside: Iterable[Spelling]) -> str:
        return work.render(
            "results/rows",
            labelled=labelled,
            source=source,
            ids={field.column.name: field.work for field in snapshot.roles.ids},
            added=added_names(added, (column.name for column in source.columns)),
            aside=aside,
        )

    spelt = (select(spellings.values()), spellings) if spellings else None
    order, session = id_names(snapshot), snapshot.points.session
    return Query(work, "rows", lambda: select(()), origin, order, session, spelt)


def id_names(snapshot: Snapshot) -> list[str]:
    return [field.column.name for field in snapshot.roles.ids]
