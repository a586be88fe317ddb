"""Where results may be stored: never over their source, and over a table only when asked."""

from __future__ import annotations

import os
import re
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from sqlcluster.engines.base import Engine
from sqlcluster.engines.folders import WorkFolder, expanded
from sqlcluster.engines.names import TableName, beside, split_name
from sqlcluster.errors import InputError, RejectedStatementError, warn


@dataclass(frozen=True)
class Origin:
    """What a table was made from."""

    # SQL text, or lazy frames of the engine.
    queries: tuple[object, ...] = ()
    files: tuple[Path, ...] = ()
    # Lazy frames of other connections, which may or may not lead to this database.
    foreign: tuple[object, ...] = ()

    def __add__(self, other: Origin) -> Origin:
        return Origin(
            self.queries + other.queries, self.files + other.files, self.foreign + other.foreign
        )

    def reads(self, engine: Engine, table: TableName) -> bool | None:
        answers = [engine.reads(query, table) for query in self.queries]
        answers += [None for frame in self.foreign if engine.reads(frame, table)]
        return True if True in answers else None if None in answers else False


def columns_of(engine: Engine, table: TableName) -> list[str]:
    return [c.name for c in engine.describe(f"SELECT * FROM {engine.dialect.quote(table)}")]


def has_labels(engine: Engine, table: TableName) -> bool:
    return any(re.fullmatch(r"cluster(_\d+)?", name) for name in columns_of(engine, table))


def table_target(
    engine: Engine, origin: Origin, name: str, *, replace: bool, rows: str | None = None
) -> TableName:
    """The full name to save under. Without the query of the new `rows`, not all is checked."""
    if not isinstance(name, str) or not name.strip() or "\0" in name:
        raise InputError(f"{name!r} is not a table name.")
    if engine.settings.read_only:
        raise InputError(f"Cannot save {name!r}: the database was opened read-only.")
    existing = engine.find(name)
    if existing is None:
        return engine.place(split_name(name))
    is_read = origin.reads(engine, existing.name)
    if is_read:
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
    if is_read is None and rows and not _is_earlier_output(engine, existing.name, rows):
        raise InputError(
            f"These rows come from a function, or something else that may read {name!r}, and a "
            "source is never replaced. Only an earlier result, or a table with the same columns, "
            "gives way to them. Save under another name, or drop that table first."
        )
    return engine.place(existing.name)


def _is_earlier_output(engine: Engine, table: TableName, rows: str) -> bool:
    if engine.lookup(beside(table, "model")) and has_labels(engine, table):
        return True
    return set(columns_of(engine, table)) == {column.name for column in engine.describe(rows)}


@contextmanager
def saving(engine: Engine, name: str) -> Iterator[None]:
    """Frames a save. What the engine refuses in it is the caller's to mend."""
    try:
        yield
    except RejectedStatementError as error:
        raise InputError(f"Cannot save {name!r}: {error}") from error
    if engine.is_private:
        warn(
            f"{name!r} is saved in a private database in memory, which vanishes with this result. "
            'To keep it, describe the rows with sc.connect("FILE.duckdb").points(...), or write a '
            "file with .rows.write(...)."
        )


def file_target(
    engine: Engine, origin: Origin, path: str | os.PathLike[str], endings: Collection[str]
) -> tuple[Path, str]:
    """The file to write and which of `endings` it has."""
    target = expanded(path)
    ending = next((e for e in endings if target.name.lower().endswith(e)), None)
    if ending is None:
        cure = f"End its name with one of {', '.join(endings)}."
        raise InputError(f"Cannot tell the format of {str(path)!r}. {cure}")
    if not target.parent.is_dir():
        raise InputError(f"There is no folder {str(target.parent)!r}. Make it first.")
    if target.is_dir():
        raise InputError(f"{str(path)!r} is a folder. Give the name of a file.")
    sources = (*origin.files, *engine.files)
    if target.exists() and any(file.exists() and target.samefile(file) for file in sources):
        raise InputError(
            f"{str(path)!r} is the source of these rows, and a source is never replaced. "
            "Write to another file."
        )
    return target, ending


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Yield a path to write to, which becomes `target` only if the block succeeds."""
    target = target.resolve()
    try:
        with WorkFolder(target.parent, ".sqlcluster-*.part") as folder:
            draft = folder / "draft"
            yield draft
            if target.exists():
                _give_access(target, draft)
            draft.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {str(target)!r}: {error.strerror}.") from error


def _give_access(old: Path, new: Path) -> None:
    """The old file's mode, access list and group, so that no further user can read the rows."""
    written, before = new.stat(), old.stat()
    shutil.copystat(old, new)
    os.utime(new, ns=(written.st_atime_ns, written.st_mtime_ns))
    if (written.st_uid, written.st_gid) != (before.st_uid, before.st_gid):
        for user in (-1, before.st_uid):
            with suppress(OSError):
                os.chown(new, user, before.st_gid)
    if new.stat().st_gid != before.st_gid:
        new.chmod(before.st_mode & 0o707)
