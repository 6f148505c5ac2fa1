"""A compiled scan of the commonest large file: rows of integer ids with a weight.

It is several times faster than `Fields`, and gives up on whatever else it meets.
"""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ...compiled.kernel import kernel
from .arrays import from_numpy

_NEWLINE, _SPACE, _POINT, _ZERO = map(ord, "\n .0")
_MOST_ID_DIGITS = 18
# Up to here the digits and the power of ten are exact floats, so their quotient is correctly rounded.
_MOST_WEIGHT_DIGITS = 15


class _Columns(NamedTuple):
    sources: NDArray[np.int64]
    targets: NDArray[np.int64]
    weights: NDArray[np.float64]  # NaN where the text is not a short decimal
    bounds: NDArray[np.int32]  # of the weights' texts, and of the gaps between them


def scan_numbers(
    data: bytes, delimiter: str, width: int, source: int, target: int, weight: int | None, point: bool
) -> dict[int, pa.Array] | None:
    """Return the three columns by their number, or None if a row is not plain.

    Weights come as text where they need more than the scan knows, or where `point` is not the decimal mark.
    """
    if b'"' in data or b"#" in data or b"%" in data:
        return None
    text = np.frombuffer(data, np.uint8)
    most = np.count_nonzero(text == _NEWLINE)
    found = _Columns(
        np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most), np.empty(2 * most, np.int32)
    )
    rows = _scan(text, ord(delimiter), width, source, target, -1 if weight is None else weight, found)
    if rows <= 0:
        return None
    columns = {source: from_numpy(found.sources[:rows]), target: from_numpy(found.targets[:rows])}
    if weight is not None and point and not np.isnan(found.weights[:rows]).any():
        columns[weight] = from_numpy(found.weights[:rows])
    elif weight is not None:
        buffers = [None, pa.py_buffer(found.bounds), pa.py_buffer(data)]
        cells = pa.Array.from_buffers(pa.string(), 2 * rows - 1, buffers)
        columns[weight] = cells.take(from_numpy(np.arange(0, 2 * rows, 2)))
    return columns if data.isascii() else None


@kernel(allocates=False)
def _scan(text: Any, delimiter: int, width: int, source: int, target: int, weight: int, found: _Columns) -> int:
    """Fill `found` and return the number of rows, or -1. The line break that ends `text` stops every loop."""
    by_blanks = delimiter == _SPACE
    rows = column = at = 0
    while at < len(text):
        byte = text[at]
        if byte <= _SPACE and byte != _NEWLINE and (by_blanks or byte != delimiter):
            at += 1
            continue
        if byte == _NEWLINE and column == 0:
            at += 1
            continue

        start = at
        number = 0
        while _ZERO <= byte <= _ZERO + 9:
            number = 10 * number + (byte - _ZERO)
            at += 1
            byte = text[at]
        digits = at - start
        scale = 1.0
        if byte == _POINT and column == weight and byte != delimiter:
            at += 1
            byte = text[at]
            while _ZERO <= byte <= _ZERO + 9:
                number = 10 * number + (byte - _ZERO)
                scale *= 10.0
                digits += 1
                at += 1
                byte = text[at]
        is_plain = digits > 0
        while byte > _SPACE and byte != delimiter:
            is_plain = False
            at += 1
            byte = text[at]

        if column == weight:
            found.weights[rows] = number / scale if is_plain and digits <= _MOST_WEIGHT_DIGITS else np.nan
            found.bounds[2 * rows] = start
            found.bounds[2 * rows + 1] = at
        elif column == source or column == target:  # noqa: SIM109
            if not is_plain or digits > _MOST_ID_DIGITS or (digits > 1 and text[start] == _ZERO):
                return -1
            if column == source:
                found.sources[rows] = number
            else:
                found.targets[rows] = number
        column += 1

        while byte <= _SPACE and byte != _NEWLINE and (by_blanks or byte != delimiter):
            at += 1
            byte = text[at]
        if byte == _NEWLINE:
            if column != width:
                return -1
            rows += 1
            column = 0
            at += 1
        elif not by_blanks:
            if byte != delimiter:
                return -1
            at += 1
    return rows
