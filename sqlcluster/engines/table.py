"""`Table`: rows that stay in the database until they are asked for."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from sqlcluster.caching import cached_property
from sqlcluster.engines import export
from sqlcluster.engines.display import html_table, text_table
from sqlcluster.engines.query import Query
from sqlcluster.engines.saving import Change
from sqlcluster.engines.targets import Origin, file_target, saving, table_target
from sqlcluster.errors import InputError
from sqlcluster.faces import Face

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl

PREVIEW_ROWS = 10


class Table(Face[Query]):
    """A lazy table: part of a result, or `db.query(…)`. It is also a source for `points`."""

    @property
    def name(self) -> str:
        """A name for these rows in SQL, on the same connection, until the result is closed."""
        with self._state.working("Preparing"):
            return self._state.view

    def arrow(self) -> pa.Table:
        """All rows as a pyarrow Table. Rows of a result come in the order of their ids."""
        return self._state.fetched()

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
            raise InputError(f"Polars cannot hold the {self._state.step}: {error}") from error

    def __len__(self) -> int:
        """How many rows there are. The database counts them, each time."""
        with self._state.working("Counting"):
            select = self._state.work.render("engines/counted", rows=self._state.select)
            return int(self._state.work.engine.fetch(select)[0][0])

    def __bool__(self) -> bool:
        """True even with no rows, so that `table or other` runs no query."""
        return True

    def save(self, name: str, replace: bool = False) -> None:
        """Store the rows as an ordinary table, all or nothing, and never over their source."""
        engine = self._state.work.engine
        with self._state.working("Saving"), saving(engine, name):
            rows = self._state.select
            target = table_target(engine, self._state.origin, name, replace=replace, rows=rows)
            with engine.saver.turn(target):
                table_target(engine, Origin(), name, replace=replace)  # Another may have made it.
                engine.saver.save(target, [Change(target, rows)])

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the rows to a file in the format of its ending, all or nothing.

        The endings are .csv, .tsv (each also with .gz), .parquet, .json, .jsonl, .ndjson and
        .xlsx. `"-"` prints CSV.
        """
        query = self._state
        engine, (spelt, spellings) = query.work.engine, query.spelt or (None, {})
        with query.working("Writing"):
            if path == "-":
                export.write_stream(engine, query.ordered(select=spelt), spellings)
            else:
                target, ending = file_target(engine, query.origin, path, export.FORMATS)
                export.write_file(engine, query.ordered(select=spelt), spellings, target, ending)

    def _preview(self) -> tuple[list[str], list[list[Any]]]:
        table = self._state.fetched(PREVIEW_ROWS + 1)
        rows = [list(row) for row in zip(*(c.to_pylist() for c in table.columns), strict=True)]
        if len(rows) > PREVIEW_ROWS:
            rows[-1] = ["..."] * table.num_columns
        return table.column_names, rows

    def __repr__(self) -> str:
        return "<closed Table>" if self._state.work.closed else text_table(*self._preview())

    def _repr_html_(self) -> str | None:
        return None if self._state.work.closed else html_table(*self._preview())


class CallableTable(Table):
    """For a table that has the name of a method, and so must stand in for that too."""

    def __init__(self, state: Query, method: Callable[..., Table]) -> None:
        super().__init__(state)
        self._method = method

    def __call__(self, *arguments: Any, **options: Any) -> Table:
        return self._method(*arguments, **options)


class own_table(cached_property[Table]):
    """A further table of a result. Its command offers it, and a `Clustering` saves it."""

    is_saved = True


class unsaved_table(own_table):
    """One that is as large as the rows times k, or only of use while fitting."""

    is_saved = False


def tables_of(kind: type) -> dict[str, own_table]:
    members = (member for base in kind.__mro__ for member in vars(base).items())
    return {name: member for name, member in members if isinstance(member, own_table)}
