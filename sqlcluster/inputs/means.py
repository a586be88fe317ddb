"""Weighted means that do not depend on the order of the rows, of any number of columns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa

from sqlcluster.engines.workspace import Relation, Workspace

# Engines take quadratic time to plan many aggregates, so more columns than this become rows.
MOST_SIDE_BY_SIDE = 40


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
    found: dict[str, pa.Array] = {}
    for share in set(noise.values()) if noise else [None]:
        own = [column for column in columns if not noise or noise[column] == share]
        listed = work.engine.dialect.sql.list_of(", ".join(own))
        cells = means_of_elements(work, rows, key, listed, len(own), share)
        first = np.arange(0, cells.num_rows, len(own))
        for place, column in enumerate(own):
            found[column] = cells["e"].take(first + place)
            found |= {f"unit_{column}": cells["unit_e"].take(first + place)} if noise else {}
    keys, weight = cells["cell"].to_numpy()[first] // len(own), cells["total_weight"].take(first)
    return work.upload("means", pa.table({key: keys, **found, "total_weight": weight}))


def means_of_elements(
    work: Workspace, rows: str, key: str, elements: str, width: int, noise: float | None = None
) -> pa.Table:
    """Of a list: a row for each key and place, in order, with the mean `e`."""
    cells = work.render("inputs/cells", rows=rows, key=key, elements=elements, width=width)
    more = {} if noise is None else {"noise": {"e": noise}}
    means = work.arrow("inputs/means", rows=cells, key="cell", columns=["e"], is_long=True, **more)
    return means.sort_by("cell").combine_chunks()
