"""Which of a table's columns are kept as attributes, and under what names."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

import pyarrow as pa

from ..columns import headers
from ..settings import ALL, Wanted
from ..tables import Piece

_NEO4J_TYPE = re.compile(
    r"(?i)(?<=.):(int|long|float|double|boolean|byte|short|char|string|(local)?(date|time|datetime))(\[\])?$"
)
_Made = tuple[pa.Array, str | None]


class Kept(NamedTuple):
    """An attribute that a column gives."""

    name: str
    column: int
    decimal: str | None = None
    """As `Piece.decimal`."""


def choose(wanted: Wanted, names: Sequence[str], ids: Collection[int] = ()) -> list[Kept]:
    """Return the columns that are asked for. Another file may have those that are not found here."""
    if wanted != ALL:
        places = {name: headers.locate(name, names) for name in wanted}
        return [Kept(name, column) for name, column in places.items() if column is not None]
    kept: dict[str, int] = {}
    for column, name in enumerate(names):
        if column not in ids and not headers.is_index(name):
            name = _NEO4J_TYPE.sub("", name)
            kept[f"{name}_{column + 1}" if name in kept else name] = column
    return [Kept(name, column) for name, column in kept.items()]


def offered(wanted: Wanted, names: Sequence[str]) -> list[Piece]:
    """Return pieces without rows, from which a name that no file has gets its suggestions."""
    return [] if wanted == ALL or not wanted else [Piece(name, pa.nulls(0)) for name in names if name]


def made_pieces(
    wanted: Wanted, names: Sequence[str], make: Callable[[int], _Made], owners: pa.Array | None = None
) -> list[Piece]:
    """Return the pieces that are asked for. `make` gives a column's values and their `Piece.decimal`."""
    return offered(wanted, names) + [Piece(name, *make(at), owners) for name, at, _ in choose(wanted, names)]


def as_pieces(
    wanted: Wanted, columns: Mapping[str, pa.Array], decimal: str | None = None, owners: pa.Array = None
) -> list[Piece]:
    """The same, of a format that has its columns at hand."""
    names = list(columns)
    return made_pieces(wanted, names, lambda at: (columns[names[at]], decimal), owners)
