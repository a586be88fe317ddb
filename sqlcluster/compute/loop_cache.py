"""Where compiled loops are kept on disk. A look in there does not load numba."""

import os
import sys
import tempfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

_PACKAGE = Path(__file__).parent.parent


@cache
def edition() -> str:
    """Changes with the version, and with any module that compiles. numba looks at one file only."""
    sources = [path.read_bytes() for path in sorted(_PACKAGE.rglob("*.py"))]
    words = (b"sqlcluster.compute.compiled", b"import numba", b"__version__ =")
    return f"{zlib.crc32(b''.join(s for s in sources if any(word in s for word in words))):x}"


def chosen() -> str | None:
    return os.environ.get("NUMBA_CACHE_DIR")


def folders() -> list[Path]:
    """In numba's order: NUMBA_CACHE_DIR, the package, and the user's own cache."""
    home = os.path.expanduser("~/Library/Caches" if sys.platform == "darwin" else "~/.cache")  # noqa: PTH111
    users = os.environ.get("LOCALAPPDATA" if os.name == "nt" else "XDG_CACHE_HOME") or home
    roots = [chosen(), _PACKAGE / "__pycache__", Path(users, "numba")]
    return [Path(root, f"sqlcluster-{edition()}") for root in roots if root]


def obstacle(folder: Path) -> OSError | None:
    """Why the folder cannot be made or written."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        return error
    return None


@cache
def _up_to_writable(*candidates: Path) -> tuple[tuple[Path, ...], Path | None]:
    for place, folder in enumerate(candidates):
        if not obstacle(folder):
            return candidates[: place + 1], folder
    return candidates, None


def _name(function: Callable[..., Any]) -> str:
    return f"{function.__module__}.{function.__name__}"


def kept_in(function: Callable[..., Any]) -> Path | None:
    """The folder that has some form of it. numba alone would pass over a read-only one."""
    for folder in _up_to_writable(*folders())[0]:
        with suppress(OSError):
            if any((folder / _name(function)).glob("*.nbi")):
                return folder / _name(function)
    return None


def new_place(function: Callable[..., Any]) -> Path | None:
    """None if no folder can be written, so that each process compiles anew."""
    folder = _up_to_writable(*folders())[1]
    return folder and folder / _name(function)
