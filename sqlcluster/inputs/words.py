"""Text as trigrams or as weighted words, whatever its case, accents and punctuation."""

import string
import unicodedata
from typing import NamedTuple

from sqlcluster.engines.names import Column
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.inputs.snapshot import Snapshot

FOLDER = "inputs/words/"
WORD = Column("word", "", "text")
# Unicode does not take these for a letter with an accent.
_LETTERS = str.maketrans(
    dict(zip("øłđðħ\u0131ŧ", "olddhit", strict=True)) | {"æ": "ae", "œ": "oe", "þ": "th"}
)
# These join what they stand between, as in I.B.M. and O'Brien. Other punctuation parts words.
_SILENT = ".'\u2018\u2019\u02bb\u02bc\u00ad"


class Folding(NamedTuple):
    """Engines and locales fold text differently, so SQL is told what becomes of each character."""

    # The arguments of translate(). Characters past the end of `new` are dropped.
    old: str
    new: str
    expansions: dict[str, str]


def _folded(character: str) -> str:
    def plain(part: str) -> str:
        if part in _SILENT or "\u0300" <= part <= "\u036f":
            return ""
        return part if unicodedata.category(part)[0] in "LMN" else " "

    if character == "\u00b5":  # Its Greek twin is not in every database's encoding.
        return character
    if unicodedata.category(character)[0] not in "LMN":
        return plain(character)
    parts = unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", character).casefold())
    return unicodedata.normalize("NFC", "".join(map(plain, parts))).translate(_LETTERS)


def folding_of(work: Workspace, rows: object, text: str = "v0") -> Folding:
    """For the characters that this column has."""
    found = [letter for (letter,) in work.fetch(FOLDER + "characters", rows=rows, text=text)]
    every = {c: _folded(c) for c in sorted({*string.ascii_uppercase, ".", "'", *found} - {""})}
    single = {c: to for c, to in every.items() if len(to) == 1 and to != c}
    old = "".join([*single, *(c for c, to in every.items() if not to)])
    return Folding(old, "".join(single.values()), {c: to for c, to in every.items() if to[1:]})


def with_trigrams(work: Workspace, points: Relation) -> Relation:
    return work.table(FOLDER + "trigrams", points=points, folding=folding_of(work, points))


def with_weighted_words(
    work: Workspace, snapshot: Snapshot, points: Relation, vocabulary: Relation | None
) -> tuple[Relation, Relation]:
    """The rows and the vocabulary, which is the snapshot's own unless one is given."""
    with work.scratch() as keep:
        counts = work.table(FOLDER + "counts", points=points, folding=folding_of(work, points))
        vocabulary = vocabulary or work.table(
            FOLDER + "vocabulary", snapshot=snapshot, counts=counts, word=WORD
        )
        values = {"points": points, "counts": counts, "vocabulary": vocabulary}
        return keep(work.table(FOLDER + "weighted_words", **values)), keep(vocabulary)
