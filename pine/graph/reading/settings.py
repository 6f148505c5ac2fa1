"""The keys of `graph:` that say how to read, checked."""

import codecs
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Final, Literal

from ...errors import InputError, unknown

FORMATS = (
    *("auto", "edgelist", "triples", "adjacency", "rdf", "mtx", "metis", "dimacs", "graphml", "parquet"),
    *("wordnet", "matrix", "gml", "gexf", "pajek", "json"),
)
DELIMITER_NAMES = {"\t": "tab", ",": "comma", ";": "semicolon", "|": "pipe", " ": "space"}

Column = str | int  # a header name, or a position counted from 1
Wanted = tuple[str, ...] | Literal["all"]  # attributes by name, or by position
ALL: Final = "all"


@dataclass(frozen=True)
class Settings:
    """How to read. None leaves a choice to the file."""

    format: str = "auto"
    directed: bool | None = None
    columns: Mapping[str, Column | None] = field(default_factory=dict)
    header: bool | int | None = None
    vertex_columns: Mapping[str, Any] = field(default_factory=dict)
    vertex_header: bool | int | None = None
    delimiter: str | None = None
    decimal: str | None = None
    quotes: bool | None = None
    encoding: str | None = None
    skip_bad_lines: bool = False
    edge_attributes: Wanted = ()
    vertex_attributes: Wanted = ()

    @property
    def ignores_weights(self) -> bool:
        return self.columns.get("weight", "") is None

    def direction(self, declared: bool | None = None) -> bool:
        """Return whether the graph is directed, given what its file declares."""
        return declared is not False if self.directed is None else self.directed


SETTING_KEYS = tuple(setting.name for setting in fields(Settings))


def settings_from(keys: Mapping[str, Any]) -> Settings:
    """Check the reading keys among `keys`."""
    given = {key: keys[key] for key in SETTING_KEYS if keys.get(key) is not None}
    return Settings(**{key: _CHECKS[key](key, value) for key, value in given.items()})


def _wrong(key: str, value: object, expected: str) -> InputError:
    return InputError(f"graph.{key} must be {expected}, not {value!r}")


def _format(key: str, value: object) -> str:
    name = str(value).lower()
    if name in ("csv", "tsv"):
        raise _wrong(key, value, "auto, edgelist or triples for delimited text")
    if name not in FORMATS:
        raise unknown("format", value, FORMATS, "graph.format")
    return name


def _flag(key: str, value: object, expected: str = "true or false") -> bool:
    word = str(value).lower()
    if word not in ("true", "false", "yes", "no"):
        raise _wrong(key, value, expected)
    return word in ("true", "yes")


def _header(key: str, value: object) -> bool | int:
    if str(value).isdecimal() and int(str(value)) > 0:
        return int(str(value))
    return _flag(key, value, "true, false or the header's line number, counted from 1")


def _delimiter(key: str, value: object) -> str:
    by_name = {name: mark for mark, name in DELIMITER_NAMES.items()} | {"\\t": "\t"}
    mark = by_name.get(str(value).lower(), str(value))
    if len(mark) != 1 or not mark.isascii() or mark.isalnum() or mark in '"\r\n':
        raise _wrong(key, value, "one ASCII punctuation mark, or tab, comma, semicolon, pipe or space")
    return mark


def _decimal(key: str, value: object) -> str:
    mark = {"point": ".", "comma": ","}.get(str(value).lower(), str(value))
    if mark not in (".", ","):
        raise _wrong(key, value, "point or comma")
    return mark


def _encoding(key: str, value: object) -> str:
    try:
        "".encode(str(value))  # also refuses codecs that are not for text, such as zip
        return codecs.lookup(str(value)).name
    except (LookupError, ValueError):
        raise _wrong(key, value, "the name of an encoding, such as utf-8, cp1252 or gbk") from None


def _columns(key: str, value: object) -> dict[str, Any]:
    roles = ("source", "target", "weight", "relation") if key == "columns" else ("id", "text")
    if not isinstance(value, Mapping):
        raise _wrong(key, value, f"a mapping such as {{{roles[0]}: NAME, {roles[1]}: NAME}}")
    checked = {}
    for role, chosen in value.items():
        if role not in roles:
            raise unknown("key", role, roles, f"graph.{key}")
        if role == "text":
            listed = chosen if isinstance(chosen, list | tuple) else [] if chosen is None else [chosen]
            chosen = [_column(f"{key}.text", column) for column in listed]
        elif role in ("weight", "relation") and (chosen is None or chosen is False):
            chosen = None
        else:
            chosen = _column(f"{key}.{role}", chosen)
        checked[role] = chosen
    return checked


def _column(key: str, value: object) -> Column:
    if isinstance(value, str) or (type(value) is int and value > 0):
        return value
    raise _wrong(key, value, "a column's name, or its position counted from 1")


def _attributes(key: str, value: object) -> Wanted:
    if isinstance(value, bool | str) and str(value).lower() in (ALL, "true", "none", "false"):
        return ALL if str(value).lower() in (ALL, "true") else ()
    if isinstance(value, str):
        value = [name.strip() for name in value.split(",")]
    names = list(value) if isinstance(value, list | tuple) else [value]
    if not all((isinstance(name, str) and name) or (type(name) is int and name > 0) for name in names):
        raise _wrong(key, value, "all, or a list of columns by name or by position, counted from 1")
    return tuple(dict.fromkeys(map(str, names)))


_CHECKS: dict[str, Any] = {
    "format": _format,
    "directed": _flag,
    "columns": _columns,
    "header": _header,
    "vertex_columns": _columns,
    "vertex_header": _header,
    "delimiter": _delimiter,
    "decimal": _decimal,
    "quotes": _flag,
    "encoding": _encoding,
    "skip_bad_lines": _flag,
    "edge_attributes": _attributes,
    "vertex_attributes": _attributes,
}
