"""Stores a file's cells in their types. The first rows propose those, and all are checked."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from sqlcluster.engines.base import WORK_PREFIX
from sqlcluster.engines.names import Spelling
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.inputs.files.forms import Cell, Counts, Reading, choose_readings
from sqlcluster.inputs.files.options import File
from sqlcluster.inputs.sources import MISSING_WORDS, Rows, Use

_LITERAL_FORMS = (None, "integer", "plain", "boolean")


@dataclass(frozen=True)
class Converted:
    table: Relation
    cells: Sequence[Cell]
    readings: Mapping[int, Reading]
    # By place: how many values there are, the sum of numbers, and the last row's value as text.
    counts: Mapping[int, int]
    sums: Mapping[int, float | None]
    last: Mapping[int, str | None]
    # The places whose spelling is kept, and differs somewhere.
    spelt: Sequence[int]

    @property
    def guesses(self) -> list[str]:
        """One for each option that would settle some."""
        guesses = [reading.guess for reading in self.readings.values() if reading.guess]
        return list({guess.rpartition(" ")[2]: guess for guess in reversed(guesses)}.values())

    def rows(
        self, work: Workspace, unnamed: Collection[str] = (), limit: int | None = None
    ) -> Rows:
        # A margin or a trailing delimiter is no column.
        cells = [c for c in self.cells if c.name not in unnamed or self.counts[c.place]]
        readings = {cell.name: self.readings.get(cell.place, Reading()) for cell in cells}
        spelt = {c.place: c.name for c in cells if c.place in self.spelt}
        names = {f"v{cell.place}": cell.name for cell in cells}
        names |= {f"s{place}": f"{WORK_PREFIX}spelt_{place}" for place in spelt}
        select = work.render("files/named", rows=self.table, names=names, limit=limit)
        described = zip(work.engine.describe(select), cells, strict=False)
        return Rows(
            select,
            [replace(column, label=cell.shown) for column, cell in described],
            spoilt=frozenset(name for name, reading in readings.items() if reading.is_spoilt),
            doubts={name: reading.doubt for name, reading in readings.items() if reading.doubt},
            unnamed=frozenset(unnamed),
            spellings={
                name: Spelling(names[f"s{place}"], readings[name].form in _LITERAL_FORMS)
                for place, name in spelt.items()
            },
        )


def cell_for(place: int, name: str, shown: str, use: Use) -> Cell:
    is_verbatim = shown in use.verbatim
    is_measured = not is_verbatim and (shown in use.named or "number" in use.kinds)
    return Cell(place, name, shown, is_verbatim, shown in use.numeric, is_measured)


def convert(
    work: Workspace,
    text: str,
    cells: Sequence[Cell],
    options: File,
    use: Use,
    *,
    sample_rows: int,
    favours_point: bool = True,
    odd: str | None = None,
) -> Converted | None:
    """`text` is a query of the cells. None if one matches `odd`, or is like its own heading."""
    untyped = [cell for cell in cells if not cell.is_typed]
    words = {"missing": MISSING_WORDS, "na_values": options.na_values}

    def count_forms(rows: str, chosen: Sequence[Cell]) -> dict[int, Counts]:
        values = {"text": f"({rows})", "cells": chosen, **words}
        return dict(work.fetch("files/count_forms", **values)) if chosen else {}

    counts = count_forms(f"SELECT * FROM ({text}) LIMIT {sample_rows}", untyped)
    # The places that are judged by all their values.
    settled = {place for place, column in counts.items() if column["rows"] < sample_rows}
    while True:
        readings = {cell.place: Reading("integer") for cell in untyped}
        if counts:
            readings = choose_readings(untyped, counts, options, favours_point=favours_point)
        unsure = {
            place
            for place, column in counts.items()
            if not column["present"] or readings[place].doubt or readings[place].guess
        }
        if not unsure - settled:
            converted, unsure = _stored(work, text, cells, readings, use, odd=odd, **words)
            if -1 not in unsure and not unsure - settled:
                return converted
            work.drop(converted.table)
            if -1 in unsure:
                return None
        counts |= count_forms(text, [cell for cell in untyped if cell.place in unsure - settled])
        settled |= unsure


def _stored(
    work: Workspace,
    text: str,
    cells: Sequence[Cell],
    readings: Mapping[int, Reading],
    use: Use,
    **values: object,
) -> tuple[Converted, set[int]]:
    """The cells under these readings, and the faults of that."""

    def keeps_spelling(cell: Cell) -> bool:
        is_measured = cell.shown in use.named or readings[cell.place].kind in use.kinds
        return use.keeps_spelling and not (cell.is_verbatim or is_measured)

    places = [cell.place for cell in cells]
    free = [cell for cell in cells if cell.place in readings]
    spelt = [cell.place for cell in free if keeps_spelling(cell)]
    summed = [c.place for c in free if readings[c.place].kind == "number" and not c.is_verbatim]
    table = work.table(
        "files/typed", text=f"({text})", cells=cells, readings=readings, spelt=spelt, **values
    )
    [(faults, counts, sums, last, differing)] = work.fetch(
        "files/survey", typed=table, places=places, summed=summed, spelt=spelt
    )
    converted = Converted(
        table,
        cells,
        readings,
        dict(zip(places, counts, strict=True)),
        dict(zip(summed, sums, strict=True)),
        dict(zip(places, last or (), strict=False)),
        [place for place, count in zip(spelt, differing, strict=True) if count],
    )
    return converted, set(faults or ())
