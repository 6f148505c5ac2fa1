"""Runs a kernel as plain Python, under NUMBA_DISABLE_JIT, with the arithmetic that it has when compiled.

NumPy differs from Numba in three ways that kernels rely on: a record's fields are no attributes, narrow
integers stay narrow, and a number that does not fit its array is refused rather than cut.
"""

import functools
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

import numpy as np

_is_in_kernel = ContextVar("is_in_kernel", default=False)


def interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(function)
    def call(*arguments: Any, **named: Any) -> Any:
        return _run(function, arguments, named)

    return call


def _run(function: Callable[..., Any], arguments: tuple[Any, ...], named: dict[str, Any]) -> Any:
    if _is_in_kernel.get():
        return function(*arguments, **named)
    outside = _is_in_kernel.set(True)
    try:
        with np.errstate(over="ignore"):
            return _outward(function(*_inward(arguments), **{key: _inward(named[key]) for key in named}))
    finally:
        _is_in_kernel.reset(outside)


class _Array(np.ndarray):
    def __getitem__(self, key: Any) -> Any:
        return _inward(super().__getitem__(key))

    def __setitem__(self, key: Any, value: Any) -> None:
        super().__setitem__(key, _fitted(value, self.dtype))

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return _inward(array.view(np.ndarray)[()] if return_scalar else array)

    def __repr__(self) -> str:
        return repr(self.view(np.ndarray))

    __str__ = __repr__


class _Record:
    def __init__(self, fields: np.void) -> None:
        vars(self)["_fields"] = fields

    def __getitem__(self, name: str) -> Any:
        return _inward(self._fields[name])

    def __setitem__(self, name: str, value: Any) -> None:
        self._fields[name] = _fitted(value, self._fields.dtype[name])

    def __getattr__(self, name: str) -> Any:
        if name not in self._fields.dtype.names:
            raise AttributeError(f"the record has no field {name!r}")
        return self[name]

    __setattr__ = __setitem__

    def __repr__(self) -> str:
        return repr(dict(zip(self._fields.dtype.names, self._fields.item(), strict=True)))


def _inward(value: Any) -> Any:
    if isinstance(value, np.integer):
        return value if isinstance(value, np.uint64) else np.int64(value)
    if isinstance(value, np.ndarray):
        return value.view(_Array)
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(_inward, value))
    return _Record(value) if isinstance(value, np.void) else value


def _outward(value: Any) -> Any:
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(_outward, value))
    if isinstance(value, _Array):
        return value.view(np.ndarray)
    if isinstance(value, _Record):
        return value._fields
    return value.item() if isinstance(value, np.generic) else value


def _fitted(value: Any, dtype: np.dtype[Any]) -> Any:
    if isinstance(value, int | np.integer) and dtype.kind in "iu":
        return np.uint64(int(value) & 2**64 - 1).astype(dtype)
    return value._fields if isinstance(value, _Record) else value
