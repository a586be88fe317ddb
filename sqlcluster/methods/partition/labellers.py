"""How the partitioning methods label other rows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.methods.partition.centres.features import Similarity
from sqlcluster.methods.partition.centres.fuzzy import Fuzzy
from sqlcluster.methods.partition.centres.nearest import Nearest
from sqlcluster.methods.partition.centres.space import Space
from sqlcluster.methods.partition.mixtures.model import Mixture
from sqlcluster.neighbours.positions import Array
from sqlcluster.results.labeller import Labeller, State

FOLDER = "methods/partition/"


def _recorded(model: Nearest | Mixture) -> dict[str, Any]:
    space = model.space
    return {
        "columns": list(space.columns),
        "kinds": space.kinds.tolist(),
        "factors": space.factors.tolist(),
        "categories": {column: values.to_pylist() for column, values in space.texts.items()},
        "sphere": space.sphere,
        "k": model.k_of.tolist(),
        "parameters": model.params.tolist(),
    }


def _restored(state: State) -> tuple[Space, Array, Array]:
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
    fuzziness: float | None = None

    @property
    def columns(self) -> Sequence[str]:
        return ("distance",) if self.fuzziness is None else ("distance", "degree")

    def __call__(self, work: Workspace, rows: Snapshot) -> str:
        if self.fuzziness is not None:
            return Fuzzy(self.model, self.fuzziness).query(work, rows, "centres/fuzzy_labels")
        nearest, k = self.model.query(work, rows), self.model.params.shape[1]
        return work.render(FOLDER + "centres/labels", nearest=nearest, k=k, metric=rows.metric)

    def state(self) -> State:
        return _recorded(self.model) | {"fuzziness": self.fuzziness}

    @classmethod
    def restored(cls, state: State, tables: Mapping[str, str]) -> ByCentres:
        return cls(Nearest(*_restored(state)), state["fuzziness"])


@dataclass(frozen=True)
class ByMixture(Labeller):
    kind = "mixture"

    model: Mixture

    @property
    def columns(self) -> Sequence[str]:
        return "degree", "log_density"

    def __call__(self, work: Workspace, rows: Snapshot) -> str:
        return self.model.query(work, rows, "mixtures/labels")

    def state(self) -> State:
        return _recorded(self.model) | {"is_diagonal": self.model.is_diagonal}

    @classmethod
    def restored(cls, state: State, tables: Mapping[str, str]) -> ByMixture:
        return cls(Mixture(*_restored(state), state["is_diagonal"]))


@dataclass(frozen=True)
class ByMedoids(Labeller):
    kind = "medoids"

    # A query of `g`, `part` and the measured columns.
    medoids: str

    def __call__(self, work: Workspace, rows: Snapshot) -> str:
        return work.render(
            FOLDER + "medoids/nearest", snapshot=rows, medoids=f"({self.medoids})", own=False
        )

    def state(self) -> State:
        return {}

    def tables(self) -> dict[str, str]:
        return {"centres": self.medoids}

    @classmethod
    def restored(cls, state: State, tables: Mapping[str, str]) -> ByMedoids:
        return cls(f"SELECT * FROM {tables['centres']}")


@dataclass(frozen=True)
class ByKernel(Labeller):
    kind = "kernel"

    similarity: Similarity
    # A query of each clustered place: `g`, the axes, `part`, its `share` there, and that `square`.
    sites: str

    def __call__(self, work: Workspace, rows: Snapshot) -> str:
        return work.render(
            FOLDER + "kernel_kmeans/nearest",
            snapshot=rows,
            sites=self.sites,
            kernel=self.similarity,
        )

    def state(self) -> State:
        return self.similarity._asdict()

    def tables(self) -> dict[str, str]:
        return {"centres": self.sites}

    @classmethod
    def restored(cls, state: State, tables: Mapping[str, str]) -> ByKernel:
        return cls(Similarity(**state), f"SELECT * FROM {tables['centres']}")
