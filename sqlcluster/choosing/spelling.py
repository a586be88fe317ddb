"""A run as the Python that repeats it."""

from collections.abc import Mapping
from typing import Any

from sqlcluster.inputs.points import Description


def arguments_of(options: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in options.items())


def options_of(points: Description) -> dict[str, Any]:
    """Those of `db.points` that differ from their defaults."""
    metric = points.metric
    options = {
        "id": points.id[0] if len(points.id) == 1 else list(points.id),
        "columns": list(points.columns),
        "metric": metric.name != "euclidean" and metric.name,
        "p": metric.name == "minkowski" and metric.exponent,
        "scale": points.scale,
        "weight": "".join(points.weight),
        "by": list(points.by),
        "missing": points.missing != "skip" and points.missing,
        "column_weights": dict(points.column_weights),
    }
    return {name: value for name, value in options.items() if value}


def in_python(method: str, points: Description, options: Mapping[str, Any]) -> str:
    """The database is called `db`, and a source with no name `source`."""
    address, source = points.source.address or {}, "source"
    if "file" in address:
        reading = {name: value for name, value in address["file"].items() if value is not None}
        source = repr(reading.pop("path"))
        source = f"sc.file({source}, {arguments_of(reading)})" if reading else source
    elif "table" in address:
        source = repr(address["table"])
    given = "distances=distances" * bool(points.distances)
    described = [source, arguments_of(options_of(points)), given]
    home = "sc" if points.session.engine.is_private else "db"
    arguments = [f"{home}.points({', '.join(filter(None, described))})", arguments_of(options)]
    return f"sc.{method}({', '.join(filter(None, arguments))})"
