"""DBSCAN and the eps-join as single queries."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from sqlcluster.engines.base import Engine
from sqlcluster.engines.names import unused_names
from sqlcluster.engines.templates import Dialect, dialect
from sqlcluster.errors import InputError
from sqlcluster.inputs.arguments import names, one_of, whole_number
from sqlcluster.inputs.metrics import make_metric
from sqlcluster.inputs.metrics.base import Metric, differences
from sqlcluster.inputs.metrics.geometric import EARTH_RADIUS, Haversine

FOLDER = "standalone/"
MACROS = ("dbscan", "dbscan_haversine", "eps_join")
_METRICS = ("euclidean", "manhattan", "chebyshev", "haversine")


@dataclass(frozen=True)
class Geometry:
    """All is SQL. A row has the `values`, and is placed on the axes `x0, …` at `positions`."""

    values: Sequence[str]
    positions: Sequence[str]
    eps: str
    # On the axes: how far neighbours lie apart at most, and the side of a cube of neighbours.
    reach: str
    side: str
    metric: Metric
    # From the aliases of two rows.
    distance: Callable[[str, str], str]
    # Whether the axes decide who is a neighbour.
    is_plain: bool = True
    # For a list of any length: how many axes are in use, and the cell in its further elements.
    dimensions: str = "3"
    further_cell: str | None = None

    @property
    def axes(self) -> range:
        return range(len(self.positions))

    @property
    def blocked(self) -> range:
        """The axes that are cut into blocks."""
        return self.axes[:3]

    def chord(self, a: str, b: str) -> str:
        """The distance of two rows on the axes."""
        return self._length([f"({a}.x{i} - {b}.x{i})" for i in self.axes])

    def between_boxes(self, a: str, b: str) -> str:
        gaps = [f"greatest({a}.lo{i} - {b}.hi{i}, {b}.lo{i} - {a}.hi{i}, 0)" for i in self.axes]
        return self._length(gaps)

    def _length(self, gaps: Sequence[str]) -> str:
        norm = self.metric.norm(gaps)
        return f"sqrt({norm})" if self.metric.exponent == 2 else norm


def _of_rows(values: Sequence[str], *rows: str) -> list[list[str]]:
    return [[f"{row}.{value}" for value in values] for row in rows]


def _geometry(metric: Metric, count: int, eps: str, double: Callable[[float], str]) -> Geometry:
    values = [f"v{i}" for i in range(count)]

    def distance(a: str, b: str) -> str:
        return metric.distance(*_of_rows(values, a, b))

    if not isinstance(metric, Haversine):
        assert metric.exponent
        side = f"{eps} / {double(count ** (1 / metric.exponent))}"
        return Geometry(values, values, eps, eps, side, metric, distance)
    across = double(2 * EARTH_RADIUS)
    chord, shell = f"{across} * sin(least({eps} / {across}, pi() / 2))", double(1e-7)
    reach, side = f"({chord} + {shell})", f"({chord} - {shell}) / {double(3**0.5)}"
    return Geometry(values, metric.position(*values), eps, reach, side, metric, distance, False)


def _of_a_list(duckdb: Dialect, eps: str) -> Geometry:
    """Three elements are axes. Any others stay a list, whose squares are added in order."""
    metric, axes = make_metric(duckdb, "euclidean", None), ["v0", "v1", "v2"]

    def distance(a: str, b: str) -> str:
        three = metric.norm(differences(*_of_rows(axes, a, b)))
        return duckdb.render(FOLDER + "list_distance", a=a, b=b, three=three)

    most = "(SELECT coalesce(max(dimensions), 1) FROM sqlcluster_rows)"
    plain = Geometry([*axes, "further"], axes, eps, eps, f"{eps} / sqrt({most})", metric, distance)
    return replace(plain, dimensions=most, further_cell=duckdb.render(FOLDER + "list_cell"))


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
            kind = {"is_map": geometry is on_map, "is_join": name == "eps_join"}
            engine.fetch(duckdb.render(FOLDER + "macro", name=name, geometry=geometry, **kind))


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
    measure = make_metric(spoken, one_of("metric", metric, _METRICS), None)
    ids, values, groups = names("id", id), names("columns", columns), names("by", by)
    if not (ids and values) or (measure.name == "haversine" and len(values) != 2):
        raise InputError("Name the id and the columns; for haversine, latitude then longitude.")
    radius, given = spoken.double(measure.length("eps", eps)), [*ids, *groups]
    # An id may be a group too.
    keys = [name for i, name in enumerate(given) if name.lower() not in map(str.lower, given[:i])]
    return spoken.render(
        FOLDER + "query",
        rows=rows,
        ids=ids,
        columns=values,
        groups=groups,
        weight=weight,
        keys=keys,
        geometry=_geometry(measure, len(values), radius, spoken.double),
        min_pts=whole_number("min_pts", min_pts),
        added=unused_names(["cluster", "role"], keys),
    )
