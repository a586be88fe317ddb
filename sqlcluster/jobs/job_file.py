"""Reads and checks a job file. docs/jobs.md has the format."""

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
Values = dict[str, Any]
_SLIPS = {
    "= *[\u201c\u201d\u201e\u2018]": " Type straight quotes in place of curly ones.",
    r'= *"[^"\n]*\\': " Put a path with backslashes in single quotes.",
    "\xa0": " It has a no-break space; type a plain one.",
}
_FILES = ("output", "plot", "report")
_TARGETS = {"table": str, "replace": bool, "stable_with": str, **dict.fromkeys(_FILES, str)}


@dataclass(frozen=True)
class Job:
    # A DuckDB file or a URL, and the options of `connect`.
    database: str
    settings: Values
    # A table's name or a `File`; or else a query.
    source: object
    query: str | None
    points: Values
    call: Call
    target: Values
    gates: dict[str, float]


def _options_of(function: Any) -> list[str]:
    parameters = inspect.signature(function).parameters
    return [name for name, p in parameters.items() if p.kind is p.KEYWORD_ONLY]


def _parsed(path: Path) -> Values:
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

    def located(text: str) -> str:
        text = _with_variables(text)
        is_remote = "://" in text or text.startswith("spark:")
        return text if is_remote else str(path.parent / expanded(text))

    of_connect = [name for name in _options_of(connect) if name != "read_only"]
    settings = _section(document, "database", ["url", *of_connect], "url")
    kinds, of_file = ("table", "file", "query"), _options_of(file)
    points = _section(document, "source", [*kinds, *_options_of(Database.points), *of_file])
    given = {name: points.pop(name) for name in kinds if name in points}
    reading = {name: points.pop(name) for name in of_file if name in points}
    is_one_text = [isinstance(value, str) for value in given.values()] == [True]
    if not is_one_text or (reading and "file" not in given):
        raise InputError(
            "[source] needs one of table, file and query as text, and only a file has options for "
            "reading."
        )
    source = file(located(given["file"]), **reading) if "file" in given else given.get("table")

    options = _section(document, "method", None, "name")
    target = _section(document, "target", _TARGETS, "table")
    for name, value in target.items():
        if not isinstance(value, _TARGETS[name]):
            wanted = "text" if _TARGETS[name] is str else "true or false"
            raise InputError(f"{name} in [target] must be {wanted}, not {value!r}.")
    target |= {name: located(target[name]) for name in _FILES if name in target}
    gates = _section(document, "gates", (*SHARES, *COUNTS))
    for name, value in gates.items():
        if name in COUNTS:
            whole_number(name, value, 0)
        elif number(name, value) > 1:
            raise InputError(f"{name} is a share, at most 1, not {value!r}.")
    call = call_of(options.pop("name"), options)
    database = located(settings.pop("url"))
    return Job(database, settings, source, given.get("query"), points, call, target, gates)


def _section(
    document: Values, name: str, known: Collection[str] | None, needed: str = ""
) -> Values:
    values = document.get(name, {})
    if not isinstance(values, dict) or (needed and not isinstance(values.get(needed), str)):
        with_key = f" with {needed} as text" if needed else ""
        raise InputError(f"The job needs a section [{name}]{with_key}.")
    _require_known(f"[{name}]", values, values if known is None else known)
    return dict(values)


def _require_known(where: str, values: Mapping[str, Any], known: Collection[str]) -> None:
    for name in (name for name in values if name not in known):
        cure = f"{did_you_mean(name, known)} It takes {', '.join(known)}."
        raise InputError(f"There is no {name!r} in {where}.{cure}")


def _with_variables(text: str) -> str:
    """With each ${NAME} from the environment. As a URL's user or password it is escaped."""

    def value(found: re.Match[str]) -> str:
        if (name := found[1]) not in os.environ:
            raise InputError(f"The job needs the environment variable {name}, which is not set.")
        is_credential = "://" in text[: found.start()] and "@" in text[found.end() :]
        return quote(os.environ[name], safe="") if is_credential else os.environ[name]

    return re.sub(r"\$\{(\w+)\}", value, text)
