"""DBSCAN and the eps-join as single queries."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from sqlcluster.engines.base import Engine
from sqlcluster.engines.names import unused_names
from sqlcluster.engines.templates import Dialect, dialect
from sqlcluster.errors import InputError
from sqlcluster.inputs.arguments import names, one_of, whole_number
from sqlcluster.inputs.metrics import make_metric
from sqlcluster.inputs.metrics.base import Metric
from sqlcluster.inputs.metrics.geometric import EARTH_RADIUS, Haversine

FOLDER = "standalone/"
MACROS = ("dbscan", "dbscan_haversine", "eps_join")


@dataclass(frozen=True)
class Geometry:
    """All is SQL. A row has the `values`, and is placed on the axes `x0, …` at `positions`."""

    values: Sequence[str]
    positions: Sequence[str]
    eps: str
    # On the axes: how far neighbours lie apart at most, and the side of a cube of neighbours.
    reach: str
    side: str
    # From the aliases of two rows, and from a difference on each axis.
    distance: Callable[[str, str], str]
    length: Callable[[Sequence[str]], str]
    # Whether the axes decide who is a neighbour.
    is_plain: bool = True
    # For a list of any length: how many axes are in use, and the cell in its further elements.
    dimensions: str = "3"
    further_cell: str | None = None


def _geometry(metric: Metric, count: int, eps: str, double: Callable[[float], str]) -> Geometry:
    values = [f"v{i}" for i in range(count)]

    def distance(a: str, b: str) -> str:
        return metric.distance(*([f"{row}.{value}" for value in values] for row in (a, b)))

    def length(gaps: Sequence[str]) -> str:
        return f"sqrt({metric.norm(gaps)})" if metric.exponent == 2 else metric.norm(gaps)

    if not isinstance(metric, Haversine):
        assert metric.exponent
        return Geometry(
            values,
            values,
            eps,
            eps,
            f"{eps} / {double(count ** (1 / metric.exponent))}",
            distance,
            length,
        )
    across = double(2 * EARTH_RADIUS)
    chord, shell = f"{across} * sin(least({eps} / {across}, pi() / 2))", double(1e-7)
    side = f"({chord} - {shell}) / {double(3**0.5)}"
    return Geometry(
        values, metric.position(*values), eps, f"({chord} + {shell})", side, distance, length, False
    )


def _of_a_list(duckdb: Dialect, eps: str) -> Geometry:
    """Three elements are axes. Any others stay a list, whose squares are added in order."""
    three = _geometry(make_metric(duckdb, "euclidean", None), 3, eps, duckdb.double)

    def distance(a: str, b: str) -> str:
        return duckdb.render(FOLDER + "list_distance", a=a, b=b)

    most = "(SELECT coalesce(max(dimensions), 1) FROM sqlcluster_rows)"
    further = duckdb.render(FOLDER + "list_cell")
    return Geometry(
        [*three.values, "further"],
        three.values,
        eps,
        eps,
        f"{eps} / sqrt({most})",
        distance,
        three.length,
        True,
        most,
        further,
    )


def install_macros(engine: Engine) -> None:
    duckdb = dialect("duckdb")
    if engine.dialect is not duckdb:
        raise InputError("Macros are for DuckDB. sqlcluster sql prints queries for other engines.")
    # Not a subquery, which would be one more table in every join, and mislead DuckDB 1.4.
    eps = "CAST(eps AS DOUBLE)"
    of_list = _of_a_list(duckdb, eps)
    on_map = _geometry(make_metric(duckdb, "haversine", None), 2, eps, duckdb.double)
    with engine.working():
        for name, geometry in zip(MACROS, (of_list, on_map, of_list), strict=True):
            engine.fetch(duckdb.render(FOLDER + "macro", name=name, geometry=geometry))


def dbscan_query(
    rows: str,
    *,
    id: Sequence[str],
    columns: Sequence[str],
    eps: float | str,
    min_pts: int,
    metric: Literal["euclidean", "manhattan", "chebyshev", "haversine"] = "euclidean",
    weight: str | None = None,
    by: Sequence[str] | None = None,
    engine: Literal["duckdb", "postgres"] = "duckdb",
) -> str:
    """Print DBSCAN as one query, for a view or a dbt model. No database is opened.

    Args:
        rows: A table's name or a query in brackets, as SQL.
        id: The columns that identify a row. All names must be spelt exactly.
        columns: The columns to measure.
        eps: The radius of a neighbourhood. With haversine it is in metres, or has a unit.
        min_pts: How many points, or how much weight, a core point has within eps.
        metric: The distance.
        weight: A column of weights.
        by: Columns whose groups are each clustered on their own.
        engine: The engine that will run it.
    """
    spoken = dialect(one_of("engine", engine, ("duckdb", "postgres")))
    measure = make_metric(
        spoken, one_of("metric", metric, ("euclidean", "manhattan", "chebyshev", "haversine")), None
    )
    ids, values, groups = names("id", id), names("columns", columns), names("by", by)
    if not (ids and values) or (measure.name == "haversine" and len(values) != 2):
        raise InputError("Name the id and the columns; for haversine, latitude then longitude.")
    geometry = _geometry(
        measure, len(values), spoken.double(measure.length("eps", eps)), spoken.double
    )
    return spoken.render(
        FOLDER + "query",
        rows=rows,
        ids=ids,
        columns=values,
        groups=groups,
        weight=weight,
        geometry=geometry,
        min_pts=whole_number("min_pts", min_pts),
        added=unused_names(["cluster", "role"], [*ids, *groups]),
    )
