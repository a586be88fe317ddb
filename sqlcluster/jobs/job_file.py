"""Reads and checks a job file. docs/jobs.md has the format."""

from __future__ import annotations

import inspect
import os
import re
import sys
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote

from sqlcluster.database import Database, connect
from sqlcluster.engines.folders import expanded
from sqlcluster.errors import InputError, did_you_mean, warn
from sqlcluster.inputs.arguments import number, whole_number
from sqlcluster.inputs.files import decoding
from sqlcluster.inputs.files.options import file
from sqlcluster.methods.calling import Call, call_of
from sqlcluster.store.gates import COUNTS, SHARES

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

FORMAT = 1
_SLIPS = {
    "= *[\u201c\u201d\u201e\u2018]": " Type straight quotes in place of curly ones.",
    r'= *"[^"\n]*\\': " Put a path with backslashes in single quotes.",
    "\xa0": " It has a no-break space; type a plain one.",
}
_TARGETS = {
    "table": str,
    "replace": bool,
    "stable_with": str,
    "output": str,
    "plot": str,
    "report": str,
}


@dataclass(frozen=True)
class Job:
    # A DuckDB file or a URL, and the options of `connect`.
    database: str
    settings: dict[str, Any]
    # A table's name or a `File`; or else a query.
    source: object
    query: str | None
    points: dict[str, Any]
    call: Call
    target: dict[str, Any]
    gates: dict[str, float]


def _options_of(function: Any) -> list[str]:
    return [
        name
        for name, p in inspect.signature(function).parameters.items()
        if p.kind is p.KEYWORD_ONLY
    ]


def _parsed(path: Path) -> dict[str, Any]:
    """Whatever an editor saved it as."""
    try:
        data = path.read_bytes()
        encoding = decoding.wide_encoding(data) or "utf-8"
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            text = data.decode("cp1252")
            warn(f"{path.name} is not UTF-8 and was read as Windows-1252. Save it as UTF-8.")
        return tomllib.loads(re.sub(r"\r\n?|\A```\w*|^```\s*\Z|\x1a\Z", "\n", text, flags=re.M))
    except (OSError, ValueError, RecursionError) as error:
        reason, cure = str(getattr(error, "strerror", None) or error), ""
        if isinstance(error, UnicodeError):
            reason = "it is not text in UTF-8 or UTF-16"
        elif isinstance(error, tomllib.TOMLDecodeError):
            cure = next((cure for sign, cure in _SLIPS.items() if re.search(sign, text)), "")
        raise InputError(f"Cannot read the job {str(path)!r}: {reason}.{cure}") from None


def read_job(path: str | os.PathLike[str]) -> Job:
    path = Path(path)
    document = _parsed(path)
    if whole_number("format", document.pop("format", FORMAT)) > FORMAT:
        raise InputError(f"This job is of a later format than {FORMAT}. Upgrade sqlcluster.")
    _require_known("the job", document, ["database", "source", "method", "target", "gates"])

    def section(
        name: str, known: Collection[str] | None, needed: str | None = None
    ) -> dict[str, Any]:
        values = document.get(name, {})
        if not isinstance(values, dict) or (needed and not isinstance(values.get(needed), str)):
            raise InputError(
                f"The job needs a section [{name}]{f' with {needed} as text' * bool(needed)}."
            )
        _require_known(f"[{name}]", values, values if known is None else known)
        return dict(values)

    def located(text: str) -> str:
        text = _with_variables(text)
        is_remote = "://" in text or text.startswith("spark:")
        return text if is_remote else str(path.parent / expanded(text))

    settings = section(
        "database", ["url", *(name for name in _options_of(connect) if name != "read_only")], "url"
    )
    points = section(
        "source", ["table", "file", "query", *_options_of(Database.points), *_options_of(file)]
    )
    given = {name: points.pop(name) for name in ("table", "file", "query") if name in points}
    reading = {name: points.pop(name) for name in _options_of(file) if name in points}
    if (
        len(given) != 1
        or not isinstance(next(iter(given.values())), str)
        or (reading and "file" not in given)
    ):
        raise InputError(
            "[source] needs one of table, file and query as text, and only a file has options for "
            "reading."
        )
    source = file(located(given["file"]), **reading) if "file" in given else given.get("table")

    options, target = section("method", None, "name"), section("target", _TARGETS, "table")
    for name, value in target.items():
        if not isinstance(value, _TARGETS[name]):
            raise InputError(
                f"{name} in [target] must be "
                f"{'text' if _TARGETS[name] is str else 'true or false'}, not {value!r}."
            )
    target |= {
        name: located(target[name]) for name in ("output", "plot", "report") if name in target
    }
    gates = section("gates", (*SHARES, *COUNTS))
    for name, value in gates.items():
        if name in COUNTS:
            whole_number(name, value, 0)
        elif number(name, value) > 1:
            raise InputError(f"{name} is a share, at most 1, not {value!r}.")
    call = call_of(options.pop("name"), options)
    return Job(
        located(settings.pop("url")),
        settings,
        source,
        given.get("query"),
        points,
        call,
        target,
        gates,
    )


def _require_known(where: str, values: Mapping[str, Any], known: Collection[str]) -> None:
    for name in (name for name in values if name not in known):
        raise InputError(
            f"There is no {name!r} in {where}.{did_you_mean(name, known)} It takes "
            f"{', '.join(known)}."
        )


def _with_variables(text: str) -> str:
    """With each ${NAME} from the environment. As a URL's user or password it is escaped."""

    def value(found: re.Match[str]) -> str:
        if found[1] not in os.environ:
            raise InputError(
                f"The job needs the environment variable {found[1]}, which is not set."
            )
        is_credential = "://" in text[: found.start()] and "@" in text[found.end() :]
        return quote(os.environ[found[1]], safe="") if is_credential else os.environ[found[1]]

    return re.sub(r"\$\{(\w+)\}", value, text)
