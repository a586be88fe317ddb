"""Saving on Spark. A table with a location, partitions or the like is overwritten, not replaced."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from sqlcluster.engines.names import TableName
from sqlcluster.engines.renaming import RenamingSaver
from sqlcluster.engines.saving import Step
from sqlcluster.engines.spark.session import Session

if TYPE_CHECKING:
    from sqlcluster.engines.spark.engine import SparkEngine

# What DESCRIBE shows differently for any two tables, or by their columns' types.
_INCIDENTAL = re.compile(
    r"Table|Name|Created.*|Last Access|Statistics|Location|Partition Provider|Serde.*|\w+putFormat"
)
_INCIDENTAL_PROPERTY = re.compile(
    r"(transient_lastDdlTime|current-snapshot-id|serialization\.format)=\w+(, ?)?"
)
_FILE_FORMATS = ("parquet", "orc", "avro", "csv", "json", "text", "xml", "hive")
_IN_WORDS = {
    "Type": "a location",
    "Comment": "a comment",
    "# Partition Information": "partitions",
    "# Partitioning": "partitions",
    "Provider": "a format",
    "Owner": "another owner",
}


class SparkSaver(RenamingSaver):
    _engine: SparkEngine

    def __init__(self, engine: SparkEngine, session: Session) -> None:
        super().__init__(engine)
        self._session = session

    def _tables_in(self, schema: TableName) -> list[str]:
        return self._engine.tables_in(schema)

    def _write(self, name: TableName, select: str) -> None:
        with self._session.statement(select):
            self._session.spark.sql(select).write.saveAsTable(self._quote(name))

    def _rename(self, old: TableName, new: TableName) -> None:
        # The new name is read within the old one's catalog.
        self._engine.fetch(f"ALTER TABLE {self._quote(old)} RENAME TO {self._quote(new[-2:])}")

    def _overwrite(self, table: TableName, draft: TableName) -> None:
        rows = self._quote(draft)
        self._engine.fetch(f"INSERT OVERWRITE {self._quote(table)} BY NAME SELECT * FROM {rows}")

    def _rehearse(self, step: Step, draft: TableName, stand_in: TableName) -> None:
        facts = self._described(step.table)
        is_dynamic = "partitionoverwritemode=dynamic" in str(facts).lower()
        if "partitions" in step.additions and (is_dynamic or facts.get("Provider") == "hive"):
            raise step.refusal("would keep its old partitions beside the new ones")
        # A table of files loses its old ones before the new are written. Others have transactions.
        if facts.get("Provider") not in _FILE_FORMATS:
            return
        self._engine.fetch(f"CREATE TABLE {self._quote(stand_in)} LIKE {step.table}")
        self._overwrite(stand_in, draft)
        is_exact = facts["Provider"] in ("parquet", "orc") and "partitions" not in step.additions
        tables = {"ours": step.draft, "theirs": self._quote(stand_in), "columns": step.new}
        if not is_exact and self._engine.fetch(self._render("changed_rows", **tables)):
            raise step.refusal("has a format or partitions that would change some values")

    def _described(self, table: str) -> dict[str, str]:
        rows = self._engine.fetch(f"DESCRIBE TABLE EXTENDED {table}")
        end = next((i for i, row in enumerate(rows) if row[0][:2] in ("", "# ")), len(rows))
        facts = {name: _INCIDENTAL_PROPERTY.sub("", value) for name, value, _ in rows[end:]}
        comments = "".join(comment or "" for *_, comment in rows[:end])
        return facts | ({"Comment": comments} if comments else {})

    def _additions(self, name: TableName, draft: str) -> list[str]:
        own, usual = self._described(self._quote(name)), self._described(draft)
        differing = [
            fact
            for fact in own
            if own[fact] not in (usual.get(fact), "[]") and not _INCIDENTAL.fullmatch(fact)
        ]
        named = sorted({_IN_WORDS[fact] for fact in differing if fact in _IN_WORDS})
        return named or ["properties of its own"] * bool(differing)

    def _prefers_refill(self, name: TableName) -> bool:
        """Catalogs and formats other than Spark's own may keep grants or history out of sight."""
        provider = self._described(self._quote(name)).get("Provider")
        return name[0] != "spark_catalog" or provider not in _FILE_FORMATS
