"""Stores a file's cells in their types. The first rows propose those, and all are checked."""

import itertools
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from sqlcluster.engines.base import WORK_PREFIX
from sqlcluster.engines.duckdb.saving import in_transaction
from sqlcluster.engines.names import Spelling
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.errors import RejectedStatementError
from sqlcluster.inputs.files.forms import Cell, Counts, Reading, choose_readings, is_clear
from sqlcluster.inputs.files.options import File
from sqlcluster.inputs.sources import MISSING_WORDS, Rows, Use

# Enough to tell a row of totals by.
_COLUMNS_TO_SUM = 4
_CELLS_IN_A_SAMPLE = 50_000
_LITERAL_FORMS = (None, "integer", "plain", "boolean")


@dataclass(frozen=True)
class Converted:
    table: Relation
    cells: Sequence[Cell]
    readings: Mapping[int, Reading]
    # By place: the last row's value as text, and the sums of a few columns.
    last: Mapping[int, str | None]
    sums: Mapping[int, float | None]
    # The places whose spelling is kept and differs somewhere, and those with no heading or value.
    spelt: Sequence[int]
    blank: Sequence[int]

    @property
    def guesses(self) -> list[str]:
        """One for each option that would settle some."""
        guesses = [reading.guess for reading in self.readings.values() if reading.guess]
        return list({guess.rpartition(" ")[2]: guess for guess in reversed(guesses)}.values())

    def rows(self, work: Workspace, limit: int | None = None) -> Rows:
        # A margin or a trailing delimiter is no column.
        cells = [cell for cell in self.cells if cell.place not in self.blank]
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
            unnamed=frozenset(cell.name for cell in cells if not cell.has_heading),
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
    text: Callable[[Collection[int]], str],
    cells: Sequence[Cell],
    options: File,
    use: Use,
    sample_rows: int,
    favours_point: bool = True,
    odd: str | None = None,
) -> Converted | None:
    """`text` gives a query of the cells, with floats in the places that it is told.

    With `odd` they come straight from a file: None if one matches that, or is its own heading.
    """
    untyped = [cell for cell in cells if not cell.is_typed]
    words = {"missing": MISSING_WORDS, "na_values": options.na_values}

    def count_forms(rows: str, chosen: Sequence[Cell], closely: bool = False) -> dict[int, Counts]:
        if not chosen:
            return {}
        places, verbatim = [c.place for c in chosen], [c.place for c in chosen if c.is_verbatim]
        values = {"places": places, "verbatim": verbatim, "closely": closely, **words}
        found = dict(work.fetch("files/count_forms", text=f"({rows})", **values))
        unclear = [c for c in chosen if found and not (closely or is_clear(c, found[c.place]))]
        return found | count_forms(rows, unclear, closely=True)

    sample_rows = min(sample_rows, max(_CELLS_IN_A_SAMPLE // len(cells), 100))
    counts = count_forms(f"SELECT * FROM ({text(())}) LIMIT {sample_rows}", untyped)
    # The places that are judged by all their values.
    settled = {place for place, column in counts.items() if column["rows"] < sample_rows}
    # An error would end the caller's transaction.
    parses = bool(odd and counts) and not (options.na_values or in_transaction(work.engine))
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
            free = [cell for cell in untyped if parses and cell.place not in settled]
            floats = [c.place for c in free if _is_float(c, readings, counts[c.place], use)]
            values = {"odd": odd, "settled": settled, **words}
            try:
                converted, unsure = _stored(
                    work, text(floats), cells, readings, use, floats, values
                )
            except RejectedStatementError:
                if not floats:
                    raise
                parses = False
                continue
            if -1 not in unsure and not unsure - settled:
                return converted
            work.drop(converted.table)
            if -1 in unsure:
                return None
        counts |= count_forms(text(()), [c for c in untyped if c.place in unsure - settled])
        settled |= unsure


def _is_float(cell: Cell, readings: Mapping[int, Reading], sample: Counts, use: Use) -> bool:
    """Whether DuckDB's reader may parse it, which takes half the time but shows no spelling."""
    form = readings[cell.place].form
    if not (cell.is_measured and cell.has_heading) or form not in ("integer", "plain"):
        return False
    # Whole numbers of one length may be codes, whose leading zeros come further down.
    is_code = form == "integer" and sample["lengths"] == 1 and len(sample["example"]) > 1
    return sample["cells"] == sample["present"] and (cell.shown in use.named or not is_code)


def _stored(
    work: Workspace,
    text: str,
    cells: Sequence[Cell],
    readings: Mapping[int, Reading],
    use: Use,
    floats: Sequence[int],
    values: Mapping[str, object],
) -> tuple[Converted, set[int]]:
    """The cells under these readings, and the faults of that."""

    def keeps_spelling(cell: Cell) -> bool:
        is_usual = cell.has_heading and readings[cell.place].kind in use.kinds
        is_measured = cell.shown in use.named or is_usual
        return use.keeps_spelling and not (cell.is_verbatim or is_measured)

    places = [cell.place for cell in cells]
    free = [cell for cell in cells if cell.place in readings]
    spelt = {cell.place: readings[cell.place].form for cell in free if keeps_spelling(cell)}
    summed = [c.place for c in free if readings[c.place].kind == "number" and not c.is_verbatim]
    summed, unnamed = summed[-_COLUMNS_TO_SUM:], [c.place for c in cells if not c.has_heading]
    counted = [*(f"s{place}" for place in spelt), *(f"v{place}" for place in unnamed)]
    table = work.table(
        "files/typed",
        text=f"({text})",
        places=places,
        cells=[(cell, readings.get(cell.place)) for cell in cells],
        read=[(cell, readings[cell.place]) for cell in free if cell.place not in floats],
        floats=floats,
        integers=[place for place in floats if readings[place].form == "integer"],
        spelt=spelt,
        **values,
    )
    [(faults, last, sums, counts)] = work.fetch(
        "files/survey", typed=table, places=places, summed=summed, counted=counted
    )
    filled = set(itertools.compress(counted, counts))
    converted = Converted(
        table,
        cells,
        readings,
        dict(zip(places, last or (), strict=False)),
        dict(zip(summed, sums, strict=True)),
        spelt=[place for place in spelt if f"s{place}" in filled],
        blank=[place for place in unnamed if f"v{place}" not in filled],
    )
    faulty = work.fetch("files/faults", typed=table) if faults else []
    return converted, {fault for (fault,) in faulty}
