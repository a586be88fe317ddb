"""`Table`: rows that stay in the database until they are asked for."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from sqlcluster.caching import cached_property
from sqlcluster.engines import export
from sqlcluster.engines.arrow_types import is_beyond_python, with_durations
from sqlcluster.engines.base import is_users
from sqlcluster.engines.display import html_table, text_table
from sqlcluster.engines.names import Spelling
from sqlcluster.engines.saving import Change
from sqlcluster.engines.targets import Origin, file_target, saving, table_target
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl

PREVIEW_ROWS = 10


class Table:
    """A lazy table: part of a result, or `db.query(…)`. It is also a source for `points`."""

    def __init__(
        self,
        work: Workspace,
        step: str,
        select: Callable[[], str],
        origin: Origin,
        order: Sequence[str] = (),
        owner: object = None,
        spelt: tuple[str, Mapping[str, Spelling]] | None = None,
    ) -> None:
        """`spelt` is a query of the same rows with their spellings in a file, and those."""
        self._spelt = spelt
        self._work = work
        self._step = step
        self._build_select = select
        self._origin = origin
        self._order = order
        self._owner = owner  # Keeps a private database open for as long as this table lives.

    @cached_property
    def _select(self) -> str:
        return self._build_select()

    def _ordered(self, limit: int | None = None, select: str | None = None) -> str:
        select = select or self._select
        if not (self._order or limit):
            return select
        columns = self._work.engine.describe(select)
        order = [column for name in self._order for column in columns if column.name == name]
        return self._work.render("engines/ordered", rows=select, order=order, limit=limit)

    def _fetched(self, limit: int | None = None) -> pa.Table:
        engine = self._work.engine
        with self._working("Fetching"):
            select = engine.portable(self._ordered(limit))
            rows = with_durations(engine.arrow(select))
            if not any(odd := [is_beyond_python(values) for values in rows.columns]):
                return rows
            columns = engine.describe(select)
            kept = [column.name for column, is_odd in zip(columns, odd, strict=True) if not is_odd]
            values = {"rows": select, "columns": columns, "kept": kept}
            return engine.arrow(self._work.render("engines/as_text", **values))

    @contextmanager
    def _working(self, verb: str) -> Iterator[None]:
        with self._work.working(f"{verb} the {self._step}"):
            yield

    @cached_property
    def _view(self) -> str:
        work, select = self._work, self._select
        # A view of ours would be read under the user's settings.
        is_copied = (
            work.engine.is_in_process and work.engine.needs_own_copy and not is_users(select)
        )
        return str((work.store if is_copied else work.name_query)(self._step, select))

    @property
    def name(self) -> str:
        """A name for these rows in SQL, on the same connection, until the result is closed."""
        with self._working("Preparing"):
            return self._view

    def arrow(self) -> pa.Table:
        """All rows as a pyarrow Table. Rows of a result come in the order of their ids."""
        return self._fetched()

    def df(self) -> pd.DataFrame:
        """All rows as a pandas DataFrame. Integers with NULLs stay integers."""
        import pandas as pd

        rows = self.arrow()
        frame = rows.to_pandas()
        for position, column in enumerate(rows.columns):
            if column.null_count and pa.types.is_integer(column.type):
                nullable = str(column.type).replace("u", "U").replace("int", "Int")
                mapper = {column.type: pd.api.types.pandas_dtype(nullable)}
                frame.isetitem(position, column.to_pandas(types_mapper=mapper.get))
        return frame

    def pl(self) -> pl.DataFrame:
        """All rows as a Polars DataFrame."""
        try:
            import polars
        except ImportError as error:
            raise InputError("pl() needs Polars. Install it: pip install polars") from error
        rows = self.arrow()
        try:
            return polars.DataFrame(rows)
        except polars.exceptions.PolarsError as error:
            raise InputError(f"Polars cannot hold the {self._step}: {error}") from error

    def __len__(self) -> int:
        """How many rows there are. The database counts them, each time."""
        with self._working("Counting"):
            select = self._work.render("engines/counted", rows=self._select)
            return int(self._work.engine.fetch(select)[0][0])

    def __bool__(self) -> bool:
        """True even with no rows, so that `table or other` runs no query."""
        return True

    def save(self, name: str, replace: bool = False) -> None:
        """Store the rows as an ordinary table, all or nothing, and never over their source."""
        engine = self._work.engine
        with self._working("Saving"), saving(engine, name):
            rows = self._select
            target = table_target(engine, self._origin, name, replace=replace, rows=rows)
            with engine.saver.turn(target):
                table_target(engine, Origin(), name, replace=replace)  # Another may have made it.
                engine.saver.save(target, [Change(target, rows)])

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the rows to a file in the format of its ending, all or nothing.

        The endings are .csv, .tsv (each also with .gz), .parquet, .json, .jsonl, .ndjson and
        .xlsx. `"-"` prints CSV.
        """
        engine, (select, spellings) = self._work.engine, self._spelt or (None, {})
        with self._working("Writing"):
            if path == "-":
                export.write_stream(engine, self._ordered(select=select), spellings)
            else:
                target, ending = file_target(engine, self._origin, path, export.FORMATS)
                export.write_file(engine, self._ordered(select=select), spellings, target, ending)

    def _preview(self) -> tuple[list[str], list[list[Any]]]:
        table = self._fetched(PREVIEW_ROWS + 1)
        rows = [list(row) for row in zip(*(c.to_pylist() for c in table.columns), strict=True)]
        if len(rows) > PREVIEW_ROWS:
            rows[-1] = ["..."] * table.num_columns
        return table.column_names, rows

    def __repr__(self) -> str:
        return "<closed Table>" if self._work.closed else text_table(*self._preview())

    def _repr_html_(self) -> str | None:
        return None if self._work.closed else html_table(*self._preview())
