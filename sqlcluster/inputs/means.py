"""Weighted means that do not depend on the order of the rows, of any number of columns."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TypeVar

import numpy as np
import pyarrow as pa

from sqlcluster.engines.workspace import Relation, Workspace

# Engines take quadratic time to plan many aggregates, so more columns than this become rows.
MOST_SIDE_BY_SIDE = 40
# The same holds for arithmetic between the columns of two tables, from about this many.
MOST_IN_A_JOIN = 300
Share = TypeVar("Share")


def weighted_means(
    work: Workspace,
    rows: str,
    key: str,
    columns: Sequence[str],
    noise: Mapping[str, float] | None = None,
) -> Relation:
    """For each `key`, the mean of each column, and `total_weight`. With `noise`, also the units."""
    if len(columns) <= MOST_SIDE_BY_SIDE:
        more = {} if noise is None else {"noise": noise}
        return work.table("inputs/means", rows=rows, key=key, columns=columns, **more)
    names = {"e": "{}", "total_weight": "total_weight"} | ({"unit_e": "unit_{}"} if noise else {})
    shares: Mapping[str, float | None] = noise or dict.fromkeys(columns)
    means = by_cells(work, rows, key, shares, partial(_means_of_cells, work), names)
    return work.upload("means", means)


def even_means(work: Workspace, rows: str, key: str, columns: Sequence[str]) -> Relation:
    """As `weighted_means` where each weight is 1, in two passes that store no row."""
    values = {"rows": rows, "key": key, "columns": columns}
    return work.table("inputs/even_means", units=work.table("inputs/units", **values), **values)


def by_cells(
    work: Workspace,
    rows: str,
    key: str,
    noise: Mapping[str, Share],
    summarise: Callable[[str, Share], pa.Table],
    names: Mapping[str, str],
) -> pa.Table:
    """Summarises many columns as one, `e`, whose key `g` tells the rows' key and the column.

    Each column of a summary becomes one for each of `noise`, under its pattern in `names`.
    """
    found: dict[str, pa.Array] = {}
    for share in set(noise.values()):
        own = [column for column in noise if noise[column] == share]
        listed = work.engine.dialect.sql.list_of(", ".join(own))
        cells = work.render("inputs/cells", rows=rows, key=key, elements=listed, width=len(own))
        summary = summarise(cells, share).sort_by("g").combine_chunks()
        first = np.arange(0, summary.num_rows, len(own))
        found[key] = pa.array(summary["g"].to_numpy()[first] // len(own))
        for name, pattern in names.items():
            places = {pattern.format(column): place for place, column in enumerate(own)}
            found |= {wide: summary[name].take(first + place) for wide, place in places.items()}
    return pa.table(found)


def means_of_elements(work: Workspace, rows: str, key: str, elements: str, width: int) -> pa.Table:
    """Of a list: a row for each key and place, in the order of `g`, with the mean `e`."""
    cells = work.render("inputs/cells", rows=rows, key=key, elements=elements, width=width)
    return _means_of_cells(work, cells, None).sort_by("g").combine_chunks()


def _means_of_cells(work: Workspace, cells: str, noise: float | None) -> pa.Table:
    more = {} if noise is None else {"noise": {"e": noise}}
    return work.arrow("inputs/means", rows=cells, key="g", columns=["e"], is_long=True, **more)
