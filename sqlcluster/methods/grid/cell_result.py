"""The result of a method whose clusters are sets of cells."""

from __future__ import annotations

from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.results.assignment import Assignment
from sqlcluster.results.clustering import Clustering


class CellClustering(Clustering):
    _picture = "cells"

    def __init__(
        self, work: Workspace, snapshot: Snapshot, assignment: Assignment, boxes: str
    ) -> None:
        super().__init__(work, snapshot, assignment)
        # A query of the clusters' cells: `g`, `part`, and `lo_` and `hi_` for each value.
        self._boxes = boxes
