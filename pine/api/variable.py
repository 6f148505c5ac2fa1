"""Vertex variables: arrays whose changed border values the runtime ships."""

import contextlib
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .declaration import Declaration, check_choice, identity, number_type


def _checked_start(start: Any, dtype: np.dtype[Any]) -> Any:
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        converted = dtype.type(start)
        if np.ndim(start) == 0 and (dtype.kind == "f" or converted == start):
            return converted
    raise ValueError(f"start must be a value that {dtype} holds, not {start!r:.60}")


class Variable(Declaration):
    """Declares a value for each vertex of a fragment, mirrors included.

    The subtask reads and writes it, in place, as a NumPy array of the same name. After each superstep
    the runtime ships the border values that changed. They wait in the buffer of the subtask that
    declared the variable, and are merged in just before its next ``inceval``.

    Parameters
    ----------
    dtype
        A NumPy number type, or bool.
    merge
        How an arriving value joins the one that is there: ``"min"``, ``"max"``, ``"sum"`` or
        ``"replace"``. Under ``"sum"`` a mirror's value is added to its owner's, and goes back to 0.
    start
        Every vertex's first value. By default infinity or the largest integer for ``"min"``, the
        opposite for ``"max"``, and otherwise 0.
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
        dtype: "DTypeLike",
        merge: str,
        *,
        start: Any = None,
        ship: str | None = None,
        sparse: bool = False,
    ) -> None:
        check_choice("merge", merge, ("min", "max", "sum", "replace"))
        allowed = {"sum": ("to_owner",), "replace": ("to_mirrors",)}.get(
            merge, ("to_owner", "to_mirrors", "both")
        )
        check_choice(f"with merge={merge!r}, ship", ship or allowed[0], allowed)
        self._dtype = number_type(dtype)
        self._merge = merge
        self._start = identity(merge, self._dtype) if start is None else _checked_start(start, self._dtype)
        self._ship = ship or allowed[0]
        self._sparse = sparse

    if TYPE_CHECKING:

        def __get__(self, instance: object, owner: type) -> NDArray[Any]: ...
