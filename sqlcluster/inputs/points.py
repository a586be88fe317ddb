"""`Points`: which rows to cluster and how to measure them."""

from __future__ import annotations

import math
import numbers
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from sqlcluster.engines.query import Query, Select
from sqlcluster.engines.targets import Origin
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError, did_you_mean, listed
from sqlcluster.faces import Face, behind
from sqlcluster.inputs.arguments import names, one_of
from sqlcluster.inputs.metrics import make_metric
from sqlcluster.inputs.metrics.base import Metric
from sqlcluster.inputs.session import Session, session_for
from sqlcluster.inputs.sources import Levels, Source
from sqlcluster.inputs.square.cells import distance_source

SCALES = ("zscore", "minmax", "robust", "log")
# One for all columns, or those of the columns that have one.
Scale = str | dict[str, str] | None
MISSING = ("skip", "error", "impute")


@dataclass(frozen=True, eq=False)
class Description:
    """The state of `Points`. Columns are named as the source has them."""

    session: Session
    source: Source
    metric: Metric
    columns: tuple[str, ...] = ()
    id: tuple[str, ...] = ()
    by: tuple[str, ...] = ()
    weight: tuple[str, ...] = ()
    scale: Scale = None
    missing: str = "skip"
    column_weights: Mapping[str, float] = field(default_factory=dict)
    distances: Source | None = None
    # Not for work on labels, which measures the rows only if it can.
    needs_values: bool = True
    # What to advise for a column of categories.
    for_categories: str = "gower distance, and for names or sentences, trigram or tfidf"
    # Which columns hold categories, where an earlier run has settled that.
    categories: Mapping[str, Levels] | None = None
    # Whether the method takes long vectors to the driver, so that SQL need not prepare a search.
    fetches_vectors: bool = False
    # For one of several runs: where they keep the steps that they have in common.
    shared: Workspace | None = None

    @property
    def has_log(self) -> bool:
        return "log" in (self.scale.values() if isinstance(self.scale, dict) else [self.scale])

    @property
    def scale_in_words(self) -> str:
        if not isinstance(self.scale, dict):
            return self.scale or ""
        by_kind = {s: [c for c in self.scale if self.scale[c] == s] for s in self.scale.values()}
        return "; ".join(f"{kind} of {listed(own, 4)}" for kind, own in by_kind.items())

    @property
    def origin(self) -> Origin:
        return self.source.origin + (self.distances.origin if self.distances else Origin())

    def query(self, work: Workspace, step: str, select: Select, order: Sequence[str]) -> Query:
        """Of rows that were made from these."""
        return Query(work, step, select, self.origin, order, self.session)

    def matched(self, option: str, given: object, known: Sequence[str]) -> tuple[str, ...]:
        lowered, counts = {column.lower() for column in known}, Counter(known)

        def match(name: str) -> str:
            if counts[name] == 1:
                return name
            # A field within a column, such as loc.lat, is looked for when the rows are read.
            is_field = name.lower() not in lowered and name.lower().split(".")[0] in lowered
            return name if is_field else match_column(name, known, self.source.label)

        matched = tuple(map(match, names(option, given)))
        for name, count in Counter(matched).items():
            if count > 1:
                raise InputError(f"{option} names the column {name!r} more than once.")
        return matched

    def naming(self, known: Sequence[str], **given: object) -> Description:
        """With the columns that these options name."""
        found: dict[str, Any] = {key: self.matched(key, own, known) for key, own in given.items()}
        return replace(self, **found)

    def of_other(self, source: Source, id: object, columns: object) -> Description:
        """Other rows, described alike. With no `id`, this one serves if they have its columns."""
        with source.reading():
            known = source.column_names()
        if id is None and {name.lower() for name in self.id} <= {name.lower() for name in known}:
            id = self.id
        return replace(self, source=source).naming(known, columns=columns, id=id, by=self.by)


class Points(Face[Description]):
    """A description of rows, from `db.points`. Each method reads the source as it is then."""

    def __repr__(self) -> str:
        points = self._state
        parts = {
            "columns": listed(points.columns) or "every numeric one",
            "metric": points.metric.name,
            "id": listed(points.id),
            "scale": points.scale_in_words,
            "weight": listed(points.weight),
            "by": listed(points.by),
        }
        details = "; ".join(f"{key} {value}" for key, value in parts.items() if value)
        return f"<Points of {points.source.label}: {details}>"


def describe(
    session: Session,
    source: object,
    *,
    columns: object = None,
    id: object = None,
    metric: str = "euclidean",
    scale: object = None,
    weight: str | None = None,
    by: object = None,
    missing: str = "skip",
    p: float | None = None,
    column_weights: Mapping[str, float] | None = None,
    distances: object = None,
) -> Description:
    """Checks the options of `Database.points`."""
    with session.queries.working("Looking at the source"):
        rows = session.source(source)
        points = Description(
            session,
            rows,
            distances=None if distances is None else distance_source(distances, session.source),
            metric=make_metric(session.engine.dialect, metric, p),
            column_weights=_checked_weights(column_weights),
            missing=one_of("missing", missing, MISSING),
        )
        with rows.reading():
            known = rows.column_names()
    points = points.naming(known, columns=columns, id=id, by=by, weight=weight)
    points = rescaled(points, scale, known)
    if columns is not None and not points.columns:
        raise InputError("columns is empty. Name at least one, or leave it out.")
    if len(points.weight) > 1:
        raise InputError("weight takes one column.")
    _require_meaning(points, impute=points.missing == "impute", column_weights=column_weights)
    is_precomputed = points.metric.name == "precomputed"
    if is_precomputed != (distances is not None):
        raise InputError("The metric 'precomputed' and a table of distances go together.")
    if is_precomputed and (len(points.id) != 1 or points.columns):
        raise InputError("With distances, name one id column, which they refer to, and no columns.")
    return points


def _require_meaning(points: Description, **asked: object) -> None:
    for option, value in asked.items():
        if value and option not in points.metric.options:
            raise InputError(
                f"{option} has no meaning for {points.metric.name} distance. Leave it out."
            )


def rescaled(points: Description, given: object, known: Sequence[str] = ()) -> Description:
    """`known` has the source's columns, where they are at hand."""
    _require_meaning(points, scale=(scale := checked_scale(given)))
    if isinstance(scale, dict):
        columns = points.matched("scale", scale, known or points.source.column_names())
        scale = dict(zip(columns, scale.values(), strict=True))
    return replace(points, scale=scale)


def checked(points: object, session: Session | None = None) -> Description:
    """`Points` as they are, or a bare source as `sc.points` describes it."""
    if isinstance(described := behind(points), Description):
        return described
    return describe(session or session_for(points), points)


def source_in(session: Session, given: object) -> Source:
    """The source of `Points`, or a bare one."""
    points = behind(given)
    return points.source if isinstance(points, Description) else session.source(given)


def without_categories(points: Description) -> Description:
    """For a method that cannot follow gower distance, and so must not advise it."""
    return replace(points, for_categories="kprototypes")


def fetching_vectors(points: Description) -> Description:
    return replace(points, fetches_vectors=True)


def with_lists_split(points: Description) -> Description:
    return replace(points, metric=points.metric.spreading_lists())


def checked_scale(given: object) -> Scale:
    if not isinstance(given, Mapping):
        return None if given is None else one_of("scale", given, SCALES)
    named = {str(name): own for name, own in given.items() if own not in (None, "none")}
    return {
        name: one_of(f"The scale of {name}", own, SCALES) for name, own in named.items()
    } or None


def _checked_weights(given: object) -> dict[str, float]:
    if given is None:
        return {}
    if isinstance(given, Mapping) and all(
        isinstance(weight, numbers.Real) and 0 <= float(weight) < math.inf
        for weight in given.values()
    ):
        return {str(name): float(weight) for name, weight in given.items()}
    raise InputError(f"column_weights maps column names to numbers, zero or more, not {given!r}.")


def match_column(name: str, known: Collection[str], where: str) -> str:
    """The column meant by `name`: the exact one, or the only one but for letter case."""
    if isinstance(known, Mapping) and name in known:
        return name
    known = list(known)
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
