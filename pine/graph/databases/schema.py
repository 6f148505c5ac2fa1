"""Decides what each table gives to the graph, from the database's schema and the config's choices."""

import re
import warnings
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import sqlalchemy as sa

from ...errors import InputError, PineWarning
from .catalog import Listed, known_name, list_tables, spelled, usual_tables
from .choices import Choices, TableChoices
from .naming import is_secret, is_year, name_columns, words_of


class Reference(NamedTuple):
    columns: list[str]
    target: "Table"
    target_columns: list[str]

    @property
    def relation(self) -> str:
        return "+".join(self.columns)


@dataclass(eq=False)
class Table:
    listed: Listed
    types: dict[str, Any]
    """Each column's SQLAlchemy type."""
    nullable: set[str]
    chosen: TableChoices
    key: list[str] = field(default_factory=list)
    """Empty where the rows are numbered instead."""
    references: list[Reference] = field(default_factory=list)
    name: list[str] = field(default_factory=list)
    text: list[str] = field(default_factory=list)
    is_link: bool = False
    """Its rows are edges between what its two references lead to."""

    @property
    def label(self) -> str:
        return self.listed.label

    def columns_called(self, names: list[str], role: str) -> list[str]:
        where = f"graph.table_columns.{self.label}.{role}"
        return [known_name("column", name, self.types, where) for name in names]


def read_schema(connection: sa.Connection, choices: Choices) -> list[Table]:
    listed, inspector = list_tables(connection), sa.inspect(connection)
    chosen = {
        known_name("table", name, listed, "graph.table_columns"): own for name, own in choices.columns.items()
    }
    if choices.tables is None:
        labels = [*usual_tables(listed.values()), *chosen]
    else:
        labels = [known_name("table", name, listed, "graph.tables") for name in choices.tables]
    tables = {
        label: _read_table(inspector, listed[label], chosen.get(label, TableChoices()))
        for label in sorted(set(labels))
    }
    for table in tables.values():
        references = {tuple(each.columns): each for each in _declared_references(table, tables, listed)}
        overruled = [_listed_columns(table, columns) for columns in table.chosen.references]
        found = [
            each for each in _foreign_keys(inspector, table, tables, listed) if each.columns not in overruled
        ]
        places = list(table.types)
        table.references = sorted(
            [*found, *references.values()], key=lambda each: places.index(each.columns[0])
        )
    targets = {reference.target for table in tables.values() for reference in table.references}
    for table in tables.values():
        table.is_link = table not in targets and _only_links(table)
        _choose_text(table, is_loosely_typed=connection.dialect.name == "sqlite")
    return list(tables.values())


def how_to_declare(tables: list[Table]) -> str:
    """Return a config that declares a reference: a likely one, if some column is named after a table."""
    likely = [
        (table.label, column, other.label)
        for table in tables
        for column in table.types
        for other in tables
        if other is not table
        and "".join(words_of(column)[:-1]) == "".join(words_of(other.label)).removesuffix("s")
    ]
    table, column, target = likely[0] if likely else ("TABLE", "COLUMN", "OTHER_TABLE")
    return f"table_columns: {{{table}: {{references: {{{column}: {target}}}}}}}"


def _read_table(inspector: sa.Inspector, listed: Listed, chosen: TableChoices) -> Table:
    columns = inspector.get_columns(listed.name, listed.schema)
    types = {column["name"]: column["type"] for column in columns}
    table = Table(listed, types, {column["name"] for column in columns if column["nullable"]}, chosen)
    if chosen.key is not None:
        table.key = table.columns_called(chosen.key, "key")
    elif not listed.is_view:
        table.key = inspector.get_pk_constraint(listed.name, listed.schema)["constrained_columns"]
        if not table.key:
            unique = inspector.get_unique_constraints(listed.name, listed.schema)
            keys = [
                each["column_names"]
                for each in unique
                if set(each["column_names"]) <= set(types) - table.nullable
            ]
            table.key = min(keys, default=[])
    return table


def _foreign_keys(
    inspector: sa.Inspector, table: Table, tables: dict[str, Table], listed: dict[str, Listed]
) -> list[Reference]:
    """Return the schema's references to tables that are read. SQLite lets one lead nowhere."""
    references: list[Reference] = []
    for key in inspector.get_foreign_keys(table.listed.name, table.listed.schema):
        schema = None if key["referred_schema"] == inspector.default_schema_name else key["referred_schema"]
        named = Listed(schema, key["referred_table"]).label
        label = spelled(named, listed)
        if label is not None and label not in tables:
            continue
        columns, wanted = key["constrained_columns"], []
        if label is not None:
            target = tables[label]
            found = [spelled(column, target.types) for column in key["referred_columns"] or target.key]
            wanted = [column for column in found if column]
        if len(wanted) != len(columns):
            problem = (
                f"{table.label}.{'+'.join(columns)} refers to {named}, which is missing or lacks that key"
            )
            warnings.warn(f"{problem}. It gives no edges.", PineWarning, stacklevel=2)
        elif (reference := Reference(columns, target, wanted)) not in references:
            references.append(reference)
    return references


def _declared_references(
    table: Table, tables: dict[str, Table], listed: dict[str, Listed]
) -> list[Reference]:
    """Return the config's references, whose targets are written ``Table`` or ``Table(column, ...)``."""
    where, references = f"graph.table_columns.{table.label}.references", []
    for typed_columns, typed in table.chosen.references.items():
        if typed is None:
            continue
        parts = None if spelled(typed, listed) else re.fullmatch(r"(.+?)\s*\((.+)\)", typed)
        label = known_name("table", parts[1] if parts else typed, listed, where)
        if label not in tables:
            raise InputError(f"{where}: {label} is not read. Add it to `tables`")
        columns, target = _listed_columns(table, typed_columns), tables[label]
        wanted = target.key or _likely_key(target, columns)
        if parts:
            wanted = [known_name("column", name.strip(), target.types, where) for name in parts[2].split(",")]
        if len(wanted) != len(columns):
            example = f"{label}({', '.join(['COLUMN'] * len(columns))})"
            raise InputError(
                f"{where}: say which columns of {label} {typed_columns} refers to, as in {example}"
            )
        references.append(Reference(columns, target, wanted))
    return references


def _likely_key(target: Table, columns: list[str]) -> list[str]:
    """Return the columns of a table without a key that have the referring ones' names, or else its `id`."""
    for names in (columns, ["id"]):
        if len(found := [each for name in names if (each := spelled(name, target.types))]) == len(columns):
            return found
    return []


def _listed_columns(table: Table, typed: str) -> list[str]:
    names = [typed] if spelled(typed, table.types) else [name.strip() for name in typed.split(",")]
    return table.columns_called(names, "references")


def _only_links(table: Table) -> bool:
    """Tell whether a table holds nothing but two references, and perhaps a serial number."""
    if len(table.references) != 2 or table.chosen.name is not None or table.chosen.text is not None:
        return False
    first, second = (set(reference.columns) for reference in table.references)
    if set(table.key) in (first, second) or first <= second or second <= first:
        return False  # A row that extends another is a thing itself.
    others = [column for column in table.types if column not in first | second]
    return not others or (
        others == table.key[:1] and isinstance(table.types[others[0]], sa.Integer | sa.Uuid)
    )


def _choose_text(table: Table, is_loosely_typed: bool) -> None:
    referring = {column for reference in table.references for column in reference.columns}
    own = [column for column in table.types if column not in referring and not is_secret(column)]
    texts = [column for column in own if _may_be_text(table.types[column], is_loosely_typed)]
    if table.chosen.name is None:
        # A key with no type, or with one that SQLite does not know, is most often a number.
        key = [column for column in table.key if column not in texts or is_text(table.types[column])]
        table.name = name_columns(table.listed.name, texts, key, list(table.types))
    else:
        table.name = table.columns_called(table.chosen.name, "name")
    if table.chosen.text is None:
        table.text = [
            column
            for column in own
            if column in texts
            or is_year(column)
            or isinstance(table.types[column], sa.Date | sa.DateTime | sa.JSON)
        ]
    else:
        table.text = table.columns_called(table.chosen.text, "text")
    table.text = [column for column in table.text if column not in table.name]


def is_text(kind: Any) -> bool:
    return isinstance(kind, sa.String)


def is_binary(kind: Any) -> bool:
    return isinstance(kind, sa.LargeBinary | sa.BINARY | sa.VARBINARY) or "BLOB" in type(kind).__name__


def _may_be_text(kind: Any, is_loosely_typed: bool) -> bool:
    if is_loosely_typed and (
        isinstance(kind, sa.types.NullType) or (type(kind) is sa.NUMERIC and not kind.precision)
    ):
        return True
    return is_text(
        getattr(kind, "item_type", None) or getattr(kind, "data_type", kind)
    )  # Arrays and domains.
