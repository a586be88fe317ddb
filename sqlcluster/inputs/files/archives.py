"""Unpacks what cannot be read as a stream: zip archives, and compressed binary files."""

import re
import shutil
import zipfile
from pathlib import Path, PurePosixPath

from sqlcluster.errors import InputError, listed
from sqlcluster.inputs.files import decoding
from sqlcluster.inputs.files.formats import format_by_name
from sqlcluster.inputs.files.listing import is_hidden
from sqlcluster.inputs.files.options import cure


def unpack(path: Path, member: str | None, folder: Path) -> Path:
    """The file or folder, within `folder`, that holds the table."""
    folder.mkdir(parents=True)
    if decoding.compression(path) != "none":
        with decoding.opened(path) as data, (folder / path.stem).open("wb") as out:
            shutil.copyfileobj(data, out)
        return folder / path.stem
    faults = zipfile.BadZipFile, NotImplementedError, RuntimeError, ValueError
    with decoding.blaming(path, *faults), zipfile.ZipFile(path) as archive:
        members = [name for name in archive.namelist() if not name.endswith("/")]
        if member is None and any("_delta_log" in PurePosixPath(name).parts for name in members):
            raise InputError(f"{path.name} holds a Delta table. Unpack it, and name its folder.")
        chosen = [Path(archive.extract(name, folder)) for name in _chosen(path, members, member)]
    return chosen[0] if len(chosen) == 1 else folder


def _chosen(path: Path, members: list[str], wanted: str | None) -> list[str]:
    shown = [name for name in members if not any(map(is_hidden, PurePosixPath(name).parts))]
    if wanted is not None:
        inside = {name: PurePosixPath(name) for name in shown}
        chosen = [n for n in shown if wanted in (n, inside[n].name, inside[n].stem)]
    else:
        tables = [name for name in shown if format_by_name(name)]
        chosen = [name for name in tables if not name.endswith(".txt")] or tables or shown
    # The parts of one table differ only in their numbers, or in their partitions.
    patterns = {re.sub(r"=[^/]*|[0-9a-f-]{32,}|\d+", "", name) for name in chosen}
    if len(patterns) != 1 or (len(chosen) > 1 and chosen[0].endswith(".npy")):
        if not shown:
            raise InputError(f"{path.name} is empty.")
        problem = "several files" if chosen else f"no file {wanted!r}"
        choices = listed([repr(name) for name in chosen or shown])
        raise InputError(f"{path.name} has {problem}. Choose from {choices} with {cure('member')}.")
    return chosen
