"""For each of the largest clusters: its share, its rule, how it differs, and typical rows."""

from collections import defaultdict
from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from sqlcluster.engines.display import as_cell
from sqlcluster.engines.query import Query
from sqlcluster.errors import EngineError, InputError
from sqlcluster.plots.figures import colours_of
from sqlcluster.results.builder import Result
from sqlcluster.results.contrasts import percent
from sqlcluster.results.profile import profile_of
from sqlcluster.results.rules import rules_of
from sqlcluster.results.words import has_words

MOST_CARDS, DIFFERENCES, EXAMPLES, MOST_COLUMNS = 24, 4, 3, 12
# In deviations: the least difference that is named, and that which fills its bar.
LEAST_EFFECT, FULL_BAR = 0.3, 2.5
Row = dict[str, Any]


class Difference(NamedTuple):
    what: str
    within: str
    overall: str
    # From -1 to 1.
    bar: float


class Card(NamedTuple):
    cluster: int
    name: str
    colour: str
    size: int
    share: float
    # What sets it apart, in a few words.
    gist: str
    group: str
    rule: Row | None
    differences: list[Difference]
    examples: list[Row]


def cards_of(found: Result, largest: pa.Table) -> list[Card]:
    snapshot, names, rows = found.snapshot, found.cluster_columns, largest.to_pylist()[:MOST_CARDS]
    rules = _by_cluster(lambda: rules_of(found, None, MOST_CARDS))
    effects = _by_cluster(lambda: profile_of(found, None, DIFFERENCES, for_reader=True))
    examples = _by_cluster(lambda: found.examples(EXAMPLES))
    words = _by_cluster(lambda: found.words(None, DIFFERENCES)) if has_words(snapshot) else {}
    moments = {f.shown: f.microseconds for f in snapshot.roles.read if f.form == "moment"}
    cards = []
    for row in rows:
        cluster, size = row[names["cluster"]], row[names["size"]]
        both = [*map(_as_effect, words.get(cluster, [])), *effects[cluster]]
        both.sort(key=lambda own: -round(abs(own["effect"]), 6))
        clear = [own for own in both if abs(own["effect"]) >= LEAST_EFFECT][:DIFFERENCES]
        gist = ", ".join(_in_words(own, own["column"] in moments) for own in clear[:2])
        groups = (field.column for field in snapshot.roles.groups)
        cards.append(
            Card(
                cluster,
                found.state.names.get(cluster, ""),
                str(colours_of(np.array([cluster]))[0]),
                size,
                size / snapshot.rows,
                row[names["set_apart_by"]] if has_words(snapshot) else gist,
                ", ".join(f"{column.shown} = {as_cell(row[column.name])}" for column in groups),
                next(iter(rules[cluster]), None),
                [_difference(own, moments.get(own["column"])) for own in clear],
                examples[cluster],
            )
        )
    return cards


def _by_cluster(table: Callable[[], Query]) -> dict[int, list[Row]]:
    """Nothing if the source is gone or has no fitting column. The rest of the page needs none."""
    found: dict[int, list[Row]] = defaultdict(list)
    try:
        query = table()
        rows = query.fetched()
    except (EngineError, InputError):
        return found
    plain = [field.name for field in rows.schema if not pa.types.is_nested(field.type)]
    shown = rows.select([name for name in plain if name not in query.order][:MOST_COLUMNS])
    for cluster, row in zip(rows[query.order[0]].to_pylist(), shown.to_pylist(), strict=True):
        found[cluster].append(row)
    return found


def _as_effect(word: Row) -> Row:
    within, overall = word["within"], word["overall"]
    effect = (within - overall) / (overall * (1 - overall)) ** 0.5
    return word | {"column": None, "value": word["word"], "effect": effect, "is_category": True}


def _in_words(row: Row, is_moment: bool) -> str:
    if row["is_category"]:
        return _what(row)
    return f"{(('low', 'high'), ('early', 'late'))[is_moment][row['effect'] > 0]} {row['column']}"


def _what(row: Row) -> str:
    if not row["is_category"]:
        return str(row["column"])
    if row["column"] is None:
        return f"has \u201c{as_cell(row['value'], 40)}\u201d"
    return f"{row['column']} is {'missing' if row['value'] is None else as_cell(row['value'], 40)}"


def _difference(row: Row, microseconds: float | None) -> Difference:
    pair = row["within"], row["overall"]
    if row["is_category"]:
        within, overall = map(percent, pair)
    elif microseconds and max(map(abs, pair)) * microseconds < 6e16:
        moments = (datetime(1970, 1, 1) + timedelta(microseconds=n * microseconds) for n in pair)
        is_near = abs(pair[0] - pair[1]) * microseconds < 3 * 86_400e6
        within, overall = (str(moment)[: 16 if is_near else 10] for moment in moments)
    else:
        within, overall = _numbers(*pair)
    return Difference(_what(row), within, overall, float(np.clip(row["effect"] / FULL_BAR, -1, 1)))


def _numbers(one: float, other: float) -> tuple[str, str]:
    """With three digits, or as many as tell the two apart."""
    size, gap = max(abs(one), abs(other)), abs(one - other)
    if not 1e-4 <= size < 1e15 or not gap:
        return f"{one:.4g}", f"{other:.4g}"
    decimals = max(2 - int(np.floor(np.log10(size))), -int(np.floor(np.log10(gap))), 0)
    return f"{one:,.{decimals}f}", f"{other:,.{decimals}f}"
