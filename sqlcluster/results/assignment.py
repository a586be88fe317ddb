"""What a method hands over to become a `Clustering`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from sqlcluster.engines.workspace import Relation
from sqlcluster.results.labeller import Labeller
from sqlcluster.results.method import Method
from sqlcluster.results.nearest_row import Reach

# A query of `part` and further columns for `.clusters`, and the names of those.
Details = tuple[str, tuple[str, ...]] | None


@dataclass(frozen=True)
class Assignment:
    method: Method
    # As the summary shows them.
    parameters: dict[str, str]
    # A query with a row for each usable point: the snapshot's carried columns, the method's own,
    # and `part`, an integer that is equal within a cluster, unique across groups, NULL for noise.
    rows: str
    # For each of the method's own columns, SQL for its value in a skipped row.
    own_columns: dict[str, str] = field(default_factory=dict)
    # A cheaper query than `rows` to number clusters from: `part`, and the `first_rid` and count
    # `n` of some of its rows, each row counted once.
    census: str | None = None
    details: Details = None
    # In the same form, values of the centre that are not the mean of the cluster's rows.
    centres: Details = None
    # Whether `.clusters` says which columns set each cluster apart.
    has_contrasts: bool = False
    # A table with every `part`, where some label no row. Those are numbered after the others.
    all_parts: Relation | None = None
    # For other rows: a model, or how far the clustered rows themselves attract them.
    labeller: Labeller | Reach | None = None
    # The arguments with which `update` runs the method again, as JSON can hold them.
    call: dict[str, Any] = field(default_factory=dict)
    # What else `update` needs: plain data, and queries of tables by the endings of their names.
    kept: Callable[[], tuple[dict[str, Any], dict[str, str]]] = lambda: ({}, {})
    # What the method's own picture is drawn from.
    drawn: Any = None
    # How well the model fits, by name.
    figures: dict[str, float] = field(default_factory=dict)
    # How many points are core, for methods that have the notion.
    core: int | None = None
    # The parameters as numbers, whether given or chosen.
    values: dict[str, float] = field(default_factory=dict)

    @property
    def in_words(self) -> str:
        return ", ".join(f"{name} {value}" for name, value in self.parameters.items())
