"""Conversions between Python, NumPy and Arrow that leave pandas unimported.

Where pandas is installed, ``pa.array``, ``pa.scalar`` and any compute function that is given a Python
value or a NumPy array import it, which takes longer than reading a small graph.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray


def from_numpy(values: NDArray[Any]) -> pa.Array:
    """Wrap a one-dimensional array of numbers or booleans."""
    data = np.packbits(values, bitorder="little") if values.dtype == bool else np.ascontiguousarray(values)
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, pa.py_buffer(data)])


def to_numpy(column: pa.Array | pa.ChunkedArray) -> NDArray[Any]:
    """Return numbers or booleans that have no nulls. A single chunk of numbers is viewed, not copied."""
    if pa.types.is_boolean(column.type):
        return to_numpy(column.cast(pa.uint8())).view(bool)
    dtype = np.dtype(str(column.type).replace("halffloat", "f2").replace("float", "f4"))
    chunks = column.chunks if isinstance(column, pa.ChunkedArray) else [column]
    views = [
        np.frombuffer(c.buffers()[1], dtype, len(c), c.offset * dtype.itemsize) for c in chunks if len(c)
    ]
    return views[0] if len(views) == 1 else np.concatenate([np.empty(0, dtype), *views])


def from_strings(values: Iterable[str]) -> pa.Array:
    """Return an array of strings, which may total 2 GiB."""
    encoded = list(map(str.encode, values))
    offsets = np.zeros(len(encoded) + 1, np.int64)
    np.cumsum(np.fromiter(map(len, encoded), np.int64, len(encoded)), out=offsets[1:])
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.large_string(), len(encoded), buffers).cast(pa.string())


def scalar(value: str | int | float) -> pa.Scalar:
    """Return a value that a compute function can take."""
    return from_strings([value])[0] if isinstance(value, str) else from_numpy(np.array([value]))[0]
