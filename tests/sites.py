"""Databases for tests, each seen from the user's side of its own connection."""

import secrets
import socket
from contextlib import suppress

import duckdb
import psycopg
import pyarrow as pa
import sqlalchemy

import sqlcluster as sc

# Settings that people do change, each to the value that is most likely to do harm.
HOSTILE = {
    "duckdb": {
        "arrow_large_buffer_size": "true",
        "arrow_lossless_conversion": "true",
        "arrow_output_version": "1.5",
        "arrow_output_list_view": "true",
        "produce_arrow_string_view": "true",
        "Calendar": "japanese",
        "TimeZone": "America/New_York",
        "default_collation": "nocase.noaccent",
        "default_order": "desc",
        "default_null_order": "nulls_first",
        "disable_timestamptz_casts": "true",
        "errors_as_json": "true",
        "ieee_floating_point_ops": "false",
        "integer_division": "true",
        "old_implicit_casting": "true",
        "prefer_range_joins": "true",
        "preserve_identifier_case": "false",
        "preserve_insertion_order": "false",
    },
    "postgres": {
        "array_nulls": "off",
        "backslash_quote": "off",
        "bytea_output": "escape",
        "DateStyle": "German, DMY",
        "default_transaction_isolation": "serializable",
        "enable_hashagg": "off",
        "enable_hashjoin": "off",
        "extra_float_digits": "-10",
        "IntervalStyle": "sql_standard",
        "min_parallel_table_scan_size": "0",
        "parallel_setup_cost": "0",
        "quote_all_identifiers": "on",
        "standard_conforming_strings": "off",
        "TimeZone": "America/New_York",
        "transform_null_equals": "on",
    },
    "spark": {
        f"spark.sql.{name}": value
        for name, value in {
            "ansi.enabled": "false",
            "caseSensitive": "true",
            "crossJoin.enabled": "false",
            "datetime.java8API.enabled": "true",
            "execution.arrow.useLargeVarTypes": "true",
            "groupByAliases": "false",
            "groupByOrdinal": "false",
            "legacy.exponentLiteralAsDecimal.enabled": "true",
            "legacy.sizeOfNull": "true",
            "orderByOrdinal": "false",
            "parquet.outputTimestampType": "TIMESTAMP_MILLIS",
            "parser.escapedStringLiterals": "true",
            "session.timeZone": "America/New_York",
            "sources.partitionOverwriteMode": "dynamic",
            "storeAssignmentPolicy": "LEGACY",
            "timestampType": "TIMESTAMP_NTZ",
        }.items()
    },
}


def as_arrow(columns):
    return columns if isinstance(columns, pa.Table) else pa.table(columns)


class DuckDBSite:
    name = "duckdb"

    def __init__(self, settings=None):
        self.connection = duckdb.connect()
        for name, value in (settings or {}).items():
            with suppress(duckdb.CatalogException):  # Not every version has every setting.
                self.run(f"SET {name} = '{value}'")

    def quote(self, name):
        return '"' + name.replace('"', '""') + '"'

    def run(self, sql):
        return self.connection.execute(sql).fetchall()

    def load(self, name, columns):
        self.connection.register("incoming", as_arrow(columns))
        self.run(f"CREATE OR REPLACE TABLE {self.quote(name)} AS FROM incoming")
        self.connection.unregister("incoming")

    def tables(self):
        return {name for (name,) in self.run("SELECT table_name FROM information_schema.tables")}

    def connect(self, **options):
        return sc.connect(self.connection, **options)

    def close(self):
        self.connection.close()


class PostgresSite:
    """A database of its own, owned by a user who is no superuser."""

    name = "postgres"
    quote = DuckDBSite.quote

    def __init__(self, server, settings=None, encoding=None):
        self.server = server
        self.database = f"test_{secrets.token_hex(4)}"
        self.administer(f"CREATE ROLE {self.database} LOGIN")
        encoded = f"TEMPLATE template0 LOCALE 'C' ENCODING '{encoding}'" if encoding else ""
        self.administer(f"CREATE DATABASE {self.database} OWNER {self.database} {encoded}")
        for name, value in (settings or {}).items():
            self.administer(f"ALTER DATABASE {self.database} SET {name} = '{value}'")
        self.url = server.set(username=self.database, database=self.database)
        self.engine = sqlalchemy.create_engine(self.url, poolclass=sqlalchemy.NullPool)
        self.connection = self.engine.connect().execution_options(isolation_level="AUTOCOMMIT")

    def administer(self, sql):
        with psycopg.connect(plain_url(self.server), autocommit=True) as connection:
            cursor = connection.execute(sql)
            return cursor.fetchall() if cursor.description else []

    def run(self, sql):
        cursor = self.connection.connection.driver_connection.execute(sql)
        return cursor.fetchall() if cursor.description else []

    def load(self, name, columns):
        table, name = as_arrow(columns), self.quote(name)
        types = {"int64": "bigint", "double": "float8", "string": "text"}
        fields = ", ".join(f"{self.quote(f.name)} {types[str(f.type)]}" for f in table.schema)
        self.run(f"DROP TABLE IF EXISTS {name}; CREATE TABLE {name} ({fields})")
        cursor = self.connection.connection.driver_connection.cursor()
        with cursor.copy(f"COPY {name} FROM STDIN") as copy:
            for row in table.to_pylist():
                copy.write_row(list(row.values()))

    def tables(self):
        names = self.run(
            "SELECT relname FROM pg_class WHERE relkind IN ('r', 'v', 'p') AND relnamespace NOT IN "
            "('pg_catalog'::regnamespace, 'information_schema'::regnamespace)"
        )
        return {name for (name,) in names}

    def connect(self, **options):
        return sc.connect(self.connection, **options)

    def close(self):
        self.connection.close()
        self.administer(f"DROP DATABASE {self.database} WITH (FORCE)")


def free_port():
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        return free.getsockname()[1]


def plain_url(url):
    return url.set(drivername="postgresql").render_as_string(hide_password=False)


class SparkSite:
    name = "spark"

    def __init__(self, spark, settings=None):
        self.spark, self.settings = spark, settings or {}

    def run(self, sql):
        return [tuple(row) for row in self.spark.sql(sql).collect()]

    def load(self, name, columns):
        frame = self.spark.createDataFrame(as_arrow(columns))
        if name.isidentifier():
            frame.write.saveAsTable(name, mode="overwrite")
        else:  # Only a view may have such a name.
            frame.createOrReplaceTempView(f"`{name}`")

    def tables(self):
        return {row[1] for row in self.run("SHOW TABLES")}

    def connect(self, threads=None, **options):
        """Spark's counterpart of threads is how many partitions it shuffles into."""
        self.spark.conf.set("spark.sql.shuffle.partitions", threads or 1)
        for name, value in self.settings.items():
            self.spark.conf.set(name, value)
        return sc.connect(self.spark, **options)

    def close(self):
        for name in self.settings:
            self.spark.conf.unset(name)
        views = {row[1] for row in self.run("SHOW VIEWS")}
        for name in self.tables():
            self.run(f"DROP {'VIEW' if name in views else 'TABLE'} `{name}`")
