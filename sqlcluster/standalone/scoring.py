"""A saved model with centres as one query that labels any table."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import pyarrow as pa

from sqlcluster.engines.base import Engine, as_users
from sqlcluster.engines.names import Column
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.errors import InputError
from sqlcluster.inputs.metrics.general import Sparse, Trigram
from sqlcluster.inputs.new_rows import placed_alike, regrouped
from sqlcluster.results.labelling import added_names
from sqlcluster.store.loading import SavedResult, uploaded_parts
from sqlcluster.store.recording import uploaded

FOLDER = "standalone/"
_WITH_CENTRES = ("centres", "mixture", "medoids", "kernel", "leaves")


class Inlining(Workspace):
    """Runs nothing: what would be a work table becomes a common table expression."""

    def __init__(self, engine: Engine) -> None:
        super().__init__(engine)
        self.execution = "sql"
        self.named: dict[str, str] = {}

    def _make(
        self, step: str, select: str, create: Callable[[str], int | None], *, is_view: bool = False
    ) -> Relation:
        name = f"sqlcluster_{len(self.named) + 1}_{step.rsplit('/', 1)[-1]}"
        self.named[name] = select
        return Relation(name, name)

    def upload(self, step: str, rows: Any) -> Relation:
        columns = [
            [self._literal(value, column.type) for value in column.to_pylist() or [None]]
            for column in rows.columns
        ]
        table = {"names": rows.column_names, "rows": zip(*columns, strict=True)}
        values = self.render(FOLDER + "values", is_empty=not rows.num_rows, **table)
        return self.store(step, values)

    def _literal(self, value: Any, type_: pa.DataType) -> str:
        dialect = self.engine.dialect
        if pa.types.is_list(type_) or pa.types.is_large_list(type_):
            items: Iterable[str] = (self._literal(item, type_.value_type) for item in value or [])
            return str(dialect.sql.list_of(", ".join(items)))
        if pa.types.is_floating(type_):
            return str(dialect.sql.as_double("NULL")) if value is None else dialect.double(value)
        if pa.types.is_integer(type_):
            return "CAST(NULL AS BIGINT)" if value is None else str(value)
        return str(dialect.sql.as_text("NULL") if value is None else dialect.sql.text(value))

    def _drop(self, names: Iterable[str]) -> None:
        pass


def scoring_query(saved: SavedResult, rows: str, ids: Sequence[str]) -> str:
    """`rows` is a table's name or a query in brackets. The model is copied into the text."""
    definition, engine, fitted = saved.stored.definition, saved.work.engine, saved.snapshot
    if not definition["labeller"] or definition["labeller"]["kind"] not in _WITH_CENTRES:
        raise InputError(
            f"{definition['method']} has no centres to write as SQL. Use sqlcluster predict."
        )
    if isinstance(fitted.metric, Sparse | Trigram):
        raise InputError(
            "A model of words or sparse rows has no form in SQL. Use sqlcluster predict."
        )
    work, roles = Inlining(engine), replace(fitted.roles, ids=[], weight=None)
    with saved.work.working("Reading the model"):
        saved.use(*{"centres"} & saved.stored.tables.keys())
        tables = {}
        if centres := saved.stored.tables.get("centres"):
            tables["centres"] = str(
                work.upload("centres", engine.arrow(f"SELECT * FROM {centres}"))
            )
        # Spelt as the user's session will spell the new rows' groups.
        groups = fitted.groups and work.upload(
            "groups", engine.arrow(as_users(work.render(FOLDER + "groups", snapshot=fitted)))
        )
    record = definition["points"]
    scales = uploaded(work, "scales", record["scales"])
    # Groups are compared as text, which any engine can write as a literal.
    as_text = [replace(f, column=Column(f.column.name, "", "text")) for f in roles.groups]
    model = replace(
        fitted,
        roles=replace(roles, groups=as_text),
        groups=groups,
        means=uploaded(work, "means", record["means"]),
        steps=[(own and scales, added) for own, added in fitted.steps],
        rows=0,
        skipped=0,
    )
    has_words = record["source"].get("file", {}).get("na_values") is not None
    reading = {"roles": roles, "takes_gaps": fitted.metric.takes_gaps and not has_words}
    points = work.table(FOLDER + "scored_rows", rows=rows, ids=ids, **reading)
    table = placed_alike(work, model, regrouped(work, model, points, roles))
    new = replace(model, table=table, usable=f"(g IS NOT NULL AND {fitted.condition})")
    labeller = saved.restored_labeller(tables)
    assert labeller is not None
    found = work.store("nearest", labeller(work, new))
    numbers = uploaded_parts(work, definition["labeller"]["parts"])
    labelled = work.view(
        "results/predicted", snapshot=new, own=labeller.columns, found=found, numbers=numbers
    )
    added = added_names(["cluster", *labeller.columns], ids)
    return work.render(
        FOLDER + "scoring", named=work.named, labelled=labelled, points=points, ids=ids, added=added
    )
