"""Words such as NA among categories, where only the user knows whether they mean missing."""

from collections.abc import Mapping, Sequence

from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import listed, warn
from sqlcluster.inputs.files.options import cure
from sqlcluster.inputs.points import Description
from sqlcluster.inputs.roles import Roles
from sqlcluster.inputs.sources import Rows

# Fewer than stand for a missing number: none, nil and a dash are usual categories.
_WORDS = ("na", "n/a", "n.a.", "<na>", "#n/a", "nan", "null", "(null)", "\\n", "missing", "?")
# Listed, since lowering every value would cost more than the search.
_SPELLINGS = sorted({"NaN", *_WORDS, *map(str.upper, _WORDS), *map(str.title, _WORDS)} - {"NA"})


def _is_settled(points: Description) -> bool:
    return (points.source.address or {}).get("file", {}).get("na_values") is not None


def takes_na_as_gap(points: Description) -> bool:
    """Whether NA and empty text are missing. A file's own na_values has the last word."""
    return points.metric.takes_gaps and not _is_settled(points)


def warn_of_gap_words(work: Workspace, points: Description, source: Rows, roles: Roles) -> None:
    columns = [f.column for f in roles.values if f.form == "category" and f.column.kind == "text"]
    if not columns or _is_settled(points):
        return
    is_gap = takes_na_as_gap(points)
    words = _SPELLINGS if is_gap else ["", *_SPELLINGS]
    [found] = work.fetch("inputs/gap_words", rows=source.select, columns=columns, words=words)
    gaps: dict[str, list[str]] = {}
    categories: dict[str, list[str]] = {}
    for place, column in enumerate(columns):
        has_na, first, last = found[3 * place : 3 * place + 3]
        if has_na:
            (gaps if is_gap else categories)[column.shown] = ["NA"]
        if first is not None:
            categories.setdefault(column.shown, []).extend([first, last])
    if gaps or categories:
        said = _said(gaps, "missing") + _said(categories, "a category, not as missing")
        warn(said + _advice(points, bool(gaps)))


def _said(words: Mapping[str, Sequence[str]], meaning: str) -> str:
    shown = sorted({repr(word) for own in words.values() for word in own})
    verb = "counts" if len(shown) == 1 else "each count"
    return f"In {listed(list(words), 5)}, {listed(shown)} {verb} as {meaning}. " * bool(words)


def _advice(points: Description, took_na_as_gap: bool) -> str:
    if "file" in (points.source.address or {}):
        return f"List the words that mean missing in {cure('na_values')}; an empty list means none."
    more = ", and rename an NA that is a category" if took_na_as_gap else ""
    return f"Make NULL what is missing{more}."
