"""From a table to clusters, with every choice made and explained."""

from __future__ import annotations

import time
import warnings
from contextlib import closing
from dataclasses import replace

import pyarrow as pa

from sqlcluster.choosing.choices import Choice, Tried, choice_for
from sqlcluster.choosing.spelling import arguments_of, in_python
from sqlcluster.choosing.survey import Survey, survey_of
from sqlcluster.choosing.views import View, views_of
from sqlcluster.engines.table import Table, own_table
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import SqlclusterWarning, warn
from sqlcluster.faces import state_of
from sqlcluster.inputs.arguments import whole_number
from sqlcluster.inputs.points import Points, checked
from sqlcluster.methods.calling import call_of
from sqlcluster.methods.leiden.communities import LEAST_MODULARITY
from sqlcluster.methods.run import hinted
from sqlcluster.results.builder import Result
from sqlcluster.results.clustering import Clustering


@hinted
def auto(
    points: Points | object, *, k: int | None = None, stable_with: str | None = None
) -> AutoClustering:
    """Choose the columns, scale, method and parameters, and say what was chosen.

    It sees what kind of table this is, tries the methods that fit on a sample, picks one without
    any labels, and runs that on all rows. Where the rows have no real structure, it says so.

    Args:
        points: The rows to cluster. Columns, a metric or a scale that they name are kept.
        k: The number of clusters, if you know it.
        stable_with: The name of a saved result, whose numbers the matching clusters keep.

    Cost:
        A few seconds on a sample of up to 5,000 rows, and then that of the chosen method.

    Example:
        >>> import sqlcluster as sc
        >>> found = sc.auto({"id": [1, 2, 3, 4, 5, 6], "x": [0, 1, 3, 50, 51, 53]})
        >>> found.labels_.tolist()
        [0, 0, 0, 1, 1, 1]
        >>> print(found.call)
        sc.kmeans(sc.points(source, id='id', columns=['x']), k=2)
    """
    points, count = checked(points), None if k is None else whole_number("k", k)
    with closing(points.session.workspace()) as work, work.working("Looking at the columns"):
        # The sample comes to Python in any case, and its steps are shared among the trials.
        work.shared, work.takes_rows = work, True
        survey = survey_of(work, points)
        choice = _best_of(work, survey, views_of(survey), count)
    call = call_of(choice.method, choice.options)
    found = state_of(call(choice.view.points, stable_with=stable_with))
    if choice.has_structure is None:
        modularity = found.assignment.figures.get("modularity", 1)
        is_clustered = found.state.clusters > 0 and modularity >= LEAST_MODULARITY
        choice = choice._replace(has_structure=is_clustered)
    notes = _notes(survey, choice, found)
    if not choice.has_structure and count != 1:
        warn(f"In {points.source.label} there is {notes['verdict']}")
    found.state = replace(
        found.state,
        notes=notes,
        seconds=time.perf_counter() - work.started,
        fetched=max(found.state.fetched, 0 if work.engine.is_in_process else work.fetched),
    )
    return AutoClustering(AutoResult(found, choice))


def _best_of(work: Workspace, survey: Survey, views: list[View], k: int | None) -> Choice:
    choices: list[Choice] = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SqlclusterWarning)  # The run on all rows repeats them.
        for view in views:
            choices.append(choice_for(work, survey, view, k))
            if choices[-1].has_structure is not False:
                return choices[-1]
    return choices[0]


def _notes(survey: Survey, choice: Choice, found: Result) -> dict[str, str]:
    verdict = "any clusters here are slices of one cloud, or chance."
    if found.state.clusters <= 1:
        verdict = "the rows do not fall into groups. To divide them anyway, give k."
    notes = {
        "verdict": "" if choice.has_structure else f"no real structure: {verdict}",
        "table": choice.view.in_words(),
        "left out": choice.view.left_out(survey),
        "chosen": f"{found.assignment.method.title}: {choice.why}",
        "evidence": choice.evidence,
        "call": in_python(choice.method, choice.view.points, choice.options),
    }
    return {name: words for name, words in notes.items() if words}


class AutoResult(Result):
    """The chosen method's result, with the choice."""

    def __init__(self, found: Result, choice: Choice) -> None:
        vars(self).update(vars(found))
        self.choice = choice


class AutoClustering(Clustering):
    """A `Clustering` with the choices that led to it."""

    _state: AutoResult

    def __init__(self, state: AutoResult) -> None:
        self._state = state

    @property
    def call(self) -> str:
        """The explicit call that gives the same clusters, as Python."""
        choice = self._state.choice
        return in_python(choice.method, choice.view.points, choice.options)

    @property
    def has_structure(self) -> bool:
        """Whether the rows really fall into groups."""
        return bool(self._state.choice.has_structure)

    @own_table
    def candidates(self) -> Table:
        """What was tried on the sample, by `rank`: its `method`, `options`, `clusters` and `score`.

        `agreement` is how far other methods find the same clusters, from 0 to 1, and
        `interconnectivity` is as in `evaluate`.
        """
        result, tried = self._state, self._state.choice.tried
        types = [pa.string(), pa.string(), pa.int64(), *[pa.float64()] * 3, pa.string()]
        rows = [(own.method, arguments_of(own.options), *own[2:]) for own in tried]
        columns = {"rank": pa.array(range(1, len(rows) + 1), pa.int64())} | {
            name: pa.array([row[place] for row in rows], kind, from_pandas=True)
            for place, (name, kind) in enumerate(zip(Tried._fields, types, strict=True))
        }
        return Table(result.small_table("candidates", columns, ["rank"]))
