"""Many small k-means problems as the groups of one pool, so that each pass serves them all.

All groups of a pool take the same random numbers, so each ends as it would have alone.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.methods.kmeans.rows import Block, Held
from sqlcluster.methods.kmeans.space import plain_space
from sqlcluster.methods.kmeans.starts import ON_A_POOL, Pool, best_start, pool_of_arrays

# A problem whose pass takes more steps is worth a pool of its own, which may try fewer starts.
MOST_STEPS, STEPS_IN_A_BATCH = 200_000, 4_000_000


class Problem(NamedTuple):
    # A row for each column.
    values: Array
    w: Array
    k: int


def batches(kinds: Sequence[Hashable], steps: Sequence[int]) -> Iterator[list[int]]:
    """The places of problems that can share a pool: small ones of one kind."""
    waiting: dict[Hashable, list[int]] = defaultdict(list)
    total: dict[Hashable, int] = defaultdict(int)
    for place, (kind, own) in enumerate(zip(kinds, steps, strict=True)):
        if own > MOST_STEPS:
            yield [place]
            continue
        waiting[kind].append(place)
        total[kind] += own
        if total[kind] > STEPS_IN_A_BATCH:
            del total[kind]
            yield waiting.pop(kind)
    yield from waiting.values()


def pools_of(problems: Sequence[Problem]) -> Iterator[tuple[list[int], Pool, Array]]:
    """Each pool with the places of its problems, and their k."""
    kinds = [(len(values), k) for values, _, k in problems]
    for places in batches(kinds, [values.size * k for values, _, k in problems]):
        values, weights, k_of = zip(*(problems[place] for place in places), strict=True)
        if len(places) == 1:
            yield places, pool_of_arrays(values[0], weights[0]), np.array(k_of)
            continue
        g = np.repeat(np.arange(len(places)), [len(w) for w in weights])
        together = np.ascontiguousarray(np.hstack(values))
        block = Block(together, np.concatenate(weights), g, np.arange(len(g)))
        yield places, Pool(Held(block), plain_space(len(places), len(together))), np.array(k_of)


def labels_of_each(problems: Sequence[Problem], seed: int) -> list[Array]:
    """For a method whose last step is k-means on columns of its own making."""
    labels: dict[int, Array] = {}
    for places, pool, k_of in pools_of(problems):
        random = np.random.default_rng(seed)
        _, centres = best_start(pool, k_of, "kmeans++", None, ON_A_POOL, random)
        labels.update(
            zip(places, np.split(pool.labels(centres, k_of), pool.ends[1:-1]), strict=True)
        )
    return [labels[place] for place in range(len(problems))]
