"""Control data and results as msgpack, with NumPy arrays, tuples and sets kept as they are."""

from collections.abc import Mapping
from typing import Any

import msgpack
import numpy as np

_ARRAY, _TUPLE, _BIG_INTEGER, _SET, _FROZEN_SET = range(1, 6)
_COLLECTIONS: dict[int, Any] = {_TUPLE: tuple, _SET: set, _FROZEN_SET: frozenset}
_PLAIN: dict[type, Any] = {Mapping: dict, list: list, str: str.__str__, float: float}


def _extend(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        if value.dtype.hasobject:
            return value.tolist()
        dtype = value.dtype.descr if value.dtype.names else value.dtype.str
        return msgpack.ExtType(_ARRAY, pack([dtype, value.shape, value.tobytes()]))
    if isinstance(value, np.generic):
        return value.item()
    for code, collection in _COLLECTIONS.items():
        if isinstance(value, collection):
            return msgpack.ExtType(code, pack(list(value)))
    if isinstance(value, int):
        return msgpack.ExtType(_BIG_INTEGER, str(int(value)).encode())
    for kind, plain in _PLAIN.items():
        if isinstance(value, kind):
            return plain(value)
    raise TypeError(
        f"a {type(value).__name__} can't travel between workers: use numbers, text, lists, dicts and arrays"
    )


def _restore(code: int, data: bytes) -> Any:
    if code == _BIG_INTEGER:
        return int(data)
    content = unpack(data)
    if code in _COLLECTIONS:
        return _COLLECTIONS[code](content)
    dtype, shape, raw = content
    return np.frombuffer(raw, np.dtype(dtype)).reshape(shape).copy()


def pack(value: Any) -> bytes:
    packed: bytes = msgpack.packb(value, default=_extend, strict_types=True, buf_size=1024)
    return packed


def unpack(data: Any) -> Any:
    return msgpack.unpackb(data, ext_hook=_restore, strict_map_key=False)
