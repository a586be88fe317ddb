"""`explain()`: where each step ran and why, and the statements under plain names."""

import re
from collections import Counter

from sqlcluster.engines.base import WORK_PREFIX
from sqlcluster.engines.workspace import UPLOADED, Workspace
from sqlcluster.errors import counted

_WORK_TABLE = re.compile(rf"{WORK_PREFIX}[0-9a-z]+_\d+_(\w+)")


class Explanation(str):
    """Text that a prompt or a notebook shows as it is, without quotes and escapes."""

    def __repr__(self) -> str:
        return str(self)


def explain(work: Workspace) -> Explanation:
    plain: dict[str, str] = {}
    uses = Counter[str]()

    def plainly(found: re.Match[str]) -> str:
        name, step = found[0], found[1]
        if name not in plain:
            uses[step] += 1
            plain[name] = step if uses[step] == 1 else f"{step}_{uses[step]}"
        return plain[name]

    parts = ["\n".join(f"-- {choice}" for choice in work.choices)] * bool(work.choices)
    for number, statement in enumerate(work.statements, start=1):
        rows = "a view" if statement.rows is None else counted(statement.rows, "row")
        heading = f"-- {number}. {statement.step}: {rows}, {statement.seconds:.3f} s"
        end = "" if statement.sql == UPLOADED else ";"
        parts.append(_WORK_TABLE.sub(plainly, f"{heading}\n{statement.sql}{end}"))
    return Explanation("\n\n".join(parts))
