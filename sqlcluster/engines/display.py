"""Small tables of values as text and as HTML."""

import html
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

Rows = Sequence[Sequence[Any]]


def printable(text: str) -> str:
    """Text from the data, without the control characters that would steer a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def as_cell(value: Any, longest: int = 64) -> str:
    if value is None:
        return "NULL"
    if isinstance(value, float):
        return f"{value:.0f}" if 1e6 <= abs(value) < 1e15 else f"{value:.6g}"
    if isinstance(value, list) and len(value) > 8 and isinstance(value[0], float):
        return f"[{value[0]:.3g}, ... {len(value):,} in all]"
    text = printable(str(value))
    return text if len(text) <= longest else text[: longest - 3] + "..."


def text_table(header: Sequence[str], rows: Rows) -> str:
    lines = [[as_cell(value) for value in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join(cell.rjust(width) for cell, width in zip(line, widths, strict=True))
        for line in lines
    )


def html_table(header: Sequence[str], rows: Rows, longest: int = 64) -> str:
    def line(tag: str, values: Sequence[Any]) -> str:
        cells = "".join(f"<{tag}>{html.escape(as_cell(v, longest))}</{tag}>" for v in values)
        return f"<tr>{cells}</tr>"

    body = "".join(line("td", row) for row in rows)
    return f"<table><thead>{line('th', header)}</thead><tbody>{body}</tbody></table>"


class Shown(NamedTuple):
    """A result in brief: a headline, facts by name, and perhaps a small table."""

    headline: str
    facts: Mapping[str, str]
    header: Sequence[str] = ()
    rows: Rows = ()
    caption: str = ""

    def as_text(self) -> str:
        headline, facts, header, rows, caption = self
        width = max([10, *map(len, facts)]) + 2
        lines = [headline, *(f"  {name:<{width}}{text}" for name, text in facts.items())]
        if rows:
            table = [f"  {line}" for line in text_table(header, rows).splitlines()]
            lines += ["", *[caption] * bool(caption), *table]
        return "\n".join(map(printable, lines))

    def as_html(self) -> str:
        headline, facts, header, rows, caption = self
        items = "".join(f"<li>{html.escape(f'{k}: {text}')}</li>" for k, text in facts.items())
        table = f"<p>{caption}</p>{html_table(header, rows)}" if rows else ""
        return f"<div><strong>{html.escape(headline)}</strong><ul>{items}</ul>{table}</div>"
