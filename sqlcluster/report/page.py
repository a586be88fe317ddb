"""A result as one HTML page that needs nothing else."""

import base64
import html
import io
import os
import warnings
from pathlib import Path
from typing import Any

import jinja2
import pyarrow as pa
import pyarrow.compute as pc

from sqlcluster.engines.display import html_table
from sqlcluster.engines.targets import file_target, replacing
from sqlcluster.errors import EngineError, InputError, SqlclusterWarning
from sqlcluster.faces import state_of
from sqlcluster.measures.evaluate import evaluate
from sqlcluster.plots.pictures import plot_clusters
from sqlcluster.results.builder import Result
from sqlcluster.results.explaining import explain
from sqlcluster.results.summary import facts, headline
from sqlcluster.results.words import has_words

ENDINGS = (".html", ".htm")
MOST_CLUSTERS, SAMPLE_ROWS = 50, 3_000
EXAMPLES, MOST_COLUMNS = 3, 12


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
    text = Path(__file__).with_suffix(".html").read_text("utf-8")
    template = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(text)
    page = template.render(
        headline=headline(state),
        count=state.clusters,
        facts=facts(state),
        picture=_picture(found),
        clusters=_as_html(largest),
        shown=largest.num_rows,
        examples=_examples(found, largest),
        changes=changes and _as_html(changes),
        quality=_quality(found),
        statements=statements,
        explanation=explanation,
    )
    if target:
        with replacing(target) as draft:
            draft.write_text(page, "utf-8")
    return Page(page)


def _as_html(table: Any) -> str:
    rows = list(zip(*(column.to_pylist() for column in table.columns), strict=True))
    return html_table(table.column_names, rows, longest=200)


def _examples(found: Result, largest: pa.Table) -> str:
    """Where the centres say nothing to a reader, typical rows do."""
    if not has_words(found.snapshot):
        return ""
    try:
        query = found.examples(EXAMPLES)
        rows = query.fetched()
    except (EngineError, InputError):  # The source is gone, and the rest of the page needs none.
        return ""
    cluster, shown = query.order[0], largest[found.cluster_columns["cluster"]]
    rows = rows.filter(pc.is_in(rows[cluster], shown.combine_chunks()))
    plain = [field.name for field in rows.schema if not pa.types.is_nested(field.type)]
    return _as_html(
        rows.select([cluster, *(name for name in plain[:MOST_COLUMNS] if name not in query.order)])
    )


def _picture(found: Result) -> dict[str, str]:
    """The picture, or why there is none."""
    try:
        figure, picture = plot_clusters(found, None, None, None), io.BytesIO()
    except InputError as error:
        return {"note": str(error)}
    figure.savefig(picture, format="png", dpi=110)
    return {"png": base64.b64encode(picture.getvalue()).decode()}


def _quality(found: Result) -> dict[str, str]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SqlclusterWarning)
            with evaluate(found, sample_size=SAMPLE_ROWS) as scores:
                return dict(state_of(scores).shown.facts)
    except InputError as error:
        return {"Not measured": str(error)}
