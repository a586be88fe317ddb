"""Rows under a header that may be no data: totals, remarks, units and footnotes."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from sqlcluster.inputs.files.converting import Converted
from sqlcluster.inputs.files.layout import Layout, too_wide
from sqlcluster.inputs.files.options import cure
from sqlcluster.inputs.files.rows import Row, is_rule, stripped
from sqlcluster.inputs.looks import is_missing, is_number

_WORD = (
    r"(?:(?:grand|sub)[ -]?)?tota(?:ls?|al|le|les|lt|ux)|summ?|summe|summa|suma|somme|razem"
    r"|gesamt(?:summe|ergebnis)?|insgesamt|zwischensumme|итого|всего|合计|合計|总计"
)
_SURE_TOTAL = re.compile(rf"(?i)(?:{_WORD}):?")
_TOTAL = re.compile(rf"(?i)(?:{_WORD})(?:[ :(].*)?|.* totals?:?")
_LAST_TOTAL = re.compile(rf"{_TOTAL.pattern}|(?:average|avg|mean|median|all|overall):?")
# For SQL: a first cell that makes a row worth a closer look.
ODD_CELL = rf"(?i)^(?:#\s|(?:{_WORD}):?$|[-=]{{3}})"
_MOST_FOOTNOTES = 50


def is_total(text: str) -> bool:
    return bool(_LAST_TOTAL.fullmatch(text))


@dataclass
class Sieve:
    """Hands on the data rows of files, and notes what it thought of the others."""

    # The option suspect_rows.
    policy: str | None
    # By what they look like and whether they were kept: the first such row, and how many.
    _seen: dict[tuple[str, bool], tuple[str, int]] = field(default_factory=dict)

    def keeps(self, where: str, what: str, *, usually: bool) -> bool:
        if self.policy:
            return self.policy == "keep"
        first, count = self._seen.get((what, usually), (where, 0))
        self._seen[what, usually] = first, count + 1
        return usually

    def keeps_last(self, converted: Converted, label: str) -> bool:
        """For a total whose first cell does not say so: by a later cell, or by its numbers."""
        last = {place: value for place, value in converted.last.items() if value}
        if is_total(next(iter(last.values()), "")):
            return True
        is_named = any(map(_SURE_TOTAL.fullmatch, last.values()))
        pairs = [(float(last[p]), sum_) for p, sum_ in converted.sums.items() if sum_ and p in last]
        agreeing = sum(math.isclose(2 * value, total, rel_tol=1e-4) for value, total in pairs)
        # Among a few small numbers that happens by chance.
        has_gap = len(last) < len(converted.last)
        evidence = (converted.table.rows - 2) * agreeing
        needed = 2 if has_gap and agreeing > 1 else 6
        is_sum = agreeing > len(pairs) / 2 and (is_named or evidence >= needed)
        is_sure = is_named and is_sum and has_gap
        where = f"The last row of {label}"
        return not (is_named or is_sum) or self.keeps(where, "a total", usually=not is_sure)

    @property
    def warnings(self) -> list[str]:
        return [
            f"{where} looks like {what}{f', as do {count - 1:,} more' * (count > 1)}. "
            f"{'They were' if count > 1 else 'It was'} {'kept' if is_kept else 'left out'}. "
            f"Say keep or drop with {cure('suspect_rows')}."
            for (what, is_kept), (where, count) in self._seen.items()
        ]

    def data_rows(self, rows: Iterable[Row], layout: Layout, label: str) -> Iterator[Row]:
        """The rows under the header, all of its width, without empty rows and repeated headers."""
        width, numeric, headings = len(layout.headings), layout.numeric, layout.headings
        first_heading = next(filter(None, headings), "")
        # Rows that are judged by whether data follows: number, cells, and whether a gap is above.
        held: list[tuple[int, Row, bool]] = []
        is_first, after_gap, empty = True, False, list[int]()

        def kept(number: int, row: Row, what: str | None, usually: bool = False) -> list[Row]:
            where = f"Row {number:,} of {label} ({next(filter(None, stripped(row)))[:40]!r})"
            if what and not self.keeps(where, what, usually=usually):
                return []
            if any(stripped(row[width:])):
                raise too_wide(label, number, len(row), width)
            return [(row + [""] * width)[:width]]

        def released(*, at_end: bool) -> Iterator[Row]:
            is_below = False
            leads = [next(filter(None, stripped(row))) for _, row, _ in held]
            for place, (number, row, is_apart) in enumerate(held):
                # Above a total, a name such as Total Wine is only a name.
                is_name = any(map(is_total, leads[place + 1 :])) and " " in leads[place]
                is_last = at_end and not is_name
                what, usually = _verdict(stripped(row), layout, is_last, is_below or is_apart)
                is_below = is_below or is_apart or bool(what)
                yield from kept(number, row, what, usually)
            held.clear()

        for number, row in enumerate(rows, start=1):
            lead = row[0].strip() if row else ""
            lead = lead or next(filter(None, map(str.strip, row)), "")
            if number <= layout.skipped or not lead:
                after_gap = number > layout.skipped and not is_first
                # Unlike a blank line, a frame would have this as a row of missing values.
                if number > layout.skipped and len(row) == width:
                    empty.append(number)
                continue
            is_alone = width > 1 and not (len(row) > 1 and row[1].strip() and row[0].strip())
            is_plain = lead[0].isdigit() and not is_alone and lead != first_heading
            if is_first or not is_plain:
                cells = stripped(row) if is_first or is_alone or lead[0] in "#-=+`" else None
                if lead == first_heading and width > 1 and _same(row, headings):
                    continue
                if cells and (cells == ["```"] or (is_rule(cells) and (is_first or is_alone))):
                    continue
                if cells and _is_remark(cells, layout):
                    yield from kept(number, row, "a remark")
                    continue
                if cells and is_first and _are_units(cells, numeric):
                    is_first = False
                    yield from kept(number, row, "a row of units")
                    continue
                is_note = is_alone and cells and sum(map(bool, cells)) == 1 and not is_number(lead)
                if (is_note and not is_missing(lead)) or is_total(lead):
                    if len(held) > _MOST_FOOTNOTES:
                        yield from released(at_end=False)
                    held.append((number, row, after_gap))
                    is_first = after_gap = False
                    continue
            is_first = after_gap = False
            if held:
                yield from released(at_end=False)
            while empty:
                if self.keeps(f"Row {empty.pop(0):,} of {label}", "an empty row", usually=False):
                    yield [""] * width
            yield from [row] if len(row) == width else kept(number, row, None)
        yield from released(at_end=True)


def _same(row: Row, headings: list[str]) -> bool:
    return [" ".join(cell.split()) for cell in row if cell.strip()] == [*filter(None, headings)]


def _is_remark(cells: Row, layout: Layout) -> bool:
    """A name may begin with # too, but has its numbers beside it."""
    if not cells[0].startswith("#") or is_missing(cells[0]):
        return False
    is_spaced, has_numbers = not cells[0][1:2].strip(), any(map(is_number, cells))
    if len(cells) != len(layout.headings):
        return is_spaced or not has_numbers
    return is_spaced and (layout.numeric[0] or (any(layout.numeric) and not has_numbers))


def _are_units(cells: Row, numeric: Iterable[bool]) -> bool:
    own = list(itertools.compress(cells, numeric))
    units = [cell for cell in own if not (is_missing(cell) or is_number(cell))]
    # In the only column of numbers, a word is more likely a stray one.
    return len(units) > sum(map(is_number, own)) and (len(own) > 1 or units[0][0] in "([")


def _verdict(cells: Row, layout: Layout, at_end: bool, is_apart: bool) -> tuple[str | None, bool]:
    """What a row that begins like a total or fills one cell is, and whether it is usually kept."""
    place, lead = next((place, cell) for place, cell in enumerate(cells) if cell)
    width = len(layout.headings)
    in_numbers = place < width and layout.numeric[place]
    if sum(map(bool, cells)) == 1 and width > 1:
        is_footnote = at_end and (is_apart or len(cells) < width or ": " in lead)
        return "a note" if in_numbers or is_footnote else None, False
    # A full row may be about something that is called Total.
    padded = zip(cells + [""] * width, layout.headings, strict=False)
    has_gap = any(heading and not cell for cell, heading in padded)
    if at_end or in_numbers:
        return "a total", not (has_gap or in_numbers)
    is_subtotal = _SURE_TOTAL.fullmatch(lead) or (has_gap and _TOTAL.fullmatch(lead))
    return "a total" if is_subtotal else None, True
