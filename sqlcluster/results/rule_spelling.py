"""A learnt condition as SQL on the source's own column, with a number that is easy to read."""

import math
from collections.abc import Sequence
from datetime import datetime, timedelta
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.roles import Field
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.results.rule_learning import Condition
from sqlcluster.results.source_columns import FOLDER

_EPOCH = datetime(1970, 1, 1)
# In seconds: the years 1 and 9999; and a day, an hour, a minute and less.
_FIRST, _LAST = -62_135_596_800, 253_402_214_400
_STEPS = (86_400, 3_600, 60, 1, 1e-3, 1e-6)


def between(below: float, above: float) -> Decimal:
    """The number with fewest digits that is above the one, and at most the other."""
    low, high = Decimal(repr(below)), Decimal(repr(above))
    if low < 0 <= high:
        return Decimal(0)
    coarsest = max(abs(low), abs(high)).adjusted()
    for step in (Decimal(1).scaleb(power) for power in range(coarsest, coarsest - 20, -1)):
        middle = (low + high) / 2 / step
        near = (middle.to_integral_value(way) * step for way in (None, ROUND_CEILING, ROUND_FLOOR))
        if fitting := [number for number in near if low < number <= high]:
            return fitting[0].normalize()
    return high


def operand_of(work: Workspace, snapshot: Snapshot, field: Field) -> str:
    column, source, dialect = field.column, snapshot.source, work.engine.dialect
    if field.form == "number" and column.kind == "text":
        return str(dialect.sql.parse_double(dialect.quote(column.name)))
    if field.element or (field.form == "number" and not column.is_number):
        return work.render(FOLDER + "operand", field=field)
    root, *path = column.name.split(".")
    is_struct = any(c.name == root and c.type.lower().startswith("struct") for c in source.columns)
    if path and is_struct:
        return dialect.quote((root, *path))
    name = dialect.quote(column.name)
    is_converted = column.name in source.originals
    if is_converted or (column.kind == "other" and field.form == "category"):
        return f"CAST({name} AS {column.type})" if is_converted else str(dialect.sql.as_text(name))
    return name


def spelt(
    work: Workspace, operand: str, field: Field, condition: Condition, texts: Sequence[str]
) -> str:
    """`texts` has the categories, from code 1."""
    _, sign, values = condition
    if field.form == "moment":
        return f"{operand} {sign} {_moment(work, field, *values)}"
    if not sign.endswith("IN"):
        cut = between(*values)
        return f"{operand} {sign} {cut:{'f' if abs(cut.adjusted()) < 16 else 'e'}}"
    if values == (0,):
        return f"{operand} IS NULL"
    is_bare = field.column.kind in ("integer", "boolean")
    own = [texts[int(code) - 1] for code in values]
    literals = own if is_bare else [*map(work.engine.dialect.sql.text, own)]
    if len(literals) > 1:
        return f"{operand} {sign} ({', '.join(literals)})"
    return f"{operand} {'=' if sign == 'IN' else '<>'} {literals[0]}"


def _moment(work: Workspace, field: Field, below: float, above: float) -> str:
    low, high = (end * field.microseconds / 1e6 for end in (below, above))
    rounded = (math.floor(high / step) * step for step in _STEPS)
    seconds = next((own for own in rounded if own > low), high)
    moment = _EPOCH + timedelta(seconds=min(max(seconds, _FIRST), _LAST))
    kind, sql = field.column.type.lower(), work.engine.dialect.sql
    if kind == "date":
        return f"DATE '{moment.date()}'"
    plain = str(sql.time_type("timestamp"))
    # Spark alone gives the plain name to a time with a zone.
    is_zoned = "with time zone" in kind or "stamptz" in kind or kind == "timestamp" != plain.lower()
    return f"{sql.time_type('zoned')} '{moment}+00:00'" if is_zoned else f"{plain} '{moment}'"
