"""What Numba freezes into a kernel's machine code. Cached code is stale when any of that has changed."""

import dis
import enum
import functools
import hashlib
import os
import sys
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core.typing.templates import builtin_registry

_LIBRARIES = {"numba", "numpy", "llvmlite", *sys.stdlib_module_names}
_NUMPY_FUNCTIONS = {value for value in vars(np).values() if isinstance(value, np.ufunc)}
_CONSTANTS = (
    type(None),
    int,
    float,
    complex,
    str,
    bytes,
    slice,
    range,
    np.generic,
    np.dtype,
    numba.types.Type,
    ir.Type,
)


class Unhashable(RuntimeError):
    """A kernel uses something in which a change can't be seen, so its code must not be kept."""


def source_digest(function: Any) -> bytes:
    """Return the digest of a function's file as it was when this was first asked: it may be edited."""
    if "_source_digest" not in vars(function):
        path = function.__code__.co_filename
        status = os.stat(path)
        function._source_digest = _file_digest(path, status.st_mtime_ns, status.st_size)
    digest: bytes = function._source_digest
    return digest


@functools.cache
def _file_digest(path: str, modified: int, size: int) -> bytes:
    return hashlib.sha256(Path(path).read_bytes()).digest()


def _codes_in(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _codes_in(constant)


def loaded_names(function: Any) -> set[str]:
    """Return the global and enclosing names that a function reads, and the attributes it takes of those."""
    names, is_chain = set(), False
    for code in _codes_in(function.__code__):
        for step in dis.get_instructions(code):
            is_attribute = step.opname in ("LOAD_ATTR", "LOAD_METHOD", "EXTENDED_ARG")
            is_chain = step.opname in ("LOAD_GLOBAL", "LOAD_DEREF") or (is_chain and is_attribute)
            if is_chain:
                names.add(step.argval)
    return names


def _is_from_library(value: Any) -> bool:
    module = value.__name__ if isinstance(value, types.ModuleType) else getattr(value, "__module__", None)
    return isinstance(module, str) and module.partition(".")[0] in _LIBRARIES


class Stamp:
    """A digest of a function's file, its defaults, and every value that it reaches by name."""

    def __init__(self, function: Any, salt: bytes, reads_files: bool = True) -> None:
        self._digest, self._reads_files = hashlib.sha256(salt), reads_files
        self.kernels: list[Any] = []
        """The compiled functions that it reaches."""
        self._seen: dict[Any, int] = {}
        self._add_function(function)

    def __str__(self) -> str:
        return self._digest.hexdigest()

    def _note(self, *facts: Any) -> None:
        self._digest.update(repr(facts).encode())

    def _add_function(self, function: Any) -> None:
        if function in self._seen:
            return self._note(self._seen[function])
        self._seen[function] = len(self._seen)
        code = function.__code__
        self._note(
            source_digest(function) if self._reads_files else code.co_code,
            code.co_qualname,
            code.co_firstlineno,
        )
        self._add((function.__defaults__, tuple((function.__kwdefaults__ or {}).items())))
        names = sorted({name for each in _codes_in(code) for name in each.co_names})
        used = [(name, function.__globals__[name]) for name in names if name in function.__globals__]
        used += zip(
            code.co_freevars, (cell.cell_contents for cell in function.__closure__ or ()), strict=True
        )
        modules = set()
        for name, value in used:  # The list grows by the attributes of the modules in it.
            if isinstance(value, types.ModuleType):
                self._note(name, value.__name__)
                if value not in modules and not _is_from_library(value):
                    modules.add(value)
                    used += [(each, getattr(value, each)) for each in names if hasattr(value, each)]
                continue
            try:
                self._note(name)
                self._add(value)
            except Unhashable:
                if name in loaded_names(function):  # Else an attribute only shares its name with a global.
                    raise

    def _add(self, value: Any) -> None:
        if isinstance(value, enum.Enum):
            self._note(value.name)
            self._add(type(value))
        elif isinstance(value, _CONSTANTS):
            self._note(value)
        elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
            self._note(value.dtype, value.shape, value.strides)
            self._digest.update(value.tobytes())
        elif isinstance(value, tuple):
            self._note(len(value), getattr(value, "_fields", None))
            for item in value:
                self._add(item)
        elif isinstance(value, enum.EnumType):
            self._add(tuple((name, member.value) for name, member in vars(value)["_member_map_"].items()))
        elif isinstance(value, type) and issubclass(value, tuple | BaseException):
            self._note(value.__module__, value.__qualname__, getattr(value, "_fields", None))
            self._add(tuple(getattr(value, "_field_defaults", {}).values()))
        else:
            self._add_callable(value)

    def _add_callable(self, value: Any) -> None:
        compiled = getattr(value, "_dispatcher", value)  # A function of `vectorize` wraps one.
        function = getattr(compiled, "py_func", None) or getattr(compiled, "_defn", None)
        if isinstance(function, types.FunctionType):
            self.kernels += [compiled] * hasattr(compiled, "py_func")
            options = getattr(compiled, "targetoptions", {})
            self._note(
                sorted((key, option) for key, option in options.items() if isinstance(option, int | str))
            )
            self._note(getattr(compiled, "locals", None), getattr(value, "_frozen", False) and value.types)
            self._add_function(function)
        elif isinstance(value, np.ufunc) and value in _NUMPY_FUNCTIONS:
            self._note(value)
        elif _is_from_library(value) and hasattr(value, "__qualname__") and not hasattr(value, "class_type"):
            self._note(value.__module__, value.__qualname__)
        elif isinstance(value, types.FunctionType):  # Of `register_jitable` or `overload`.
            self._add_function(value)
            for template in _templates_of(value):
                if not _is_from_library(overload := getattr(template, "_overload_func", value)):
                    self._add_function(overload)
        else:
            raise Unhashable


def _templates_of(function: Any) -> list[Any]:
    kinds = [kind for value, kind in builtin_registry.globals if value is function]
    return [template for kind in kinds for template in getattr(kind, "templates", ())]


def give_own_symbols(function: Any, stamp: str) -> None:
    """Numba names machine code after its function, and one process may hold several versions of that."""
    function.__qualname__ = f"{function.__code__.co_qualname}_{stamp[:16]}"
