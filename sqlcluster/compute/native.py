"""All that touches numba. It takes half a second to load, so only a loop that needs it does so."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, event

from sqlcluster.compute import intrinsics as intrinsics, loop_cache
from sqlcluster.compute.halting import haltable, stop_if_halted
from sqlcluster.interrupts import hears_signals

IS_OFF = bool(numba.config.DISABLE_JIT)


class _BetweenPasses(event.Listener):  # type: ignore[misc]
    """Where a compilation can end without harm."""

    def on_start(self, _: object) -> None:
        stop_if_halted()

    def on_end(self, _: object) -> None:
        pass


event.register("numba:run_pass", _BetweenPasses())


def _files(function: Callable[..., Any], folder: Path) -> Any:
    """numba's own cache, in a folder of our choice."""

    class Locator:
        from_function = staticmethod(lambda *_: Locator)
        get_cache_path = staticmethod(lambda: str(folder))
        ensure_cache_path = staticmethod(lambda: folder.mkdir(parents=True, exist_ok=True))
        get_source_stamp = staticmethod(loop_cache.edition)
        get_disambiguator = staticmethod(lambda: "0")

    impl = type("Impl", (caching.CompileResultCacheImpl,), {"_locator_classes": [Locator]})
    return type("Files", (caching.FunctionCache,), {"_impl_class": impl})(function)


class _Cache(caching.NullCache):  # type: ignore[misc]
    """Reads where the loop is kept, and writes where it may, which in an image can differ."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def _readable(self) -> list[Any]:
        places = [loop_cache.kept_in(self._function), loop_cache.new_place(self._function)]
        return [_files(self._function, place) for place in dict.fromkeys(places) if place]

    def holds(self, types: Any, context: Any) -> bool:
        for files in self._readable():
            with suppress(OSError):
                if files._cache_file.load(files._index_key(types, context.codegen())):  # noqa: SLF001
                    return True
        return False

    def load_overload(self, types: Any, context: Any) -> Any:
        for files in self._readable():
            with suppress(OSError):
                if found := files.load_overload(types, context):
                    return found
        return None

    def save_overload(self, types: Any, result: Any) -> None:
        if place := loop_cache.new_place(self._function):
            with suppress(OSError):  # A full disk costs only time.
                _files(self._function, place).save_overload(types, result)


def dispatcher(function: Callable[..., Any], options: Mapping[str, Any]) -> Any:
    loop = numba.njit(**{"nogil": True, "error_model": "numpy", **options})(function)
    loop._cache, compile_ = _Cache(function), loop.compile  # noqa: SLF001
    # A signal within the compiler would be lost in one of LLVM's callbacks.
    loop.compile = lambda types: (
        haltable([lambda: compile_(types)])[0] if hears_signals() else compile_(types)
    )
    return loop


def is_kept(loop: Any, arguments: Sequence[Any] | None = None) -> bool:
    """Whether the disk has it for this CPU: for these arguments, or else as it was compiled."""
    wanted = loop.signatures if arguments is None else [tuple(map(loop.typeof_pyval, arguments))]
    return all(loop._cache.holds(types, loop.targetctx) for types in wanted)  # noqa: SLF001
