"""Phases: an algorithm written as a generator, and what its `yield` can ask for."""

import inspect
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .declaration import check_choice

Method = TypeVar("Method", bound=Callable[..., Generator[Any, Any, Any]])


def phases(method: Method) -> Method:
    """Mark the generator method that leads a program through its phases.

    Every worker starts it once the PEvals, and all that they set off, have come to rest. It may write and
    :meth:`~Program.reset` variables and send messages. Each ``yield`` waits until all is quiet again, and
    the query goes on until the method has returned. All the workers must pass the same yields.

    A ``yield`` may name a :func:`reduce`, a :func:`reduce_by_key`, a :class:`Messages` or a tuple of
    those, and then brings back their outcome. The outcome of messages is those that reached this worker
    meanwhile, which no ``inceval`` sees. A subtask that only has its variables merged needs no ``inceval``.
    """
    if not inspect.isgeneratorfunction(method):
        raise TypeError(f"pine.phases takes a method that has a yield, which {method.__qualname__} has not")
    vars(method)["leads_phases"] = True
    return method


def find_phases(kind: type) -> str | None:
    """Return the name of the method that a class or its nearest base has marked."""
    for base in kind.__mro__:
        methods = {name: value for name, value in vars(base).items() if inspect.isfunction(value)}
        marked = [name for name, method in methods.items() if "leads_phases" in vars(method)]
        if len(marked) > 1:
            raise TypeError(
                f"{base.__name__} marks both {marked[0]} and {marked[1]} with pine.phases. "
                "Mark one, and call the other from it with `yield from`"
            )
        if marked:
            return marked[0]
    return None


@dataclass(slots=True)
class Reduction:
    value: Any
    merge: str


@dataclass(slots=True)
class KeyedReduction:
    keys: NDArray[np.int64]
    values: NDArray[Any]
    merge: str


def reduce(value: Any, merge: str) -> Reduction:
    """Ask, in a ``yield`` of :func:`phases`, for the merge of every worker's `value`.

    Parameters
    ----------
    value
        Plain data, as it is at the ``yield``. None stands for no value.
    merge
        ``"sum"``, ``"min"`` or ``"max"``, which merge arrays element by element and anything else as Python
        does, so that the least of tuples is a tuple. Or ``"stack"`` for a list with each worker's value.
    """
    check_choice("merge", merge, ("sum", "min", "max", "stack"))
    return Reduction(value, merge)


def reduce_by_key(keys: ArrayLike, values: ArrayLike, merge: str) -> KeyedReduction:
    """Ask, in a ``yield`` of :func:`phases`, for the merge of all the workers' values that have one key.

    The outcome is an array like `values`, with the merged value for each of `keys`. To learn a key's sum
    without adding to it, give it a 0. Each key is merged on one worker, so none holds them all.

    Parameters
    ----------
    keys
        Any 64-bit integers, in any order. They may repeat.
    values
        A number or a row of numbers for each key, or one number for all.
    merge
        ``"sum"``, ``"min"`` or ``"max"``. Integers are summed in 64 bits, with the same outcome however
        they are split among the workers. A sum of floats depends on the split.
    """
    check_choice("merge", merge, ("sum", "min", "max"))
    keys, values = np.asarray(keys), np.asarray(values)
    if keys.ndim != 1 or (len(keys) and keys.dtype.kind not in "iu"):
        raise TypeError(f"keys must be a list of integers, not {keys.dtype}{list(keys.shape)}")
    if values.ndim == 0:
        values = np.broadcast_to(values, keys.shape)
    if values.ndim > 2 or len(values) != len(keys) or values.dtype.kind not in "biuf":
        raise TypeError(
            f"{len(keys)} keys need as many numbers or rows, not {values.dtype}{list(values.shape)}"
        )
    return KeyedReduction(np.ascontiguousarray(keys, np.int64), values, merge)
