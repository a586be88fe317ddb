"""Renders the queries in sql/ for one dialect.

A file holds the queries of one phase, each after a line `-- name: NAME`. Before the first stand
the macros that they share. The query "a/b/NAME" is in a/b.sql, or in a file of the folder a/b. One
under dialects/ENGINE/ comes first. Every query sees the dialect's macros as `sql`.
"""

import re
from collections.abc import Iterable, Mapping
from functools import cache, partial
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


@cache
def _sections(file: Path) -> dict[str, str]:
    """The queries by name, and under "" what precedes them, without the file's own heading."""
    parts = re.split(r"^-- name: (\w+)\n", file.read_text("utf-8"), flags=re.MULTILINE)
    shared = re.sub(r"\A(--.*\n)*\s*", "", parts[0])
    return {"": shared, **dict(zip(parts[1::2], parts[2::2], strict=True))}


def _source(engine: str, template: str) -> str | None:
    """Of a query; or, for a file's name, of the macros that others import from it."""
    place, _, name = template.rpartition("/")
    for root in (_FOLDER / "dialects" / engine, _FOLDER):
        if template.endswith(".sql") and (root / template).is_file():
            return _sections(root / template)[""]
        files = [root / f"{place}.sql", *(root / place).glob("*.sql")]
        if homes := [own for f in files if f.is_file() and name in (own := _sections(f))]:
            [home] = homes
            return home[""] + home[name].rstrip()
    return None


class Dialect:
    """The templates and the spelling of one engine."""

    def __init__(self, name: str) -> None:
        self._templates = jinja2.Environment(
            loader=jinja2.FunctionLoader(partial(_source, name)),
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
            auto_reload=False,
        )
        self.sql = SimpleNamespace()
        self._templates.globals["sql"] = self.sql
        self._templates.filters.update(
            each=_each, summed=_summed, name=self.quote, aliased=self.aliased, double=self.double
        )
        for macros in ("standard", name):
            module = self._templates.get_template(f"dialects/{macros}.sql").module
            vars(self.sql).update({k: v for k, v in vars(module).items() if k[0] != "_"})

    def render(self, template: str, /, **values: Any) -> str:
        return self._templates.get_template(template).render(values).strip()

    def quote(self, name: str | tuple[str, ...]) -> str:
        parts = (name,) if isinstance(name, str) else name
        return ".".join(self.sql.identifier(part) for part in parts)

    def aliased(self, columns: Mapping[str, str]) -> str:
        """A select list, from the SQL for each of the user's names."""
        return ",\n       ".join(f"{sql} AS {self.quote(name)}" for name, sql in columns.items())

    def double(self, value: float) -> str:
        """A 64-bit float literal. Written plainly, 0.1 would be a DECIMAL."""
        digits = repr(float(value))
        return str(self.sql.double_literal(digits if "e" in digits else digits + "e0"))


@cache
def dialect(name: str) -> Dialect:
    return Dialect(name)
