"""The `kernel` decorator."""

from collections.abc import Callable
from typing import Any, TypeVar, cast, overload

import numba

from .cache import attach_cache
from .explaining import explain_failures
from .frozen import follow_globals
from .interpreted import interpreted
from .lean import LeanKernel
from .staleness import loaded_names

Function = TypeVar("Function", bound=Callable[..., Any])


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(*, inline: bool = False, allocates: bool = True) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, *, inline: bool = False, allocates: bool = True) -> Any:
    """Compile a function with Numba, and keep the machine code on disk.

    This is ``numba.njit`` with a cache that notices a change to a callee in another file, works in a
    read-only install, and lets one worker compile while the others wait.

    Parameters
    ----------
    inline
        Always inline the function into the kernels that call it.
    allocates
        Pass False for a kernel that neither makes, copies nor returns an array, and calls only
        kernels of that kind. It then counts no references, which makes calls with named tuples of
        arrays many times cheaper.
    """

    def compile_lazily(function: Function) -> Function:
        if numba.config.DISABLE_JIT:  # For a debugger to step through.
            return cast(Function, interpreted(function))
        options = {"nogil": True, "forceinline": inline, "_nrt": allocates, "no_cfunc_wrapper": True}
        if allocates or _calls_itself(function):  # A lean kernel's twin can't be compiled inside itself.
            dispatcher = numba.njit(function, **options)
        else:
            dispatcher = LeanKernel(function, {}, {**options, "nopython": True, "boundscheck": None})
        attach_cache(dispatcher)
        explain_failures(dispatcher)
        follow_globals(dispatcher)
        return cast(Function, dispatcher)

    return compile_lazily if function is None else compile_lazily(function)


def _calls_itself(function: Any) -> bool:
    name, code = function.__name__, function.__code__
    return name in (*code.co_names, *code.co_freevars) and name in loaded_names(function)


def recipe(dispatcher: Any) -> tuple[Any, ...] | None:
    """Return how to unpickle a dispatcher as a kernel, if `kernel` made it."""
    if "compile" not in vars(dispatcher):
        return None
    options = dispatcher.targetoptions
    return _rebuild, (dispatcher.py_func, options["forceinline"], options["_nrt"])


def _rebuild(function: Any, inline: bool, allocates: bool) -> Any:
    return kernel(inline=inline, allocates=allocates)(function)
