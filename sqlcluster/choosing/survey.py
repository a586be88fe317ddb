"""A sample of a table, and what each of its columns holds."""

import re
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sqlcluster.compute.arrays import Array
from sqlcluster.engines.names import Column, Kind, unused_name
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.inputs.looks import is_date, is_missing, is_number, rough_value
from sqlcluster.inputs.metrics.base import LONG_LIST, Form
from sqlcluster.inputs.nested import leaves
from sqlcluster.inputs.points import Description
from sqlcluster.inputs.roles import OF_FLOATS, Field, added_by_a_method, is_index, open_source
from sqlcluster.inputs.sources import HeldSource, Rows

FOLDER = "choosing/survey/"
SAMPLE_ROWS, LONGEST_TEXT = 5_000, 200
# More numbers than this are taken as one vector, unseen.
MOST_NUMBERS = 200
# A column of steps or categories has at most so many values, each in so many rows on average.
MOST_STEPS, ROWS_FOR_A_STEP, MOST_CATEGORIES, ROWS_FOR_A_CATEGORY = 7, 10, 50, 2
MOST_WORDS_IN_A_NAME, MOST_GAPS, FEWEST_TO_COUNT, EVEN_SHARE = 5, 0.3, 20, 0.9

_ID = re.compile(r"(?i:(.*[_ .])?(id|key|uuid|guid)|id[_ ].*|index|row_?(no|num\w*))|.*[a-z]I[dD]")
_CODE = re.compile(r"(?i)(.*[_ ])?(zip|zip_?code|post(al)?_?code|(tele)?phone)|unnamed: \d+")
_LABELS = re.compile(r"(?i)(label|class|target|truth|cluster|segment)s?_?\d*")
_LIST = re.compile(r"[\[{]\s*[-+0-9.eE]+[,;\s]+[-+0-9.]")
_FORMS: dict[Kind, Form] = {"text": "text", "time": "moment", "list": "vector"}

Holds = Literal["numbers", "steps", "categories", "names", "prose", "vectors", "sets", "other"]


class Look(NamedTuple):
    holds: Holds
    # Of numbers, those in the sample; unless they are too many, or in a list.
    values: Array = np.empty(0)
    # Why it is not measured unless it is named.
    doubt: str = ""


@dataclass(frozen=True)
class Survey:
    # With the id that was found, if none was given.
    points: Description
    # Of the whole table.
    rows: int
    # The columns that were named, or else all that have no other part.
    looks: dict[str, Look]
    sample: Relation
    _sampled: Rows

    def on_sample(self, work: Workspace, points: Description, most: int) -> Description:
        """Up to `most` of the sampled rows, described as `points` are."""
        drawn = work.table("neighbours/sampling/sample", rows=self.sample.select, count=most)
        rows, source = replace(self._sampled, select=drawn.select), points.source
        held = HeldSource(source.label, rows, source.origin)
        return replace(points, source=held, id=(rows.columns[0].shown,), by=())


def survey_of(work: Workspace, points: Description) -> Survey:
    with points.source.reading():
        source = open_source(work, points)
        if not source.rereadable:
            source = replace(source, select=work.store("source", source.select).select)
        by_name = {column.shown: column for column in source.columns}
        taken = {*points.id, *points.by, *points.weight}
        free = [by_name[n] for n in points.columns or (n for n in by_name if n not in taken)]
        if not (points.id or points.columns) and (id := _key_among(work, source, free)):
            points, free = replace(points, id=(id.shown,)), [c for c in free if c != id]
            if any(leaves(work, source)):  # Fields are only read where no plain column will do.
                return survey_of(work, points)
        [(count,)] = work.fetch("engines/counted", rows=source.select)
        is_wide = sum(column.is_number for column in free) > MOST_NUMBERS
        seen = [c for c in free if c.kind != "other" and not (is_wide and c.is_number)]
        seen = seen[: 2 * MOST_NUMBERS]
        kept = dict.fromkeys([*seen, *(by_name[name] for name in (*points.weight, *points.id))])
        plain = {c: replace(c, name=f"c{i}", label=c.shown) for i, c in enumerate(kept)}
        sample = _sample(work, points, source, plain)
    fields = [Field(plain[c].name, plain[c], _FORMS.get(c.kind, "number")) for c in seen]
    select = work.render(FOLDER + "values", sample=sample, fields=fields, longest=LONGEST_TEXT)
    table = pa.Table.from_batches(list(work.points("values", select)))
    looks = {c.shown: Look("numbers" if c.is_number else "other") for c in free}
    for column in seen:
        looks[column.shown] = _look_at(table[plain[column].name], column, source, count)
    for column in free:
        if doubt := _doubt_of(column, source):
            looks[column.shown] = looks[column.shown]._replace(doubt=doubt)
    rid = Column("rid", "BIGINT", "integer", unused_name("rid", by_name))
    categories = {c.shown: source.categories[c.name] for c in kept if c.name in source.categories}
    sampled = Rows("", [rid, *plain.values()], categories=categories)
    return Survey(points, count, looks, sample, sampled)


def _key_among(work: Workspace, source: Rows, free: list[Column]) -> Column | None:
    named = [c for c in free if c.kind in ("integer", "text") and _ID.fullmatch(c.shown)]
    for column in named[:3] if len(free) > 1 else ():
        if work.fetch(FOLDER + "is_key", rows=source.select, column=column)[0][0]:
            return column
    return None


def _sample(
    work: Workspace, points: Description, source: Rows, plain: dict[Column, Column]
) -> Relation:
    """By the ids, so that it is the same in any order of the rows."""
    rows, by_name = source.select, {column.shown: column for column in source.columns}
    if points.by:
        groups = [by_name[name] for name in points.by]
        rows = work.render(FOLDER + "largest_group", rows=rows, groups=groups)
    ids = [by_name[name] for name in points.id]
    rid = ids[0] if [column.kind for column in ids] == ["integer"] else None
    columns = {ours.name: theirs for theirs, ours in plain.items()} or {"c0": source.columns[0]}
    rows = work.render(FOLDER + "renamed", rows=rows, rid=rid, columns=columns)
    with work.scratch() as keep:
        if not rid:
            order = [work.engine.dialect.sql.sort_key(plain[c].name, c) for c in ids]
            rows = work.numbered("rows", rows, "rid", order).select
        return keep(work.table("neighbours/sampling/sample", rows=rows, count=SAMPLE_ROWS))


def _doubt_of(column: Column, source: Rows) -> str:
    if _ID.fullmatch(column.shown) or _CODE.fullmatch(column.shown) or is_index(column, source):
        return "an identifier"
    if _LABELS.fullmatch(column.shown) or column.shown in added_by_a_method(source):
        return "earlier labels"
    if column.name in source.doubts or column.name in source.spoilt:
        return "not clearly numbers; sqlcluster inspect says why"
    return {"time": "times", "other": "of a type with no distance"}.get(column.kind, "")


def _look_at(cells: pa.ChunkedArray, column: Column, source: Rows, rows: int) -> Look:
    present = cells.drop_null()
    if column.kind == "list" or column.name in source.sparse:
        if column.name in source.sparse or OF_FLOATS.search(column.type):
            is_long = column.name in source.sparse or (pc.max(cells).as_py() or 0) >= LONG_LIST
            return Look("vectors" if is_long else "numbers")
        return Look("sets")
    if column.kind == "text":
        texts = [text for text in present.to_pylist() if not is_missing(text)]
        look, different, count = _look_at_text(texts), len(set(texts)), len(texts)
    else:
        values = present.to_numpy()
        different, count = len(np.unique(values)), len(values)
        is_few = different <= min(MOST_STEPS, count // ROWS_FOR_A_STEP)
        look = Look("steps" if is_few else "numbers", values)
        is_unique = column.kind == "integer" and different == count >= FEWEST_TO_COUNT
        if is_unique and _counts_rows(values, rows, column == source.columns[0]):
            look = look._replace(doubt="it counts the rows")
    if column.kind == "boolean" or source.categories.get(column.name) == ():
        look = look._replace(holds="categories")
    if different <= 1:
        return look._replace(doubt="constant" if rows == len(cells) else "constant, or nearly")
    if count < (1 - MOST_GAPS) * len(cells) and look.holds != "categories":
        return look._replace(doubt="too often missing")
    return look


def _counts_rows(values: Array, rows: int, is_first: bool) -> bool:
    """Different whole numbers that fill their range, go in even steps, or lead and rise."""
    steps = np.diff(np.sort(values))
    is_even = (steps == np.median(steps)).mean() > EVEN_SHARE
    return bool(np.ptp(values) < rows or is_even or (is_first and (np.diff(values) > 0).all()))


def _look_at_text(texts: list[str]) -> Look:
    different, words = len(set(texts)), sum(len(text.split()) for text in texts)
    look = Look("names")
    if texts and all(map(_LIST.match, texts)):
        is_long = len(texts[0]) == LONGEST_TEXT or len(re.split(r"[,;\s]+", texts[0])) >= LONG_LIST
        return Look("vectors" if is_long else "numbers")
    values = np.array([*map(rough_value, texts)], float)
    if different > MOST_STEPS and np.isfinite(values).all():
        return Look("numbers", values, "numbers as text")
    if different > MOST_STEPS and all(map(is_number, texts)):
        return Look("names", doubt="numbers as text, with signs or separators; convert them first")
    if words > MOST_WORDS_IN_A_NAME * len(texts):
        look = Look("prose")
    elif different <= min(MOST_CATEGORIES, len(texts) // ROWS_FOR_A_CATEGORY):
        look = Look("categories")
    return look._replace(doubt="times" * all(map(is_date, texts)))
