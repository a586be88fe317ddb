"""Where a user asks for a hierarchy to be cut."""

from dataclasses import dataclass

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.errors import InputError, counted, warn
from sqlcluster.inputs.arguments import number, whole_number
from sqlcluster.inputs.metrics.base import Metric
from sqlcluster.methods.agnes.tree import Tree

# By what a leaf is, how to get more of them.
FINER = {"leaf cluster": " or threshold", "piece": " or piece_size"}


@dataclass(frozen=True)
class Cut:
    """A merge is made if it passes every limit. With none, the cut is at the widest gap."""

    k: int | None = None
    height: float | None = None
    max_size: int | None = None
    # In place of the limits: the clusters that the method itself ended with in each group.
    own: Array | None = None

    @property
    def values(self) -> dict[str, float]:
        limits = {"k": self.k, "height": self.height, "max_size": self.max_size}
        return {name: value for name, value in limits.items() if value is not None}

    def made(self, tree: Tree, noun: str) -> Array:
        if not self.values:
            return tree.down_to(tree.k_at_widest_gap() if self.own is None else self.own)
        made = tree.down_to(self.k or 1)
        if self.height is not None:
            made &= tree.peak <= self.height
        if self.max_size is not None:
            made &= tree.weight[tree.leaves :] <= self.max_size
            if (tree.weight[: tree.leaves] > self.max_size).any():
                warn(f"Some clusters exceed max_size, since a {noun} is never divided.")
        if self.k is not None:
            _check_k(tree, self.k, noun)
        return made


def cut_of(metric: Metric, k: object, height: object, max_size: object = None) -> Cut:
    if isinstance(height, str) and height.strip() != "0":
        height = metric.length("height", height)
    return Cut(
        None if k is None else whole_number("k", k),
        None if height is None else number("height", 0 if isinstance(height, str) else height),
        None if max_size is None else whole_number("max_size", max_size),
    )


def _check_k(tree: Tree, k: int, noun: str) -> None:
    leaves = tree.leaves_in
    if 0 < leaves.max() < k:
        where = "No group has more than" if len(leaves) > 1 else "There are only"
        few, finer = counted(leaves.max(), noun), FINER.get(noun, "")
        raise InputError(f"{where} {few}, too few for {k:,} clusters. Lower k{finer}.")
    if short := int(((leaves > 0) & (leaves < k)).sum()):
        groups = counted(short, "group")
        warn(f"In {groups} there are fewer than {k} {noun}s, and so fewer clusters.")
    pieces = int((leaves - np.bincount(tree.merge_g, minlength=len(leaves))).max())
    if pieces > k:
        warn(
            f"The rows fall into {pieces:,} pieces with no link between them, so there are more "
            f"than {k} clusters."
        )
