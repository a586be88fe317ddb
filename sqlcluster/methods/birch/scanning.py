"""One streamed scan into a CF-tree for each group."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.methods.birch.cf_tree import MEAN, CfTree, Shape

FOLDER = "methods/birch/"
VALUES_IN_A_BATCH = 1 << 19


@dataclass
class CfForest:
    axes: int
    # What a new group's tree starts with.
    threshold: float
    shape: Shape
    trees: dict[int, CfTree] = field(default_factory=dict)

    def scan(self, work: Workspace, snapshot: Snapshot) -> None:
        """The tree depends on the order of the rows, so they come in that of their ids."""
        done = 0
        for rows, weight in _runs(work, snapshot):
            ends = [0, *(np.flatnonzero(np.diff(rows[:, 0])) + 1).tolist(), len(rows)]
            for first, last in itertools.pairwise(ends):
                g, points = int(rows[first, 0]), rows[first:last, 1:]
                if g not in self.trees:
                    self.trees[g] = CfTree(points[0].copy(), self.threshold, self.shape)
                self.trees[g].take(points, weight[first:last])
            done += len(rows)
            work.stage("Growing the tree", 0.1 + 0.5 * done / snapshot.rows)

    def state(self) -> dict[str, Any]:
        trees = [{"g": g, **tree.state()} for g, tree in self.trees.items()]
        shape = self.shape._asdict()
        return {"axes": self.axes, "threshold": self.threshold, "shape": shape, "trees": trees}

    @staticmethod
    def restored(state: Mapping[str, Any]) -> CfForest:
        shape = Shape(**state["shape"])
        trees = {tree["g"]: CfTree.restored(tree, shape) for tree in state["trees"]}
        return CfForest(state["axes"], state["threshold"], shape, trees)

    def leaves(self) -> tuple[Array, Array]:
        """Their groups, in order, and their features, with the means where the rows are."""
        g, features = [np.empty(0, np.int64)], [np.empty((0, MEAN + self.axes))]
        for number, tree in sorted(self.trees.items()):
            features.append(tree.leaves + np.append(np.zeros(MEAN), tree.origin))
            g.append(np.full(len(features[-1]), number))
        return np.concatenate(g), np.concatenate(features)


def _runs(work: Workspace, snapshot: Snapshot) -> Iterator[tuple[Array, Array]]:
    """`g` and the axes, and the weight. Copies that follow each other come as one row."""
    select = work.render(FOLDER + "rows", snapshot=snapshot)
    held = np.empty((0, 2 + len(snapshot.axes)))
    for batch in work.points("rows", select, VALUES_IN_A_BATCH // len(snapshot.axes) + 1):
        if batch.num_rows:
            rows = np.vstack([held, np.column_stack([c.to_numpy() for c in batch.columns])])
            differs = np.any([column[1:] != column[:-1] for column in rows.T[1:]], axis=0)
            starts = np.append(0, np.flatnonzero(differs) + 1)
            if len(starts) < len(rows):
                weight, rows = np.add.reduceat(rows[:, 0], starts), rows[starts]
                rows[:, 0] = weight
            held = rows[-1:]
            if len(rows) > 1:
                yield rows[:-1, 1:], rows[:-1, 0]
    if len(held):
        yield held[:, 1:], held[:, 0]
