"""The CF-tree of one group (Zhang, Ramakrishnan and Livny 1996).

A *feature* is a row of numbers: the weight, the weight of pairs of a row with itself, the sum of
squared deviations, and the mean. Plain sums of squares would cancel far from zero.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.compiled import borrowing, compiled, inlined, twin_of
from sqlcluster.compute.sums import squared

WEIGHT, ITSELF, SCATTER, MEAN = range(4)
_ROOT, _NODES, _ENTRIES = range(3)
# No tree is deeper, since a node that splits leaves two entries on either side.
_DEPTH = 64
_LEAST_GROWTH = 1.2


class Shape(NamedTuple):
    branching: int
    leaf_size: int
    max_leaves: int


class _Nodes(NamedTuple):
    # By node, number of the feature, and entry: a search runs along the last.
    features: Array
    # By node and entry, the node beneath, or -1 in a leaf node.
    child: Array
    used: Array
    state: Array


def features_of(points: Array, weight: Array) -> Array:
    return np.column_stack([weight, weight * np.minimum(weight, 1), np.zeros(len(weight)), points])


def diameters(features: Array) -> Array:
    """The root mean square distance between two different rows."""
    weight = features[:, WEIGHT]
    pairs = weight * weight - features[:, ITSELF]
    squares: Array = 2 * weight * features[:, SCATTER] / np.where(pairs > 0, pairs, 1)
    return np.sqrt(squares, out=squares)


class CfTree:
    """Means are relative to `origin`."""

    def __init__(self, origin: Array, threshold: float, shape: Shape) -> None:
        self.origin, self.threshold, self.shape = origin, threshold, shape
        self._nodes = self._empty()

    def _empty(self) -> _Nodes:
        width = max(self.shape.branching, self.shape.leaf_size) + 1
        features = np.zeros((1, MEAN + len(self.origin), width))
        return _Nodes(features, np.full((1, width), -1), np.zeros(1, np.int64), np.array([0, 1, 0]))

    @property
    def leaves(self) -> Array:
        """The features in the leaf nodes."""
        features, child, count, _ = self._nodes
        is_leaf = (np.arange(child.shape[1]) < count[:, None]) & (child < 0)
        found: Array = features.transpose(0, 2, 1)[is_leaf]
        return found

    def state(self) -> dict[str, Any]:
        features, child, used, state = self._nodes
        nodes = [
            {"features": features[n, :, :count].T.tolist(), "children": child[n, :count].tolist()}
            for n, count in enumerate(used[: state[_NODES]])
        ]
        origin, root = self.origin.tolist(), int(state[_ROOT])
        return {"origin": origin, "threshold": self.threshold, "root": root, "nodes": nodes}

    @staticmethod
    def restored(state: Mapping[str, Any], shape: Shape) -> CfTree:
        tree = CfTree(np.array(state["origin"]), state["threshold"], shape)
        count = len(state["nodes"])
        features, child, used = (array.repeat(count, axis=0) for array in tree._nodes[:3])
        for number, node in enumerate(state["nodes"]):
            used[number] = entries = len(node["children"])
            features[number, :, :entries] = np.array(node["features"]).T
            child[number, :entries] = node["children"]
        leaves = used[child[:, 0] < 0].sum()
        tree._nodes = _Nodes(features, child, used, np.array([state["root"], count, leaves]))
        return tree

    def take(self, points: Array, weight: Array) -> None:
        self.take_features(features_of(points - self.origin, weight))

    def take_features(self, features: Array) -> None:
        done = 0
        while done < len(features):
            done = _insert(self._nodes, features, done, self.threshold, self.shape)
            if self._nodes.state[_ENTRIES] > self.shape.max_leaves:
                self._rebuild()
            elif done < len(features):
                *arrays, state = self._nodes
                features_, child, count = (np.concatenate([a, np.zeros_like(a)]) for a in arrays)
                self._nodes = _Nodes(features_, child, count, state)

    def _rebuild(self) -> None:
        """From the leaves alone, with a threshold under which about half of them have a partner."""
        leaves, merged = self.leaves, _least_merged(self._nodes)
        usual = float(np.median(merged)) if len(merged) else 0.0
        self.threshold = float(f"{max(usual, self.threshold * _LEAST_GROWTH, 1e-100):.3g}")
        self._nodes = self._empty()
        self.take_features(leaves)


@inlined
def _square(features: Array, node: int, entry: int, feature: Array) -> float:
    total = 0.0
    for row in range(MEAN, len(feature)):
        total += squared(features[node, row, entry] - feature[row])
    return total


@borrowing
def _closest(nodes: _Nodes, node: int, feature: Array, squares: Array) -> int:
    count = nodes.used[node]
    for entry in range(count):
        squares[entry] = 0.0
    for row in range(MEAN, len(feature)):
        means, at = nodes.features[node, row], feature[row]
        for entry in range(count):
            squares[entry] += (means[entry] - at) * (means[entry] - at)
    best, least = 0, math.inf
    for entry in range(count):
        best, least = (entry, squares[entry]) if squares[entry] < least else (best, least)
    return best


@twin_of(_closest)
def _closest_in_numpy(nodes: _Nodes, node: int, feature: Array, squares: Array) -> int:
    gaps = nodes.features[node, MEAN:, : nodes.used[node] or 1] - feature[MEAN:, None]
    return int((gaps * gaps).sum(axis=0).argmin())


@compiled
def _farthest_apart(features: Array, node: int, entries: Array) -> tuple[int, int]:
    a, b, most = 0, 1, -1.0
    for i in range(len(entries)):
        for j in range(i + 1, len(entries)):
            square = _square(features, node, i, entries[j])
            a, b, most = (i, j, square) if square > most else (a, b, most)
    return a, b


@twin_of(_farthest_apart)
def _farthest_apart_in_numpy(features: Array, node: int, entries: Array) -> tuple[int, int]:
    squares = np.zeros((len(entries), len(entries)))
    for x in entries.T[MEAN:]:
        squares += squared(x - x[:, None])
    np.fill_diagonal(squares, -1)
    return divmod(int(squares.argmax()), len(entries))


@inlined
def _merged_diameter(features: Array, node: int, entry: int, feature: Array) -> float:
    ours, theirs = features[node, WEIGHT, entry], feature[WEIGHT]
    scatter = features[node, SCATTER, entry] + feature[SCATTER]
    scatter += _square(features, node, entry, feature) * (ours * theirs / (ours + theirs))
    within = max(ours * ours - features[node, ITSELF, entry], 0.0)
    within += max(theirs * theirs - feature[ITSELF], 0.0)
    return math.sqrt(2 * (ours + theirs) * scatter / (within + 2 * ours * theirs))


@borrowing
def _absorb(features: Array, node: int, entry: int, feature: Array) -> None:
    ours = features[node, WEIGHT, entry]
    share = feature[WEIGHT] / (ours + feature[WEIGHT])
    features[node, SCATTER, entry] += _square(features, node, entry, feature) * ours * share
    for row in range(MEAN):
        features[node, row, entry] += feature[row]
    for row in range(MEAN, len(feature)):
        features[node, row, entry] += (feature[row] - features[node, row, entry]) * share


@borrowing
def _append(nodes: _Nodes, node: int, feature: Array, child: int) -> None:
    for row in range(len(feature)):
        nodes.features[node, row, nodes.used[node]] = feature[row]
    nodes.child[node, nodes.used[node]] = child
    nodes.used[node] += 1


@compiled
def _sum_up(nodes: _Nodes, parent: int, entry: int, node: int) -> None:
    for row in range(nodes.features.shape[1]):
        nodes.features[parent, row, entry] = nodes.features[node, row, 0]
    nodes.child[parent, entry] = node
    for own in range(1, nodes.used[node]):
        _absorb(nodes.features, parent, entry, nodes.features[node, :, own].copy())


@compiled
def _split(nodes: _Nodes, node: int) -> int:
    """Around the two entries that lie farthest apart. Returns the new node."""
    count, new = nodes.used[node], nodes.state[_NODES]
    entries, children = nodes.features[node].T.copy(), nodes.child[node].copy()
    a, b = _farthest_apart(nodes.features, node, entries[:count])
    lean = np.empty(count)
    for i in range(count):
        to_a = _square(nodes.features, node, a, entries[i])
        lean[i] = to_a - _square(nodes.features, node, b, entries[i])
    staying = min(max(int((lean <= 0).sum()), 2), count - 2)
    nodes.used[node], nodes.state[_NODES] = 0, new + 1
    for i in range(count):
        rank = int((lean < lean[i]).sum() + (lean[:i] == lean[i]).sum())
        _append(nodes, node if rank < staying else new, entries[i], children[i])
    return int(new)


@compiled
def _insert(nodes: _Nodes, features: Array, start: int, threshold: float, shape: Shape) -> int:
    """Until the nodes are used up, or there are too many leaves. Returns how far it came."""
    branching, leaf_size, most = shape
    path, taken = np.empty(_DEPTH, np.int64), np.empty(_DEPTH, np.int64)
    state, squares = nodes.state, np.empty(nodes.child.shape[1])
    for i in range(start, len(features)):
        feature, node, depth = features[i], state[_ROOT], 0
        entry = _closest(nodes, node, feature, squares)
        while nodes.child[node, entry] >= 0:
            path[depth], taken[depth], depth = node, entry, depth + 1
            node = nodes.child[node, entry]
            entry = _closest(nodes, node, feature, squares)
        if nodes.used[node] == leaf_size and state[_NODES] + depth + 2 > len(nodes.used):
            return i
        for level in range(depth):
            _absorb(nodes.features, path[level], taken[level], feature)
        if nodes.used[node] and _merged_diameter(nodes.features, node, entry, feature) <= threshold:
            _absorb(nodes.features, node, entry, feature)
            continue
        _append(nodes, node, feature, -1)
        state[_ENTRIES] += 1
        limit = leaf_size
        while nodes.used[node] > limit:
            new = _split(nodes, node)
            if depth:
                depth -= 1
                parent, entry = path[depth], taken[depth]
            else:
                parent, entry = state[_NODES], 0
                state[_ROOT], state[_NODES], nodes.used[parent] = parent, parent + 1, 1
            _sum_up(nodes, parent, entry, node)
            _sum_up(nodes, parent, nodes.used[parent], new)
            nodes.used[parent] += 1
            node, limit = parent, branching
        if state[_ENTRIES] > most:
            return i + 1
    return len(features)


@compiled
def _least_merged(nodes: _Nodes) -> Array:
    """For each leaf, the least diameter that it would have together with another of its node."""
    least, done = np.full(nodes.state[_ENTRIES], np.inf), 0
    for node in range(nodes.state[_NODES]):
        if nodes.child[node, 0] < 0 and nodes.used[node] > 1:
            for i in range(nodes.used[node]):
                feature = nodes.features[node, :, i].copy()
                for j in range(nodes.used[node]):
                    if j != i:
                        diameter = _merged_diameter(nodes.features, node, j, feature)
                        least[done] = min(least[done], diameter)
                done += 1
    return least[:done]
