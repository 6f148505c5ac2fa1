"""Aggregators: small values that all the workers reduce at the end of a superstep."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ..errors import PineWarning
from .declaration import Declaration, check_choice, identity, number_type, warn_if_cut

REDUCERS: dict[str, np.ufunc] = {"sum": np.add, "min": np.minimum, "max": np.maximum}


class Aggregator(Declaration):
    """Declares a value that is reduced over the workers at the end of each superstep.

    It rides on the superstep's one exchange, and every worker sees the same :attr:`value`.

    Parameters
    ----------
    dtype
        A NumPy number type. A sum of floats depends on how they were split among the workers; a sum
        of integers does not.
    merge
        ``"sum"``, ``"min"``, ``"max"``, or ``"stack"`` for an array with one row a worker.
    size
        Given, the value is an array of this length, merged element by element.
    """

    _rows: NDArray[Any]  # Each worker's contribution as of the last exchange.
    _own: NDArray[Any]
    _dirty = False  # This worker's contribution must be sent.
    _passing = False  # It was added, so it ends with the superstep.
    _given = False  # It was added or held in this superstep, and is not just the last one's being withdrawn.
    _was_added = False  # It was last given a value by `add`.
    _may_have_lapsed = False  # And all has gone quiet since, after any number of supersteps.

    def __init__(self, dtype: "DTypeLike", merge: str, *, size: int | None = None) -> None:
        check_choice("merge", merge, (*REDUCERS, "stack"))
        if size is not None and size < 0:
            raise ValueError(f"size must be at least 0, not {size}")
        self._dtype = number_type(dtype)
        self._merge = merge
        self._size = size
        self._identity = identity(merge, self._dtype)

    def _open(self, fragment: Any) -> None:
        super()._open(fragment)
        rows = np.zeros((fragment.workers + 1, 1 if self._size is None else self._size), self._dtype)
        if self._identity:
            rows.fill(self._identity)
        self._rows, self._own = rows[:-1], rows[-1]

    @property
    def value(self) -> Any:
        """The merge of all the workers' contributions to the last superstep."""
        if self._may_have_lapsed:
            text = "what was added lasts one superstep, and a phase may take more: use hold or pine.reduce"
            warnings.warn(text, PineWarning, stacklevel=2)
        if self._merge == "stack":
            return self._rows[:, 0].copy() if self._size is None else self._rows.copy()
        merged = REDUCERS[self._merge].reduce(self._rows)
        return merged[0].item() if self._size is None else merged

    def add(self, value: Any) -> None:
        """Contribute `value` to this superstep only."""
        self._own[:] = merged = REDUCERS.get(self._merge, np.add)(self._own, value)
        if merged.dtype is not self._dtype and np.asarray(value).dtype.kind == "f":
            with np.errstate(invalid="ignore"):  # An infinity that loses the merge does no harm.
                value = np.where(np.isinf(value) & np.isfinite(merged), 0, value)
                warn_if_cut(value, value.astype(self._dtype), "the aggregator", 2)
        elif merged.dtype is not self._dtype and self._dtype.kind != "b":
            warn_if_cut(merged, self._own, "the aggregator", 2)
        self._dirty = self._given = self._passing = self._was_added = True

    def hold(self, value: Any) -> None:
        """Make `value` this worker's contribution to every superstep from this one on, idle ones too."""
        self._own[:] = value
        if type(value) is not int:  # NumPy refuses one that does not fit.
            warn_if_cut(value, self._own, "the aggregator", 2)
        self._dirty, self._given, self._passing, self._was_added = True, True, False, False

    def _contribute(self) -> NDArray[Any]:
        """End the superstep, and return the row to send."""
        row: NDArray[Any] = self._rows[self._fragment.worker]
        row[:] = self._own
        if self._passing:
            self._own.fill(self._identity)
        self._dirty, self._given, self._passing = self._passing, False, False
        return row
