"""Times and vectors that a source holds as text. They are read when a caller names them."""

import re
from collections.abc import Collection
from dataclasses import replace

from sqlcluster.engines.base import WORK_PREFIX
from sqlcluster.engines.names import Column
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError, counted
from sqlcluster.inputs.looks import is_date
from sqlcluster.inputs.sources import MISSING_WORDS, Rows

_DAY = "[0-9]{4}-[0-9]{2}-[0-9]{2}"
_CLOCK = "[ T][0-9]{2}:[0-9]{2}(:[0-9]{2}([.][0-9]+)?)?"
_ELEMENTS = r"[-+0-9.,;eEnNaAiIfF\s]*"
# Every engine's regular expressions read these alike. The first that all values have is taken.
_FORMS = {
    "date": f"^{_DAY}$",
    "timestamp": f"^{_DAY}({_CLOCK})?$",
    "zoned": f"^{_DAY}{_CLOCK}(Z|[+-][0-9]{{2}}(:?[0-9]{{2}})?)$",
    # (1,234) is a loss in accounts.
    "vector": rf"^([\[{{]{_ELEMENTS}[\]}}]|[(]{_ELEMENTS},\s{_ELEMENTS}[)])$",
}


def _form_of(work: Workspace, rows: Rows, column: Column) -> str | None:
    values = {"rows": rows.select, "column": column, "missing": MISSING_WORDS}
    first = [text for (text,) in work.fetch("inputs/first_entry", **values)]
    if first and is_date(first[0]) and not re.match(_DAY, first[0]):
        raise InputError(
            f"The column {column.shown!r} has text such as {first[0]!r}. A time in text must be "
            "written as 2024-06-15 or 2024-06-15 09:30; convert any other first."
        )
    if not (first and any(re.match(pattern, first[0]) for pattern in _FORMS.values())):
        return None
    [(present, cut, *found)] = work.fetch("inputs/text_forms", forms=_FORMS, **values)
    if cut:
        raise InputError(
            f"The vectors in {column.shown!r} were cut short with ... when they were written, as "
            "NumPy prints long arrays. Write them again as lists, or as Parquet."
        )
    best, form, stray = max(zip(found[::2], _FORMS, found[1::2], strict=True), key=lambda f: f[0])
    if best < present:
        raise InputError(
            f"The column {column.shown!r} holds {'vectors' if form == 'vector' else 'times'} as "
            f"text, but has another form in {counted(present - best, 'row')}, such as "
            f"{stray[:60]!r}. Correct the text, or leave the column out."
        )
    return str(form)


def with_text_read(work: Workspace, rows: Rows, names: Collection[str]) -> Rows:
    texts = [c for c in rows.columns if c.shown in names and c.kind == "text"]
    clear = [column for column in texts if column.name not in rows.doubts]
    read = {c.name: (c, form) for c in clear if (form := _form_of(work, rows, c))}
    if not read:
        return rows
    originals = {name: f"{WORK_PREFIX}text_{i}" for i, name in enumerate(read)}
    forms = [read.get(column.name, (column, None)) for column in work.engine.describe(rows.select)]
    values = {"columns": forms, "originals": originals, "missing": MISSING_WORDS}
    copy = work.table("inputs/text_read", rows=rows.select, **values)
    described = {column.name: column for column in work.engine.describe(copy.select)}
    columns = [replace(described[column.name], label=column.label) for column in rows.columns]
    return replace(rows, select=copy.select, columns=columns, rereadable=True, originals=originals)
