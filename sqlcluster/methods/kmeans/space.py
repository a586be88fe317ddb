"""The columns that centres lie in, and what a difference in each one costs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sqlcluster.caching import cached_property
from sqlcluster.compute.arrays import Array
from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.rounding import noise_share
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.results.labeller import State

FOLDER = "methods/kmeans/"
# A centre is the mean, the median or the commonest value in such a column.
SQUARED, ABSOLUTE, MATCHING = range(3)
# Stands for NULL where that is a category. It sorts last, as in SQL.
GAP = float(np.finfo(float).max)


class Term(NamedTuple):
    """One column of a space, as the SQL of a cost sees it."""

    place: int
    name: str
    kind: str
    has_mean: bool
    has_median: bool
    has_factor: bool


@dataclass(frozen=True)
class Space:
    columns: Sequence[str]
    kinds: Array
    # By group and column, what a cost is multiplied by.
    factors: Array
    # For a column of text, its values in order. In arrays, a value is its place there.
    texts: Mapping[str, pa.Array] = field(default_factory=dict)
    # The radius of the sphere that centres are kept on, or 0.
    sphere: float = 0.0
    # For each column that is no category, the share of its size that may be rounding noise.
    noise: Array | float = 0.0

    @cached_property
    def terms(self) -> list[Term]:
        scaled, terms = (self.factors != 1).any(axis=0), []
        for place, (name, cost) in enumerate(zip(self.columns, self.kinds, strict=True)):
            kind = "text" if name in self.texts else "number"
            terms.append(Term(place, name, kind, cost == SQUARED, cost == ABSOLUTE, scaled[place]))
        return terms

    @cached_property
    def has_only_means(self) -> bool:
        return bool((self.kinds == SQUARED).all())

    @cached_property
    def is_plain(self) -> bool:
        """Whether a cost is the square of Euclidean distance."""
        return self.has_only_means and bool((self.factors == 1).all())

    @property
    def means(self) -> list[str]:
        return [term.name for term in self.terms if term.has_mean]

    def coded(self, column: str, values: Any) -> Any:
        if column in self.texts:
            values = pc.index_in(values.cast(pa.string()), self.texts[column])
        filled = values.cast(pa.float64()).fill_null(GAP) if values.null_count else values
        return filled.to_numpy()

    def decoded(self, column: str, codes: Array) -> pa.Array:
        if column not in self.texts:
            return pa.array(codes, mask=codes == GAP)
        places = np.where(codes == GAP, 0, codes).astype(np.int64)
        return self.texts[column].take(pa.array(places, mask=codes == GAP))

    def state(self) -> State:
        return {
            "columns": list(self.columns),
            "kinds": self.kinds.tolist(),
            "factors": self.factors.tolist(),
            "categories": {column: values.to_pylist() for column, values in self.texts.items()},
            "sphere": self.sphere,
        }

    @staticmethod
    def restored(state: State) -> Space:
        texts = {name: pa.array(own, pa.string()) for name, own in state["categories"].items()}
        kinds, factors = np.array(state["kinds"]), np.array(state["factors"])
        return Space(state["columns"], kinds, factors, texts, state["sphere"])


def plain_space(groups: int, axes: int) -> Space:
    return Space([f"x{i}" for i in range(axes)], np.full(axes, SQUARED), np.ones((groups, axes)))


def space_of(work: Workspace, snapshot: Snapshot) -> Space:
    metric, groups = snapshot.metric, max(snapshot.group_count, 1)
    # A scale has taken the noise out already.
    noise = 0.0 if snapshot.steps else np.array([*map(noise_share, snapshot.averaged)])
    if metric.is_geometric:
        snapshot.require_measurable()
        kinds = np.full(len(snapshot.axes), SQUARED if metric.exponent == 2 else ABSOLUTE)
        return Space(snapshot.axes, kinds, np.ones((groups, len(kinds))), {}, metric.sphere, noise)
    snapshot.require_wider(metric.least_width)
    fields = snapshot.roles.values
    kinds = np.array([SQUARED if value in snapshot.averaged else MATCHING for value in fields])
    names, texts = [value.work for value in fields if value.form == "category"], {}
    if names:
        found = work.arrow(FOLDER + "texts", snapshot=snapshot, columns=names)
        for place, name in enumerate(names):
            own = found["value"].filter(pc.equal(found["place"], place)).combine_chunks()
            texts[name] = own.cast(pa.string()).sort()
    factors = np.tile(np.array(metric.weights, float), (groups, 1))
    return Space(snapshot.measured, kinds, factors, texts, noise=noise)
