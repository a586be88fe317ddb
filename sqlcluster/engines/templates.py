"""Renders the queries in sql/ for one dialect.

A template sees the dialect's macros as `sql`: those of dialects/standard.sql, overridden by
dialects/NAME.sql. A file under dialects/NAME/ replaces the template with the same path.
"""

from collections.abc import Iterable
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import jinja2

_PACKAGE = Path(__file__).parent.parent
# Inside the package in a wheel, beside it in a checkout.
_FOLDER = _PACKAGE / "sql" if (_PACKAGE / "sql").is_dir() else _PACKAGE.parent / "sql"


def _each(items: Iterable[object], pattern: str = "{}", between: str = ", ") -> str:
    return between.join(pattern.replace("{}", str(item)) for item in items)


def _summed(items: Iterable[object], pattern: str) -> str:
    """Engines limit how deep an expression nests, so a long sum is bracketed in runs."""
    terms = list(items)
    runs = (_each(terms[start : start + 64], pattern, " + ") for start in range(0, len(terms), 64))
    return " + ".join(f"({run})" for run in runs)


class Dialect:
    """The templates and the spelling of one engine."""

    def __init__(self, name: str) -> None:
        self._templates = jinja2.Environment(
            loader=jinja2.FileSystemLoader([_FOLDER / "dialects" / name, _FOLDER]),
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
            auto_reload=False,
        )
        self.sql = SimpleNamespace()
        self._templates.globals["sql"] = self.sql
        self._templates.filters.update(
            each=_each, summed=_summed, name=self.quote, double=self.double
        )
        for macros in ("standard", name):
            module = self._templates.get_template(f"dialects/{macros}.sql").module
            vars(self.sql).update({k: v for k, v in vars(module).items() if k[0] != "_"})

    def render(self, template: str, /, **values: Any) -> str:
        return self._templates.get_template(f"{template}.sql").render(values).strip()

    def quote(self, name: str | tuple[str, ...]) -> str:
        parts = (name,) if isinstance(name, str) else name
        return ".".join(self.sql.identifier(part) for part in parts)

    def double(self, value: float) -> str:
        """A 64-bit float literal. Written plainly, 0.1 would be a DECIMAL."""
        digits = repr(float(value))
        return str(self.sql.double_literal(digits if "e" in digits else digits + "e0"))


@cache
def dialect(name: str) -> Dialect:
    return Dialect(name)
