"""The SQL that reads a table. The database does the joins, so its own rules say which values are equal."""

from typing import Any

import sqlalchemy as sa

from .catalog import spelled
from .schema import Reference, Table, is_binary, is_text

_ROW_NUMBER = "pine_row_number"


class RowSource:
    """One use of a table in a statement.

    Attributes
    ----------
    source
        What follows FROM or JOIN.
    key
        The expressions that make a row's id.
    """

    def __init__(self, table: Table, dialect: str) -> None:
        self.table, self._is_sqlite = table, dialect == "sqlite"
        rowid = None
        if self._is_sqlite and not table.listed.is_view:
            rowid = next(
                (name for name in ("rowid", "_rowid_", "oid") if not spelled(name, table.types)), None
            )
        # Untyped, so that values come as the driver gives them. SQLAlchemy lacks some of SQLite's keywords.
        names = [sa.quoted_name(name, self._is_sqlite or None) for name in (table.listed.name, *table.types)]
        columns: Any = map(sa.column, [*names[1:], *([rowid] if rowid else [])])
        self.source: Any = sa.table(names[0], *columns, schema=table.listed.schema).alias()
        self.key = [self.value(column) for column in table.key]
        if not table.key and rowid:
            self.key = [self.source.c[rowid]]
        elif not table.key:
            order = [self.value(column) for column, kind in table.types.items() if not is_binary(kind)]
            number = sa.func.row_number().over(order_by=order or None).label(_ROW_NUMBER)
            self.source = sa.select(self.source, number).subquery()
            self.key = [self.source.c[_ROW_NUMBER]]
        elif rowid:  # SQLite lets most primary keys be null.
            spare = sa.literal("#") + sa.cast(self.source.c[rowid], sa.String)
            self.key = [
                sa.func.coalesce(part, spare, type_=sa.types.NullType()) if column in table.nullable else part
                for column, part in zip(table.key, self.key, strict=True)
            ]

    def value(self, column: str) -> Any:
        """Return a column as text, a number or bytes. A driver would be slow to make objects of the rest."""
        kind, plain = self.table.types[column], self.source.c[column]
        if self._is_sqlite or is_text(kind) or is_binary(kind) or isinstance(kind, sa.Integer):
            return plain
        return sa.cast(plain, sa.String)

    def refers_to(self, target: "RowSource", reference: Reference) -> Any:
        """Return the condition of a join."""
        conditions = []
        for column, target_column in zip(reference.columns, reference.target_columns, strict=True):
            own, other = self.source.c[column], target.source.c[target_column]
            if self._is_sqlite:  # As in a foreign key, the target's type then decides, and its index serves.
                own = sa.UnaryExpression(own, operator=sa.sql.operators.custom_op("+"))
            elif is_text(self.table.types[column]) != is_text(target.table.types[target_column]):
                own, other = sa.cast(own, sa.String), sa.cast(other, sa.String)
            conditions.append(other == own)
        return sa.and_(*conditions)


def select_rows(table: Table, columns: list[str], dialect: str) -> sa.Select[Any]:
    """Select each row's key, the key of each row that it refers to, and then `columns`."""
    rows = RowSource(table, dialect)
    joined, values = rows.source, [] if table.is_link else list(rows.key)
    for reference in table.references:
        target = RowSource(reference.target, dialect)
        joined = joined.outerjoin(target.source, rows.refers_to(target, reference))
        values += target.key
    values += map(rows.value, columns)
    return sa.select(*(value.label(f"c{place}") for place, value in enumerate(values))).select_from(joined)


def count_dangling(table: Table, reference: Reference, dialect: str) -> sa.Select[Any]:
    """Count the rows that refer to a row that is not there. One with a null refers to none."""
    rows, target = RowSource(table, dialect), RowSource(reference.target, dialect)
    joined = rows.source.outerjoin(target.source, rows.refers_to(target, reference))
    filled = [rows.source.c[column].is_not(None) for column in reference.columns]
    return sa.select(sa.func.count()).select_from(joined).where(*filled, target.key[0].is_(None))


def find_bad_key(table: Table, dialect: str) -> sa.Select[Any]:
    """Select a value of the key that is null, or that several rows have."""
    rows = RowSource(table, dialect)
    key = [rows.source.c[column] for column in table.key]
    is_bad = sa.or_(sa.func.count() > 1, *(part.is_(None) for part in key))
    return sa.select(*key).group_by(*key).having(is_bad).limit(1)
