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
from sqlcluster.compute.placement import require_memory
from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.metrics.general import Sparse, Vector
from sqlcluster.inputs.rounding import noise_share
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.neighbours.sparse_vectors import width_of
from sqlcluster.results.labeller import State

FOLDER = "methods/kmeans/"
# A centre is the mean, the median or the commonest value in such a column.
SQUARED, ABSOLUTE, MATCHING = range(3)
# With more plain columns, a matrix product beats the compiled pass.
MOST_SHORT_COLUMNS = 64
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
    # A row is a number in each of `columns`, or else the one vector or sparse row that they name.
    form: str = "columns"
    # Whether passes are matrix products.
    is_long: bool = False

    @property
    def width(self) -> int:
        return len(self.kinds)

    @cached_property
    def terms(self) -> list[Term]:
        if self.form != "columns":
            return []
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

    def rows_in(self, table: pa.Table) -> Array:
        if self.form == "vector":
            flat: Array = pc.list_flatten(table[self.columns[0]]).to_numpy()
            return flat.reshape(-1, self.width)
        return np.column_stack([self.coded(column, table[column]) for column in self.columns])

    def decoded(self, column: str, codes: Array) -> pa.Array:
        if column not in self.texts:
            return pa.array(codes, mask=codes == GAP)
        places = np.where(codes == GAP, 0, codes).astype(np.int64)
        return self.texts[column].take(pa.array(places, mask=codes == GAP))

    def state(self) -> State:
        if self.form != "columns":
            return {"form": self.form, "columns": list(self.columns), "sphere": self.sphere}
        return {
            "columns": list(self.columns),
            "kinds": self.kinds.tolist(),
            "factors": self.factors.tolist(),
            "categories": {column: values.to_pylist() for column, values in self.texts.items()},
            "sphere": self.sphere,
        }

    @staticmethod
    def restored(state: State) -> Space:
        if "form" in state:
            groups, width = len(state["parameters"]), len(state["parameters"][0][0])
            return _whole(state["form"], state["columns"], groups, width, state["sphere"])
        texts = {name: pa.array(own, pa.string()) for name, own in state["categories"].items()}
        kinds, factors = np.array(state["kinds"]), np.array(state["factors"])
        return Space(state["columns"], kinds, factors, texts, state["sphere"])


def plain_space(groups: int, axes: int) -> Space:
    return Space([f"x{i}" for i in range(axes)], np.full(axes, SQUARED), np.ones((groups, axes)))


def _whole(form: str, columns: Sequence[str], groups: int, width: int, sphere: float) -> Space:
    kinds, factors = np.full(width, SQUARED), np.ones((groups, width))
    return Space(columns, kinds, factors, {}, sphere, form=form, is_long=True)


def space_of(work: Workspace, snapshot: Snapshot) -> Space:
    metric, groups = snapshot.metric, max(snapshot.group_count, 1)
    if isinstance(metric, Vector | Sparse):
        snapshot.require_measurable()
        form, width = "vector" if isinstance(metric, Vector) else "sparse", width_of(work, snapshot)
        require_memory(work, "The centres", 100 * groups * width, "use fewer groups")
        return _whole(form, snapshot.measured[:1], groups, width, float(metric.is_angular))
    # A scale has taken the noise out already.
    noise = 0.0 if snapshot.steps else np.array([*map(noise_share, snapshot.averaged)])
    if metric.is_geometric:
        snapshot.require_measurable()
        kinds = np.full(len(snapshot.axes), SQUARED if metric.exponent == 2 else ABSOLUTE)
        is_long = snapshot.points.fetches_vectors and len(kinds) > MOST_SHORT_COLUMNS
        factors = np.ones((groups, len(kinds)))
        return Space(snapshot.axes, kinds, factors, {}, metric.sphere, noise, is_long=is_long)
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
