"""New rows take the cluster of the cell that they fall in."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.methods.grids.frames import Frames
from sqlcluster.results.labeller import Labeller, State

_SAVED = ("intervals", "width", "offset", "spans")


@dataclass(frozen=True)
class ByCells(Labeller):
    kind = "cells"

    frames: Frames
    intervals: int
    # A query of `g`, the cell as `c0, …`, and `part`.
    cells: str
    # Such a cell is `width` intervals wide, and the first begins `offset` before the frame.
    width: int = 1
    offset: int = 0
    # Whether a cell may have NULL for a column that it spans. A row then takes its least part.
    spans: bool = False

    @property
    def columns(self) -> Sequence[str]:
        return ()

    def __call__(self, work: Workspace, rows: Snapshot) -> str:
        frames = replace(self.frames, is_open=True)
        values = {"frames": frames, "axes": range(len(frames.values))}
        return work.render("methods/grids/predicted", snapshot=rows, grid=self, **values)

    def state(self) -> State:
        own = {name: getattr(self, name) for name in _SAVED}
        return {"values": list(self.frames.values), "frame": dict(self.frames.only), **own}

    def tables(self) -> dict[str, str]:
        frames = {"frames": f"SELECT * FROM {self.frames.table}"} if self.frames.table else {}
        return {"parts": self.cells, **frames}

    @classmethod
    def restored(cls, state: State, tables: Mapping[str, str]) -> ByCells:
        frames = Frames(state["values"], tables.get("frames"), state["frame"])
        own = {name: state[name] for name in _SAVED}
        return cls(frames, cells=f"SELECT * FROM {tables['parts']}", **own)
