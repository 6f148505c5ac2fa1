"""The tables that a database has, and which of them are read unless a config names others."""

import warnings
from collections.abc import Collection
from typing import NamedTuple

import sqlalchemy as sa

from ...errors import PineWarning, unknown

_POSTGRESQL_TABLES = """
    SELECT nspname, relname, relispartition,
        has_schema_privilege(n.oid, 'USAGE') AND has_table_privilege(c.oid, 'SELECT')
    FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE relkind IN ('r', 'p')
"""


class Listed(NamedTuple):
    schema: str | None
    """None for the connection's own."""
    name: str
    is_view: bool = False
    is_usual: bool = True
    """False for what repeats the rows of other tables, as a view, a partition or a full-text index does."""
    is_allowed: bool = True

    @property
    def label(self) -> str:
        return f"{self.schema}.{self.name}" if self.schema else self.name


def list_tables(connection: sa.Connection) -> dict[str, Listed]:
    """Return the tables and views by their labels."""
    inspector, dialect = sa.inspect(connection), connection.dialect.name
    own = inspector.default_schema_name
    schemas: list[str | None] = [None]
    repeats, forbidden = set(), set()
    if dialect == "postgresql":  # Elsewhere another schema is another database, or another user's.
        schemas += [name for name in inspector.get_schema_names() if name not in (own, "information_schema")]
        for schema, name, is_partition, is_allowed in connection.exec_driver_sql(_POSTGRESQL_TABLES):
            if is_partition:
                repeats.add((schema, name))
            if not is_allowed:
                forbidden.add((schema, name))
    elif dialect == "sqlite" and (kinds := connection.exec_driver_sql("PRAGMA table_list")).returns_rows:
        repeats = {(schema, name) for schema, name, kind, *_ in kinds if kind in ("virtual", "shadow")}
    found = []
    for schema in schemas:
        for name in inspector.get_table_names(schema):
            place = (schema or own, name)
            found.append(Listed(schema, name, False, place not in repeats, place not in forbidden))
        views = inspector.get_view_names(schema)
        if dialect == "postgresql":
            views = views + inspector.get_materialized_view_names(schema)
        found += [Listed(schema, name, is_view=True, is_usual=False) for name in views]
    return {table.label: table for table in sorted(found, key=lambda table: table.label)}


def usual_tables(listed: Collection[Listed]) -> list[str]:
    """Return the labels of the tables to read, and warn of those that the user may not."""
    if forbidden := [table.label for table in listed if table.is_usual and not table.is_allowed]:
        message = f"this user may not read some tables, which are left out: {', '.join(forbidden)}."
        warnings.warn(message, PineWarning, stacklevel=2)
    return [table.label for table in listed if table.is_usual and table.is_allowed]


def spelled(name: str, known: Collection[str]) -> str | None:
    """Return the known name that `name` stands for. As in SQL, case counts only where it must."""
    return name if name in known else next((each for each in known if each.lower() == name.lower()), None)


def known_name(kind: str, name: str, known: Collection[str], where: str) -> str:
    if (found := spelled(name, known)) is None:
        raise unknown(kind, name, known, where)
    return found
