"""Which point each row and column of a matrix stands for."""

import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

from sqlcluster.errors import listed
from sqlcluster.inputs.square.cells import NUMBER
from sqlcluster.inputs.square.values import MisfitError


def _loosely(label: Any) -> object:
    """Alike for 7, 7.0 and "007", and for a date and its midnight."""
    text = str(label).removesuffix(" 00:00:00")
    return Decimal(text) if NUMBER.fullmatch(text) else text


def _unprefixed(labels: Sequence[Any]) -> list[str]:
    """As from R's X10, X20, or from columns named d0, d1."""
    texts = [*map(str, labels)]
    prefix = re.split(r"\d", texts[0])[0]
    is_shared = all(text.startswith(prefix) for text in texts)
    return [text.removeprefix(prefix) for text in texts] if is_shared else texts


def only_count(labels: Sequence[Any]) -> bool:
    """Whether they are what a writer makes up, such as 0, 1, 2 or V1, V2, V3."""
    counts = ([str(start + place) for place in range(len(labels))] for start in (0, 1))
    return _unprefixed(labels) in counts


class Ids:
    """The points' ids. `rids` is in the order that the rows of an unlabelled matrix follow."""

    def __init__(self, points: Sequence[tuple[Any, ...]], order: str, *, is_evident: bool) -> None:
        """`order` is that order in words. It is evident where the source is sorted by id."""
        self._is_evident = is_evident
        self.rids, self._order = [rid for rid, _ in points], order
        are_distinct = len({_loosely(id_) for _, id_ in points}) == len(points)
        self._key: Callable[[Any], object] = _loosely if are_distinct else str
        self._rid_of = {self._key(id_): rid for rid, id_ in points}

    def count_among(self, labels: Sequence[Any]) -> int:
        return sum(self._key(label) in self._rid_of for label in labels)

    def column_orders(self, rows: Sequence[Any], headings: Sequence[Any]) -> list[list[int]]:
        """The ways in which the columns may be put in the order of the rows."""
        keys, orders = [*map(self._key, rows)], []
        for names in (headings, _unprefixed(headings)):
            place = {self._key(name): place for place, name in enumerate(names)}
            if len(place) == len(keys) and place.keys() == set(keys):
                orders.append([place[key] for key in keys])
        theirs = zip(map(self._key, headings), keys, strict=True)
        if only_count(headings) or all(h == key or h not in self._rid_of for h, key in theirs):
            orders.append([*range(len(keys))])
        if not orders:
            raise MisfitError("its rows and its columns name different ids")
        return [order for place, order in enumerate(orders) if order not in orders[:place]]

    def named_by(self, labels: Sequence[Any]) -> tuple[list[int | None], str]:
        """Each label's point, and what the user should know of that."""
        size, count, counts = len(labels), len(self.rids), only_count(labels)
        for names in [labels] if counts else [labels, _unprefixed(labels)]:
            if len({*map(self._key, names)}) < size:
                raise MisfitError("it names an id twice")
            if (known := self.count_among(names)) == min(size, count):
                rids = [self._rid_of.get(self._key(name)) for name in names]
                lacks = f"has no row for {count - known:,} of the points, which are near to none"
                extra = f"has ids of no point, {size - known:,} in all, which are left out"
                return rids, lacks if known < count else extra if known < size else ""
        if not counts:
            unknown = [str(label) for label in labels if not self.count_among([label])]
            raise MisfitError(f"it lacks some points, and no point has the id {listed(unknown, 3)}")
        if size != count:
            raise MisfitError(f"it has {size:,} rows without ids, for {count:,} points")
        is_plain = self._is_evident and not self.count_among(labels)
        note = f"is not labelled with the ids, so its rows are taken in the order of {self._order}"
        return list(self.rids), "" if is_plain else note
