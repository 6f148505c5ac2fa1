"""What the threads' own kernels need of the machine: ordered reads and writes, addresses and calls."""

from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import callconv, cgutils
from numba.extending import intrinsic

WORD = ir.IntType(64)


def word_at(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    index = WORD(index) if isinstance(index, int) else index
    return builder.gep(context.make_array(kind)(context, builder, array).data, [index])


def call_address(
    context: Any, builder: Any, address: Any, kinds: Sequence[Any], values: Sequence[Any]
) -> tuple[Any, Any]:
    """Call compiled code that returns an int64. Return Numba's status, and that."""
    shape = context.call_conv.get_function_type(types.int64, kinds)
    function = builder.inttoptr(address, shape.as_pointer())
    return context.call_conv.call_function(builder, function, types.int64, kinds, values)  # type: ignore[no-any-return]


@intrinsic  # type: ignore[untyped-decorator]
def read(context: Any, team: Any, index: Any) -> Any:
    """Read a word. All threads see the calls of this, `swap` and `add` in one order."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load_atomic(word_at(context, builder, team, *values), "seq_cst", 8)

    return types.int64(team, types.int64), generate


def _change(team: Any, operation: str) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.atomic_rmw(
            operation, word_at(context, builder, team, *values[:2]), values[2], "seq_cst"
        )

    return types.int64(team, types.int64, types.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def swap(context: Any, team: Any, index: Any, value: Any) -> Any:
    return _change(team, "xchg")


@intrinsic  # type: ignore[untyped-decorator]
def add(context: Any, team: Any, index: Any, amount: Any) -> Any:
    return _change(team, "add")


def _peek(kind: Any, width: int) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(builder.inttoptr(values[0], ir.IntType(width).as_pointer()))

    return kind(types.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def word_in(context: Any, address: Any) -> Any:
    return _peek(types.int64, 64)


@intrinsic  # type: ignore[untyped-decorator]
def byte_in(context: Any, address: Any) -> Any:
    return _peek(types.uint8, 8)


@intrinsic  # type: ignore[untyped-decorator]
def put_word(context: Any, address: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[1], builder.inttoptr(values[0], WORD.as_pointer()))

    return types.void(types.int64, types.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def copy_bytes(context: Any, target: Any, source: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        target, source = (builder.inttoptr(address, cgutils.voidptr_t) for address in values[:2])
        cgutils.raw_memcpy(builder, target, source, values[2], 1)

    return types.void(types.int64, types.int64, types.int64), generate


def _call_c(builder: Any, name: str, *values: Any) -> None:
    shape = ir.FunctionType(ir.VoidType(), [value.type for value in values])
    builder.call(cgutils.get_or_insert_function(builder.module, shape, name), values)


@intrinsic  # type: ignore[untyped-decorator]
def give_way(context: Any) -> Any:
    """Let any other thread that wants this core have it."""
    return types.void(), lambda context, builder, signature, values: _call_c(builder, "sched_yield")


@intrinsic  # type: ignore[untyped-decorator]
def acquire(context: Any, lock: Any) -> Any:
    """Sleep on one of CPython's own locks, which every platform has and which need no GIL."""
    return types.void(types.int64), lambda context, builder, signature, values: _call_c(
        builder, "PyThread_acquire_lock", values[0], ir.IntType(32)(1)
    )


@intrinsic  # type: ignore[untyped-decorator]
def release(context: Any, lock: Any) -> Any:
    return types.void(types.int64), lambda context, builder, signature, values: _call_c(
        builder, "PyThread_release_lock", values[0]
    )


@intrinsic  # type: ignore[untyped-decorator]
def try_call(context: Any, function: Any, arguments: Any, part: Any) -> Any:
    """Run a part. Return its result, and then zeros or the status and address of its exception."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        status, result = call_address(context, builder, values[0], signature.args[1:], values[1:])
        code = builder.select(status.is_error, builder.sext(status.code, WORD), WORD(0))
        outcome = [result, code, builder.ptrtoint(status.excinfoptr, WORD)]
        return context.make_tuple(builder, signature.return_type, outcome)

    return types.UniTuple(types.int64, 3)(types.int64, types.int64, part), generate


@intrinsic  # type: ignore[untyped-decorator]
def raise_again(context: Any, status: Any, exception: Any) -> Any:
    """Raise what `try_call` caught, if anything, on this thread."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        code = builder.trunc(values[0], callconv.errcode_t)
        caught = context.call_conv._get_return_status(
            builder, code, builder.inttoptr(values[1], callconv.excinfo_ptr_t)
        )
        with cgutils.if_unlikely(builder, caught.is_error):
            context.call_conv.return_status_propagate(builder, caught)

    return types.void(types.int64, types.int64), generate
