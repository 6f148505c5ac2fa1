"""Vertex variables: arrays whose changed border values the runtime ships."""

import contextlib
import functools
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .declaration import Declaration, check_choice, identity, number_type, row_type

_MERGES = ("min", "max", "sum", "replace", "and", "or")


def _checked_start(start: Any, dtype: np.dtype[Any]) -> Any:
    if dtype.names:
        given = start if isinstance(start, Mapping) else dict.fromkeys(dtype.names, start)
        if given.keys() != set(dtype.names):
            raise ValueError(f"start must have the columns {list(dtype.names)}, not {list(given)}")
        return tuple(_checked_start(given[name], dtype[name]) for name in dtype.names)
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        converted = dtype.type(start)
        if np.ndim(start) == 0 and (dtype.kind == "f" or converted == start):
            return converted
    raise ValueError(f"start must be a value that {dtype} holds, not {start!r:.60}")


@functools.cache
def _columns_type(*columns: tuple[str, np.dtype[Any]]) -> np.dtype[Any]:
    if not columns:
        raise ValueError("a variable needs at least one column")
    return np.dtype(list(columns))


class Variable(Declaration):
    """Declares a value for each vertex of a fragment, mirrors included.

    The subtask reads and writes it, in place, as a NumPy array of the same name. After each superstep
    the runtime ships the border values that changed. They wait in the buffer of the subtask that
    declared the variable, and are merged in just before its next ``inceval``.

    Parameters
    ----------
    dtype
        A NumPy number type, or bool. Or named columns, such as ``{"distance": float, "parent": int}``,
        which make a structured array.
    merge
        How an arriving value joins the one that is there: ``"min"``, ``"max"``, ``"sum"``, ``"replace"``,
        or the bitwise ``"and"`` and ``"or"``. Under ``"sum"`` a mirror's value is added to its owner's, and
        goes back to 0. A row is merged number by number, but ``"min"`` and ``"max"`` keep named columns
        together: the first decides, and the next breaks a tie. Or a kernel ``merge(old, new)`` that returns
        the merged value or row. Neither the order of its arguments nor a repeat may change what that gives.
    start
        Every vertex's first value, or a mapping with one for each column. By default infinity or the largest
        integer for ``"min"``, the opposite for ``"max"``, all bits for ``"and"``, and otherwise 0.
    shape
        Given, each vertex has a row of this many numbers, and the array has two dimensions.
    ship
        ``"to_owner"`` sends what was written on a mirror to the vertex's owner, for an algorithm that
        pushes along edges. ``"to_mirrors"`` sends the owner's value to every mirror, for one that reads
        its neighbours. ``"both"`` does both. The default is the first, and the second for ``"replace"``.
    sparse
        For a query that touches few vertices. The subtask reports all that it wrote with
        :meth:`Subtask.mark`, and nothing of the fragment's size is then allocated or scanned.
    """

    def __init__(
        self,
        dtype: "DTypeLike | Mapping[str, DTypeLike]",
        merge: str | Callable[[Any, Any], Any],
        *,
        start: Any = None,
        shape: int | None = None,
        ship: str | None = None,
        sparse: bool = False,
    ) -> None:
        if not callable(merge):
            check_choice("merge", merge, _MERGES)
        only: dict[Any, tuple[str, ...]] = {"sum": ("to_owner",), "replace": ("to_mirrors",)}
        allowed = only.get(merge, ("to_owner", "to_mirrors", "both"))
        check_choice(f"with merge={merge!r}, ship", ship or allowed[0], allowed)
        if not isinstance(dtype, Mapping):
            self._dtype = number_type(dtype)
        elif shape is None:
            self._dtype = _columns_type(*((name, number_type(kind)) for name, kind in dtype.items()))
        else:
            raise ValueError("a variable has named columns or a shape, not both")
        self._row = self._dtype if shape is None else row_type(self._dtype, shape)
        if merge in ("and", "or"):
            kinds = [self._dtype[name] for name in self._dtype.names or ()] or [self._dtype]
            if any(kind.kind == "f" for kind in kinds):
                raise TypeError(f"merge={merge!r} needs bools or integers, not {self._dtype}")
            if self._row == np.bool_:
                merge = "min" if merge == "and" else "max"
        self._merge = merge
        self._start = identity(merge, self._dtype) if start is None else _checked_start(start, self._dtype)
        if self._dtype.names:
            self._start = np.array(self._start, self._dtype)
        self._ship = ship or allowed[0]
        self._sparse = sparse

    if TYPE_CHECKING:

        def __get__(self, instance: object, owner: type) -> NDArray[Any]: ...
