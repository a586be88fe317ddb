"""The clusters as a scatter plot or a map. Points are binned in SQL, so any size draws."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.engines.workspace import Relation
from sqlcluster.errors import InputError
from sqlcluster.inputs.arguments import names
from sqlcluster.inputs.metrics.base import NUMERIC, total
from sqlcluster.inputs.metrics.general import Vector
from sqlcluster.inputs.metrics.geometric import Haversine
from sqlcluster.inputs.points import match_column
from sqlcluster.inputs.roles import Field
from sqlcluster.inputs.scaling import kinds_of
from sqlcluster.plots.figures import NOISE_COLOUR, colours_of, plain
from sqlcluster.plots.legends import MOST_IN_LEGEND, drawable
from sqlcluster.plots.projection import is_projected, projected
from sqlcluster.plots.separation import best_pair, discriminants, is_clearly_better
from sqlcluster.results.builder import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.gridspec import SubplotSpec

BINS = 700
MOST_PANELS = 12
ROWS_TO_JUDGE_BY = 2_000


Dots = dict[str, Any]


@dataclass(frozen=True)
class View:
    """What is drawn across and up: SQL for each, and its label."""

    x: str
    y: str
    x_label: str
    y_label: str
    is_map: bool = False
    # The value that `x` is made from.
    across: str = ""
    # The rows to draw, where they are a projected sample.
    rows: Relation | None = None
    # Whether the axes are combinations of the columns.
    is_combined: bool = False
    # Of x and y, those that were clustered on a log scale, and so are drawn on one.
    logarithmic: tuple[str, ...] = ()

    @staticmethod
    def of(x: Field, y: Field | None = None) -> View:
        up, label = (y.work, y.shown) if y else ("cluster", "cluster")
        return View(x.work, up, x.shown, label, across=x.work)


def can_be_drawn(result: Result) -> bool:
    snapshot = result.snapshot
    return (
        bool(snapshot.axes)
        or is_projected(snapshot)
        or any(field.form in NUMERIC for field in snapshot.roles.values)
    )


def side_by_side(figure: Figure, place: SubplotSpec, count: int) -> list[Axes]:
    across = math.ceil(math.sqrt(count))
    places = place.subgridspec(math.ceil(count / across), across)
    return [figure.add_subplot(places[number]) for number in range(count)]


def binned(result: Result, view: View, groups: Sequence[int], panels: int) -> Dots:
    bins = BINS // math.ceil(math.sqrt(panels))
    logs: dict[str, Any] = {a: _signed_log(result, getattr(view, a)) for a in view.logarithmic}
    values = {"view": replace(view, **logs), "bins": bins, "groups": groups}
    rows = result.work.arrow("plots/binned", labelled=view.rows or result.labelled, **values)
    dots = {name: rows[name].to_numpy() for name in rows.column_names}
    return dots | {axis: np.sign(dots[axis]) * np.expm1(np.abs(dots[axis])) for axis in logs}


def _signed_log(result: Result, value: object) -> str:
    return result.work.render("inputs/signed_log", value=value)


def _logged(result: Result) -> set[str]:
    """The values on a log scale, by their work names."""
    kinds = kinds_of(result.snapshot.averaged, result.snapshot.points.scale)
    return {field.work for field, kind in kinds.items() if kind == "log"}


def draw_points(
    figure: Figure,
    place: SubplotSpec,
    result: Result,
    columns: Sequence[str] | None,
    marks: Callable[[Mapping[int, Axes], Any, View], list[str]] | None,
    *,
    has_legend: bool = True,
) -> tuple[list[str], Any]:
    """A panel for each of the largest groups. Returns notes, and the clusters drawn."""
    snapshot, view, logged = result.snapshot, _view(result, columns), _logged(result)
    view = replace(view, logarithmic=tuple(a for a in "xy" if getattr(view, a) in logged))
    groups: list[tuple[Any, ...]] = []
    if snapshot.roles.groups:
        groups = result.work.fetch("plots/panels", snapshot=snapshot, limit=MOST_PANELS)
    count = len(groups) or 1
    dots = binned(result, view, [g for g, *_ in groups], count)
    panels, places = {}, side_by_side(figure, place, count)
    for (g, *values), axes in zip(groups or [(0,)], places, strict=True):
        draw_dots(axes, {name: column[dots["g"] == g] for name, column in dots.items()}, view)
        shown = zip(snapshot.roles.groups, values, strict=False)
        axes.set_title(plain(", ".join(f"{f.column.shown} = {v}" for f, v in shown)), fontsize=9)
        panels[g] = axes

    notes = marks(panels, result, view) if marks and not view.is_combined else []
    are_many = result.state.clusters > MOST_IN_LEGEND
    if (are_many or not has_legend) and view.y != "cluster":
        _name_the_largest(panels, result, dots)
        notes += ["the largest are numbered"] * (result.state.clusters > 2 * MOST_IN_LEGEND)
    if len(groups) < snapshot.group_count and groups:
        notes.append(f"the {len(groups)} largest of {snapshot.group_count:,} groups")
    if view.rows and view.rows.rows < snapshot.rows - snapshot.skipped:
        notes.append(f"a sample of {view.rows.rows:,} rows")
    if view.is_combined:
        notes.append("on the combinations of columns that part the clusters best")
    elif snapshot.roles.dimensions > 2 and not view.rows:
        notes.append(f"{1 + (view.y != 'cluster')} of {snapshot.roles.dimensions} columns")
    return notes, np.unique(dots["cluster"])


def _view(result: Result, columns: Sequence[str] | None) -> View:
    fields = {f.shown: f for f in result.snapshot.roles.values if f.form in NUMERIC}
    if isinstance(result.snapshot.metric, Vector) and columns:
        fields = _elements(result)
    if is_projected(result.snapshot) and not (fields and columns):
        if columns:
            raise InputError("These rows have no columns to draw them by. Leave columns out.")
        rows, (across, up) = projected(result)
        return View("x", "y", across, up, rows=rows)
    if not fields and result.snapshot.axes:
        return View("x1", "x2", "distance to one far point", "distance to another")
    if not fields:
        raise InputError("These rows have no numbers to draw them by. See .clusters instead.")
    chosen = [
        fields[match_column(name, fields, "the measured columns")]
        for name in names("columns", columns)
    ]
    if len(chosen) > 2:
        raise InputError("A picture takes one or two columns.")
    if not chosen and isinstance(result.snapshot.metric, Haversine):
        return _map_view(result, *fields.values())
    return View.of(*chosen) if chosen else _most_telling(result, list(fields.values()))


def _elements(result: Result) -> dict[str, Field]:
    """Of a vector, under the names that they would have as columns."""
    [vector], sql = result.snapshot.roles.values, result.work.engine.dialect.sql
    columns = vector.parts or [
        replace(vector.column, label=f"{vector.shown}[{i + 1}]") for i in range(vector.length)
    ]
    return {c.shown: Field(sql.element("v0", i + 1), c) for i, c in enumerate(columns)}


def _most_telling(result: Result, fields: list[Field]) -> View:
    """The two columns that show the clusters apart, unless combinations do so clearly better."""
    if len(fields) <= 2 or result.state.clusters < 2:
        return View.of(*fields[:2])
    work = result.work
    with work.scratch():
        rows = work.render("plots/clustered", labelled=result.labelled, fields=fields)
        sample = work.table("neighbours/sampling/sample", rows=rows, count=ROWS_TO_JUDGE_BY)
        label, *columns = work.columns("plots/sampled_values", sample=sample, fields=fields)
    if len(np.unique(label)) < 2:
        return View.of(*fields[:2])
    logged = _logged(result)
    values, is_log = np.column_stack(columns), [f.work in logged for f in fields]
    values = np.where(is_log, np.sign(values) * np.log1p(np.abs(values)), values)
    drawn = [_signed_log(result, f) if log else f for f, log in zip(fields, is_log, strict=True)]
    sizes = np.abs(values).max(axis=0).clip(1e-100)
    means, spreads = (values / sizes).mean(axis=0) * sizes, (values / sizes).std(axis=0) * sizes
    spreads = np.where(spreads > sizes * 1e-12, spreads, sizes)
    standard = (values - means) / spreads
    pair, directions = best_pair(standard, label), discriminants(standard, label)
    if not is_clearly_better(standard @ directions, standard[:, pair], label):
        return View.of(*(fields[place] for place in pair))
    double = work.engine.dialect.double

    def axis(direction: Array) -> tuple[str, str]:
        terms = zip(drawn, means, direction / spreads, strict=True)
        sql = total([f"({field} - {double(mean)}) * {double(by)}" for field, mean, by in terms])
        chief = np.argsort(-np.abs(direction), kind="stable")[:3]
        chief = chief[np.abs(direction[chief]) >= np.abs(direction).max() / 4]
        words = ", ".join(f"{'+' if direction[i] > 0 else '-'}{fields[i].shown}" for i in chief)
        return f"({sql})", f"mostly {words}"

    (x, across), (y, up) = map(axis, directions.T)
    return View(x, y, across, up, is_combined=True)


def _name_the_largest(panels: Mapping[int, Axes], result: Result, dots: Dots) -> None:
    from matplotlib.patheffects import withStroke

    sizes = result.work.fetch("plots/sizes", numbering=result.numbering)
    sizes.sort(key=lambda row: (-row[1], row[0]))
    halo = [withStroke(linewidth=3, foreground="white")]
    style: dict[str, Any] = {"fontsize": 9, "weight": "bold", "path_effects": halo}
    for cluster, _ in sizes[: 2 * MOST_IN_LEGEND]:
        if len(own := np.flatnonzero(dots["cluster"] == cluster)):
            x, y = (dots[axis][own] / (np.ptp(dots[axis]) or 1) for axis in "xy")
            middle = own[np.hypot(x - np.median(x), y - np.median(y)).argmin()]
            place = dots["x"][middle], dots["y"][middle]
            axes = panels[dots["g"][middle]]
            name = drawable(result.state.names.get(cluster, "")) or str(cluster)
            axes.annotate(name, place, (3, 3), textcoords="offset points", **style)


def _map_view(result: Result, latitude: Field, longitude: Field) -> View:
    eastward = f"CASE WHEN {longitude} < 0 THEN {longitude} + 360 ELSE {longitude} END"
    [(as_given, wrapped)] = result.work.fetch(
        "plots/widths", labelled=result.labelled, values=[longitude, eastward]
    )
    # A region that straddles 180° is drawn in one piece.
    x = eastward if as_given and wrapped < 0.7 * as_given else longitude.work
    labels = longitude.column.shown, latitude.column.shown
    return View(x, latitude.work, *labels, is_map=True, across=longitude.work)


def draw_dots(axes: Axes, dots: Dots, view: View) -> None:
    x, y, cluster = dots["x"], dots["y"], dots["cluster"]
    size = float(np.clip(25_000 / max(len(x), 1), 1.2, 30))
    noise = cluster < 0
    style: dict[str, Any] = {"linewidths": 0, "rasterized": len(x) > 5000}
    axes.scatter(x[noise], y[noise], s=0.7 * size, c=NOISE_COLOUR, **style)
    # In a random order, so that no cluster lies on top of another.
    mixed = np.random.default_rng(0).permutation(np.flatnonzero(~noise))
    axes.scatter(x[mixed], y[mixed], s=size, c=colours_of(cluster[mixed]), **style)
    axes.set(xlabel=plain(view.x_label), ylabel=plain(view.y_label))
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=8)
    for axis in view.logarithmic:
        axes.set(**{f"{axis}scale": "log" if dots[axis].min(initial=1) > 0 else "symlog"})
    if not view.y_label:  # A layout has no units.
        axes.set(xticks=[], yticks=[])
    if view.y == "cluster":
        axes.locator_params(axis="y", integer=True)
    if view.is_map and len(y):
        middle = math.radians((y.min() + y.max()) / 2)
        axes.set_aspect(1 / max(math.cos(middle), 0.1), adjustable="box")
