"""The arguments that an algorithm declares, and the check of a query against them."""

import copy
import math
import numbers
import operator
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Generic, TypeVar, get_args, get_origin

from ..errors import InputError, unknown

Value = TypeVar("Value")

_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_NOTHING = ("", "~", "null", "none")


class Vertex(str):
    """The kind of an argument that is a vertex id. A query that names no vertex of the graph is refused."""

    __slots__ = ()


def _to_text(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
        raise TypeError
    text = str(value)
    text.encode()  # Refuses a lone surrogate, which no graph holds and no output can.
    return text


def _to_bool(value: Any) -> bool:
    return _TRUTH[str(value).lower()]


def _to_float(value: Any) -> float:
    number = float(str(value).lower().replace(".inf", "inf"))  # YAML spells infinity ".inf".
    if math.isnan(number):
        raise ValueError
    return number


def _to_int(value: Any) -> int:
    try:
        return int(str(value))
    except ValueError:
        number = _to_float(value)
        if not number.is_integer():
            raise
        return operator.index(int(number))


_KINDS: dict[Any, tuple[Any, str]] = {
    bool: (_to_bool, "true or false"),
    int: (_to_int, "a whole number"),
    float: (_to_float, "a number"),
    str: (_to_text, "text"),
    Vertex: (_to_text, "a vertex id"),
}


class Argument(Generic[Value]):
    """Declares an argument of a query. The algorithm reads its value as an attribute of the same name.

    Parameters
    ----------
    kind
        ``int``, ``float``, ``bool``, ``str``, :class:`Vertex`, or a list of one, such as ``list[str]``.
    default
        Left out, the argument is required.
    help
        One line for ``pine-run --list``.
    minimum, maximum
        Limits of a number, or of a list's length.
    choices
        The values allowed.
    """

    def __init__(
        self,
        kind: type[Value],
        default: Any = ...,
        *,
        help: str = "",
        minimum: float | None = None,
        maximum: float | None = None,
        choices: Sequence[Any] | None = None,
    ) -> None:
        self._is_list = get_origin(kind) is list
        self._item = get_args(kind)[0] if self._is_list else kind
        if self._item not in _KINDS:
            raise TypeError(
                f"an Argument is int, float, bool, str, pine.Vertex or a list of one, not {kind!r}"
            )
        self._default = default
        self._help = help
        self._minimum = minimum
        self._maximum = maximum
        self._choices = choices

    if TYPE_CHECKING:

        def __get__(self, instance: object, owner: type) -> Value: ...

    def _kind_in_words(self) -> str:
        words = _KINDS[self._item][1]
        return f"a list, each {words}" if self._is_list else words

    def _convert(self, name: str, given: Any) -> Any:
        """Return `given` as the declared kind. A config's values arrive as the text that was typed."""
        is_text = self._item in (str, Vertex)
        if self._default is None and (given is None or (not is_text and str(given).lower() in _NOTHING)):
            return None
        convert = _KINDS[self._item][0]
        try:
            if not self._is_list:
                items = [convert(given)]
            elif isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping):
                items = [convert(item) for item in given]
            else:
                items = [] if given is None else [convert(given)]
        except (TypeError, ValueError, KeyError, OverflowError):
            raise InputError(f"{name} must be {self._kind_in_words()}, not {given!r:.80}") from None
        for item in items:
            if self._choices is not None and item not in self._choices:
                raise unknown(name, item, map(str, self._choices))
        size, subject = (len(items), f"the number of {name}") if self._is_list else (items[0], name)
        if self._minimum is not None and size < self._minimum:
            raise InputError(f"{subject} must be at least {self._minimum}, not {size}")
        if self._maximum is not None and size > self._maximum:
            raise InputError(f"{subject} must be at most {self._maximum}, not {size}")
        return items if self._is_list else items[0]


def declared_arguments(algorithm: type) -> dict[str, Argument[Any]]:
    """Return an algorithm's arguments by name, in the order of their declaration."""
    return algorithm._arguments  # type: ignore[attr-defined, no-any-return]


def convert_arguments(algorithm: type, given: Mapping[str, Any]) -> dict[str, Any]:
    """Check and convert the arguments that were given, which may be only some."""
    declared = declared_arguments(algorithm)
    for name in given:
        if name not in declared:
            raise unknown("argument", name, declared)
    return {name: declared[name]._convert(name, value) for name, value in given.items()}


def complete_arguments(algorithm: type, given: Mapping[str, Any]) -> dict[str, Any]:
    """Check a whole query, and return every argument, with the defaults filled in."""
    values = convert_arguments(algorithm, given)
    for name, argument in declared_arguments(algorithm).items():
        if name not in values:
            if argument._default is ...:
                raise InputError(f"the query needs {name!r}: {argument._help or argument._kind_in_words()}")
            values[name] = copy.copy(argument._default)  # The query may change its list.
    return values


def named_vertices(algorithm: type, values: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Return (argument, id) for each vertex that a query names."""
    return [
        (name, vertex)
        for name, argument in declared_arguments(algorithm).items()
        if argument._item is Vertex and values[name] is not None
        for vertex in (values[name] if argument._is_list else [values[name]])
    ]
