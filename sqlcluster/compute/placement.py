"""Whether a step runs in SQL or in the driver. Nothing else decides that.

Both ways give the same answer. The choice rests on the engine, the size and `memory_limit`, unless
the user has made it with `execution`.
"""

import math
from typing import Literal, NamedTuple

from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError

Execution = Literal["auto", "driver", "sql"]
# What a method may hold in Python when no memory_limit is set.
USUAL_BUDGET = 8_000_000_000
# One step takes no more of the budget than this, which leaves the engine and the method theirs.
SHARE_FOR_A_STEP = 1 / 3
# Pairs or cells in the engine may spill: up to so many times the budget, so many bytes for each of
# the source's rows, or so many in all. What is beyond all three would run on for very long.
BUDGETS_SPILT, SPILT_FOR_A_ROW, LEAST_ROOM = 10, 2000, 1_000_000_000


class Step(NamedTuple):
    name: str
    # Unasked, the driver takes no more rows than this from a server.
    most_from_a_server: float = 0
    # With fewer Euclidean columns, SQL does the step well and the rows stay where they are.
    least_columns: int = 0


EPS_JOIN = Step("The eps-join", least_columns=16)
KNN_JOIN = Step("The kNN join")
NEAREST_LEAF = Step("Labelling by the nearest leaf", least_columns=4)
PASSES = Step("Each pass over the rows", 100_000)
# A server would take hundreds of times as long for each pass as for sending the vectors once.
LONG_PASSES = Step("Each pass over the vectors", math.inf)
# SQL needs many rounds for each of these, and so is only for what the driver cannot hold.
COMPONENTS = Step("Merging the components", math.inf)
SPANNING_FOREST = Step("The spanning forest", math.inf)
WINDOWS = Step("Summing the windows", math.inf)
SILHOUETTE = Step("The silhouette", math.inf)


def budget(work: Workspace) -> int:
    return work.engine.settings.memory_bytes or USUAL_BUDGET


def fits(work: Workspace, needed: float) -> bool:
    return needed <= budget(work) * SHARE_FOR_A_STEP


def in_driver(
    work: Workspace,
    step: Step,
    rows: int,
    needed: float = 0,
    *,
    columns: int = 0,
    obstacle: str = "",
) -> bool:
    """`needed` is the driver's bytes, and `obstacle` why it cannot do the step at all."""
    if work.execution != "auto" and not (obstacle and work.execution == "driver"):
        is_near, reason = work.execution == "driver", "as execution asks"
    elif obstacle:
        is_near, reason = False, f"as {obstacle}"
    elif not (work.engine.is_in_process or work.takes_rows) and rows > step.most_from_a_server:
        is_near, reason = False, "so that the rows stay on the server"
    elif columns < step.least_columns:
        is_near, reason = (
            False,
            f"its default but for {step.least_columns} or more Euclidean columns",
        )
    elif not fits(work, needed):
        is_near, reason = False, "as the driver would need over a third of the memory limit"
    else:
        is_near, reason = True, "as that is quicker and fits the memory limit"
    work.choices[f"{step.name} runs in {'the driver' if is_near else 'SQL'}, {reason}."] = None
    return is_near


def only_in_driver(work: Workspace, step: str) -> None:
    """For a step that follows one in SQL, so that nobody takes it for SQL too."""
    work.choices[f"{step} runs in the driver, as it has no form in SQL."] = None


def _gigabytes(size: float) -> str:
    return f"{size / 1e9:.2g} GB" if size < 99e9 else f"{size / 1e9:,.0f} GB"


def require_memory(work: Workspace, method: str, needed: float, cure: str) -> None:
    if needed > budget(work):
        raise InputError(
            f"{method} would hold about {_gigabytes(needed)} in Python, and the limit is "
            f"{_gigabytes(budget(work))}. Raise memory_limit, or {cure}."
        )


def room(work: Workspace, rows: int) -> float:
    """The bytes that one step's pairs or cells may take in the engine, for a source of `rows`."""
    # A server's tables are on disk anyway, whatever memory_limit says.
    memory = budget(work) if work.engine.is_in_process else max(budget(work), USUAL_BUDGET)
    return max(BUDGETS_SPILT * memory, SPILT_FOR_A_ROW * rows, LEAST_ROOM)


def require_room(work: Workspace, what: str, needed: float, rows: int, cure: str) -> None:
    if needed > (most := room(work, rows)):
        enough = math.ceil(needed / BUDGETS_SPILT * 1.1 / 1e8) / 10
        raise InputError(
            f"{what} would take about {_gigabytes(needed)}, and the memory limit allows "
            f"{_gigabytes(most)} with what spills to disk. {cure}, or raise memory_limit to "
            f"{enough:g}GB."
        )
