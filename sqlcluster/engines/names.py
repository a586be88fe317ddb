"""Names of tables and columns, kept apart from the SQL text that quotes them."""

import re
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Kind = Literal["integer", "number", "text", "boolean", "time", "list", "other"]

# Catalog, schema and table, as far as the engine has them.
TableName = tuple[str, ...]

_PART = r'"(?:[^"]|"")+"|`(?:[^`]|``)+`|[^."`]+'
# PostgreSQL's names end at 63 bytes, and an ending needs room.
_LONGEST_STEM = 48


@dataclass(frozen=True)
class Column:
    """A column of a relation. An `integer` is one whose every value fits a BIGINT."""

    name: str
    type: str
    kind: Kind
    # What the user calls it, where an engine that ignores case had to store it otherwise.
    label: str = ""

    @property
    def shown(self) -> str:
        return self.label or self.name

    @property
    def is_number(self) -> bool:
        return self.kind in ("integer", "number")


@dataclass(frozen=True)
class Spelling:
    """A further column with a file's own text, in the rows where the value is spelt otherwise."""

    name: str
    # Whether JSON has a type for values in this form.
    is_literal: bool


@dataclass(frozen=True)
class CatalogEntry:
    name: TableName
    is_table: bool


def kind_of(type_: str, kinds: dict[str, Kind]) -> Kind:
    """The kind of the first pattern that matches a type's name."""
    return next((kind for form, kind in kinds.items() if re.fullmatch(form, type_)), "other")


def split_name(text: str) -> TableName:
    """Split `schema.table` at the dots outside quotes. Text that does not parse is one name."""
    if not re.fullmatch(rf"(?:{_PART})(?:\.(?:{_PART})){{0,2}}", text):
        return (text,)
    return tuple(
        part[1:-1].replace(part[0] * 2, part[0]) if part[0] in '"`' else part
        for part in re.findall(_PART, text)
    )


def beside(name: TableName, ending: str) -> TableName:
    """The name of another table of the result whose labels have this one."""
    stem = name[-1].encode()
    if len(stem) > _LONGEST_STEM:
        stem = stem[: _LONGEST_STEM - 9] + b"_%08x" % zlib.crc32(stem.lower())
    return (*name[:-1], f"{stem.decode(errors='ignore')}__{ending}")


def unused_name(wanted: str, taken: Iterable[str]) -> str:
    """`wanted`, or `wanted_1` and so on if a name in `taken` equals it but for letter case."""
    return unused_names([wanted], taken)[0]


def unused_names(wanted: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """`unused_name` for each of `wanted` in turn, so that they also differ from each other."""
    lowered, names = {name.lower() for name in taken}, []
    for stem in wanted:
        name, suffix = stem, 0
        while name.lower() in lowered:
            suffix += 1
            name = f"{stem}_{suffix}"
        lowered.add(name.lower())
        names.append(name)
    return names
