"""A short WHERE clause for each cluster. It is learnt on a sample, and measured on all rows."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sqlcluster.compute.arrays import Array
from sqlcluster.engines.query import Query
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError, warn
from sqlcluster.inputs.roles import Field
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.results.builder import Result
from sqlcluster.results.rule_learning import Feature, Learner
from sqlcluster.results.rule_spelling import operand_of, spelt
from sqlcluster.results.source_columns import (
    FOLDER,
    MOST_COLUMNS,
    measured_fields,
    named_fields,
    other_fields,
    under_plain_names,
)
from sqlcluster.results.words import ROWS_FOR_A_PHRASE, has_words, text_column, words_query

MOST_CONDITIONS, MOST_RULES, RULES_IN_A_PASS = 4, 1_000, 100
# The sample has about this many rows by chance, and as many again shared among the clusters.
SAMPLE_ROWS, SAMPLE_VALUES, LEAST_ROWS = 40_000, 300_000, 3_000
WORDS_TRIED = 15
# A column of text with more words in a value on average is searched for words.
MOST_WORDS_IN_A_CATEGORY = 3


def in_groups(work: Workspace, snapshot: Snapshot, *, is_exact: bool) -> Callable[[int], list[str]]:
    """For a group's number, the conditions that select its rows, exactly or else plainly."""
    fields = snapshot.roles.groups
    rows = work.fetch(FOLDER + "group_values", snapshot=snapshot) if fields else []
    values = {g: texts for g, *texts in rows}

    @cache
    def conditions(g: int) -> list[str]:
        own = zip(fields, values.get(g, []), strict=True)
        render = partial(work.render, FOLDER + "in_group", is_exact=is_exact)
        return [render(column=field.column, text=text) for field, text in own]

    return conditions


def rules_of(found: Result, columns: object, largest: int | None = None) -> Query:
    work, snapshot = found.work, found.snapshot
    with work.working("Finding rules"), snapshot.points.source.reading(), work.scratch():
        every = sorted(work.fetch("plots/sizes", numbering=found.numbering), key=_by_size)
        if len(every) > MOST_RULES and not largest:
            warn(f"Only the {MOST_RULES:,} largest of {len(every):,} clusters get a rule.")
        sizes = dict(sorted(every[: largest or MOST_RULES]))
        rules = dict(_learnt(found, under_plain_names(_fields_of(found, columns)), sizes))
        selected, hits = _measured(found, rules)
    table = {
        "cluster": pa.array(list(rules), pa.int32()),
        "rule": pa.array(list(rules.values()), pa.string()),
        "precision": pa.array(hits / np.maximum(selected, 1), pa.float64()),
        "recall": pa.array(hits / np.array([sizes[cluster] for cluster in rules]), pa.float64()),
    }
    return found.small_table("rules", table, ["cluster"])


def _by_size(row: tuple[int, ...]) -> tuple[int, int]:
    return -row[1], row[0]


def _fields_of(found: Result, columns: object) -> list[Field]:
    snapshot = found.snapshot
    fields = named_fields(snapshot, columns) or measured_fields(snapshot)
    has_text = has_words(snapshot) or any(field.form == "text" for field in snapshot.roles.values)
    if not fields and has_text and (text := text_column(found.work, snapshot)):
        return [Field("", text, "text")]
    if not (fields := fields or other_fields(snapshot)):
        raise InputError(
            f"{snapshot.points.source.label} has no numbers, categories or text to make rules of. "
            "See examples()."
        )
    return fields[:MOST_COLUMNS]


def _learnt(
    found: Result, fields: Sequence[Field], sizes: Mapping[int, int]
) -> Iterator[tuple[int, str]]:
    work, snapshot = found.work, found.snapshot
    if not sizes:
        return
    budget = max(min(SAMPLE_ROWS, SAMPLE_VALUES // len(fields)), LEAST_ROWS)
    rates = {"step": snapshot.rows // budget + 1, "each": max(budget // found.state.clusters, 20)}
    sources = {"snapshot": snapshot, "labelled": found.labelled, "fields": fields}
    sample = work.arrow(FOLDER + "to_learn_from", **sources, **rates)
    g, label, times = (sample[name].to_numpy() for name in ("g", "cluster", "times"))
    columns = [sample[field.work].combine_chunks() for field in fields]
    features, texts = zip(*map(_feature_of, fields, columns), strict=True)
    operands = [operand_of(work, snapshot, field) for field in fields]
    words = _words_of(found, fields[0], columns[0]) if len(fields) == 1 else None
    of_group = in_groups(work, snapshot, is_exact=False)
    group_of = dict(zip(label, g, strict=True))

    for done, cluster in enumerate(cluster for cluster in sizes if cluster in group_of):
        work.stage("Finding rules", done / len(sizes))
        group = of_group(int(group_of[cluster]))
        most = max(MOST_CONDITIONS - len(group), 1)
        learner = Learner(features, times * (g == group_of[cluster]), label == cluster)
        if words:
            patterns = (f"%{word}%" for word in learner.any_of(words(cluster), most))
            text = work.engine.dialect.sql.text
            either = " OR ".join(f"lower({operands[0]}) LIKE {text(own)}" for own in patterns)
            own = [f"({either})" if group else either] * bool(either)
        else:
            own = [
                spelt(work, operands[c.feature], fields[c.feature], c, texts[c.feature])
                for c in learner.all_of(most)
            ]
        yield cluster, " AND ".join([*group, *own]) or "TRUE"


def _feature_of(field: Field, values: pa.Array) -> tuple[Feature, list[str]]:
    if field.form in ("number", "moment"):
        return Feature.of_numbers(values.to_numpy(zero_copy_only=False)), []
    texts = values.cast(pa.string()).drop_null().unique().sort()
    codes = pc.index_in(values.cast(pa.string()), texts).fill_null(-1).to_numpy() + 1
    return Feature(codes), texts.to_pylist()


def _words_of(
    found: Result, field: Field, texts: pa.Array
) -> Callable[[int], dict[str, Array]] | None:
    """For a cluster, the sample's rows that hold each of its distinctive words."""
    if field.column.kind != "text" or field.form == "number":
        return None
    spaces = pc.mean(pc.count_substring(texts, " ")).as_py() or 0
    if field.form != "text" and spaces < MOST_WORDS_IN_A_CATEGORY:
        return None
    work, lowered, by_cluster = found.work, pc.utf8_lower(texts).fill_null(""), defaultdict(list)
    sources = work, found.snapshot, found.labelled, field.column
    select = words_query(*sources, WORDS_TRIED, ROWS_FOR_A_PHRASE)
    for cluster, _, word, *_ in sorted(work.engine.fetch(select)):
        by_cluster[cluster].append(word)
    return lambda cluster: {
        word: pc.match_substring(lowered, word).to_numpy(zero_copy_only=False)
        for word in by_cluster[cluster]
    }


def _measured(found: Result, rules: Mapping[int, str]) -> tuple[Array, Array]:
    """By running their very text: how many rows each selects, and how many of its own."""
    pairs, counts = list(rules.items()), list[int]()
    for first in range(0, len(pairs), RULES_IN_A_PASS):
        some = dict(pairs[first : first + RULES_IN_A_PASS])
        sources = {"snapshot": found.snapshot, "labelled": found.labelled}
        [row] = found.work.fetch(FOLDER + "selected", rules=some, **sources)
        counts += [int(count or 0) for count in row]
    return np.array(counts[::2]), np.array(counts[1::2])
