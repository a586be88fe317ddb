"""Chooses how to read text columns, by the forms that all their values have.

sql/dialects/duckdb/files/forms.sql defines each form.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sqlcluster.engines.names import Kind
from sqlcluster.errors import listed
from sqlcluster.inputs.files.options import File, cure

# For one column: how many values are `filled`, how many of those are `present` (no word for
# "missing"), how many have each form, and an `example`.
Counts = Mapping[str, Any]

_MARK_FORMS = {".": "point", ",": "comma"}
_PLAIN_TYPES = {"integer": "BIGINT", "plain": "DOUBLE"}
_PLAIN_TYPES |= {"date": "DATE", "timestamp": "TIMESTAMP", "zoned": "TIMESTAMPTZ"}
_TIMES = ("date", "timestamp", "zoned", "dmy", "mdy", "ymd")


@dataclass(frozen=True)
class Cell:
    """A column of a file, before it has a type. In SQL it is c0, c1 and so on."""

    place: int
    name: str
    shown: str
    is_verbatim: bool = False
    # Whether the caller named it as holding numbers or times, which settles some doubts.
    is_asked_for: bool = False
    # Whether it is measured, if it holds numbers.
    is_measured: bool = False
    has_heading: bool = True
    # What its format says: that it is text, that it has true numbers, or that it is read already.
    is_quoted: bool = False
    has_numbers: bool = False
    is_typed: bool = False


@dataclass(frozen=True)
class Reading:
    # None leaves the column as text.
    form: str | None = None
    type: str | None = None
    # The one currency or percent sign that its numbers may have.
    unit: str | None = None
    # Set for text that was probably meant as numbers.
    is_spoilt: bool = False
    # Why the column stays text, to be said if it is ever measured.
    doubt: str | None = None
    # What was assumed in order to read it.
    guess: str | None = None

    @property
    def kind(self) -> Kind:
        if self.form in (None, "boolean"):
            return "boolean" if self.form else "text"
        return "time" if self.form in _TIMES else "number"

    @property
    def plain_type(self) -> str | None:
        """For the common forms: the type to which a plain cast reads most values."""
        return _PLAIN_TYPES.get(self.form or "")


@dataclass(frozen=True)
class _Marks:
    """What a file shows of its decimal mark, for a column in which 1,234 could be either."""

    agreed: str | None
    is_sure: bool
    favours_point: bool


def choose_readings(
    cells: Sequence[Cell], counts: Mapping[int, Counts], options: File, *, favours_point: bool
) -> dict[int, Reading]:
    """`favours_point` says that 1.234 is a fraction unless another column shows otherwise."""
    free = [counts[cell.place] for cell in cells if not (cell.is_verbatim or cell.has_numbers)]
    proved = _proved(free, _MARK_FORMS)
    measured = [counts[cell.place] for cell in cells if cell.is_measured and not cell.has_numbers]
    # A column of versions or codes proves little about the others.
    is_sure = proved == _proved(measured, _MARK_FORMS) == {"." if favours_point else ","}
    marks = _Marks(_only(proved), is_sure or (favours_point and not proved), favours_point)
    dated = [column for column in free if not column["triple"]]
    order = options.date_order or _only(_proved(dated, {"dmy": "dmy", "mdy": "mdy"}))

    def reading(cell: Cell, column: Counts) -> Reading:
        if cell.is_verbatim:
            return Reading("integer") if column["integer"] == column["filled"] else Reading()
        if cell.is_quoted and not cell.is_asked_for:
            forms = [form for form in _TIMES[:3] if column[form] == column["filled"] > 0]
            return Reading(forms[0] if forms else None)
        number = _number(cell, column, marks, options)
        return number or _other(cell, column, order, options)

    return {cell.place: reading(cell, counts[cell.place]) for cell in cells}


def is_clear(cell: Cell, column: Counts) -> bool:
    """Whether the plainest forms decide how it is read."""
    plainest = max(column["point"], column["timestamp"], column["words"] * 2 - 1)
    return cell.is_verbatim or bool(plainest >= column["present"])


def _all(column: Counts, form: str) -> bool:
    return bool(column[form] == column["present"] > 0)


def _proved(columns: list[Counts], forms: Mapping[str, str]) -> set[str]:
    """Those of two conventions that some column follows, where it cannot follow the other."""
    fitting = (
        [key for key, form in forms.items() if _all(column, form)]
        for column in columns
        if not _all(column, "address")
    )
    return {keys[0] for keys in fitting if len(keys) == 1}


def _only(conventions: set[str]) -> str | None:
    return min(conventions) if len(conventions) == 1 else None


def _number(cell: Cell, column: Counts, marks: _Marks, options: File) -> Reading | None:
    name = cell.shown
    if _all(column, "integer"):
        return Reading("integer")
    if _all(column, "address") and not cell.is_asked_for:
        return Reading()
    fitting = [key for key, form in _MARK_FORMS.items() if _all(column, form)]
    # True numbers are spelt with a point, and are never taken for thousands.
    given = options.decimal or ("." if cell.has_numbers else None)
    fitting = [key for key in fitting if given in (None, key)]
    if not fitting:
        is_version = column["triple"] and column["triple"] + column["either"] == column["present"]
        if column["either"] < max(column["present"] / 2, 1) or is_version:
            return None
        return Reading(is_spoilt=True, doubt=_mixed(name, column, options))
    if column["code"] and not column["marked"] and not (cell.is_asked_for and column["units"]):
        return Reading()
    units = column["units"] or []
    if len(units) > 1 or (units == ["%"] and column["unitless"]):
        signs = listed([*units, *["plain numbers"] * (len(units) == 1)])
        advice = "Bring them to one, or leave the column out of columns."
        return Reading(is_spoilt=True, doubt=f"The column {name!r} mixes units: {signs}. {advice}")
    guess, settling = None, f"Name the decimal mark with {cure('decimal')}."
    has_odd_text = cell.has_numbers and not (options.decimal or units or _all(column, "plain"))
    if has_odd_text and cell.is_measured:
        problem = "has text among its numbers, in which a comma was read as thousands"
        guess = f"The column {name!r} {problem}. {settling}"
    if len(fitting) == 2 and column["marked"]:
        mark = marks.agreed or ("." if marks.favours_point and _all(column, "plain") else None)
        problem = f"In the column {name!r}, {column['example']} may be thousands or a fraction."
        if mark is None:
            return Reading(is_spoilt=True, doubt=f"{problem} {settling}")
        if cell.is_measured and not marks.is_sure:
            taken = "thousands" if _all(column, f"whole_{_MARK_FORMS[mark]}") else "a fraction"
            guess = f"{problem} It was read as {taken}. {settling}"
        fitting = [mark]
    form = _MARK_FORMS[fitting[0]]
    if _all(column, f"whole_{form}"):
        form = f"whole_{form}"
    elif form == "point" and _all(column, "plain"):
        return Reading("plain", guess=guess)
    return Reading(form, unit="".join(units), guess=guess)


def _mixed(name: str, column: Counts, options: File) -> str:
    """Why a column that is mostly numbers is not all numbers."""
    if column["stray"] is not None:
        return (
            f"The column {name!r} should hold numbers, but has text such as "
            f"{column['stray'][:60]!r}. Correct the text, leave the column out of columns, or "
            f"list words for a missing value with {cure('na_values')}. If it is a heading, name "
            f"its row with {cure('header_row')}."
        )
    if options.decimal:
        return f"The column {name!r} has numbers whose decimal mark is not {options.decimal!r}."
    return (
        f"The column {name!r} mixes decimal points and decimal commas. Make them agree; for text "
        f"in a workbook, name its mark with {cure('decimal')}."
    )


def _other(cell: Cell, column: Counts, order: str | None, options: File) -> Reading:
    for form in ("boolean", *_TIMES[:3]):
        if _all(column, form):
            return Reading(form)
    orders = [options.date_order] if options.date_order else ["dmy", "mdy"]
    fitting = [order for order in orders if _all(column, order)]
    start = f"In the column {cell.shown!r}, {column['example']} may"
    # 1.2.10 is more often a version, and 15.06.24 may be one.
    if fitting and column["triple"] and not options.date_order:
        if not cell.is_asked_for:
            return Reading()
        if column["padded"] < column["triple"]:
            return Reading(doubt=f"{start} be no date. If it is, say {cure('date_order')}.")
    guess = None
    # Days vary more than years do.
    if not options.date_order and _all(column, "ymd") and column["lasts"] > column["firsts"]:
        if not cell.is_asked_for:
            return Reading()
        guess = f"{start} have the year first, but was read with it last. See {cure('date_order')}."
    elif column["far"]:
        guess = (
            f"In the column {cell.shown!r}, a year of two digits below 69 was read as 20xx, as in "
            f"{column['far']}. If that is wrong, write the years in full."
        )
    if len(fitting) == 2:
        problem = f"{start} have the day or the month first."
        settling = f"Say which with {cure('date_order')}."
        if order is None:
            return Reading(doubt=f"{problem} {settling}")
        fitting = [order]
        guess = f"{problem} It was read as {order}, like another column. {settling}"
    if not fitting:
        return Reading()
    type_ = None if column["timed"] else "DATE"
    return Reading(fitting[0], type_, guess=guess if cell.is_asked_for else None)
