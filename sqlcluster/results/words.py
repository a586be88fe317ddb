"""The words that are commoner in a cluster than in its group as a whole."""

from collections import defaultdict

import numpy as np
import pyarrow as pa

from sqlcluster.engines.names import Column
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.errors import EngineError, InputError, warn
from sqlcluster.inputs.metrics.general import Sparse, Trigram, Vector
from sqlcluster.inputs.points import match_column
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.words import WORD, folding_of

FOLDER = "results/describing/"
WORDS_NAMED = 5
# `set_apart_by` is taken from about this many rows of each cluster.
ROWS_FOR_A_PHRASE = 1000


def _texts(snapshot: Snapshot) -> list[Column]:
    roles, source = snapshot.roles, snapshot.source
    keys = {field.column for field in (*roles.ids, *roles.groups)}
    measured = [field.column for field in roles.values if field.form == "text"]
    return measured or [c for c in source.columns if c.kind == "text" and c not in keys]


def text_column(work: Workspace, snapshot: Snapshot, name: str | None = None) -> Column | None:
    """The one named, the one measured, or else that with the longest texts."""
    source = snapshot.source
    if name is not None:
        known = {column.shown: column for column in source.columns}
        column = known[match_column(name, known, snapshot.points.source.label)]
        if column.kind != "text":
            raise InputError(f"The column {column.shown!r} holds {column.type}, not text.")
        return column
    if len(texts := _texts(snapshot)) < 2:
        return next(iter(texts), None)
    [lengths] = work.fetch(FOLDER + "lengths", rows=source.select, columns=texts)
    return texts[int(np.argmax([length or 0 for length in lengths]))]


def has_words(snapshot: Snapshot) -> bool:
    """Whether its clusters have no columns to be told apart by, but a text."""
    is_opaque = isinstance(snapshot.metric, Vector | Sparse | Trigram)
    return is_opaque and bool(_texts(snapshot))


def words_query(
    work: Workspace, snapshot: Snapshot, labelled: Relation, column: Column, n: int, most: int = 0
) -> str:
    """`cluster`, `place`, `word`, `inside` and `overall`, from about `most` rows of a cluster."""
    measured = next((f.work for f in snapshot.roles.values if f.column == column), None)
    values = {"snapshot": snapshot, "labelled": labelled, "column": column, "measured": measured}
    texts = work.table(FOLDER + "texts", most=most, **values)
    folding = folding_of(work, texts)
    more = {"n": n, "word": WORD, "only_clear": bool(most)}
    return work.render(FOLDER + "words", texts=texts, folding=folding, **more)


def phrases_of(work: Workspace, snapshot: Snapshot, labelled: Relation) -> pa.Table:
    """Each `cluster` with its first few `words`."""
    phrases: dict[int, list[str]] = defaultdict(list)
    try:
        if has_words(snapshot) and (column := text_column(work, snapshot)):
            select = words_query(work, snapshot, labelled, column, WORDS_NAMED, ROWS_FOR_A_PHRASE)
            rows = pa.Table.from_batches(list(work.batches("words", select))).sort_by("place")
            for row in rows.select(["cluster", "word"]).to_pylist():
                phrases[row["cluster"]].append(row["word"])
    except EngineError as error:
        warn(f"set_apart_by has no words, since the text cannot be read again: {error}")
    words = pa.array(map(", ".join, phrases.values()), pa.string())
    return pa.table({"cluster": pa.array(list(phrases), pa.int64()), "words": words})
