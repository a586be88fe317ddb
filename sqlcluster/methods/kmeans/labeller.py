"""Other rows go to their nearest centre."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from sqlcluster.compute.arrays import Array
from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.methods.kmeans.lloyd import Nearest
from sqlcluster.methods.kmeans.space import Space
from sqlcluster.results.labeller import Labeller, State

FOLDER = "methods/kmeans/"


def as_state(space: Space, params: Array, k_of: Array) -> dict[str, Any]:
    return {
        "columns": list(space.columns),
        "kinds": space.kinds.tolist(),
        "factors": space.factors.tolist(),
        "categories": {column: values.to_pylist() for column, values in space.texts.items()},
        "sphere": space.sphere,
        "k": k_of.tolist(),
        "parameters": params.tolist(),
    }


def from_state(state: State) -> tuple[Space, Array, Array]:
    texts = {
        column: pa.array(values, pa.string()) for column, values in state["categories"].items()
    }
    space = Space(
        state["columns"],
        np.array(state["kinds"]),
        np.array(state["factors"]),
        texts,
        state["sphere"],
    )
    return space, np.array(state["parameters"], float), np.array(state["k"])


@dataclass(frozen=True)
class ByCentres(Labeller):
    kind = "centres"

    model: Nearest

    def __call__(self, work: Workspace, rows: Snapshot) -> str:
        nearest, k = self.model.query(work, rows), self.model.params.shape[1]
        return work.render(FOLDER + "labels", nearest=nearest, k=k, metric=rows.metric)

    def state(self) -> State:
        return as_state(self.model.space, self.model.params, self.model.k_of) | {"fuzziness": None}

    @classmethod
    def restored(cls, state: State, tables: Mapping[str, str]) -> ByCentres:
        return cls(Nearest(*from_state(state)))
