"""Rows with the same labels in every clustering, as one *pattern*."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Number

import numpy as np

from sqlcluster.caching import cached_property
from sqlcluster.compute.arrays import Array
from sqlcluster.compute.placement import budget, require_memory, require_room, room
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.errors import InputError, SqlclusterWarning, counted, warn
from sqlcluster.faces import behind
from sqlcluster.inputs.arguments import names
from sqlcluster.inputs.label_arrays import is_array
from sqlcluster.inputs.reading import take_snapshot
from sqlcluster.inputs.roles import Field
from sqlcluster.inputs.session import Session
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.methods.ensemble import Runs
from sqlcluster.neighbours.estimates import MARGIN, MOST_PAIRS
from sqlcluster.neighbours.sites import SiteFigures
from sqlcluster.results.aligning import Labelled, aligned, in_columns, session_of
from sqlcluster.results.builder import Result

FOLDER = "methods/consensus/"
NOISE, NO_LABEL = -1, -2
# In the engine's hash table, and in a sparse matrix while it is built.
BYTES_TO_COUNT, BYTES_TO_HOLD = 48, 120
SAMPLE_PATTERNS = 1000
WITHOUT_PAIRS = "a consensus by voting, kmeans or mixture"


@dataclass(frozen=True)
class Patterns:
    work: Workspace
    # Its rows have their labels as `a0, …`. One with no label at all is skipped.
    snapshot: Snapshot
    # `site`, which counts from 0 by group and first row, the labels, and the figures of a site.
    table: Relation
    # `g`, `run`, `label` and `site`, without noise.
    votes: Relation
    noise_label: str

    @property
    def labels(self) -> Sequence[Field]:
        return self.snapshot.roles.attributes

    @property
    def runs(self) -> int:
        return len(self.labels)

    @property
    def members(self) -> str:
        """A query of the usable rows, each with its `site`."""
        return self.work.render(FOLDER + "members", patterns=self)

    @cached_property
    def figures(self) -> SiteFigures:
        return SiteFigures(*self.work.columns(FOLDER + "figures", patterns=self))

    @cached_property
    def codes(self) -> Array:
        """By pattern and run: a number for its label, which counts in the order of first rows."""
        needed = self.table.rows * self.runs * 100
        require_memory(self.work, "The labels", needed, "use fewer clusterings")
        codes = np.empty((self.table.rows, self.runs), np.int64)
        for run, labels in enumerate(self.work.arrow(FOLDER + "labels", patterns=self).columns):
            coded = labels.combine_chunks().dictionary_encode()
            noise = [self.noise_label, f"{self.noise_label}.0"]
            is_noise = np.isin(coded.dictionary.to_pylist(), noise)
            numbers = np.append(np.where(is_noise, NOISE, np.arange(len(is_noise))), NO_LABEL)
            codes[:, run] = numbers[coded.indices.fill_null(-1).to_numpy()]
        return codes

    def pairs(self, threshold: float, *, to_hold: bool = False) -> str:
        """A query of `one` <= `other`, how often they are `together`, and that as a `share`.

        With `to_hold`, they must also fit the driver.
        """
        work, rows = self.work, self.snapshot.rows
        [(tried,)] = work.fetch(FOLDER + "count_pairs", votes=self.votes)
        if (tried or 0) > MOST_PAIRS:
            raise InputError(
                f"The {self.table.rows:,} different rows of labels meet {tried:.1e} times, and the "
                f"limit is {MOST_PAIRS:.0e}. Take {WITHOUT_PAIRS}, which need no pairs."
            )
        most = budget(work) / BYTES_TO_HOLD if to_hold else room(work, rows) / BYTES_TO_COUNT
        if (tried or 0) > most and (expected := self._expected_pairs()) > MARGIN * most:
            if to_hold:
                self.require_held(expected)
            found = f"About {expected:.1e} pairs of different rows of labels share a cluster. They"
            require_room(work, found, expected * BYTES_TO_COUNT, rows, f"Take {WITHOUT_PAIRS}")
        [(gaps,)] = self.work.fetch(FOLDER + "count_gaps", patterns=self)
        return self.work.render(FOLDER + "pairs", patterns=self, threshold=threshold, has_gaps=gaps)

    def _expected_pairs(self) -> float:
        """Two patterns may meet in many runs, so their meetings say little of their number."""
        stride = self.table.rows // SAMPLE_PATTERNS + 1
        [(pairs, some)] = self.work.fetch(FOLDER + "sampled_pairs", patterns=self, stride=stride)
        return float(pairs * (self.table.rows / max(some, 1)) ** 2)

    def require_held(self, pairs: float) -> None:
        needed = pairs * BYTES_TO_HOLD
        require_memory(self.work, "The co-associations", needed, f"take {WITHOUT_PAIRS}")


def home_of(clusterings: object) -> Session:
    is_list = isinstance(clusterings, list | tuple)
    several = list(clusterings) if isinstance(clusterings, list | tuple) else [clusterings]
    is_flat = is_list and all(isinstance(one, Number | None) for one in several)
    if isinstance(behind(clusterings), Result) or is_flat:
        raise InputError(
            "Give a list of clusterings, an ensemble, or a table with columns of labels."
        )
    return session_of(*several)


def patterns_of(
    work: Workspace, session: Session, clusterings: object, labels: object, noise_label: object
) -> Patterns:
    noise = str(noise_label)
    labelled = _labelled(work, session, clusterings, _names_or_arrays(labels), noise)
    points = replace(labelled.points, needs_values=False)
    with warnings.catch_warnings():
        # Values only describe the result. A row that lacks some has its labels all the same.
        warnings.filterwarnings("ignore", "Skipped |Imputed ", SqlclusterWarning)
        snapshot = take_snapshot(points, work, attributes=labelled.labels, as_labels=True)
    fields = snapshot.roles.attributes
    carried = [name for name in snapshot.carried if name not in map(str, fields)]
    table = work.view(FOLDER + "labelled", snapshot=snapshot, carried=carried, labels=fields)
    snapshot = replace(snapshot, table=table, usable=work.render(FOLDER + "usable", labels=fields))
    if labelled.order:
        snapshot = replace(snapshot, order=labelled.order(work))
    select = work.render(FOLDER + "patterns", snapshot=snapshot, labels=fields)
    patterns = work.numbered("patterns", select, "site", ["g", "first_rid"])
    [(rows,)] = work.fetch(FOLDER + "count_rows", patterns=patterns)
    if skipped := snapshot.rows - int(rows):
        among = counted(snapshot.rows, "row")
        warn(f"Skipped {skipped:,} of {among} for having no label, or no weight.")
    votes = work.view(FOLDER + "votes", patterns=patterns, labels=fields, noise_label=noise)
    return Patterns(work, replace(snapshot, skipped=skipped), patterns, votes, noise)


def _names_or_arrays(labels: object) -> list[object]:
    if isinstance(labels, list | tuple):
        return [one if is_array(one) else names("labels", [one])[0] for one in labels]
    return list(names("labels", labels))


def _labelled(
    work: Workspace, session: Session, given: object, labels: Sequence[object], noise_label: str
) -> Labelled:
    named = [one for one in labels if isinstance(one, str)]
    if isinstance(behind(given), list | tuple | Runs) and len(named) < len(labels):
        raise InputError("Here labels names columns. Put arrays into a list of clusterings.")
    if isinstance(given, list | tuple):
        if len(named) not in (0, 1, len(given)):
            raise InputError("For a list of tables, labels names one column, or one for each.")
        columns = [*named] * (len(given) // len(named)) if named else [None] * len(given)
        return aligned(work, session, given, columns, noise_label)
    if isinstance(runs := behind(given), Runs):
        whole = runs.as_labelled
        if not named:
            return whole
        chosen = in_columns(work, session, whole.points, named, noise_label)
        return replace(chosen, order=whole.order)
    points = in_columns(work, session, given, [], noise_label).points
    if not labels:
        labels = named = [n for n in points.source.column_names() if re.fullmatch(r"run_\d+", n)]
    if not labels or len(set(named)) < len(named):
        raise InputError("Name each column of labels once, in labels.")
    return in_columns(work, session, points, labels, noise_label)
