"""From a file's bytes to text: compression, byte-order marks and code pages."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import pyarrow as pa

from sqlcluster.errors import InputError
from sqlcluster.inputs.files.options import cure

_CHUNK = 1 << 20
# UTF-32's marks come first, since one of them begins as UTF-16's does.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_PACKINGS = {
    rb"\x1f\x8b": "gzip",
    rb"\x28\xb5\x2f\xfd": "zstd",
    rb"BZh[1-9](1AY&SY|\x17rE8P)": "bzip2",
    rb"\xfd7zXZ\0": "xz",
    rb"\x04\x22\x4d\x18": "lz4",
}
_UNPACKERS: dict[str, Callable[[Path], Any]] = {
    "none": lambda path: path.open("rb"),
    "gzip": gzip.open,
    "bzip2": bz2.open,
    "xz": lzma.open,
    "zstd": lambda path: pa.input_stream(str(path), "zstd"),
    "lz4": lambda path: pa.input_stream(str(path), "lz4"),
}


@contextmanager
def blaming(path: Path, *more: type[BaseException]) -> Iterator[None]:
    """A library's complaint about a file, as an `InputError`."""
    try:
        yield
    except InputError:
        raise
    except (OSError, EOFError, zlib.error, lzma.LZMAError, pa.ArrowException, *more) as error:
        reason = str(getattr(error, "strerror", None) or error).rstrip(".")
        raise InputError(f"Cannot read {path.name}: {reason}.") from error


def compression(path: Path) -> str:
    with blaming(path), path.open("rb") as raw:
        head = raw.read(10)
    return next((name for mark, name in _PACKINGS.items() if re.match(mark, head)), "none")


@contextmanager
def opened(path: Path) -> Iterator[IO[Any]]:
    """The bytes of a file, unpacked if need be."""
    with blaming(path), _UNPACKERS[compression(path)](path) as data:
        yield data


def first_bytes(path: Path, count: int = _CHUNK) -> bytes:
    with opened(path) as data:
        return bytes(data.read(count))


def wide_encoding(head: bytes) -> str | None:
    """That of a byte-order mark, or UTF-16 where every other byte tends to be zero."""
    if marked := next((name for mark, name in _MARKS.items() if head.startswith(mark)), None):
        return marked
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def find_encoding(path: Path, given: str | None, *, whole: bool) -> str:
    """The encoding, judged by the `whole` file or by its beginning."""
    head = first_bytes(path, 4096)
    wide = wide_encoding(head)
    if given and not head.startswith(tuple(_MARKS)):
        return given
    if wide:
        return wide
    decoder = codecs.getincrementaldecoder("utf-8")()
    with opened(path) as data:
        while chunk := data.read(_CHUNK):
            try:
                decoder.decode(chunk)
            except UnicodeDecodeError:
                return _code_page(path, chunk)
            if not whole:
                break
    return "utf-8"


def _code_page(path: Path, sample: bytes) -> str:
    """Western text has an accent here and there. Other scripts cannot be told apart."""
    text = sample.decode(errors="replace")
    if len(re.findall(rb"[\xc2-\xe2][\x80-\xbf]", sample)) > text.count("\ufffd"):
        shown = next(line for line in text.splitlines() if "\ufffd" in line)
        raise InputError(
            f"{path.name} is UTF-8 but for some bytes, as in {shown[:80]!r}. "
            f"Correct them, or name another encoding with {cure('encoding')}."
        )
    foreign = b"".join(re.findall(rb"[\x80-\xff]", sample))
    in_runs = b"".join(re.findall(rb"[\x80-\xff]{3,}", sample))
    if len(in_runs) > len(foreign) / 4 or re.search(rb"[\x81\x8d\x8f\x90\x9d]", foreign):
        raise InputError(
            f"{path.name} is not UTF-8, and does not say which code page it has. "
            f"Name one, such as cp1251 or shift_jis, with {cure('encoding')}."
        )
    return "cp1252"


def say_if_guessed(
    say: Callable[[str], None], label: str, encoding: str, given: str | None
) -> None:
    if encoding == "cp1252" and not given:
        say(
            f"{label} is not UTF-8 and was read as Windows-1252. "
            f"If its accents look wrong, name the code page with {cure('encoding')}."
        )


@contextmanager
def text_lines(path: Path, encoding: str) -> Iterator[Iterator[str]]:
    with opened(path) as data:
        try:
            lines = io.TextIOWrapper(data, encoding, newline="")
            # Joined files have marks inside, and DOS ended a file with Ctrl-Z.
            yield (line.lstrip("\ufeff").rstrip("\x1a") for line in lines)
        except UnicodeError as error:
            raise InputError(
                f"{path.name} is not valid {encoding}. Name its encoding with {cure('encoding')}."
            ) from error
