"""Changes to an array that several threads may make at once. A part that runs alone pays nothing for them."""

from collections.abc import Callable
from typing import Any

import numba
from numba import types
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.extending import intrinsic

from .layout import IS_WATCHED, MARK_COUNT, MARKS, Part
from .machine import WORD, word_at


def _atomic(operation: str, array: Any, index: Any, part: Any) -> Any:
    name = f"atomic_{operation}"
    if getattr(part, "instance_class", None) is not Part:
        raise TypingError(f"{name} takes an array, an index, a value, and last the kernel's part")
    if not isinstance(array, types.Array) or array.ndim != 1 or not array.mutable:
        raise TypingError(f"{name} needs an array of one dimension that can be written, such as rows[vertex]")
    if not isinstance(index, types.Integer):
        raise TypingError(f"the index of {name} must be an integer, not {index}")
    kind = array.dtype
    is_float = isinstance(kind, types.Float)
    if is_float and operation == "add":
        raise TypingError("a sum of floats depends on its order: add whole multiples of a small unit")
    if not isinstance(kind, types.Integer | types.Boolean) and not (is_float and operation != "or"):
        raise TypingError(f"{name} can't change an array of {kind}")
    prefix = "f" if is_float else "" if getattr(kind, "signed", False) else "u"

    def merge(builder: Any, old: Any, value: Any) -> Any:
        if operation in ("add", "or"):
            return (builder.add if operation == "add" else builder.or_)(old, value)
        compare = {"f": builder.fcmp_ordered, "": builder.icmp_signed, "u": builder.icmp_unsigned}[prefix]
        return builder.select(compare("<" if operation == "min" else ">", value, old), value, old)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        items = context.make_array(array)(context, builder, values[0])
        place = cgutils.get_item_pointer(
            context, builder, array, items, [values[1]], boundscheck=context.enable_boundscheck
        )
        value, fields = context.get_value_as_data(builder, kind, values[2]), Part._fields
        old = cgutils.alloca_once(builder, value.type)
        with builder.if_else(builder.extract_value(values[3], fields.index("is_shared"))) as (shared, alone):
            with alone:
                builder.store(builder.load(place), old)
                builder.store(merge(builder, builder.load(old), value), place)
            with shared:
                instruction = prefix * (operation in ("min", "max")) + operation
                builder.store(builder.atomic_rmw(instruction, place, value, "monotonic"), old)
                team = part[fields.index("team")], builder.extract_value(values[3], fields.index("team"))
                _mark_if_watched(context, builder, team, place)
        return context.get_data_as_value(builder, kind, builder.load(old))

    return kind(array, types.int64, kind, part), generate


def _mark_if_watched(context: Any, builder: Any, team: tuple[Any, Any], place: Any) -> None:
    is_watched = builder.load(word_at(context, builder, *team, IS_WATCHED))
    with cgutils.if_unlikely(builder, cgutils.is_not_null(builder, is_watched)):
        mark = builder.and_(builder.lshr(builder.ptrtoint(place, WORD), WORD(3)), WORD(MARK_COUNT - 1))
        builder.store(WORD(1), word_at(context, builder, *team, builder.add(mark, WORD(MARKS))))


def _compiled(in_python: Callable[[Any, Any, Any, Part], Any]) -> Callable[[Any, Any, Any, Part], Any]:
    if numba.config.DISABLE_JIT:
        return in_python
    operation = in_python.__name__.removeprefix("atomic_")

    def define(context: Any, array: Any, index: Any, value: Any, part: Any) -> Any:
        return _atomic(operation, array, index, part)

    define.__name__, define.__doc__ = in_python.__name__, in_python.__doc__
    return intrinsic(define)  # type: ignore[no-any-return]


@_compiled
def atomic_min(array: Any, index: Any, value: Any, part: Part) -> Any:
    """Lower ``array[index]`` to `value` if that is less, and return what was there. For a shared kernel.

    An atomic takes its place from the other cores' caches, so first test whether it would change anything.
    """
    old = array[index]
    array[index] = min(old, value)
    return old


@_compiled
def atomic_max(array: Any, index: Any, value: Any, part: Part) -> Any:
    """Raise ``array[index]`` to `value` if that is more, and return what was there."""
    old = array[index]
    array[index] = max(old, value)
    return old


@_compiled
def atomic_add(array: Any, index: Any, value: Any, part: Part) -> Any:
    """Add to an integer, and return what was there. A sum of floats would depend on the threads' timing."""
    old = array[index]
    array[index] = old + value
    return old


@_compiled
def atomic_or(array: Any, index: Any, value: Any, part: Part) -> Any:
    """Set bits of an integer, or a bool, and return what was there."""
    old = array[index]
    array[index] = old | value
    return old
