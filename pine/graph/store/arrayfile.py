"""A file of named arrays that is mapped into memory. docs/store.md gives the layout."""

import errno
import json
import math
import mmap
import os
import struct
import sys
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xxhash
from numpy.lib.format import descr_to_dtype, dtype_to_descr

from ...errors import Damaged, InputError
from ..arrays import Array
from .manifest import FORMAT_VERSION

_MAGIC = b"PINEARRS"
_PREFIX = struct.Struct("<8sII")  # The magic, and the header's length and CRC-32.
_ALIGNMENT = 64
_NO_RESERVE = getattr(mmap, "MAP_NORESERVE", 0x4000 if sys.platform == "linux" else 0)  # Named from 3.13.
_WORDS_A_BLOCK = 512


def write_arrays(
    path: Path,
    arrays: Mapping[str, Array],
    about: Mapping[str, Any],
    durable: bool,
    version: int = FORMAT_VERSION,
) -> None:
    """Write arrays and a description. With `durable`, return only when they are on the disk."""
    entries, end = {}, 0
    key = "checksum" if version == 1 else "xxh3"
    for name, array in arrays.items():
        entries[name] = {
            "dtype": dtype_to_descr(array.dtype),
            "shape": array.shape,
            "offset": end,
            key: _CHECKS[key](_bytes_of(array)),
        }
        end += _padded(array.nbytes)
    header = json.dumps({"about": about, "arrays": entries, "bytes": end}).encode()
    header = header.ljust(_padded(_PREFIX.size + len(header)) - _PREFIX.size)
    with open(path, "xb") as file:
        file.write(_PREFIX.pack(_MAGIC, len(header), zlib.crc32(header)) + header)
        for array in arrays.values():
            file.write(_bytes_of(array).data)
            file.write(bytes(_padded(array.nbytes) - array.nbytes))
        if durable:
            file.flush()
            os.fsync(file.fileno())


def map_arrays(path: Path) -> tuple[dict[str, Array], dict[str, Any]]:
    """Return a file's arrays and description, having checked them.

    The arrays are copy-on-write: to Numba they are ordinary arrays, and the file never changes.
    """
    try:
        with open(path, "rb") as file:
            memory = _mapped(file.fileno())
        return _unpack(memory)
    except FileNotFoundError:
        problem = "is missing"
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    except (ValueError, TypeError, KeyError, struct.error):
        problem = "was cut short or altered"
    raise Damaged(f"The store is damaged: {path} {problem}.")


def _mapped(descriptor: int) -> mmap.mmap:
    """Map a file without reserving memory for a copy of it, as it may be larger than memory."""
    try:
        return mmap.mmap(descriptor, 0, mmap.MAP_PRIVATE | _NO_RESERVE, mmap.PROT_READ | mmap.PROT_WRITE)
    except OSError as error:
        if error.errno != errno.ENOMEM:
            raise
    # A strict limit counts every page that could be written. Kernels are then compiled for read-only arrays.
    return mmap.mmap(descriptor, 0, access=mmap.ACCESS_READ)


def _unpack(memory: mmap.mmap) -> tuple[dict[str, Array], dict[str, Any]]:
    magic, length, crc = _PREFIX.unpack_from(memory)
    start = _PREFIX.size + length
    text = memory[_PREFIX.size : start]
    if magic != _MAGIC or zlib.crc32(text) != crc:
        raise ValueError("header")
    header = json.loads(text)
    if start + header["bytes"] != len(memory):
        raise ValueError("length")
    arrays = {}
    for name, entry in header["arrays"].items():
        dtype = descr_to_dtype(entry["dtype"])
        # `frombuffer` refuses Python objects, so nothing here can be a pickle.
        array = np.frombuffer(memory, dtype, math.prod(entry["shape"]), start + entry["offset"])
        key = "xxh3" if "xxh3" in entry else "checksum"
        if _CHECKS[key](_bytes_of(array)) != entry[key]:
            raise ValueError(name)
        arrays[name] = array.reshape(entry["shape"])
    return arrays, header["about"]


def _bytes_of(array: Array) -> Array:
    return np.ascontiguousarray(array).reshape(-1).view(np.uint8)


def _padded(size: int) -> int:
    return -(-size // _ALIGNMENT) * _ALIGNMENT


def _first_checksum(data: Array) -> int:
    """Return version 1's checksum, which misses values that trade places within a block."""
    whole = len(data) - len(data) % (8 * _WORDS_A_BLOCK)
    sums = data[:whole].view("<u8").reshape(-1, _WORDS_A_BLOCK).sum(axis=1).astype("<u8")
    return zlib.crc32(data[whole:].data, zlib.crc32(sums.data))


_CHECKS: dict[str, Callable[[Array], int | str]] = {
    "checksum": _first_checksum,
    "xxh3": lambda data: xxhash.xxh3_64_hexdigest(data.data),
}
