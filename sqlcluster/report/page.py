"""A result as one HTML page that needs nothing else."""

import html
import os
import re
import warnings
from pathlib import Path
from typing import Any

import jinja2

from sqlcluster.engines.display import as_cell, html_table
from sqlcluster.engines.targets import file_target, replacing
from sqlcluster.errors import InputError, SqlclusterWarning, counted
from sqlcluster.faces import state_of
from sqlcluster.measures.evaluate import evaluate
from sqlcluster.report.cards import cards_of
from sqlcluster.report.findings import caution_of, findings_of
from sqlcluster.report.pictures import diagram_of, overview_of
from sqlcluster.results.builder import Result
from sqlcluster.results.contrasts import percent
from sqlcluster.results.explaining import explain
from sqlcluster.results.summary import facts, headline
from sqlcluster.results.words import has_words

ENDINGS = (".html", ".htm")
MOST_CLUSTERS, SAMPLE_ROWS = 50, 3_000


class Page(str):
    """HTML that a notebook shows in a frame of its own."""

    def _repr_html_(self) -> str:
        return f'<iframe sandbox width="100%" height="700" srcdoc="{html.escape(self)}"></iframe>'

    def __repr__(self) -> str:
        return f"<a report of {len(self):,} characters>"


def report(found: Result, path: str | os.PathLike[str] | None) -> Page:
    work, state = found.work, found.state
    target = None if path is None else file_target(work.engine, found.origin, path, ENDINGS)[0]
    statements, explanation = len(work.statements), explain(work)
    with work.working("Describing the clusters"):
        largest = found.largest(MOST_CLUSTERS)
    changes = found.changes.fetched()[:MOST_CLUSTERS] if found.changes else None
    cards, (scores, quality) = cards_of(found, largest), _quality(found)
    pages = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    pages.filters.update(
        percent=percent, cell=as_cell, whole="{:,}".format, longest_text=_longest_text
    )
    pages.filters["conditions"] = re.compile(" (?=AND |OR )").split  # Where a line may break.
    page = pages.from_string(Path(__file__).with_suffix(".html").read_text("utf-8")).render(
        title=f"{counted(state.clusters, 'cluster')} in {state.snapshot.points.source.label}",
        findings=findings_of(state, cards, scores),
        caution=caution_of(state),
        count=state.clusters,
        cards=cards,
        is_text=has_words(state.snapshot),
        overview=overview_of(found),
        changes=changes and _as_html(changes),
        headline=headline(state),
        facts=facts(state),
        diagram=diagram_of(found),
        clusters=_as_html(found.with_shares(largest)),
        shown=largest.num_rows,
        quality=quality,
        statements=statements,
        explanation=explanation,
    )
    if target:
        with replacing(target) as draft:
            draft.write_text(page, "utf-8")
    return Page(page)


def _longest_text(row: dict[str, Any]) -> str:
    return max((value for value in row.values() if isinstance(value, str)), key=len, default="")


def _as_html(table: Any) -> str:
    rows = list(zip(*(column.to_pylist() for column in table.columns), strict=True))
    return html_table(table.column_names, rows, longest=200)


def _quality(found: Result) -> tuple[dict[str, float], dict[str, str]]:
    """The measures, and those in words. Borders are measured wherever rows have coordinates."""
    scores, words = dict[str, float](), dict[str, str]()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SqlclusterWarning)
            for asked in (None, ["interconnectivity"])[: 1 + found.snapshot.metric.is_geometric]:
                if "interconnectivity" not in scores:
                    with evaluate(found, measures=asked, sample_size=SAMPLE_ROWS) as measured:
                        scores |= measured
                        words |= state_of(measured).shown.facts
    except InputError as error:
        words["Not measured"] = str(error)
    return scores, words
