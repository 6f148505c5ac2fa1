"""Warnings of an author's likely mistakes, which cost next to nothing to look for."""

import contextlib
import dis
import inspect
import warnings
import zlib
from types import FunctionType, GeneratorType
from typing import Any

import numpy as np

from ..api.algorithm import Program
from ..errors import PineWarning
from ..graph.edges import Edges
from ..graph.fragment import Fragment

_SAMPLES = 16


def warn_at(definition: Any, text: str) -> None:
    """Warn at the first line of an author's function or class."""
    place = ("<unknown>", 0)
    if isinstance(definition, FunctionType):
        place = (definition.__code__.co_filename, definition.__code__.co_firstlineno)
    else:
        with contextlib.suppress(OSError, TypeError):
            place = (inspect.getfile(definition), inspect.getsourcelines(definition)[1])
    warnings.warn_explicit(text, PineWarning, *place, registry={})


def defines(kind: type[Program], hook: str) -> bool:
    method = getattr(kind, hook)
    return callable(method) and method is not getattr(Program, hook)


def warn_of_ignored_hooks(algorithm: type[Program]) -> None:
    for kind in () if algorithm._name_of_phases else algorithm.subtasks.values():
        if kind._name_of_phases:
            warn_at(
                getattr(kind, kind._name_of_phases),
                f"PINE runs only the program's phases, not those of {kind.__name__}: "
                f"give {algorithm.__name__} its own, and call these with `yield from`",
            )
    for hook in ("after_superstep", "on_quiet"):
        if hook in getattr(getattr(getattr(algorithm, hook), "__code__", None), "co_names", ()):
            continue  # The program passes the call on.
        for kind in algorithm.subtasks.values():
            if defines(kind, hook):
                warn_at(
                    getattr(kind, hook),
                    f"PINE calls only the program's {hook}, not that of {kind.__name__}: "
                    f"call it from {algorithm.__name__}.{hook}",
                )


def warn_of_unfinished_phases(program: Program) -> None:
    for name, value in vars(program).items():
        if isinstance(value, GeneratorType) and value.gi_suspended:
            warn_at(
                type(program).on_quiet,
                f"the query ended with self.{name} at a yield, because on_quiet gave no subtask work. "
                "Mark the generator with pine.phases, and PINE runs it to its end",
            )


def may_index_with_none(algorithm: type[Program]) -> bool:
    """Return whether some method calls `fragment.find`, and tests nothing for None."""
    for kind in (algorithm, *algorithm.subtasks.values()):
        for method in (value for base in kind.__mro__ for value in vars(base).values()):
            if isinstance(method, FunctionType) and {"fragment", "find"} <= set(method.__code__.co_names):
                steps = [step.opname for step in dis.get_instructions(method)]
                if not any(step == "IS_OP" or step.endswith("_NONE") for step in steps):
                    return True
    return False


class Guarded(np.ndarray):
    """A variable that refuses None as an index. All that is made from it is a plain array."""

    def __setitem__(self, key: Any, value: Any) -> None:
        if key is None or (type(key) is tuple and key and key[0] is None):
            raise TypeError(
                "None as an index writes every vertex. fragment.find gives None on the workers that "
                "don't own the vertex, so test for that first"
            )
        super().__setitem__(key, value)

    def __getitem__(self, key: Any) -> Any:
        return self.view(np.ndarray)[key]

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else array

    def __reduce_ex__(self, protocol: Any) -> Any:
        return self.view(np.ndarray).__reduce_ex__(protocol)

    def copy(self, order: Any = "C") -> Any:
        return self.view(np.ndarray).copy(order)


class Seal:
    """Notices a change to a fragment's arrays, which every later query would see.

    Read-only arrays would stop programs that pass them to SciPy, or to a kernel with a signature.
    """

    def __init__(self, fragment: Fragment, is_whole: bool) -> None:
        arrays = {name: getattr(fragment, name) for name in ("order", "owners", "remote")}
        for side in ("out_edges", "in_edges")[: 1 + fragment.directed]:
            edges = zip(Edges._fields, getattr(fragment, side), strict=True)
            arrays |= {f"{side}.{name}": array for name, array in edges}
        self._digest: Any = zlib.crc32 if is_whole else np.ndarray.tobytes
        self._arrays = {
            name: array if is_whole else array[:: len(array) // _SAMPLES or 1]
            for name, array in arrays.items()
            if len(array) and array.flags.writeable
        }
        self._digests = list(map(self._digest, self._arrays.values()))

    def check(self, algorithm: type[Program]) -> None:
        before, self._digests = self._digests, list(map(self._digest, self._arrays.values()))
        if before != self._digests:
            name = next(
                name
                for name, *pair in zip(self._arrays, before, self._digests, strict=True)
                if len(set(pair)) > 1
            )
            warn_at(
                algorithm,
                f"{algorithm.__name__} changed fragment.{name} in place, so every later query on this graph "
                "is wrong. Work on a copy, and read the graph again",
            )
