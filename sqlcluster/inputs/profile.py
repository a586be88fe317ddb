"""One pass over a work table, for the counts and ranges that checks and grids need."""

from collections.abc import Sequence
from dataclasses import dataclass

from sqlcluster.engines.workspace import Relation, Workspace


@dataclass(frozen=True)
class Profile:
    usable: int
    present: dict[str, int]
    # A column with no value has the range (0, 0).
    ranges: dict[str, tuple[float, float]]


def take_profile(
    work: Workspace,
    points: Relation,
    usable: str,
    ranged: Sequence[str],
    counted: Sequence[str] = (),
) -> Profile:
    names = list(dict.fromkeys([*ranged, *counted]))
    [(usable_rows, *figures)] = work.fetch(
        "inputs/profile", points=points, usable=usable, counted=names, ranged=ranged
    )
    limits = [0 if figure is None else figure for figure in figures[len(names) :]]
    return Profile(
        usable_rows,
        dict(zip(names, figures, strict=False)),
        dict(zip(ranged, zip(limits[::2], limits[1::2], strict=True), strict=True)),
    )
