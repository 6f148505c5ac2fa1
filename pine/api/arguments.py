"""The arguments that an algorithm declares, and the check of a query against them."""

import copy
import datetime
import functools
import math
import numbers
import operator
from collections.abc import Iterable, Mapping, Sequence
from types import UnionType
from typing import TYPE_CHECKING, Any, Generic, TypeVar, get_args, get_origin

from ..errors import InputError, unknown
from .results import VertexValues

Value = TypeVar("Value")

_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_IMMUTABLE = (type(None), int, float, str)
_DEEPEST = 32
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


def _to_vertex_values(value: Any) -> Any:
    if isinstance(value, VertexValues):
        return value
    if not hasattr(value, "items"):  # A pandas Series is no Mapping.
        raise TypeError
    return {_to_text(vertex): _to_number(item) for vertex, item in value.items() if item is not None}


def _to_number(value: Any) -> Any:
    if isinstance(value, numbers.Real) or hasattr(value, "tolist"):
        return _to_plain(value, 0)
    try:
        return int(str(value))
    except ValueError:
        return _to_bool(value) if str(value).lower() in _TRUTH else _to_float(value)


_KINDS: dict[Any, tuple[Any, str]] = {
    bool: (_to_bool, "true or false"),
    int: (_to_int, "a whole number"),
    float: (_to_float, "a number"),
    str: (_to_text, "text"),
    Vertex: (_to_text, "a vertex id"),
    VertexValues: (_to_vertex_values, "a per-vertex result, or a mapping from vertex ids to numbers"),
    object: (lambda value: _to_plain(value, _DEEPEST), "plain data"),
}


def _to_plain(value: Any, depth: int) -> Any:
    if isinstance(value, str):
        return _to_text(value)
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, int | float | datetime.date | None):
        return value
    if not depth or not isinstance(value, Mapping | list | tuple):
        raise TypeError
    if isinstance(value, Mapping):
        return {_to_text(key): _to_plain(item, depth - 1) for key, item in value.items()}
    return [_to_plain(item, depth - 1) for item in value]


@functools.cache
def _parts(kind: Any) -> tuple[Any, Any]:
    """Return ``list`` or ``dict`` and the kind of what it holds, or else None and the kind."""
    outer, inner = get_origin(kind) or kind, get_args(kind)
    if outer is UnionType and [_parts(arm)[0] for arm in inner] == [list, dict]:
        return _parts(inner[0])
    if outer is list or (outer is dict and inner[:1] in ((), (str,), (Vertex,))):
        return outer, inner[-1] if inner else object
    return None, kind


def _arm(kind: Any, given: Any) -> Any:
    """Return the kind that `given` is read as, where both a list and a mapping are allowed."""
    return get_args(kind)[isinstance(given, Mapping)] if isinstance(kind, UnionType) else kind


def _innermost(kind: Any) -> Any:
    outer, inner = _parts(kind)
    if outer is None and inner not in _KINDS:
        raise TypeError(
            f"an Argument is int, float, bool, str, pine.Vertex or a list of one, "
            f"or a dict from str to one, not {kind!r}"
        )
    if outer and inner is VertexValues:
        raise TypeError("an Argument is one pine.VertexValues, not several: give each its own")
    return _innermost(inner) if outer else inner


def _in_words(kind: Any) -> str:
    outer, inner = _parts(kind)
    if outer is None:
        return _KINDS[inner][1]
    if isinstance(kind, UnionType):
        return ", or ".join(map(_in_words, get_args(kind)))
    start = "a list" if outer is list else "a mapping" + " from vertex ids" * _has_vertex_keys(kind)
    return start if inner is object else f"{start}, each {'value ' * (outer is dict)}{_in_words(inner)}"


def _has_vertex_keys(kind: Any) -> bool:
    return get_origin(kind) is dict and get_args(kind)[0] is Vertex


def _mentions_vertices(kind: Any) -> bool:
    return kind is Vertex or any(map(_mentions_vertices, get_args(kind)))


def _vertices_in(kind: Any, value: Any) -> list[str]:
    kind = _arm(kind, value)
    outer, inner = _parts(kind)
    if outer is None:
        return [value] if inner is Vertex else []
    found = list(value) if _has_vertex_keys(kind) else []
    for item in value.values() if outer is dict else value:
        found += _vertices_in(inner, item)
    return found


def _converted(kind: Any, given: Any) -> Any:
    outer, inner = _parts(_arm(kind, given))
    if outer is None:
        return _KINDS[inner][0](given)
    if outer is dict:
        if not isinstance(given, Mapping):
            raise TypeError
        return {_to_text(key): _converted(inner, value) for key, value in given.items()}
    if not isinstance(given, Iterable) or isinstance(given, str | bytes | Mapping):
        given = [] if given is None else [given]
    return [_converted(inner, item) for item in given]


def _leaves(value: Any) -> list[Any]:
    if isinstance(value, list | dict):
        return [
            leaf for item in (value.values() if isinstance(value, dict) else value) for leaf in _leaves(item)
        ]
    return [value]


def _is_nothing(given: Any) -> bool:
    return isinstance(given, str) and given.lower() in _NOTHING


class Argument(Generic[Value]):
    """Declares an argument of a query. The algorithm reads its value as an attribute of the same name.

    Parameters
    ----------
    kind
        ``int``, ``float``, ``bool``, ``str``, :class:`Vertex`, or a list or a mapping of any kind, such as
        ``list[str]`` or ``dict[str, list[Vertex]]``. A bare ``list`` or ``dict`` holds any plain data.
        A mapping's keys may be vertices too, and ``list[Vertex] | dict[Vertex, float]`` takes either form.
        :class:`VertexValues` takes an earlier result, or a mapping from ids to numbers, and the algorithm
        gets an array over its local vertices, mirrors included, with NaN for a vertex that is left out.
        Values that are vertices come as positions, with -1 for one that this graph lacks.
    default
        Left out, the argument is required.
    help
        One line for ``pine-run --list``.
    minimum, maximum
        Limits of a number, or of the length of a list or a mapping.
    choices
        The values allowed.
    unless
        The name of another argument. Where that is given, this required one may be left out, and is None.
    """

    def __init__(
        self,
        kind: type[Value] | UnionType,
        default: Any = ...,
        *,
        help: str = "",
        minimum: float | None = None,
        maximum: float | None = None,
        choices: Sequence[Any] | None = None,
        unless: str | None = None,
    ) -> None:
        self._kind, self._item = kind, _innermost(kind)
        self._is_list, self._is_mapping = (_parts(_arm(kind, each()))[0] is each for each in (list, dict))
        self._names_vertices = _mentions_vertices(kind)
        self._unless = unless
        self._default = default
        self._help = help
        self._minimum = minimum
        self._maximum = maximum
        self._choices = choices

    if TYPE_CHECKING:

        def __get__(self, instance: object, owner: type) -> Value: ...

    def _kind_in_words(self) -> str:
        return _in_words(self._kind)

    def _convert(self, name: str, given: Any) -> Any:
        """Return `given` as the declared kind. A config's values arrive as the text that was typed."""
        is_text = self._item in (str, Vertex) and (self._is_list or not self._is_mapping)
        if self._default is None and (given is None or (not is_text and _is_nothing(given))):
            return None
        try:
            value = _converted(self._kind, given)
        except (TypeError, ValueError, KeyError, OverflowError, RecursionError):
            raise InputError(f"{name} must be {self._kind_in_words()}, not {given!r:.80}") from None
        if self._choices is not None:
            for item in _leaves(value):
                if item not in self._choices:
                    raise unknown(name, item, map(str, self._choices))
        has_length = self._is_list or self._is_mapping
        size, subject = (len(value), f"the number of {name}") if has_length else (value, name)
        if self._minimum is not None and size < self._minimum:
            raise InputError(f"{subject} must be at least {self._minimum}, not {size}")
        if self._maximum is not None and size > self._maximum:
            raise InputError(f"{subject} must be at most {self._maximum}, not {size}")
        return value


VIEW_ARGUMENTS: dict[str, Argument[Any]] = {
    "direction": Argument(str, "out", choices=("out", "in", "both"), help="which way edges are followed"),
    "relations": Argument(list[str], None, minimum=1, help="follow only the edges that have one of these"),
    "weight": Argument(str, None, help="the edge attribute to use as the length"),
}
"""What an algorithm with ``views=True`` takes besides its own arguments."""


def view_of(algorithm: type, values: Mapping[str, Any]) -> dict[str, Any]:
    """Return what a query asks of `Fragment.view`, less the defaults."""
    view = {name: values[name] for name in algorithm._views} | algorithm._fixed_view  # type: ignore[attr-defined]
    return {name: value for name, value in view.items() if value != VIEW_ARGUMENTS[name]._default}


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
            default = argument._default
            if default is ... and not (argument._unless and values.get(argument._unless)):
                other = f", or {argument._unless!r}" if argument._unless else ""
                raise InputError(
                    f"the query needs {name!r}{other}: {argument._help or argument._kind_in_words()}"
                )
            # The query may change its list.
            values[name] = (
                default
                if isinstance(default, _IMMUTABLE)
                else None
                if default is ...
                else copy.deepcopy(default)
            )
    return values


def named_vertices(algorithm: type, values: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Return (argument, id) for each vertex that a query names."""
    return [
        (name, vertex)
        for name, argument in declared_arguments(algorithm).items()
        if argument._names_vertices and values[name] is not None
        for vertex in _vertices_in(argument._kind, values[name])
    ]


def per_vertex_arguments(algorithm: type, values: Mapping[str, Any]) -> list[str]:
    declared = declared_arguments(algorithm).items()
    return [
        name for name, argument in declared if argument._item is VertexValues and values[name] is not None
    ]
