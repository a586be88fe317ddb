"""DuckDB's types that Arrow or Parquet would change, as types that keep their values."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from sqlcluster.engines.templates import dialect

_WIDE = ("HUGEINT", "UHUGEINT", "BIGNUM")
_SPELT = re.compile(r"BIT|TIME WITH TIME ZONE|VARIANT|UNION\(.*")


def casts_for(
    types: Mapping[str, str], fit: Callable[[dict[str, str]], tuple[Any, ...]], *, in_parquet: bool
) -> dict[str, str]:
    """`fit` says for some columns whether their values fit a decimal, or Parquet's intervals."""
    limited = (*_WIDE, "INTERVAL") if in_parquet else _WIDE[1:]
    unsure = {name: type_ for name, type_ in types.items() if type_ in limited}
    casts = {name: "VARCHAR" for name, type_ in types.items() if _SPELT.fullmatch(type_)}
    for (name, type_), fits in zip(unsure.items(), fit(unsure) if unsure else (), strict=True):
        casts[name] = "VARCHAR" if not fits else "DECIMAL(38, 0)" if type_ in _WIDE else type_
    return casts


def portable_relation(relation: Any) -> Any:
    types = dict(zip(relation.columns, map(str, relation.types), strict=True))
    casts = casts_for(types, lambda names: (False,) * len(names), in_parquet=False)
    if not casts:
        return relation
    return relation.project(dialect("duckdb").render("cast_columns", casts=casts))
