"""The keys of ``graph:`` that choose among a database's tables and columns, checked."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ...errors import InputError, unknown

DATABASE_KEYS = ("tables", "table_columns")


class TableChoices(NamedTuple):
    """What a config says of one table. None leaves a choice to the schema."""

    key: list[str] | None = None
    name: list[str] | None = None
    text: list[str] | None = None
    references: Mapping[str, str | None] = {}
    """What some columns refer to, as typed. None drops the schema's own foreign key."""


class Choices(NamedTuple):
    tables: list[str] | None
    columns: dict[str, TableChoices]


def choices_from(keys: Mapping[str, Any]) -> Choices:
    tables = None if keys.get("tables") is None else _names(keys["tables"], "graph.tables")
    if tables == []:
        raise InputError("graph.tables is empty: name some tables, or leave it out to read all")
    columns = _mapping(keys.get("table_columns"), "graph.table_columns", "{Album: {name: Title}}")
    return Choices(tables, {table: _table_choices(table, given) for table, given in columns.items()})


def _table_choices(table: str, given: Any) -> TableChoices:
    where = f"graph.table_columns.{table}"
    checked: dict[str, Any] = {}
    for role, value in _mapping(given, where, "{name: Title}").items():
        if role not in TableChoices._fields:
            raise unknown("key", role, TableChoices._fields, where)
        if role == "references":
            targets = _mapping(value, f"{where}.references", "{ArtistId: Artist}")
            checked[role] = {
                columns: None if target is None or target is False else str(target)
                for columns, target in targets.items()
            }
        else:
            checked[role] = [] if value is None else _names(value, f"{where}.{role}")
    return TableChoices(**checked)


def _mapping(value: Any, where: str, example: str) -> dict[str, Any]:
    if not isinstance(value, Mapping | None):
        raise InputError(f"{where} must be a mapping such as {example}, not {value!r:.80}")
    return {str(key): item for key, item in (value or {}).items()}


def _names(value: Any, where: str) -> list[str]:
    names = [name.strip() for name in value.split(",")] if isinstance(value, str) else value
    names = names if isinstance(names, list | tuple) else [names]
    if not all(type(name) in (str, int) for name in names):
        raise InputError(f"{where} must be a name or a list of names, not {value!r:.80}")
    return list(map(str, names))
