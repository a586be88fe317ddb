"""DuckDB's types that Arrow or Parquet would change, as types that keep their values."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from typing import Any

from sqlcluster.engines.templates import dialect

_WIDE = ("HUGEINT", "UHUGEINT", "BIGNUM")
_SPELT = re.compile(r"BIT|TIME WITH TIME ZONE|VARIANT|UNION\(.*")
# Parquet has no negative intervals, and none finer than a millisecond.
_SPELT_IN_PARQUET = re.compile(rf"{_SPELT.pattern}|INTERVAL")


def casts_for(
    types: Mapping[str, str], fit: Callable[[list[str]], tuple[Any, ...]], *, in_parquet: bool
) -> dict[str, str]:
    """`fit` says for each of some columns whether its numbers have at most 38 digits."""
    spelt = _SPELT_IN_PARQUET if in_parquet else _SPELT
    wide = [name for name, type_ in types.items() if type_ in _WIDE[not in_parquet :]]
    casts = {name: "VARCHAR" for name, type_ in types.items() if spelt.fullmatch(type_)}
    fitting = zip(wide, fit(wide) if wide else (), strict=True)
    return casts | {name: "DECIMAL(38, 0)" if fits else "VARCHAR" for name, fits in fitting}


def portable_relation(relation: Any) -> Any:
    types = dict(zip(relation.columns, map(str, relation.types), strict=True))
    casts = casts_for(types, lambda names: (False,) * len(names), in_parquet=False)
    return (
        relation.project(dialect("duckdb").render("cast_columns", casts=casts))
        if casts
        else relation
    )
