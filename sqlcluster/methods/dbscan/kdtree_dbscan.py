"""DBSCAN in the driver, on the packets of a k-d tree. Like grid DBSCAN, it stores no pair.

A *piece* is some core points of one leaf that are connected within it. Pieces take the place of
cells in the graph whose components are the clusters.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.compiled import borrowing, inlined, interruptible
from sqlcluster.compute.halting import Halt
from sqlcluster.compute.lanes import at_most, count_lanes
from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.two_tables import whole
from sqlcluster.methods.dbscan.cells import Found
from sqlcluster.methods.on_sites import census_of, rows_by_rid
from sqlcluster.neighbours.compiled_metric import (
    CompiledMetric,
    distance_between,
    norm_between,
    plain_metric,
)
from sqlcluster.neighbours.fetched_sites import weighed_rows
from sqlcluster.neighbours.kdtree import KDTree, kdtree_of
from sqlcluster.neighbours.mst.forest import root_of
from sqlcluster.neighbours.neighbourhood import Neighbourhood
from sqlcluster.neighbours.packets import (
    Packet,
    all_pairs_steps,
    descend,
    first_lane,
    in_packets,
    lanes_of,
    measure_to_box,
    measure_to_leaf,
)
from sqlcluster.neighbours.positions import fetch_positions

FOLDER = "methods/dbscan/driver/"


class _Ball(NamedTuple):
    """See `metrics.base.Ball`."""

    metric: CompiledMetric
    eps: float
    inner: float
    outer: float


class _Pieces(NamedTuple):
    # Each one's core points, as lanes of its leaf; and for each node, the range of those in it.
    lanes: Array
    first: Array
    last: Array


def kdtree_dbscan(work: Workspace, snapshot: Snapshot, eps: float, min_pts: int) -> Found:
    near, threads = Neighbourhood(work.engine.dialect, snapshot, eps), work.engine.settings.threads
    ball = _Ball(plain_metric(snapshot), eps, near.ball.inner, near.ball.outer)
    is_weighted = snapshot.roles.weight is not None
    rows = weighed_rows(work, snapshot, min_pts)
    side, columns = replace(whole(snapshot), rows=rows), snapshot.located + ["mass"] * is_weighted
    points = fetch_positions(work, snapshot, side, columns, by_column=True)
    tree = kdtree_of(points.coordinates, points.g, ball.metric.axes, snapshot.group_count, threads)
    leaves, count = tree.leaves, len(tree.order)

    work.stage("Finding core points", 0.3)
    mass = tree.columns[-1, : count * is_weighted]
    seen, heads = np.zeros(count), np.zeros(count, np.uint32)
    in_packets(
        lambda own: _count(own, tree, ball, mass, float(min_pts), seen, heads), leaves, threads
    )
    work.stage("Connecting core points", 0.6)
    at = np.flatnonzero(heads)
    pieces = _Pieces(heads[at].astype(np.int64), *np.searchsorted(at, [tree.start, tree.stop]))

    def connect(packet: Packet) -> Array:
        parent = np.arange(len(at))
        _connect(packet, tree, ball, pieces, parent, np.zeros(len(tree.child), np.bool_))
        return parent

    parent, *others = in_packets(connect, leaves, threads)
    for other in [*others, parent]:
        _unite(parent, other)
    work.stage("Attaching border points", 0.8)
    part, is_core = np.empty(count, np.int32), seen >= min_pts
    state = pieces, parent, points.rid, np.empty(count, np.int32), part
    in_packets(lambda own: _attach(own, tree, ball, *state), leaves, threads)

    # In the order that the rows have in the engine, which makes the join to them much quicker.
    found = {"part": np.empty_like(part), "is_core": np.empty_like(is_core)}
    found["part"][tree.order], found["is_core"][tree.order] = part, is_core
    rows = work.render(FOLDER + "assignment", rows=rows_by_rid(work, snapshot, points.rid, **found))
    census = census_of(work, points.rid, None, found["part"])
    return Found(rows, census, int(np.count_nonzero(is_core)))


@inlined
def _neighbours(tree: KDTree, ball: _Ball, i: int, leaf: int, among: int, norms: Array) -> int:
    """Which of these lanes of a leaf are within eps of point i."""
    measure_to_leaf(ball.metric, tree.columns, i, tree, leaf, norms)
    found = at_most(norms, ball.outer) & among
    in_doubt = found & ~at_most(norms, ball.inner)
    while in_doubt:
        lane, in_doubt = first_lane(in_doubt), in_doubt & (in_doubt - 1)
        j = tree.start[leaf] + lane
        if distance_between(ball.metric, tree.columns.T, i, j, norms[lane]) > ball.eps:
            found &= ~(1 << lane)
    return int(found)


@inlined
def _is_cell(tree: KDTree, ball: _Ball, node: int) -> bool:
    """Whether all its points are neighbours."""
    return norm_between(ball.metric, tree.low, node, tree.high, node) <= ball.inner


@inlined
def _reaching(tree: KDTree, ball: _Ball, leaf: int, lanes: int, node: int, norms: Array) -> int:
    """Which of these lanes of a leaf may have a neighbour in a node."""
    measure_to_box(ball.metric, tree.columns, tree.start[leaf], tree, node, norms)
    return int(at_most(norms, ball.outer) & lanes)


@interruptible(all_pairs_steps, borrows=True)
def _count(
    halt: Halt,
    packet: Packet,
    tree: KDTree,
    ball: _Ball,
    mass: Array,
    least: float,
    seen: Array,
    heads: Array,
) -> None:
    """Weighs each point's neighbours until it is core. The first of a piece gets its lanes."""
    leaves, norms, _, waiting = packet
    for leaf in leaves:
        first, pending = tree.start[leaf], lanes_of(tree, leaf)
        if not len(mass) and tree.stop[leaf] - first >= least and _is_cell(tree, ball, leaf):
            for i in range(first, tree.stop[leaf]):
                seen[i] = least
            heads[first] = pending
            continue
        waiting[0], waiting[1], depth, is_first = tree.root[leaf], leaf, 2, True
        while depth and pending and not halt[0]:
            depth -= 1
            node = waiting[depth]
            if node == leaf and not is_first:
                continue
            is_first, is_around = False, tree.start[node] <= first < tree.stop[node]
            near = pending if is_around else _reaching(tree, ball, leaf, pending, node, norms)
            if near and tree.child[node]:
                depth = descend(tree, node, tree.columns, first + first_lane(near), waiting, depth)
                continue
            while near:
                lane, near = first_lane(near), near & (near - 1)
                found = _neighbours(tree, ball, first + lane, node, lanes_of(tree, node), norms)
                weight = seen[first + lane] + (0 if len(mass) else count_lanes(found))
                while found and len(mass):
                    weight += mass[tree.start[node] + first_lane(found)]
                    found &= found - 1
                seen[first + lane] = weight
                pending &= ~(int(weight >= least) << lane)
        loose = lanes_of(tree, leaf) & ~pending
        while loose:
            piece = unexplored = loose & -loose
            while unexplored and loose & ~piece:
                i, unexplored = first + first_lane(unexplored), unexplored & (unexplored - 1)
                found = _neighbours(tree, ball, i, leaf, loose & ~piece, norms)
                piece, unexplored = piece | found, unexplored | found
            heads[first + first_lane(piece)], loose = piece, loose & ~piece


@interruptible(all_pairs_steps, borrows=True)
def _connect(
    halt: Halt,
    packet: Packet,
    tree: KDTree,
    ball: _Ball,
    pieces: _Pieces,
    parent: Array,
    is_joined: Array,
) -> None:
    """Joins each piece to its neighbours in earlier leaves, and skips nodes that are its own."""
    leaves, norms, _, waiting = packet
    lanes, first, last = pieces
    for leaf in leaves:
        for piece in range(first[leaf], last[leaf]):
            waiting[0], depth, own = tree.root[leaf], 1, root_of(parent, piece)
            while depth and not halt[0]:
                depth -= 1
                node = waiting[depth]
                if first[node] >= min(last[node], first[leaf]):
                    continue
                if is_joined[node] and root_of(parent, first[node]) == own:
                    continue
                near, child = lanes[piece], tree.child[node]
                if not first[node] <= piece < last[node]:
                    near = _reaching(tree, ball, leaf, near, node, norms)
                if near and child:
                    if _are_joined(pieces, parent, is_joined, child):
                        is_joined[node] = True
                    i = tree.start[leaf] + first_lane(near)
                    depth = descend(tree, node, tree.columns, i, waiting, depth)
                    continue
                apart = 0
                for other in range(first[node], last[node] if near else 0):
                    apart |= lanes[other] * int(root_of(parent, other) != own)
                is_joined[node] |= bool(near) and not apart
                while near and apart:
                    i, near = tree.start[leaf] + first_lane(near), near & (near - 1)
                    found = _neighbours(tree, ball, i, node, apart, norms)
                    for other in range(first[node], last[node] if found else 0):
                        if lanes[other] & found:
                            own, apart = _join(parent, own, other), apart & ~lanes[other]
            if last[leaf] - first[leaf] == 1:
                is_joined[leaf] = True


@inlined
def _are_joined(pieces: _Pieces, parent: Array, is_joined: Array, child: int) -> bool:
    """Whether all pieces of two siblings, of which there is one at least, are known to be one."""
    for node in (child, child + 1):
        if pieces.first[node] < pieces.last[node] and not is_joined[node]:
            return False
    ends = root_of(parent, pieces.first[child]), root_of(parent, pieces.last[child + 1] - 1)
    return ends[0] == ends[1]


@inlined
def _join(parent: Array, one: int, other: int) -> int:
    a, b = root_of(parent, one), root_of(parent, other)
    parent[max(a, b)] = min(a, b)
    return min(a, b)


@borrowing
def _unite(parent: Array, other: Array) -> None:
    """Adds the links of another forest. Adding its own leaves each piece under its root."""
    for piece in range(len(parent)):
        parent[piece] = _join(parent, piece, other[piece])


@interruptible(all_pairs_steps, borrows=True)
def _attach(
    halt: Halt,
    packet: Packet,
    tree: KDTree,
    ball: _Ball,
    pieces: _Pieces,
    parent: Array,
    rid: Array,
    claimant: Array,
    part: Array,
) -> None:
    """Gives each point its part: that of its piece, or of the nearest core point, or -1."""
    leaves, norms, nearest, waiting = packet
    lanes, first, last = pieces
    for leaf in leaves:
        begin, others = tree.start[leaf], lanes_of(tree, leaf)
        for i in range(begin, tree.stop[leaf]):
            part[i], nearest[i - begin] = -1, np.inf
        for piece in range(first[leaf], last[leaf]):
            members, others = lanes[piece], others & ~lanes[piece]
            while members:
                part[begin + first_lane(members)], members = parent[piece], members & (members - 1)
        waiting[0], depth = tree.root[leaf], int(others > 0)
        while depth and not halt[0]:
            depth -= 1
            node = waiting[depth]
            if first[node] == last[node]:
                continue
            is_around = tree.start[node] <= begin < tree.stop[node]
            near = others if is_around else _reaching(tree, ball, leaf, others, node, norms)
            if near and tree.child[node]:
                waiting[depth], waiting[depth + 1] = tree.child[node], tree.child[node] + 1
                depth += 2
                continue
            for piece in range(first[node], last[node] if near else 0):
                asking = near
                while asking:
                    lane, asking = first_lane(asking), asking & (asking - 1)
                    i = begin + lane
                    found = _neighbours(tree, ball, i, node, lanes[piece], norms)
                    while found:
                        j, found = tree.start[node] + first_lane(found), found & (found - 1)
                        norm = norms[j - tree.start[node]]
                        distance = distance_between(ball.metric, tree.columns.T, i, j, norm)
                        if distance < nearest[lane] or (
                            distance == nearest[lane]
                            and rid[tree.order[j]] < rid[tree.order[claimant[i]]]
                        ):
                            nearest[lane], claimant[i], part[i] = distance, j, parent[piece]
