"""Which earlier cluster each new one continues."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import pyarrow as pa

# Two clusters are related if they share this much of the smaller one's rows.
LEAST_SHARE = 0.25
CHANGES = pa.schema(
    {"change": pa.string(), "cluster": pa.int32(), "earlier": pa.int32(), "shared_rows": pa.int64()}
)


class Matching(NamedTuple):
    # From each new cluster's own number to the one that it keeps.
    numbers: dict[int, int]
    next_number: int
    changes: pa.Table


def match(
    cells: Sequence[tuple[int, int, int]],
    ours: Iterable[int],
    theirs: Iterable[int],
    next_number: int,
) -> Matching:
    """`cells` counts the rows that both runs have, by new and earlier label."""
    new_size, old_size = Counter[int](), Counter[int]()
    for new, old, rows in cells:
        new_size[new] += rows
        old_size[old] += rows
    links = sorted(
        (-rows, new_size[new] + old_size[old], old, new)
        for new, old, rows in cells
        if new >= 0 and old >= 0 and rows >= LEAST_SHARE * min(new_size[new], old_size[old])
    )
    numbers: dict[int, int] = {}
    taken: set[int] = set()
    parent: dict[int, tuple[int, int]] = {}
    heir: dict[int, tuple[int, int]] = {}
    for fewer, _, old, new in links:
        parent.setdefault(new, (old, -fewer))
        heir.setdefault(old, (new, -fewer))
        if new not in numbers and old not in taken:
            numbers[new] = old
            taken.add(old)

    changes: list[tuple[str, int | None, int | None, int]] = []
    for new in sorted(set(ours) - set(numbers)):
        numbers[new], next_number = next_number, next_number + 1
        old_number, rows = parent.get(new, (None, 0))
        changes.append(("split" if new in parent else "born", numbers[new], old_number, rows))
    for old in sorted(set(theirs) - taken):
        kept, rows = (numbers[heir[old][0]], heir[old][1]) if old in heir else (None, 0)
        changes.append(("merged" if old in heir else "died", kept, old, rows))
    named = [dict(zip(CHANGES.names, change, strict=True)) for change in changes]
    return Matching(numbers, next_number, pa.Table.from_pylist(named, CHANGES))
