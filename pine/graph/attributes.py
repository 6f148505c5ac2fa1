"""A column of values that lines up with a fragment's vertices or edges."""

import datetime
import numbers
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import InputError, unknown
from .arrays import Array
from .arrays.strings import Strings

DTYPES = {"integer": np.int64, "number": np.float64, "boolean": np.int8, "date": np.int64, "text": np.int32}
MISSING: dict[str, Any] = {"integer": -(2**63), "number": np.nan, "boolean": -1, "date": -(2**63), "text": -1}
"""How a column of each kind is held, in memory and in a store, and what stands in it for no value."""

RELATION = "relation"
CLOCK = r"(?P<hours>\d{1,3}):(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:\.\d+)?))?(?: ?(?P<half>[ap]m))?"
"""A time of day in lower case. A timetable's hours go on past 24."""
_EPOCH = datetime.datetime(1970, 1, 1)


def blank(kind: str, length: int) -> Array:
    return np.full(length, MISSING[kind], DTYPES[kind])


def are_present(kind: str, column: Array) -> Array:
    present: Array = ~np.isnan(column) if kind == "number" else column != MISSING[kind]
    return present


def column_name(place: int) -> str:
    """Return what the arrays of a graph's attribute are called, since its own name may be any text."""
    return f"attribute_{place}"


class Attribute:
    """One attribute of a fragment's vertices or edges. Its arrays are read-only, and kernels take them.

    Attributes
    ----------
    name : str
    kind : str
        ``"integer"``, ``"number"``, ``"boolean"``, ``"date"`` or ``"text"``.
    values : array
        By kind: int64; float64; bool; int64 microseconds since 1970 in UTC; int32 codes, which are the same
        on every worker and sort as the texts do. Where there is no value: the least int64, NaN, False, the
        least int64, or -1.
    """

    def __init__(self, name: str, kind: str, column: Array, texts: Strings | None = None) -> None:
        self.name, self.kind = name, kind
        self._column, self._texts = column, texts or Strings.blank(0)
        self.values = _read_only(column > 0 if kind == "boolean" else column)

    def __repr__(self) -> str:
        return f"<Attribute {self.name!r}: {self.kind}, {len(self.values):,} values>"

    @cached_property
    def present(self) -> Array:
        """Where there is a value, as a bool array."""
        return _read_only(are_present(self.kind, self._column))

    def encode(self, value: Any) -> int | float | bool:
        """Return a query's value as `values` would hold it. Numbers, dates and times may be text.

        A text that the graph lacks gets a code that nothing has.

        Raises
        ------
        InputError
            If the value is of another kind.
        """
        try:
            if self.kind == "text":
                code = self._texts.find(str(value))
                return -2 if code is None else code
            if self.kind == "boolean":
                return {"true": True, "false": False}[str(value).lower()]
            if self.kind == "date":
                moment = datetime.datetime.fromisoformat(str(value))
                since = moment.replace(tzinfo=None) - _EPOCH - (moment.utcoffset() or datetime.timedelta())
                return since // datetime.timedelta(microseconds=1)
            if self.kind == "number" and (seconds := _seconds(value)) is not None:
                return seconds
            is_whole = isinstance(value, numbers.Integral) or str(value).lstrip("+-").isdecimal()
            return int(value) if is_whole and self.kind == "integer" else float(value)
        except (KeyError, ValueError, TypeError, OverflowError):
            example = {"boolean": "true or false", "date": "a date such as 2024-03-01 08:15"}
            raise InputError(
                f"{self.name} is {example.get(self.kind, 'a number')}, unlike {value!r:.60}"
            ) from None

    def decode(self, values: Any) -> list[Any]:
        """Return some of `values` as numbers, booleans, datetimes or texts, with None for no value."""
        column = np.atleast_1d(values)
        present = are_present(self.kind, column)
        decoded = np.full(len(column), None, object)
        if self.kind == "text":
            present = column >= 0
            decoded[present] = self._texts.pick(column[present])
        else:
            decoded[present] = column[present].astype("M8[us]" if self.kind == "date" else self.values.dtype)
        return list(decoded)

    def _to_arrow(self) -> Any:
        import pyarrow as pa

        column = pa.array(
            self.values.view("M8[us]") if self.kind == "date" else self.values, mask=~self.present
        )
        return self._texts.to_arrow().take(column) if self.kind == "text" else column


class NoSuchAttribute(InputError, KeyError):
    __str__ = InputError.__str__  # A KeyError would show its message in quotes.


def no_such_attribute(name: object, known: Sequence[str], owner: str, where: str = "") -> InputError:
    hint = f"It has none: read the graph with {owner}_attributes."
    if known:
        return NoSuchAttribute(
            f"{unknown(f'{owner} attribute', name, known, where)} "
            f"The graph keeps only those that {owner}_attributes names."
        )
    return NoSuchAttribute(f"{where}{': ' * bool(where)}the graph has no {owner} attribute {name!r}. {hint}")


class Attributes(Mapping[str, Attribute]):
    """The attributes of vertices or of edges by name. Each is lined up when it is first used."""

    def __init__(self, owner: str, names: Sequence[str], make: Callable[[int], Attribute]) -> None:
        self._owner, self._names, self._make = owner, list(names), make
        self._made: dict[str, Attribute] = {}

    def __getitem__(self, name: str) -> Attribute:
        if name not in self._made:
            if name not in self._names:
                raise no_such_attribute(name, self._names, self._owner)
            self._made[name] = self._make(self._names.index(name))
        return self._made[name]

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return f"<{self._owner} attributes {self._names}>"


def _seconds(value: Any) -> float | None:
    """Return a duration or a time of day in seconds, and None for anything else."""
    if isinstance(value, datetime.timedelta | np.timedelta64):
        return float(np.timedelta64(value) / np.timedelta64(1, "s"))
    if not (clock := re.fullmatch(CLOCK, str(value).strip().lower())):
        return None
    hours = int(clock["hours"]) % 12 + 12 * (clock["half"] == "pm") if clock["half"] else int(clock["hours"])
    return 3600 * hours + 60 * int(clock["minutes"]) + float(clock["seconds"] or 0)


def _read_only(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view
