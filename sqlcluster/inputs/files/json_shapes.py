"""Finds the rows in a JSON document that is not simply a list of them."""

from collections.abc import Callable, Iterator
from typing import Any

from sqlcluster.errors import InputError, counted, listed
from sqlcluster.inputs.files.options import cure
from sqlcluster.inputs.looks import is_number

Record = dict[str, Any]
# What a frame's index is called, where JSON gives it no name.
INDEX = "__index_level_0__"


def records_of(
    document: Any, member: str | None, label: str, say: Callable[[str], None]
) -> list[Record]:
    if member is not None:
        found = dict(_members(document)) | {"": document}
        if member not in found:
            known = listed([repr(path) for path in found if path]) or "none that hold rows"
            raise InputError(f"{label} has no member {member!r}. It has {known}.")
        rows = _as_rows(found[member], label, say)
        return [found[member]] if rows is None else rows
    if (rows := _as_rows(document, label, say)) is not None:
        return rows
    lists = {path: value for path, value in _members(document) if _is_table(value)}
    if not lists:
        return [document]
    path = max(lists, key=lambda path: _length(lists[path]))
    rows = _as_rows(lists.pop(path), label, say) or []
    others = f", and not from {listed([repr(other) for other in lists])}" if lists else ""
    say(
        f"Took {counted(len(rows), 'row')} from {path!r} in {label}{others}. "
        f"Name the key of the rows with {cure('member')}."
    )
    return rows


def _members(value: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    for key, inner in value.items() if isinstance(value, dict) else ():
        if isinstance(inner, dict | list):
            yield path + key, inner
            yield from _members(inner, f"{path}{key}.")


def _is_table(value: Any) -> bool:
    if isinstance(value, list):
        return bool(value) and all(isinstance(row, dict | list) for row in value)
    return _headings(value) is not None or _holds_columns(value)


def _length(value: Any) -> int:
    return len(value) if isinstance(value, list) else max(map(_size, value.values()))


def _size(value: Any) -> int:
    return len(value) if isinstance(value, list) else 0


def _holds_columns(value: Record) -> bool:
    """Lists of one length, as a dict of columns has them."""
    lengths = {_size(inner) for inner in value.values()}
    has_records = any(isinstance(inner[0], dict) for inner in value.values() if _size(inner))
    return len(lengths) == 1 and min(lengths) > 1 and len(value) > 1 and not has_records


def _headings(value: Record) -> tuple[list[Any], list[Any]] | None:
    """Names beside lists of values, as in pandas' orient="split"."""

    def first_list(*keys: str) -> list[Any]:
        return next((value[key] for key in keys if _size(value.get(key))), [])

    names, rows = first_list("columns", "fields", "header"), first_list("data", "rows", "values")
    names = [name.get("name") if isinstance(name, dict) else name for name in names]
    return (names, rows) if names and rows and {*map(_size, rows)} == {len(names)} else None


def _as_rows(value: Any, label: str, say: Callable[[str], None]) -> list[Record] | None:
    if not isinstance(value, dict | list):
        raise InputError(f"{label} holds one value, not rows.")
    if isinstance(value, list):
        # An object that describes the page, and then its rows.
        is_paged = len(value) == 2 and isinstance(value[0], dict) and isinstance(value[1], list)
        return _of_list(value[1] if is_paged else value)
    if split := _headings(value):
        rows = [dict(zip(map(str, split[0]), row, strict=True)) for row in split[1]]
        return _indexed(rows, value["index"]) if _size(value.get("index")) == len(rows) else rows
    if _holds_columns(value):
        return [dict(zip(value, row, strict=True)) for row in zip(*value.values(), strict=True)]
    if isinstance(value.get("schema"), dict) and isinstance(value.get("data"), list):
        index = {"index": INDEX} if value["schema"].get("primaryKey") == ["index"] else {}
        return [{index.get(k, k): v for k, v in row.items()} for row in _of_list(value["data"])]
    inner = list(value.values())
    if not inner or not all(isinstance(one, dict) and one for one in inner):
        return None
    keys = list(dict.fromkeys(key for one in inner for key in one))
    if sum(map(len, inner)) <= len(keys) * len(inner) / 2 or any(map(_is_wrapper, inner)):
        return None
    across = {key: {name: one.get(key) for name, one in value.items()} for key in keys}
    rows_by_key = across if _has_columns_outside(value, across, label, say) else value
    return _indexed(list(rows_by_key.values()), list(rows_by_key))


def _is_wrapper(value: Record) -> bool:
    return any(_size(inner) and isinstance(inner[0], dict) for inner in value.values())


def _of_list(rows: list[Any]) -> list[Record]:
    if all(isinstance(row, dict) for row in rows):
        return rows
    first, *body = rows = [row if isinstance(row, list) else [row] for row in rows]
    has_header = all(isinstance(cell, str) for cell in first) and len(set(first)) == len(first)
    has_numbers_below = any(is_number(str(cell)) for row in body[:1] for cell in row)
    if has_header and has_numbers_below and not any(map(is_number, first)):
        return [dict(zip(first, row, strict=False)) for row in body]
    return [{f"x{place}": cell for place, cell in enumerate(row)} for row in rows]


def _has_columns_outside(
    value: dict[str, Record], across: dict[str, Record], label: str, say: Callable[[str], None]
) -> bool:
    """A column holds one kind of value, and rows are more often numbered than columns are."""

    def mixing(parts: dict[str, Record]) -> int:
        kinds = ({isinstance(v, str) for v in p.values() if v is not None} for p in parts.values())
        return any(len(own) > 1 for own in kinds)

    def numbering(parts: dict[str, Record]) -> int:
        return all(key.isdigit() for key in parts)

    for sign in (mixing, numbering):
        if sign(value) != sign(across):
            return bool(sign(across))
    is_outside = len(value) <= len(across)
    say(
        f"The outer keys of {label} were taken as {'columns' if is_outside else 'rows'}. "
        'If that is wrong, save it as a list of rows, as with orient="records" in pandas.'
    )
    return is_outside


def _indexed(rows: list[Record], index: list[Any]) -> list[Record]:
    if list(map(str, index)) == list(map(str, range(len(rows)))):
        return rows
    return [{INDEX: key, **row} for key, row in zip(index, rows, strict=True)]
