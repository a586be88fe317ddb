"""Each row's nearest leaf. Thousands of centres are too many to measure from every row."""

from __future__ import annotations

import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.placement import NEAREST_LEAF, in_driver
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.methods.kmeans.lloyd import Nearest
from sqlcluster.methods.kmeans.rows import Streamed
from sqlcluster.methods.kmeans.space import plain_space
from sqlcluster.methods.on_sites import upload_sites
from sqlcluster.neighbours.knn_join import nearest_centres
from sqlcluster.results.labeller import Labeller, State


@dataclass(frozen=True)
class LeafCentres:
    g: Array
    places: Array
    # About how far from its centre a row lies.
    reach: float

    def locate(self, work: Workspace, snapshot: Snapshot) -> str:
        """A query of each usable row as `one`, and as `other` the site that is nearest."""
        if len(self.g) and in_driver(work, NEAREST_LEAF, snapshot.rows, columns=len(snapshot.axes)):
            return self._in_driver(work, snapshot).select
        return nearest_centres(work, snapshot, self.g, self.places, self.reach)

    def _in_driver(self, work: Workspace, snapshot: Snapshot) -> Relation:
        k_of = np.bincount(self.g, minlength=max(snapshot.group_count, 1))
        first, axes = np.cumsum(k_of) - k_of, len(snapshot.axes)
        params = np.zeros((len(k_of), k_of.max(), axes))
        params[self.g, np.arange(len(self.g)) - first[self.g]] = self.places
        space = replace(plain_space(len(k_of), axes), columns=snapshot.axes)
        model = Nearest(space, params, k_of)
        schema = pa.schema({"one": pa.int64(), "other": pa.int64()})
        # Through a file, since a connection cannot take rows while it gives others.
        with tempfile.TemporaryFile() as spool:
            with pa.ipc.new_stream(spool, schema) as writer:
                for block in Streamed(work, snapshot, space).blocks():
                    site = first[block.g] + model.labelled(block, work.engine.settings.threads)[0]
                    batch = pa.record_batch([block.rid, site], schema=schema)
                    writer.write_batch(batch.filter(k_of[block.g] > 0))
            spool.seek(0)
            return work.upload("located", pa.ipc.open_stream(spool))


@dataclass(frozen=True)
class ByLeaves(Labeller):
    kind = "leaves"

    centres: LeafCentres
    # By centre, or -1 for an outlier.
    part: Array
    leaf: Array

    @property
    def columns(self) -> Sequence[str]:
        return ("leaf",)

    def __call__(self, work: Workspace, rows: Snapshot) -> str:
        parts = upload_sites(work, "parts", part=self.part, leaf=self.leaf)
        located = self.centres.locate(work, rows)
        return work.render("methods/agnes/predicted", located=located, parts=parts)

    def state(self) -> State:
        g, places, reach = self.centres.g, self.centres.places, self.centres.reach
        arrays = {"g": g, "places": places, "part": self.part, "leaf": self.leaf}
        lists = {name: values.tolist() for name, values in arrays.items()}
        return {"reach": reach, "axes": places.shape[1], **lists}

    @classmethod
    def restored(cls, state: State, tables: Mapping[str, str]) -> ByLeaves:
        g, part, leaf = (np.array(state[name], np.int64) for name in ("g", "part", "leaf"))
        places = np.array(state["places"], float).reshape(len(g), state["axes"])
        return cls(LeafCentres(g, places, state["reach"]), part, leaf)
