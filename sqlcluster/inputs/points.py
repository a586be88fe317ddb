"""`Points`: which rows to cluster and how to measure them."""

from __future__ import annotations

import copy
import math
import numbers
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from sqlcluster.engines.targets import Origin
from sqlcluster.errors import InputError, did_you_mean, listed
from sqlcluster.inputs.arguments import names, one_of
from sqlcluster.inputs.metrics import make_metric
from sqlcluster.inputs.sources import Levels, Source

if TYPE_CHECKING:
    from sqlcluster.inputs.database import Database

SCALES = ("zscore", "minmax", "robust")
MISSING = ("skip", "error", "impute")


class Points:
    """A description of rows, from `db.points`. Each method reads the source as it is then."""

    def __init__(
        self,
        database: Database,
        source: Source,
        *,
        columns: object,
        id: object,
        metric: str,
        scale: str | None,
        weight: str | None,
        by: object,
        missing: str,
        p: float | None,
        column_weights: Mapping[str, float] | None,
        distances: Source | None,
    ) -> None:
        self._database = database
        self._source = source
        self._metric = make_metric(database._engine.dialect, metric, p)
        self._column_weights = _checked_weights(column_weights)
        self._distances = distances
        # Not for work on labels, which measures the rows only if it can.
        self._needs_values = True
        # What to advise for a column of categories.
        self._for_categories = "gower distance"
        # Which columns hold categories, where an earlier run has settled that.
        self._categories: Mapping[str, Levels] | None = None
        self._scale = None if scale is None else one_of("scale", scale, SCALES)
        self._missing = one_of("missing", missing, MISSING)

        with source.reading():
            known = source.column_names()
        self._columns = self._matched("columns", columns, known)
        self._id = self._matched("id", id, known)
        self._by = self._matched("by", by, known)
        self._weight = self._matched("weight", weight, known)

        if columns is not None and not self._columns:
            raise InputError("columns is empty. Name at least one, or leave it out.")
        if len(self._weight) > 1:
            raise InputError("weight takes one column.")
        asked = {
            "scale": scale,
            "impute": self._missing == "impute",
            "column_weights": column_weights,
        }
        for option, value in asked.items():
            if value and option not in self._metric.options:
                raise InputError(
                    f"{option} has no meaning for {self._metric.name} distance. Leave it out."
                )
        is_precomputed = self._metric.name == "precomputed"
        if is_precomputed != (distances is not None):
            raise InputError("The metric 'precomputed' and a table of distances go together.")
        if is_precomputed and (len(self._id) != 1 or self._columns):
            raise InputError(
                "With distances, name one id column, which they refer to, and no columns."
            )

    @property
    def _origin(self) -> Origin:
        return self._source.origin + (self._distances.origin if self._distances else Origin())

    def _changed(self, **fields: object) -> Points:
        """A copy with some of the private fields replaced, unchecked."""
        changed = copy.copy(self)
        vars(changed).update({f"_{name}": value for name, value in fields.items()})
        return changed

    def _matched(self, option: str, given: object, known: Sequence[str]) -> tuple[str, ...]:
        def match(name: str) -> str:
            # A field within a column, such as loc.lat, is looked for when the rows are read.
            lowered = [column.lower() for column in known]
            is_field = name.lower() not in lowered and name.lower().split(".")[0] in lowered
            return name if is_field else match_column(name, known, self._source.label)

        matched = tuple(map(match, names(option, given)))
        for name, count in Counter(matched).items():
            if count > 1:
                raise InputError(f"{option} names the column {name!r} more than once.")
        return matched

    def __repr__(self) -> str:
        parts = {
            "columns": listed(self._columns) or "every numeric one",
            "metric": self._metric.name,
            "id": listed(self._id),
            "scale": self._scale,
            "weight": listed(self._weight),
            "by": listed(self._by),
        }
        details = "; ".join(f"{key} {value}" for key, value in parts.items() if value)
        return f"<Points of {self._source.label}: {details}>"


def without_categories(points: Points) -> Points:
    """For a method that cannot follow gower distance, and so must not advise it."""
    return points._changed(for_categories="kprototypes")


def _checked_weights(given: object) -> dict[str, float]:
    if given is None:
        return {}
    if isinstance(given, Mapping) and all(
        isinstance(weight, numbers.Real) and 0 <= float(weight) < math.inf
        for weight in given.values()
    ):
        return {str(name): float(weight) for name, weight in given.items()}
    raise InputError(f"column_weights maps column names to numbers, zero or more, not {given!r}.")


def match_column(name: str, known: Sequence[str], where: str) -> str:
    """The column meant by `name`: the exact one, or the only one but for letter case."""
    matches = [k for k in known if k == name] or [k for k in known if k.lower() == name.lower()]
    if len(matches) > 1:
        raise InputError(
            f"The column name {name!r} is ambiguous in {where}: it fits "
            f"{listed([repr(match) for match in matches])}. Spell it exactly, or rename one."
        )
    if not matches:
        raise InputError(
            f"There is no column {name!r} in {where}.{did_you_mean(name, known)} "
            f"Its columns are {listed(known, 30)}."
        )
    return matches[0]
