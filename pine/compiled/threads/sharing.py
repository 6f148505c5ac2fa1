"""`share`: packs a kernel's arguments, so that any thread can call the kernel on a part of a range."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.core.extending import _Intrinsic

from ..kernel import kernel as compile_kernel
from .layout import HAS_RACED, HUB_COUNT, LARGEST_GRAIN, LEAD, Part, Threads
from .machine import WORD, call_address, word_at

TEAM = types.Array(types.int64, 1, "C")
PART = types.NamedTuple((*[types.int64] * 3, types.boolean, types.int64, TEAM), Part)
LEAD_ARGUMENTS = (TEAM, *[types.int64] * 5)

_RACE = (
    "in the kernel {}, two threads changed the same place of an array, so one change could be lost. "
    "Use atomic_add, atomic_min, atomic_max or atomic_or there, and pass the part to append, post and enlist"
)


class _Call(NamedTuple):
    """A kernel, and the types of what it gets after its part."""

    kernel: Any
    signature: Any
    given: Any


def _share_alone(
    threads: Threads, kernel: Callable[..., Any], count: int, grain: int, *arguments: Any
) -> int:
    """Call ``kernel(part, *arguments)`` on the worker's threads, for parts that make up ``range(count)``.

    It returns when all are done, with the sum of the integers that they returned. If one raises, so does
    this. Call it in Python, or in a kernel, where it takes well under a microsecond. A shared kernel
    can't call it again.

    Parameters
    ----------
    threads
        The algorithm's ``self.threads``.
    kernel
        Its first parameter is a :class:`Part`. Its results must not depend on how the range is cut.
    count
        The length of the range.
    grain
        The fewest items that are worth handing to another thread: about ten microseconds of work.
        A range of less than twice that stays on this thread.
    """
    return int(kernel(Part(0, count, 0, False, 0, threads.team), *arguments) or 0)


def _define(context: Any, threads: Any, kernel: Any, count: Any, grain: Any, *arguments: Any) -> Any:
    if getattr(threads, "instance_class", None) is not Threads or not isinstance(kernel, types.Dispatcher):
        raise TypingError("share takes self.threads, a kernel, a count, a grain and the kernel's arguments")
    signature = context.resolve_function_type(kernel, (PART, *arguments), {})
    if not isinstance(signature.return_type, types.Integer | types.Boolean | types.NoneType):
        raise TypingError(f"a shared kernel returns an integer or nothing, not {signature.return_type}")
    call = _Call(kernel, signature, types.StarArgTuple.from_types(arguments))

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return _generate(context, builder, call, builder.extract_value(values[0], 1), *values[2:])

    return types.int64(threads, kernel, types.int64, types.int64, call.given), generate


def _generate(context: Any, builder: Any, call: _Call, team: Any, count: Any, grain: Any, given: Any) -> Any:
    def word(index: int) -> Any:
        return builder.load(word_at(context, builder, TEAM, team, index))

    grain = builder.select(builder.icmp_signed("<", grain, word(LARGEST_GRAIN)), grain, word(LARGEST_GRAIN))
    is_large = builder.icmp_signed(">=", count, builder.add(grain, grain))
    is_shared = builder.and_(is_large, cgutils.is_not_null(builder, word(LEAD)))
    total = cgutils.alloca_once_value(builder, WORD(0))
    with builder.if_then(builder.not_(is_shared)):
        whole = context.make_tuple(builder, PART, [WORD(0), count, WORD(0), cgutils.false_bit, WORD(0), team])
        builder.store(_run_part(context, builder, call, whole, given), total)
    # A part that ran alone may have left hubs for all.
    with builder.if_then(builder.or_(is_shared, cgutils.is_not_null(builder, word(HUB_COUNT)))):
        pack = cgutils.alloca_once_value(builder, given)
        job = [_outline(context, builder.module, call), pack, _table(builder.module, call.given, given.type)]
        values = [team, *(builder.ptrtoint(each, WORD) for each in job)]
        values += [builder.select(is_shared, count, WORD(0)), grain]
        status, result = call_address(context, builder, word(LEAD), LEAD_ARGUMENTS, values)
        with cgutils.if_unlikely(builder, status.is_error):
            context.call_conv.return_status_propagate(builder, status)
        with cgutils.if_unlikely(builder, cgutils.is_not_null(builder, word(HAS_RACED))):
            message = _RACE.format(call.kernel.dispatcher.py_func.__name__)
            context.call_conv.return_user_exc(builder, RuntimeError, (message,))
        builder.store(builder.add(builder.load(total), result), total)
    return builder.load(total)


def _run_part(context: Any, builder: Any, call: _Call, part: Any, given: Any) -> Any:
    kinds, returned = call.signature.args[1:], call.signature.return_type
    values = [
        context.cast(builder, builder.extract_value(given, place), call.given[place], kind)
        for place, kind in enumerate(kinds)
    ]
    result = context.get_function(call.kernel, call.signature)(builder, [part, *values])
    return WORD(0) if returned is types.none else context.cast(builder, result, returned, types.int64)


def _outline(context: Any, module: Any, call: _Call) -> Any:
    """Return a function of the packed arguments' address and a part. Every kernel's has the same type."""
    kinds, convention = (types.int64, PART), context.call_conv
    shape = convention.get_function_type(types.int64, kinds)
    function = ir.Function(module, shape, module.get_unique_name("pine.part"))
    function.linkage = "internal"
    builder = ir.IRBuilder(function.append_basic_block())
    address, part = convention.decode_arguments(builder, kinds, function)
    given = builder.load(builder.inttoptr(address, context.get_value_type(call.given).as_pointer()))
    convention.return_value(builder, _run_part(context, builder, call, part, given))
    return function


def _table(module: Any, given: Any, packed: Any) -> Any:
    """Return a row for each array that can be written, and then -1. See `jobs` for the columns."""

    def offset(path: tuple[int, ...] | None) -> Any:
        if path is None:
            return WORD(-1)
        return packed.as_pointer()(None).gep([ir.IntType(32)(step) for step in (0, *path)]).ptrtoint(WORD)

    words = [offset(path) for row in _rows(given, ()) for path in row] + [WORD(-1)]
    return cgutils.global_constant(module, "pine.arrays", ir.ArrayType(WORD, len(words))(words))


def _rows(kind: Any, path: tuple[int, ...]) -> Iterator[tuple[tuple[int, ...] | None, ...]]:
    if isinstance(kind, types.Array) and kind.mutable and kind.layout == "C":
        yield path, None, None
    elif isinstance(kind, types.BaseTuple):
        for place, member in enumerate(kind):
            yield from _rows(member, (*path, place))
        if names := getattr(getattr(kind, "instance_class", None), "_filled_in_blocks", None):
            yield tuple(name and (*path, kind.fields.index(name)) for name in names())


class _Share(_Intrinsic):  # type: ignore[misc]
    """An intrinsic that Python can call too."""

    def __call__(self, threads: Threads, kernel: Any, count: int, grain: int, *arguments: Any) -> Any:
        if not isinstance(threads, Threads) or not hasattr(kernel, "targetoptions"):
            raise TypeError("share takes self.threads, a kernel, a count, a grain and the kernel's arguments")
        if "_shared" not in vars(kernel):
            kernel._shared = _caller_of(kernel)
        return kernel._shared(threads, int(count), int(grain), arguments)


def _caller_of(kernel: Any) -> Any:
    def call(threads: Threads, count: int, grain: int, arguments: tuple[Any, ...]) -> int:
        return share(threads, kernel, count, grain, *arguments)

    call.__module__, call.__name__ = kernel.py_func.__module__, kernel.py_func.__name__
    return compile_kernel(allocates=kernel.targetoptions.get("_nrt", True))(call)


share = _share_alone
if not numba.config.DISABLE_JIT:
    share = _Share("share", _define)
    share._register()
    share.__doc__, share.__wrapped__ = _share_alone.__doc__, _share_alone
