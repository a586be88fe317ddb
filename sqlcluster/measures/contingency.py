"""The one GROUP BY behind every external measure."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sqlcluster.compute.arrays import Array
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError
from sqlcluster.inputs.checks import check_text_is_numeric
from sqlcluster.inputs.roles import Field, check_holds_numbers
from sqlcluster.inputs.sources import Use
from sqlcluster.measures.noise import Noise
from sqlcluster.measures.scores import GroupScores
from sqlcluster.results.aligning import Labelled
from sqlcluster.results.external import agreement


@dataclass(frozen=True)
class Contingency:
    # The groups `by0, …`, `label`, `truth`, and the cell's `n` rows and weight `w`.
    cells: pa.Table
    groups: list[str]
    is_weighted: bool
    nmi_mean: str

    def scores(self, noise: Noise) -> list[GroupScores]:
        cells = self.cells
        label, truth = (_codes(cells[side], noise) for side in ("label", "truth"))
        rows, weight = cells["n"].to_numpy(), cells["w"].to_numpy()
        is_known = (label > -2) & (truth > -2) & (weight > 0)
        counts = is_known & ((label >= 0) & (truth >= 0) | (noise.policy != "exclude"))
        keys: dict[tuple[Any, ...], list[int]] = {}
        columns = [cells[f"by{i}"].to_pylist() for i in range(len(self.groups))]
        for place, key in enumerate(zip(*columns, strict=True)):
            keys.setdefault(key, []).append(place)
        found = []
        for key, places in keys.items() if self.groups else [((), np.arange(len(rows)))]:
            own = np.array(places, np.int64)
            used = own[counts[own]]
            sides = [_renumbered(side[used], noise.policy) for side in (label, truth)]
            tally = {
                "rows": int(rows[own].sum()),
                "clusters": len(np.unique(label[own][label[own] >= 0])),
                "noise": int(rows[own][label[own] == -1].sum()),
                "skipped": int(rows[own][~is_known[own]].sum()),
                "left_out": int(rows[own][is_known[own] & ~counts[own]].sum()),
            }
            values = agreement(sides[0], sides[1], weight[used], self.nmi_mean)
            found.append(GroupScores(key, tally, float(weight[used].sum()), values))
        return found


def _codes(values: pa.ChunkedArray, noise: Noise) -> Array:
    """From 0; noise is -1 and no label -2."""
    texts = values.cast(pa.string()).combine_chunks()
    known = pc.unique(texts).drop_null()
    codes = pc.index_in(texts, known).fill_null(-2).to_numpy()
    is_noise = pc.is_in(texts, pa.array([noise.label, f"{noise.label}.0"]))
    return np.where(is_noise.to_numpy(zero_copy_only=False), -1, codes)


def _renumbered(codes: Array, policy: str) -> Array:
    is_alone = (codes < 0) & (policy == "singletons")
    return np.where(is_alone, -1, np.unique(codes, return_inverse=True)[1])


def contingency_of(work: Workspace, labelled: Labelled, nmi_mean: str) -> Contingency:
    points = labelled.points
    with points.source.reading():
        rows = points.source.open(work, Use(verbatim=points.by))
        by_name = {c.shown: c for c in rows.columns} | {c.name: c for c in rows.columns}
        weight = next((by_name[name] for name in points.weight), None)
        if weight:
            check_holds_numbers(weight, rows)
            check_text_is_numeric(work, rows.select, [Field("w", weight)])
        label, truth = (by_name[name] for name in labelled.labels)
        for column in (label, truth):
            if column.kind == "list":
                raise InputError(f"The column {column.shown!r} holds lists, not labels.")
        groups = [by_name[name] for name in points.by]
        keys = [*(f"by{place}" for place in range(len(groups))), "label", "truth"]
        roles = {"groups": groups, "label": label, "truth": truth, "weight": weight}
        cells = work.arrow("measures/contingency", rows=rows.select, keys=keys, **roles)
    if weight and cells.num_rows and (pc.min(cells["lightest"]).as_py() or 0) < 0:
        raise InputError(
            f"The weight {weight.shown!r} is negative in some rows. Weights are zero or more."
        )
    return Contingency(cells, [column.name for column in groups], weight is not None, nmi_mean)
