"""Where results may be stored: never over their source, and over a table only when asked."""

from __future__ import annotations

import os
import secrets
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from sqlcluster.engines.base import Engine
from sqlcluster.engines.names import TableName, split_name
from sqlcluster.errors import InputError


@dataclass(frozen=True)
class Origin:
    """What a table was made from."""

    # SQL text, or lazy frames of the engine.
    queries: tuple[object, ...] = ()
    files: tuple[Path, ...] = ()

    def __add__(self, other: Origin) -> Origin:
        return Origin(self.queries + other.queries, self.files + other.files)


def table_target(engine: Engine, origin: Origin, name: str, *, replace: bool) -> TableName:
    """The full name to save under, after every check that can be made beforehand."""
    if not isinstance(name, str) or not name.strip() or "\0" in name:
        raise InputError(f"{name!r} is not a table name.")
    if engine.settings.read_only:
        raise InputError(f"Cannot save {name!r}: the database was opened read-only.")
    existing = engine.find(name)
    if existing is None:
        return engine.place(split_name(name))
    if any(existing.name in engine.tables_read_by(query) for query in origin.queries):
        raise InputError(
            f"{name!r} is the source of these rows, and a source is never replaced. "
            "Save under another name."
        )
    if not existing.is_table:
        raise InputError(f"{name!r} is a view, which is never replaced. Save under another name.")
    if not replace:
        raise InputError(
            f"The table {name!r} already exists. Save under another name, or replace it "
            "with replace=True (--replace)."
        )
    return engine.place(existing.name)


def file_target(
    engine: Engine, origin: Origin, path: str | os.PathLike[str], endings: Collection[str]
) -> tuple[Path, str]:
    """The file to write and which of `endings` it has."""
    target = Path(path).expanduser()
    ending = next((e for e in endings if target.name.lower().endswith(e)), None)
    if ending is None:
        raise InputError(
            f"Cannot tell the format of {str(path)!r}. End its name with one of "
            f"{', '.join(endings)}."
        )
    if not target.parent.is_dir():
        raise InputError(f"There is no folder {str(target.parent)!r}. Make it first.")
    if target.is_dir():
        raise InputError(f"{str(path)!r} is a folder. Give the name of a file.")
    if target.exists() and any(
        file.exists() and target.samefile(file) for file in (*origin.files, *engine.files)
    ):
        raise InputError(
            f"{str(path)!r} is the source of these rows, and a source is never replaced. "
            "Write to another file."
        )
    return target, ending


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Yield a path to write to, which becomes `target` only if the block succeeds."""
    target = target.resolve()
    draft = target.with_name(f".sqlcluster-{secrets.token_hex(4)}.part")
    try:
        # Made here so that a folder without write access is reported as such, and with the
        # old file's mode so that replacing a private file never publishes its rows.
        draft.touch(mode=target.stat().st_mode & 0o777 | 0o600 if target.exists() else 0o666)
        yield draft
        draft.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {str(target)!r}: {error.strerror}.") from error
    finally:
        draft.unlink(missing_ok=True)
