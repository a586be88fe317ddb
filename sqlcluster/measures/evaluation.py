"""`Evaluation`: the result of `evaluate` and `compare`."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from sqlcluster.engines.display import Shown
from sqlcluster.engines.table import Table, own_table
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError, counted, did_you_mean
from sqlcluster.inputs.points import Description
from sqlcluster.measures import interconnectivity, silhouette
from sqlcluster.measures.contingency import Contingency
from sqlcluster.measures.evaluation_picture import panels_of
from sqlcluster.measures.internal import Internal
from sqlcluster.measures.noise import IN_WORDS, Noise
from sqlcluster.measures.sample import FOLDER
from sqlcluster.measures.scores import GroupScores, overall, steady
from sqlcluster.methods.on_sites import nullable
from sqlcluster.plots.figures import new_figure, plain, save_figure
from sqlcluster.results import external
from sqlcluster.results.figures import Figures, Measured, or_none
from sqlcluster.results.labelling import id_names, labels_query
from sqlcluster.results.summary import measured_as_facts

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Evaluation(Figures, Mapping[str, float]):
    """Measures by name: `found["ari"]` or `found.ari`. One that is not defined is NaN.

    With `by`, each group is measured alone. Sums of squares add up, and the rest are weighted
    means.
    """

    def __init__(
        self,
        work: Workspace,
        points: Description,
        internal: Internal | None,
        contingency: Contingency | None,
        noise: Mapping[str, Noise],
    ) -> None:
        self._internal, self._contingency, self._noise = internal, contingency, noise
        self._sides: dict[str, tuple[Sequence[str], list[GroupScores]]] = {}
        if internal:
            self._sides["internal"] = internal.names, internal.groups
        if contingency:
            self._sides["external"] = external.NAMES, contingency.scores(noise["external"])
        self._values = {
            name: overall(groups, name) for names, groups in self._sides.values() for name in names
        }
        super().__init__(Measured(work, points, self._shown(points)))

    def __getitem__(self, name: str) -> float:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __getattr__(self, name: str) -> float:
        known: dict[str, float] = vars(self).get("_values", {})
        if name not in known:
            raise AttributeError(f"{name!r} was not measured.{did_you_mean(name, known)}")
        return known[name]

    @property
    def intervals(self) -> dict[str, tuple[float, float]]:
        """For each measure that was taken on a sample, a 95% interval."""
        internal = self._internal
        margins = {name: internal.margin(name) for name in internal.sampled} if internal else {}
        return {n: (steady(self[n] - half), steady(self[n] + half)) for n, half in margins.items()}

    def _count(self, side: str, name: str) -> int:
        return sum(group.tally[name] for group in self._sides[side][1])

    def _left_out(self, side: str) -> float:
        usable = self._count(side, "rows") - self._count(side, "skipped")
        return self._count(side, "left_out") / max(usable, 1)

    def as_dict(self) -> dict[str, Any]:
        first = next(iter(self._sides))
        sampled = {
            name: {"rows": self._internal.sampled[name], "interval": [*map(or_none, ends)]}
            for name, ends in self.intervals.items()
            if self._internal
        }
        return {
            **{name: self._count(first, name) for name in ("rows", "clusters", "noise", "skipped")},
            **{name: or_none(value) for name, value in self.items()},
            "noise_policy": {side: self._noise[side].policy for side in self._sides},
            "share_left_out": max(map(self._left_out, self._sides)),
            "sampled": sampled,
        }

    def _shown(self, points: Description) -> Shown:
        counts, facts = self.as_dict(), {}
        if self._internal and (measured := measured_as_facts(self._internal.members.snapshot)):
            facts["Columns"] = measured["columns"]
        for side, (names, groups) in self._sides.items():
            notes = [IN_WORDS[self._noise[side].policy]]
            if left_out := self._count(side, "left_out"):
                notes[0] += f": {counted(left_out, 'row')} ({self._left_out(side):.1%})"
            if skipped := self._count(side, "skipped"):
                notes.append(f"{counted(skipped, 'row')} skipped")
            if len(groups) > 1:
                notes.append(f"over {len(groups):,} groups")
            facts[f"{side.title()} measures"] = "; ".join(notes)
            facts |= {f"  {name}": self._in_words(name) for name in names}
        headline = f"{counted(counts['clusters'], 'cluster')} in {counted(counts['rows'], 'row')}"
        return Shown(f"Evaluation of {points.source.label}: {headline}", facts)

    def _in_words(self, name: str) -> str:
        if math.isnan(self[name]):
            return "not defined"
        words = f"{self[name]:,.6g}"
        if name == "interconnectivity":
            words += f" ({interconnectivity.reading(self[name])})"
        elif name == "silhouette":
            # A low one says nothing against clusters that need not be round.
            is_unfair = "interconnectivity" in self and self[name] <= silhouette.REASONABLE
            reading = "it favours round clusters" if is_unfair else silhouette.reading(self[name])
            words += f" ({reading})"
        if self._internal and name in self.intervals:
            low, high = self.intervals[name]
            words += f", on a sample of {self._internal.sampled[name]:,} rows"
            words += f"; 95% within {low:,.4g} to {high:,.4g}" * math.isfinite(low)
        return words

    def _groups_at(self, keys: Sequence[tuple[Any, ...]]) -> dict[str, list[Any]]:
        return {name: [key[i] for key in keys] for i, name in enumerate(self._state.points.by)}

    @own_table
    def scores(self) -> Table:
        """One row, or one for each group: its counts, and a column for each measure."""
        rows: dict[tuple[Any, ...], dict[str, float]] = {}
        for _, groups in reversed(self._sides.values()):
            for group in groups:
                values = {name: steady(value) for name, value in group.values.items()}
                rows.setdefault(group.key, {}).update(group.tally, **values)
        names = ["rows", "clusters", "noise", "skipped", *self]
        columns = {name: [row.get(name, math.nan) for row in rows.values()] for name in names}
        return self._small_table("scores", columns, groups=self._groups_at(list(rows)))

    def _require_internal(self) -> Internal:
        if self._internal is None:
            raise InputError(
                "No distances were measured. Use evaluate, on points with columns to measure."
            )
        return self._internal

    @own_table
    def clusters(self) -> Table:
        """A row for each `cluster`: its `size`, and its own internal measures."""
        internal = self._require_internal()
        members = internal.members
        with self._state.work.working("Describing the clusters"):
            columns = {"cluster": internal.labels(), "size": members.size}
        for name, values in internal.by_cluster.items():
            columns[name] = np.array([*map(steady, values)])
        groups = self._groups_at([members.keys[g] for g in members.g])
        return self._small_table("clusters", columns, ["cluster"], groups)

    @own_table
    def silhouettes(self) -> Table:
        """A row for each source row: `cluster`, the nearest other as `neighbour`, and `silhouette`.

        The last two are NULL for a row that was left out, or is not in the sample.
        """
        internal, work = self._require_internal(), self._state.work
        if internal.widths is None:
            raise InputError("The silhouette is not among the measures that were asked for.")
        sample, widths, neighbours = internal.widths
        snapshot = internal.members.snapshot

        def select() -> str:
            columns = {
                "rid": sample.distances.figures.first_rid,
                "silhouette": pa.array(widths.round(12), from_pandas=True),
                "neighbour": nullable(neighbours),
            }
            values = work.upload("widths", pa.table(columns))
            rows = work.render(FOLDER + "silhouettes", members=internal.members, values=values)
            return labels_query(work, snapshot, f"({rows})", ["cluster", "neighbour", "silhouette"])

        return Table(self._state.points.query(work, "silhouettes", select, id_names(snapshot)))

    @own_table
    def contingency(self) -> Table:
        """A row for each `cluster` and `truth` that occur together, with its `size`."""
        if self._contingency is None:
            raise InputError("There is no contingency table without a truth to compare with.")
        cells = self._contingency.cells
        columns = {"cluster": cells["label"], "truth": cells["truth"], "size": cells["n"]}
        columns |= {"weight": cells["w"]} if self._contingency.is_weighted else {}
        groups = {name: cells[f"by{i}"] for i, name in enumerate(self._contingency.groups)}
        return self._small_table("contingency", columns, ["cluster", "truth"], groups)

    def plot(
        self, path: str | os.PathLike[str] | None = None, *, kind: str | None = None
    ) -> Figure:
        """Draw what was measured. Needs the extra `plot`.

        Args:
            path: Also write the picture to this file.
            kind: Only the `silhouette`, the `matrix` of distances sorted by cluster, or the
                `contingency` table.
        """
        cells, ari = self._contingency and self._contingency.cells, self.get("ari", math.nan)
        state, panels = self._state, panels_of(self._internal, cells, ari, kind)
        figure = new_figure(5 * len(panels) + 1, 5)
        [row] = figure.subplots(1, len(panels), squeeze=False)
        with state.work.working("Drawing"):
            for draw, axes in zip(panels, row, strict=True):
                draw(axes)
                axes.tick_params(labelsize=8)
        figure.suptitle(plain(state.shown.headline), fontsize=11)
        return save_figure(figure, state.work.engine, state.points.origin, path)
