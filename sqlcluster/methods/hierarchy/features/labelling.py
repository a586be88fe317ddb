"""Each row's nearest leaf. Thousands of centres are too many to measure from every row."""

from __future__ import annotations

import itertools
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.methods.hierarchy.features.scanning import FOLDER
from sqlcluster.methods.on_sites import upload_sites
from sqlcluster.methods.partition.centres.nearest import Nearest
from sqlcluster.methods.partition.centres.rows import Streamed
from sqlcluster.methods.partition.centres.space import plain_space
from sqlcluster.neighbours.positions import Array
from sqlcluster.results.labeller import Labeller, State

# Once no more pairs than this remain, they are all measured.
FEW_PAIRS = 1_000_000
BLOCKED_AXES, GROWTH = 3, 3
# A leaf's number shares a BIGINT with its distance.
MOST_LEAVES = 2**22


@dataclass(frozen=True)
class Centres:
    g: Array
    places: Array
    # About how far from its centre a row lies.
    reach: float
    execution: str = "auto"

    def locate(self, work: Workspace, snapshot: Snapshot) -> str:
        """A query of each usable row's `rid`, and the `site` that is nearest."""
        is_wide = work.engine.is_in_process and len(snapshot.axes) > BLOCKED_AXES
        if len(self.g) and (self.execution == "driver" or (self.execution == "auto" and is_wide)):
            return self._in_driver(work, snapshot).select
        return work.render(FOLDER + "gathered", tables=self._in_rounds(work, snapshot))

    def _table(self, snapshot: Snapshot) -> dict[str, Array]:
        axes = {axis: self.places[:, i].copy() for i, axis in enumerate(snapshot.axes)}
        return {"site": np.arange(len(self.g)), "g": self.g, **axes}

    def _in_rounds(self, work: Workspace, snapshot: Snapshot) -> list[Relation]:
        """Eps-joins of growing radius, each for the rows that have found no centre yet."""
        done: list[Relation] = []
        rows, count = snapshot.usable_rows, snapshot.rows - snapshot.skipped
        most = int(np.bincount(self.g, minlength=1).max())
        extent = np.ptp(self.places, axis=0) if len(self.g) else np.zeros(1)
        blocked = np.argsort(-extent, kind="stable")[:BLOCKED_AXES]
        radius = max(
            self.reach, extent.max() * 1e-9, np.abs(self.places).max(initial=0) * 1e-13, 1e-90
        )
        while count * most > FEW_PAIRS and radius < extent.max() / 2:
            with work.scratch() as keep:
                low = self.places[:, blocked].min(axis=0)
                values = {
                    "snapshot": snapshot,
                    "rows": rows,
                    "side": radius * 1.01,
                    "radius": radius,
                }
                blocks = work.upload(
                    "blocks", self._in_blocks(snapshot, blocked, low, radius * 1.01)
                )
                starts = {
                    snapshot.axes[axis]: start for axis, start in zip(blocked, low, strict=True)
                }
                done.append(
                    keep(work.table(FOLDER + "within", blocks=blocks, starts=starts, **values))
                )
                pending = keep(work.table(FOLDER + "pending", done=done[-1], **values))
            rows, count, radius = pending.select, pending.rows, radius * GROWTH
        with work.scratch() as keep:
            centres = work.upload("centres", pa.table(self._table(snapshot)))
            done.append(
                keep(work.table(FOLDER + "nearest", snapshot=snapshot, rows=rows, centres=centres))
            )
        return done

    def _in_blocks(self, snapshot: Snapshot, blocked: Array, low: Array, side: float) -> pa.Table:
        """Each centre in its own block and in all that touch it."""
        offsets = np.array(list(itertools.product((-1, 0, 1), repeat=len(blocked))))
        blocks = np.floor((self.places[:, blocked] - low) / side)[:, None] + offsets
        columns = {
            name: values.repeat(len(offsets)) for name, values in self._table(snapshot).items()
        }
        keys = {
            f"block_{snapshot.axes[axis]}": blocks[..., i].ravel() for i, axis in enumerate(blocked)
        }
        return pa.table(columns | keys)

    def _in_driver(self, work: Workspace, snapshot: Snapshot) -> Relation:
        k_of = np.bincount(self.g, minlength=max(snapshot.group_count, 1))
        first, axes = np.cumsum(k_of) - k_of, len(snapshot.axes)
        params = np.zeros((len(k_of), k_of.max(), axes))
        params[self.g, np.arange(len(self.g)) - first[self.g]] = self.places
        space = replace(plain_space(len(k_of), axes), columns=snapshot.axes)
        model, schema = (
            Nearest(space, params, k_of),
            pa.schema({"rid": pa.int64(), "site": pa.int64()}),
        )
        # Through a file, since a connection cannot take rows while it gives others.
        with tempfile.TemporaryFile() as spool:
            with pa.ipc.new_stream(spool, schema) as writer:
                for block in Streamed(work, snapshot, space).blocks():
                    site = first[block.g] + model.labelled(block, work.engine.settings.threads)[0]
                    writer.write_batch(
                        pa.record_batch([block.rid, site], schema=schema).filter(k_of[block.g] > 0)
                    )
            spool.seek(0)
            return work.upload("located", pa.ipc.open_stream(spool))


@dataclass(frozen=True)
class ByLeaves(Labeller):
    kind = "leaves"

    centres: Centres
    # By centre, or -1 for an outlier.
    part: Array
    leaf: Array

    @property
    def columns(self) -> Sequence[str]:
        return ("leaf",)

    def __call__(self, work: Workspace, rows: Snapshot) -> str:
        parts = upload_sites(work, "parts", part=self.part, leaf=self.leaf)
        return work.render(
            "methods/hierarchy/predicted", located=self.centres.locate(work, rows), parts=parts
        )

    def as_one_query(self, work: Workspace, rows: Snapshot) -> str:
        return replace(self, centres=replace(self.centres, execution="sql"))(work, rows)

    def state(self) -> State:
        arrays = {
            "g": self.centres.g,
            "places": self.centres.places,
            "part": self.part,
            "leaf": self.leaf,
        }
        return {
            "reach": self.centres.reach,
            "axes": self.centres.places.shape[1],
            **{name: a.tolist() for name, a in arrays.items()},
        }

    @classmethod
    def restored(cls, state: State, tables: Mapping[str, str]) -> ByLeaves:
        g, part, leaf = (np.array(state[name], np.int64) for name in ("g", "part", "leaf"))
        places = np.array(state["places"], float).reshape(len(g), state["axes"])
        return cls(Centres(g, places, state["reach"]), part, leaf)
