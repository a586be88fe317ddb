"""The DuckDB settings that would change an answer, held at their defaults for one connection."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import duckdb

from sqlcluster.errors import InputError, listed, warn
from sqlcluster.interrupts import deferred

# What SQL means. A user's own view or query keeps the user's values.
_MEANING = (
    *("Calendar", "default_collation", "default_null_order", "default_order"),
    *("dialect_compatibility_mode", "disable_timestamptz_casts", "ieee_floating_point_ops"),
    *("integer_division", "old_implicit_casting", "preserve_identifier_case", "show_behavior"),
)
# How rows and errors are handed over, whoever wrote the query.
_DELIVERY = (
    *("arrow_large_buffer_size", "arrow_lossless_conversion", "arrow_output_list_view"),
    *("arrow_output_version", "errors_as_json", "preserve_insertion_order"),
    "produce_arrow_string_view",
)
# A new instance takes these from the machine's locale.
_PORTABLE = {"Calendar": "gregorian"}


@cache
def _defaults() -> dict[str, Any]:
    """Of those settings that this version of DuckDB has."""
    defaults = {}
    with duckdb.connect(config={"threads": 1}) as new:
        for name in (*_MEANING, *_DELIVERY):
            try:
                [(value,)] = new.execute(f"SELECT current_setting('{name}')").fetchall()
            except duckdb.Error:
                continue
            defaults[name] = _PORTABLE.get(name, value)
    return defaults


def _spelt(value: object) -> str:
    """DuckDB shows a default order otherwise than one that was set."""
    return str(value).lower().removesuffix("ending")


class Pins:
    """Only a setting that the user has changed is touched, and only for this session."""

    def __init__(self, connection: Any) -> None:
        self._connection = connection
        self._users: dict[str, Any] = {}
        self._held: set[str] = set()
        # Whether a query may name a variable of any caller, which only the caller's thread sees.
        self.scans_callers = False

    @property
    def change_meaning(self) -> bool:
        return any(name in _MEANING for name in self._users)

    def _current(self, *names: str) -> tuple[Any, ...]:
        asked = ", ".join(f"current_setting('{name}')" for name in names)
        values: tuple[Any, ...] = self._connection.execute(f"SELECT {asked}").fetchall()[0]
        return values

    @contextmanager
    def watched(self) -> Iterator[None]:
        """`hold` has its effect within this block."""
        self._release(self._held)  # An aborted transaction may have kept them.
        self.scans_callers, *values = self._current("python_scan_all_frames", *_defaults())
        now = zip(_defaults().items(), values, strict=True)
        self._users = {name: own for (name, usual), own in now if _spelt(own) != _spelt(usual)}
        try:
            yield
        finally:
            try:
                self._release(self._held)
                self._users = {}
            except duckdb.Error:
                again = [f"SET SESSION {name} = '{self._users[name]}'" for name in self._held]
                warn(
                    "The aborted transaction kept your settings from being put back. After "
                    f"ROLLBACK the next call does that, or run {'; '.join(sorted(again))}."
                )

    def hold(self, *, for_user: bool) -> None:
        wanted = {name for name in self._users if not (for_user and name in _MEANING)}
        if wanted != self._held:
            with deferred():
                self._release(self._held - wanted)
                self._pin(wanted - self._held)

    def _pin(self, names: set[str]) -> None:
        for name in sorted(names):
            try:
                self._set(name, _defaults()[name])
            except duckdb.InvalidInputException as error:
                raise InputError(
                    f"This connection has changed {listed(sorted(self._users))}, which could "
                    "change the answer, and its configuration is locked. Use one with the defaults."
                ) from error
            self._held.add(name)

    def _set(self, name: str, value: object) -> None:
        self._connection.execute(f"SET SESSION {name} = '{value}'").fetchall()

    def _release(self, names: set[str]) -> None:
        for name in list(names):
            self._connection.execute(f"RESET SESSION {name}").fetchall()
            if self._current(name) != (self._users[name],):
                self._set(name, self._users[name])
            self._held.remove(name)
