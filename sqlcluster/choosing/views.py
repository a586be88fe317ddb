"""What kind of table this is, and so which columns to measure, by which metric, on which scale."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from sqlcluster.choosing.survey import MOST_NUMBERS, Look, Survey
from sqlcluster.compute.arrays import Array
from sqlcluster.errors import InputError, counted, listed
from sqlcluster.inputs.metrics import make_metric
from sqlcluster.inputs.metrics.base import LONG_LIST
from sqlcluster.inputs.points import Description, Scale
from sqlcluster.inputs.sparse import SparseSource

Kind = Literal["numbers", "places", "mixed", "categories", "vectors", "prose", "names", "sets"]
# Columns are in different units if one spreads this many times as wide as the median one.
UNLIKE = 5
LONG_TAIL = 2
_LATITUDE = re.compile(r"(?i)(.*[_ ])?(lat|latitude)([_ ].*)?")
_LONGITUDE = re.compile(r"(?i)(.*[_ ])?(lon|lng|long|longitude)([_ ].*)?")
_KINDS: dict[str, Kind] = {
    "haversine": "places",
    "gower": "mixed",
    "hamming": "categories",
    "tfidf": "prose",
    "trigram": "names",
    "edit": "names",
    "jaccard": "sets",
    "precomputed": "sets",
}
_METRICS = {"vectors": "cosine", "prose": "tfidf", "names": "trigram", "sets": "jaccard"}
_HELD = {
    "steps": "only a few different numbers",
    "names": "text with many different values",
    "prose": "long text",
    "sets": "lists",
}


class View(NamedTuple):
    kind: Kind
    points: Description
    # Columns of numbers that are to count as categories.
    codes: Sequence[str] = ()
    why_scaled: str = ""

    def in_words(self) -> str:
        count, metric = counted(len(self.points.columns), "column"), self.points.metric.name
        words = {
            "places": "places on the Earth",
            "mixed": f"{count} of numbers and categories",
            "vectors": f"long vectors, by {metric} distance",
            "prose": "documents, by their weighted words",
            "names": f"short texts, by {metric} distance",
            "sets": f"rows with {metric} distances",
        }.get(self.kind, f"{count} of {self.kind}")
        return "; ".join(filter(None, [words, self.why_scaled]))

    def left_out(self, survey: Survey) -> str:
        by_reason: dict[str, list[str]] = {}
        for name, look in survey.looks.items():
            if name not in self.points.columns:
                reason = look.doubt or _HELD.get(look.holds, look.holds)
                by_reason.setdefault(reason, []).append(name)
        return "; ".join(f"{listed(names, 6)} ({why})" for why, names in by_reason.items())


def views_of(survey: Survey) -> list[View]:
    """Each further one is for when those before it show no clusters."""
    points, looks = survey.points, survey.looks
    if not points.columns:
        scaled = points.scale if isinstance(points.scale, dict) else ()
        meant = {name.lower() for name in (*scaled, *points.column_weights)}
        looks = {
            name: look._replace(holds="numbers") if name.lower() in meant else look
            for name, look in looks.items()
            if name.lower() in meant or not look.doubt
        } or {name: look for name, look in looks.items() if look.holds in ("numbers", "steps")}

    def held(*wanted: str) -> list[str]:
        return [name for name, look in looks.items() if look.holds in wanted]

    if (metric := points.metric.name) != "euclidean":
        kind = _KINDS.get(metric, "vectors" if held("vectors") else "numbers")
        fitting = {
            "numbers": held("numbers") or held("steps"),
            "places": _place_among(looks) or held("numbers", "steps"),
            "mixed": held("numbers", "steps", "categories"),
            "categories": held("steps", "categories"),
        }.get(kind, (held(kind) or held("names", "prose", "categories"))[:1])
        columns = points.columns or (() if points.distances else tuple(fitting))
        is_long = kind == "numbers" and len(columns) > MOST_NUMBERS
        return [View("vectors" if is_long else kind, replace(points, columns=columns))]

    numbers, categories = held("numbers"), held("categories", "steps")
    ratings = [name for name in held("steps") if len(np.unique(looks[name].values)) > 2]
    if points.columns or len(ratings) > len(numbers):
        numbers = held("numbers", "steps")
    if points.columns and (held("categories") or len(numbers) < len(looks) > 1):
        return [_mixed(points, looks, list(looks))]
    others = [name for name in categories if name not in numbers]
    mixed = [_mixed(points, looks, held("numbers", "steps", "categories"))] if others else []
    # Numbers with no clusters of their own would only slice those that several categories show.
    mixed = [_mixed(points, looks, others)] * bool(numbers and len(others) > 2) + mixed
    is_free = not (points.scale or points.column_weights or points.missing == "impute")

    def by(kind: Kind, name: str, columns: Sequence[str]) -> list[View]:
        own = make_metric(points.session.engine.dialect, name if is_free else metric, None)
        return [View(kind, replace(points, columns=tuple(columns), metric=own))]

    if (place := _place_among(looks)) and is_free and len(points.columns) in (0, 2):
        return by("places", "haversine", place)
    is_few = len(numbers) < 2 and not any(len(looks[name].values) == 0 for name in numbers)
    kinds: dict[Kind, bool] = {
        "vectors": True,
        "prose": is_few,
        "sets": not numbers and len(others) < 2,
        "names": not numbers and len(others) < 2,
    }
    for kind in (kind for kind, fits in kinds.items() if fits and held(kind)):
        return by(kind, _METRICS[kind], held(kind)[:1])
    if isinstance(points.source, SparseSource) and len(survey.looks) >= LONG_LIST:
        return by("vectors", "cosine", list(survey.looks))
    if len(numbers) > MOST_NUMBERS:
        return by("vectors", metric, numbers)
    if not (numbers or mixed):
        raise InputError(
            f"There is nothing to cluster in {points.source.label}: "
            f"{View('numbers', points).left_out(survey) or 'it has no further column'}. "
            "Name the columns to measure."
        )
    return [_scaled("numbers", points, looks, numbers)] * bool(numbers) + mixed


def _place_among(looks: Mapping[str, Look]) -> list[str]:
    found = [
        [n for n, look in looks.items() if pattern.fullmatch(n) and _is_within(look.values, most)]
        for pattern, most in ((_LATITUDE, 90), (_LONGITUDE, 360))
    ]
    return [names[0] for names in found] if all(found) else []


def _is_within(values: Array, most: float) -> bool:
    return bool(len(values) and np.abs(values).max() <= most)


def _mixed(points: Description, looks: Mapping[str, Look], columns: Sequence[str]) -> View:
    numbers = [name for name in columns if looks[name].holds == "numbers"]
    codes = [name for name in columns if name not in numbers and len(looks[name].values)]
    if not numbers:
        return View("categories", replace(points, columns=tuple(columns)))
    view = _scaled("mixed", points, looks, numbers)
    return view._replace(points=replace(view.points, columns=tuple(columns)), codes=codes)


def _skewness(values: Array) -> float:
    centred = values - values.mean()
    centred /= np.abs(centred).max() or 1
    return float((centred**3).mean() / max((centred**2).mean() ** 1.5, 1e-300))


def _has_long_tail(values: Array) -> bool:
    """Of amounts. A signed logarithm would tear values of both signs apart at zero."""
    skewness = _skewness(values)
    is_amount = values.min() >= 0 and skewness > LONG_TAIL
    return bool(is_amount and abs(_skewness(np.log1p(values))) < skewness / 2)


def _spread(values: Array) -> float:
    size = np.abs(values).max() or 1
    return float((values / size).std() * size)


def _scaled(kind: Kind, points: Description, looks: Mapping[str, Look], names: list[str]) -> View:
    """Columns that seem to share a unit keep it, since a scale would distort their shapes."""
    view = View(kind, replace(points, columns=tuple(names)))
    values = [looks[name].values for name in names]
    if points.scale or points.column_weights or not all(map(len, values)):
        return view
    tailed = [name for name, own in zip(names, values, strict=True) if _has_long_tail(own)]
    spreads = sorted(filter(None, map(_spread, values))) or [0.0]
    are_unlike = spreads[-1] > UNLIKE * spreads[(len(spreads) - 1) // 2]
    if not (are_unlike or kind == "mixed" or 2 * len(tailed) >= len(names) > 2):
        return view
    # As a z-score, a column of a few steps would slice every cluster.
    steps = [name for name in names if looks[name].holds == "steps"]
    scales = dict.fromkeys(names, "zscore") | dict.fromkeys(tailed, "log")
    scales |= dict.fromkeys(steps, "minmax")
    scale: Scale = scales if len(set(scales.values())) > 1 else scales[names[0]]
    why = ["put on one scale" + ", since their spreads differ widely" * are_unlike]
    why += [f"logarithms of {listed(tailed, 6)}, for a long tail"] * bool(tailed)
    return view._replace(points=replace(view.points, scale=scale), why_scaled="; ".join(why))
