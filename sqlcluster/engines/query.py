"""`Query`: the state of a `Table`."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass

import pyarrow as pa

from sqlcluster.caching import cached_property
from sqlcluster.engines.arrow_types import is_beyond_python, with_durations
from sqlcluster.engines.base import is_users
from sqlcluster.engines.names import Spelling
from sqlcluster.engines.targets import Origin
from sqlcluster.engines.workspace import Workspace

# SQL, or what makes it once the rows are wanted.
Select = str | Callable[[], str]


@dataclass(eq=False)
class Query:
    work: Workspace
    step: str
    build: Select
    origin: Origin
    order: Sequence[str] = ()
    # Keeps a private database open for as long as these rows may be read.
    owner: object = None
    # A query of the same rows with their spellings in a file, and those.
    spelt: tuple[str, Mapping[str, Spelling]] | None = None
    # What a reader of the rows should also be told.
    note: str = ""

    @cached_property
    def select(self) -> str:
        return self.build if isinstance(self.build, str) else self.build()

    def working(self, verb: str) -> AbstractContextManager[None]:
        return self.work.working(f"{verb} the {self.step}")

    def ordered(self, limit: int | None = None, select: str | None = None) -> str:
        select = select or self.select
        if not (self.order or limit):
            return select
        columns = self.work.engine.describe(select)
        order = [column for name in self.order for column in columns if column.name == name]
        return self.work.render("engines/ordered", rows=select, order=order, limit=limit)

    def fetched(self, limit: int | None = None) -> pa.Table:
        engine = self.work.engine
        with self.working("Fetching"):
            select = engine.portable(self.ordered(limit))
            rows = with_durations(engine.arrow(select))
            if not any(odd := [is_beyond_python(values) for values in rows.columns]):
                return rows
            columns = engine.describe(select)
            kept = [column.name for column, is_odd in zip(columns, odd, strict=True) if not is_odd]
            values = {"rows": select, "columns": columns, "kept": kept}
            return engine.arrow(self.work.render("engines/as_text", **values))

    @cached_property
    def view(self) -> str:
        work, select = self.work, self.select
        # A view of ours would be read under the user's settings.
        is_misread = work.engine.is_in_process and work.engine.needs_own_copy
        is_copied = is_misread and not is_users(select)
        return str((work.store if is_copied else work.name_query)(self.step, select))
