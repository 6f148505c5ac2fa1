"""A compiled scan of plain rows: all of one width, with no quotes and no comments.

It gives the same columns as `Fields` several times faster, and gives up on whatever else it meets.
Positions are unsigned, which spares Numba's test for an index from the end on every byte.
"""

import functools
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ....compiled.kernel import kernel
from ...arrays.arrow import from_numpy
from .fields import decoded

_TAB, _NEWLINE, _RETURN, _SPACE, _HASH, _PERCENT, _ZERO = map(ord, "\t\n\r #%0")
_MOST_DIGITS = 18
_ONE = np.uint64(1)
_compiling = threading.Lock()


def scan(data: bytes, delimiter: str, width: int, wanted: Sequence[int]) -> dict[int, pa.Array] | None:
    """Return the wanted columns, as int64 where that loses nothing, or None if a row is not plain."""
    if b'"' in data:
        return None
    with _compiling:  # Blocks are read on several threads, but only one may load or compile a kernel.
        _load_kernels()
    return _scan(data, delimiter, width, wanted)


@functools.cache
def _load_kernels() -> None:
    _scan(b"a\n", " ", 1, [0])


def _scan(data: bytes, delimiter: str, width: int, wanted: Sequence[int]) -> dict[int, pa.Array] | None:
    text = np.frombuffer(data, np.uint8)
    fields = width * int(np.count_nonzero(text == _NEWLINE))
    if fields > len(data):
        return None
    numbers, bounds = np.empty(fields, np.int64), np.empty(2 * fields, np.uint32)
    rows = _split(text, ord(delimiter), width, numbers, bounds)
    if rows <= 0:
        return None
    columns = {}
    for column in wanted:
        integers = numbers[column : rows * width : width]
        if integers[0] >= 0 and (integers := integers.copy()).min() >= 0:
            columns[column] = from_numpy(integers)
            continue
        offsets, characters = np.zeros(rows + 1, np.int32), np.empty(len(data), np.uint8)
        _gather(text, bounds[2 * column :], 2 * width, offsets, characters)
        joined = characters[: offsets[-1]].tobytes()
        cells = pa.Array.from_buffers(pa.binary(), rows, [None, pa.py_buffer(offsets), pa.py_buffer(joined)])
        try:
            columns[column] = cells.view(pa.string()) if joined.isascii() else decoded(cells)
        except pa.ArrowInvalid:
            return None
    return columns


@kernel(inline=True, allocates=False)
def _is_control(byte: Any) -> bool:
    """Tell a byte that is part of an id from the blanks around it."""
    return byte < _SPACE and not _TAB <= byte <= _RETURN


@kernel(allocates=False)
def _split(
    text: NDArray[np.uint8],
    delimiter: int,
    width: int,
    numbers: NDArray[np.int64],
    bounds: NDArray[np.uint32],
) -> int:
    """Find each field's start, end and number, which is -1 if it doesn't spell the field exactly.

    Return how many rows there are, or -1. The line break that ends `text` stops every loop.
    """
    at = field = np.uint64(0)
    rows = column = 0
    by_blanks = delimiter == _SPACE
    highest_blank = _SPACE if by_blanks else -1
    while at < np.uint64(len(text)):
        byte = np.int64(text[at])
        if byte <= _PERCENT:
            if byte == _NEWLINE and (column == 0 or by_blanks):
                if column != 0 and column != width:
                    return -1
                rows, column, at = rows + (column > 0), 0, at + _ONE
                continue
            if byte <= _SPACE and byte != _NEWLINE and (by_blanks or byte != delimiter):
                if _is_control(byte):
                    return -1
                at += _ONE
                continue
            if column == 0 and (byte == _HASH or byte == _PERCENT):  # noqa: SIM109
                return -1
        if column == width:
            return -1

        start, first, number = at, byte, np.int64(0)
        while _ZERO <= byte <= _ZERO + 9:
            number = 10 * number + byte - _ZERO
            at += _ONE
            byte = np.int64(text[at])
        digits = np.int64(at - start)
        while byte != delimiter and byte != _NEWLINE and byte > highest_blank:
            at += _ONE
            byte = np.int64(text[at])
        end = at
        while end > start and text[end - _ONE] <= _SPACE:
            end -= _ONE
            if _is_control(text[end]):
                return -1
        if byte != delimiter and byte != _NEWLINE and _is_control(byte):
            return -1
        is_exact = (digits == np.int64(end - start)) & (digits > 0) & (digits <= _MOST_DIGITS)
        numbers[field] = number if is_exact & ((first != _ZERO) | (digits == 1)) else -1
        bounds[field + field], bounds[field + field + _ONE] = start, end
        field, column, at = field + _ONE, column + 1, at + _ONE

        if byte == _NEWLINE:
            if column != width:
                return -1
            rows, column = rows + 1, 0
    return rows


@kernel(allocates=False)
def _gather(
    text: NDArray[np.uint8],
    bounds: NDArray[np.uint32],
    step: int,
    offsets: NDArray[np.int32],
    characters: NDArray[np.uint8],
) -> None:
    """Copy the fields of one column end to end."""
    filled = np.uint64(0)
    for row in range(len(offsets) - 1):
        at, end = np.uint64(bounds[row * step]), np.uint64(bounds[row * step + 1])
        while at < end:
            characters[filled] = text[at]
            at, filled = at + _ONE, filled + _ONE
        offsets[row + 1] = filled
