"""Databases for tests, each seen from the user's side of its own connection."""

import duckdb
import pyarrow as pa

import sqlcluster as sc


def as_arrow(columns):
    return columns if isinstance(columns, pa.Table) else pa.table(columns)


class DuckDBSite:
    name = "duckdb"

    def __init__(self):
        self.connection = duckdb.connect()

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
