"""One iteration of the Leiden algorithm (Traag, Waltman and van Eck 2019), with greedy refinement.

It maximises the weight within communities, less `price` times the products of their strengths.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.compiled import compiled, interruptible
from sqlcluster.compute.halting import Halt
from sqlcluster.compute.scratch import counting, floats, integers, readable

_PRIME = 2147483647
# A move must gain this share of its node's strength, so that rounding cannot go round in circles.
_LEAST_GAIN = 1e-10


class Network(NamedTuple):
    """Each edge stands with both its ends. There are no loops, but they count in `strength`."""

    starts: Array
    ends: Array
    weights: Array
    strength: Array


@compiled
def _readable(graph: Network) -> Network:
    starts, ends, weights, strength = graph
    return Network(readable(starts), readable(ends), readable(weights), readable(strength))


@compiled
def _shuffled(count: int, seed: int) -> Array:
    """By arithmetic that is the same in Python and in machine code."""
    order: Array = counting(count)
    state = seed % (_PRIME - 1) + 1
    for last in range(count - 1, 0, -1):
        state = state * 48271 % _PRIME
        other = state % (last + 1)
        order[last], order[other] = order[other], order[last]
    return order


@compiled
def _move_nodes(halt: Halt, graph: Network, price: float, part: Array, queue: Array) -> None:
    starts, ends, weights, strength = graph
    count = len(part)
    total, size, towards = floats(count), integers(count, 0), floats(count)
    for node in range(count):
        total[part[node]] += strength[node]
        size[part[node]] += 1
    unused, met, is_queued = (integers(count, 0), integers(count, 0), integers(count, 1))
    spare, head, waiting = 0, 0, count
    for community in range(count):
        unused[spare] = community
        spare += size[community] == 0
    while waiting and not halt[0]:
        node, head, waiting = queue[head], (head + 1) % count, waiting - 1
        old, cost, found, is_queued[node] = part[node], price * strength[node], 0, False
        total[old], size[old] = total[old] - strength[node], size[old] - 1
        for edge in range(starts[node], starts[node + 1]):
            community = part[ends[edge]]
            met[found] = community
            found += towards[community] == 0
            towards[community] += weights[edge]
        best, most = old, towards[old] - cost * total[old] + _LEAST_GAIN * strength[node]
        if most < 0 and size[old]:
            best, most = unused[spare - 1], 0.0
        for place in range(found):
            community = met[place]
            gain, towards[community] = towards[community] - cost * total[community], 0.0
            if gain > most:
                best, most = community, gain
        if best != old:
            spare -= size[best] == 0
            unused[spare] = old
            spare += size[old] == 0
            for edge in range(starts[node], starts[node + 1]):
                other = ends[edge]
                if part[other] != best and not is_queued[other]:
                    queue[(head + waiting) % count], is_queued[other] = other, True
                    waiting += 1
        part[node], total[best], size[best] = best, total[best] + strength[node], size[best] + 1


@compiled
def _refined(graph: Network, price: float, part: Array, order: Array) -> Array:
    """Connected pieces of the communities: a lone node joins the piece that it gains most from."""
    starts, ends, weights, strength = graph
    count = len(part)
    piece: Array = counting(count)
    is_alone, own = integers(count, 1), strength.copy()
    whole, outward, towards, met = (floats(count), floats(count), floats(count), counting(count))
    for node in range(count):
        whole[part[node]] += strength[node]
        for edge in range(starts[node], starts[node + 1]):
            outward[node] += weights[edge] if part[ends[edge]] == part[node] else 0.0
    for node in order:
        # Only what is well connected to the rest of its community merges.
        rest = whole[part[node]] - own[node]
        if not is_alone[node] or outward[node] < price * own[node] * rest:
            continue
        best, most, link, found = node, -1.0, 0.0, 0
        for edge in range(starts[node], starts[node + 1]):
            if part[ends[edge]] == part[node]:
                other = met[found] = piece[ends[edge]]
                found += towards[other] == 0
                towards[other] += weights[edge]
        for place in range(found):
            other = met[place]
            gain = towards[other] - price * own[node] * own[other]
            is_held = outward[other] >= price * own[other] * (whole[part[node]] - own[other])
            if is_held and gain >= 0 and gain > most:
                best, most, link = other, gain, towards[other]
            towards[other] = 0.0
        if best != node:
            piece[node], is_alone[best] = best, False
            own[best] += own[node]
            outward[best] += outward[node] - 2 * link
    return piece


@compiled
def renumber(part: Array) -> int:
    """From 0, in the order of their first nodes. Returns how many there are."""
    number, count = integers(len(part), -1), 0
    for node in range(len(part)):
        if number[part[node]] < 0:
            number[part[node]], count = count, count + 1
        part[node] = number[part[node]]
    return count


@compiled
def _aggregated(graph: Network, piece: Array, count: int) -> Network:
    """With a node for each piece."""
    graph, piece = _readable(graph), readable(piece)
    first, following = integers(count, -1), integers(len(piece), 0)
    for node in range(len(piece) - 1, -1, -1):
        following[node], first[piece[node]] = first[piece[node]], node
    starts, strength, place = integers(count + 1, 0), floats(count), integers(count, -1)
    ends, weights, done = integers(len(graph.ends), 0), floats(len(graph.ends)), 0
    for own in range(count):
        node = first[own]
        while node >= 0:
            strength[own] += graph.strength[node]
            for edge in range(graph.starts[node], graph.starts[node + 1]):
                other = piece[graph.ends[edge]]
                if other != own and place[other] < starts[own]:
                    place[other], ends[done], weights[done] = done, other, graph.weights[edge]
                    done += 1
                elif other != own:
                    weights[place[other]] += graph.weights[edge]
            node = following[node]
        starts[own + 1] = done
    return Network(starts, ends[:done], weights[:done], strength)


@interruptible(lambda graph, *_: 100 * len(graph.ends))
def _iterate(halt: Halt, graph: Network, price: float, start: Array, seed: int) -> Array:
    """Better communities than `start`, or the same. Each is connected."""
    home: Array = counting(len(start))
    graph, part = _readable(graph), readable(start.copy())
    while not halt[0]:
        order = _shuffled(len(part), seed + len(part))
        _move_nodes(halt, graph, price, part, order.copy())
        piece = _refined(graph, price, part, order)
        count = renumber(piece)
        if count == len(part):
            break
        renumber(part)
        merged = integers(count, 0)
        for node in range(len(part)):
            merged[piece[node]] = part[node]
        for node in range(len(home)):
            home[node] = piece[home[node]]
        graph, part = _aggregated(graph, piece, count), merged
    return home


def aggregated(graph: Network, piece: Array, count: int) -> Network:
    starts, ends, weights, strength = _aggregated(graph, piece, count)
    return Network(
        np.asarray(starts),
        np.asarray(ends, np.int64),
        np.asarray(weights, float),
        np.asarray(strength),
    )


def iterate(graph: Network, price: float, start: Array, seed: int) -> Array:
    return np.asarray(_iterate(graph, float(price), start, seed))
