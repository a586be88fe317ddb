"""Runs a job: the method, the quality gates, and the save."""

import os
from dataclasses import replace
from typing import Any

from sqlcluster.database import connect
from sqlcluster.engines.export import FORMATS
from sqlcluster.engines.opening import require_existing
from sqlcluster.engines.targets import Origin, file_target, table_target
from sqlcluster.errors import InputError
from sqlcluster.faces import state_of
from sqlcluster.inputs.points import Description
from sqlcluster.inputs.roles import open_source
from sqlcluster.inputs.sources import SelectSource
from sqlcluster.jobs.job_file import Job, read_job
from sqlcluster.plots import figures
from sqlcluster.results.summary import as_json
from sqlcluster.store.format import full_name, own_tables, readable_at
from sqlcluster.store.saving import save

_ENDINGS = {"output": tuple(FORMATS), "plot": figures.ENDINGS, "report": (".html", ".htm")}


def run_job(path: str | os.PathLike[str], *, check: bool = False) -> dict[str, Any]:
    """Run a job file: cluster its source, and save the result if that passes its gates.

    It returns the counts, or raises `GateError` and keeps the earlier result.

    Args:
        path: A TOML file; docs/jobs.md has its sections.
        check: Only try the file, the connection, the names and the options. Nothing is saved.

    Example:
        >>> import sqlcluster as sc
        >>> sc.run_job("no such.toml")
        Traceback (most recent call last):
        sqlcluster.errors.InputError: Cannot read the job 'no such.toml': No such file or directory.
    """
    job = read_job(path)
    is_from_file = job.query is None and not isinstance(job.source, str)
    target: str | None = job.database
    try:
        require_existing(target)
    except InputError:
        if not is_from_file:
            raise
        target = None if check else target  # A check makes no file.
    with connect(target, **job.settings) as database:
        source = database.query(job.query) if job.query else job.source
        points = state_of(database.points(source, **job.points))
        _check_targets(points, job)
        if check:
            _try_options(points, job)
            return {"checked": True}
        found, table = job.call(points), job.target["table"]
        agreement = save(found, table, True, job.target.get("stable_with"), gates=job.gates)
        writers: dict[str, Any] = {
            "output": found.rows.write,
            "plot": found.plot,
            "report": found.report,
        }
        for name, deliver in writers.items():
            if name in job.target:
                deliver(job.target[name])
        return {"table": table, **as_json(state_of(found).state), "agreement": agreement}


def _check_targets(points: Description, job: Job) -> None:
    engine, target, table = points.session.engine, job.target, job.target["table"]
    with engine.working():
        name = full_name(engine, table)
        is_result = name is not None and "" in own_tables(engine, name, readable_at(engine, name))
        may_replace = is_result or target.get("replace", False)
        table_target(engine, points.origin, table, replace=may_replace)
        earlier = str(target.get("stable_with", table))
        if earlier.lower() != table.lower() and full_name(engine, earlier) is None:
            raise InputError(f"There is no table {earlier!r} to be stable with.")
    for kind in _ENDINGS.keys() & target.keys():
        file_target(engine, points.origin, target[kind], _ENDINGS[kind])


def _try_options(points: Description, job: Job) -> None:
    """A run on no rows meets every check on the options and on the columns' types."""
    if "init" in job.call.options or points.distances:
        return  # These are checked against the rows.
    work = points.session.queries
    with work.working("Checking"), points.source.reading():
        rows = open_source(work, points)
    names = ", ".join(work.engine.dialect.quote(column.name) for column in rows.columns)
    select = f"SELECT {names} FROM (\n{rows.select}\n) AS source LIMIT 0"
    empty = SelectSource(work.engine, select, points.source.label, Origin(), rereadable=True)
    job.call(replace(points, source=empty)).close()
