"""Which columns set each cluster apart from its group as a whole."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

import pyarrow as pa

from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.inputs import scaling
from sqlcluster.inputs.roles import Field

MOST_NAMED = 3
# In deviations of the group.
LEAST_CONTRAST = 0.5


class Contrast(NamedTuple):
    # How many deviations the cluster's mean, or its share of its commonest value, lies off.
    size: float
    words: str


def contrasts_of(
    work: Workspace,
    members: Relation,
    centres: Relation,
    numbers: Mapping[str, Field],
    modes: Mapping[str, tuple[Field, str]],
) -> dict[int, dict[str, Contrast]]:
    """By cluster and column. `modes` has the query of each category's commonest values."""
    found: dict[int, dict[str, Contrast]] = defaultdict(dict)
    if numbers:
        scaled = scaling.scaled(work, [*numbers.values()], "zscore")
        scales = scaling.scales(work, members.select, [*numbers.values()], "zscore")
        sources = {"members": members, "centres": centres, "scales": scales}
        for cluster, *sizes in work.fetch("results/contrasts", scaled=scaled, **sources):
            for (name, field), size in zip(numbers.items(), sizes, strict=True):
                ends = ("early", "late") if field.form == "moment" else ("low", "high")
                found[cluster][name] = Contrast(size or 0.0, f"{ends[(size or 0) > 0]} {name}")
    if modes:
        names = list(modes)
        rows = work.fetch("results/mode_shares", members=members, modes=list(modes.values()))
        for cluster, place, text, number, inside, overall in rows:
            size = (inside - overall) / math.sqrt(max(overall * (1 - overall), 1e-12))
            words = f"{names[place]} = {_shown(text, number)}{share_in_words(inside)}"
            found[cluster][names[place]] = Contrast(size, words)
    return found


def percent(share: float) -> str:
    """Never 0% or 100% for what is only nearly so."""
    if 0 < share < 0.005 or 0.995 <= share < 1 - 1e-12:
        return "<1%" if share < 0.5 else ">99%"
    return f"{round(share, 9):.0%}"


def share_in_words(share: float) -> str:
    """For beside a commonest value, unless every row has that."""
    return f" ({percent(share)})" * (percent(share) != "100%")


def _shown(text: str | None, number: float | None) -> Any:
    return f"{number:g}" if number is not None else "NULL" if text is None else text


def in_words(contrasts: Mapping[int, Mapping[str, Contrast]]) -> pa.Table:
    def strongest(own: Mapping[str, Contrast]) -> str:
        ranked = sorted(
            own.values(), key=lambda contrast: (-round(abs(contrast.size), 6), contrast.words)
        )
        # A commonest value that is rarer here than elsewhere says nothing.
        clear = [
            c for c in ranked if (c.size if " = " in c.words else abs(c.size)) >= LEAST_CONTRAST
        ]
        return ", ".join(contrast.words for contrast in clear[:MOST_NAMED]) or "nothing"

    words = pa.array([strongest(own) for own in contrasts.values()], pa.string())
    return pa.table({"cluster": pa.array(list(contrasts), pa.int64()), "words": words})
