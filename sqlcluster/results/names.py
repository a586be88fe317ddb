"""What a user calls the clusters."""

import numbers
from collections.abc import Collection, Mapping
from dataclasses import replace

import pyarrow as pa

from sqlcluster.engines.names import unused_name
from sqlcluster.engines.query import Query
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError, listed
from sqlcluster.results.labelling import uploaded_as

Names = dict[int, str]


def renamed(names: Names, given: object, clusters: Collection[int]) -> Names:
    """`names` with those that are given. None removes one."""
    if not isinstance(given, Mapping):
        raise InputError(f"Give a name for each number, as in {{0: 'Students'}}, not {given!r}.")
    for number, name in given.items():
        if not (isinstance(number, numbers.Integral) and number in clusters):
            known = listed([str(own) for own in sorted(clusters)]) or "none"
            raise InputError(f"There is no cluster {number!r}. The clusters are {known}.")
        if name is not None and not (isinstance(name, str) and name.strip() and "\0" not in name):
            raise InputError(f"The name of cluster {number} must be text, not {name!r}.")
    both = names | {int(number): name for number, name in given.items()}
    return {number: both[number] for number in sorted(both) if both[number] is not None}


def saved_names(definition: Mapping[str, object]) -> Names:
    pairs = definition.get("names")
    return dict(pairs) if isinstance(pairs, list) else {}


def names_table(work: Workspace, names: Names) -> dict[str, str]:
    """By its ending, the table that lets SQL join them; if there are any."""
    columns = {"cluster": pa.array([*names], pa.int32()), "name": pa.array([*names.values()])}
    return {"names": uploaded_as(work, "names", columns)} if names else {}


def with_names(query: Query, names: Names, cluster: str, column: str) -> Query:
    if not names:
        return query
    work = query.work
    with query.working("Naming"):
        select = query.select
        column = unused_name(column, (own.name for own in work.engine.describe(select)))

    def named(rows: str) -> str:
        values = {"names": names, "cluster": cluster, "column": column}
        return work.render("results/with_names", rows=rows, **values)

    spelt = query.spelt and (named(query.spelt[0]), query.spelt[1])
    return replace(query, build=named(select), spelt=spelt)
