"""The files that a path, folder or glob stands for, and the partitions that they lie in."""

import glob
import itertools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from sqlcluster.caching import cached_property
from sqlcluster.errors import InputError, counted
from sqlcluster.inputs.files.formats import format_by_name

# By what marks their folder: tables whose files include rows that were deleted.
_VERSIONED = {".hoodie": "Hudi", "metadata/*.metadata.json": "Iceberg"}
NO_PARTITION = ("__HIVE_DEFAULT_PARTITION__", "NULL", "")
_PARTITION_TYPES = {
    "BIGINT": r"0|-?[1-9]\d{0,17}",
    "DATE": r"\d{4}-\d\d-\d\d",
    "TIMESTAMP": r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(\.\d+)?",
}


@dataclass(frozen=True)
class Listing:
    # Only folders below this one are partitions.
    root: Path
    files: tuple[Path, ...]
    has_partitions: bool = True

    def partition(self, file: Path) -> dict[str, str | None]:
        pairs = (folder.partition("=") for folder in file.relative_to(self.root).parts[:-1])
        return {
            key: None if value in NO_PARTITION else unquote(value)
            for key, sign, value in pairs
            if key and sign
        }

    @cached_property
    def _values(self) -> dict[str, set[str]]:
        values: dict[str, set[str]] = {}
        for file in self.files if self.has_partitions else ():
            for key, value in self.partition(file).items():
                values.setdefault(key, set()).update(filter(None, [value]))
        return dict(sorted(values.items()))

    def keys_beside(self, columns: Sequence[str]) -> dict[str, str]:
        """The type of each partition. A column in the files wins over one of the same name."""
        taken = {name.lower() for name in columns}
        return {key: _type(own) for key, own in self._values.items() if key.lower() not in taken}

    @property
    def is_partitioned(self) -> bool:
        return bool(self._values)


def _type(values: set[str]) -> str:
    for type_, pattern in _PARTITION_TYPES.items():
        if values and all(re.fullmatch(pattern, value) for value in values):
            return type_
    return "VARCHAR"


def is_hidden(name: str) -> bool:
    """As Spark's _temporary and Excel's lock files are. A partition's key may begin so."""
    return name.startswith(("_", ".", "~$")) and "=" not in name


def listing_of(path: Path, say: Callable[[str], None]) -> Listing:
    path = path.absolute()
    if path.is_dir():
        return _of_folder(path, say)
    if path.exists():
        return Listing(path.parent, (path,))
    root = Path(*itertools.takewhile(lambda part: not glob.has_magic(part), path.parts))
    asked = [part for part in path.relative_to(root).parts[:-1] if is_hidden(part)]

    def is_wanted(file: Path) -> bool:
        *folders, name = file.relative_to(root).parts
        is_data = not is_hidden(name) or (format_by_name(name) and not name.startswith("~$"))
        return bool(is_data and (asked or not any(map(is_hidden, folders))))

    found = map(Path, glob.glob(str(path), recursive=True))  # noqa: PTH207
    files = tuple(sorted(file for file in found if file.is_file() and is_wanted(file)))
    if files and (root / "_delta_log").is_dir():
        say(
            f"{root.name} is a Delta table, and a pattern also reads the rows that were removed "
            "from it. Name the folder itself."
        )
    return Listing(root, _filled(files))


def _filled(files: Sequence[Path]) -> tuple[Path, ...]:
    """A job that writes in parts leaves some empty."""
    return tuple([file for file in files if file.stat().st_size] or files)


def _of_folder(root: Path, say: Callable[[str], None]) -> Listing:
    for mark, name in _VERSIONED.items():
        if any(root.glob(mark)):
            raise InputError(
                f"{root.name} is an Apache {name} table, whose files also hold old rows. "
                "Read it through Spark's catalog, or export it as Parquet."
            )
    everything = sorted(file for file in root.rglob("*") if file.is_file())
    if inner := next((file for file in everything if file.parent.name == "_delta_log"), None):
        table = inner.parent.parent
        if table != root:
            raise InputError(f"{root.name} holds the Delta table {table.name}. Name that folder.")
    shown = [file for file in everything if not any(map(is_hidden, file.relative_to(root).parts))]
    tables = [file for file in shown if format_by_name(file.name)]
    # Text beside tables is a note on them. Hive and Hadoop give their parts no ending.
    tables = [file for file in tables if file.suffix != ".txt"] or tables
    tables = tables or [file for file in shown if file.suffix in ("", ".gz", ".dat", ".data")]
    parquet = [file for file in tables if format_by_name(file.name) == "Parquet"]
    if parquet and (others := sorted(set(tables) - set(parquet))):
        say(
            f"Only the Parquet files of {root.name} were read, and not "
            f"{counted(len(others), 'other file')}, such as {others[0].name}. "
            "A pattern such as *.parquet settles which are meant."
        )
    if not tables:
        raise InputError(f"The folder {str(root)!r} has no file that holds a table.")
    return Listing(root, _filled(parquet or tables))
