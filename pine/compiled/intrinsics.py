"""Processor instructions that Numba has no name for."""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

BLOCK = 64


def _prefetch(context: Any, array: Any, index: Any) -> Any:
    return _fetch(array, index, is_write=False)


def _prefetch_to_write(context: Any, array: Any, index: Any) -> Any:
    return _fetch(array, index, is_write=True)


def _fetch(array: Any, index: Any, is_write: bool) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        offset = context.cast(builder, arguments[1], index, numba.intp)
        address = builder.bitcast(builder.gep(data, [offset]), cgutils.voidptr_t)
        word = ir.IntType(32)
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        instruction = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        builder.call(instruction, [address, word(int(is_write)), word(3), word(1)])  # Keep close, data.
        return context.get_dummy_value()

    return numba.void(array, index), generate


def _trailing_zeros(context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return numba.int64(numba.int64), generate


def _count_ones(context: Any, word: Any) -> Any:
    return numba.int64(numba.int64), lambda context, builder, signature, arguments: builder.ctpop(
        arguments[0]
    )


def _count_ones_in_python(word: int) -> int:
    """Return how many bits of a 64-bit word are set. For use inside a kernel."""
    return (int(word) & 2**64 - 1).bit_count()


def _compare_blocks(context: Any, left: Any, right: Any, start: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        blocks, pointer = [], ir.VectorType(context.get_data_type(left.dtype), BLOCK).as_pointer()
        for kind, array in zip((left, right), arguments, strict=False):
            first = builder.gep(context.make_array(kind)(context, builder, array).data, [arguments[2]])
            blocks.append(builder.load(builder.bitcast(first, pointer), align=1))
        return builder.bitcast(builder.icmp_unsigned("!=", *blocks), ir.IntType(BLOCK))

    return numba.int64(left, right, numba.intp), generate


def _compare_in_python(left: Any, right: Any, start: int) -> int:
    """Return a bit for each of 64 places, set where two contiguous arrays of integers differ."""
    block = slice(start, start + BLOCK)
    return sum(1 << int(place) for place in (left[block] != right[block]).nonzero()[0])


def _prefetch_in_python(array: Any, index: int) -> None:
    """Hint that ``array[index]`` will be read soon. Any index is safe. For use inside a kernel."""


def _trailing_zeros_in_python(word: int) -> int:
    """Return the position of the lowest set bit of a 64-bit word. For use inside a kernel."""
    return (int(word) & -int(word)).bit_length() - 1 if word else 64


prefetch = prefetch_to_write = _prefetch_in_python
trailing_zeros = _trailing_zeros_in_python
count_ones = _count_ones_in_python
differing_places = _compare_in_python
if not numba.config.DISABLE_JIT:
    prefetch = intrinsic(_prefetch)
    prefetch_to_write = intrinsic(_prefetch_to_write)  # It takes the line from the other cores too.
    trailing_zeros = intrinsic(_trailing_zeros)
    differing_places = intrinsic(_compare_blocks)  # One vector comparison: Numba makes none of a loop.
    prefetch.__doc__ = _prefetch_in_python.__doc__
    trailing_zeros.__doc__ = _trailing_zeros_in_python.__doc__
    count_ones = intrinsic(_count_ones)
    count_ones.__doc__ = _count_ones_in_python.__doc__
