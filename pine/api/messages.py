"""Typed messages: arrays of records for whatever a vertex variable can't carry."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ..stopwatch import imported
from .declaration import Declaration, local_numbers, number_type, record_type

_ROUTING = f"{__package__}.routing"


class Messages(Declaration):
    """Declares a kind of message that a subtask receives, by the names and dtypes of its fields.

    Every message also has the field ``vertex``, an int32: a local number on the worker that gets it.
    Messages wait in the buffer of the subtask that declared them, and its ``inceval`` finds them in
    its inbox as one structured array. Any subtask may send them. Sending copies.

    Examples
    --------
    >>> import pine
    >>> pine.Messages(distance=float, hops="int32").dtype.names
    ('vertex', 'distance', 'hops')
    """

    dtype: np.dtype[Any]
    """The structured dtype of one message."""

    _outgoing: dict[int, list[NDArray[Any]]]

    def __init__(self, **fields: "DTypeLike") -> None:
        if "vertex" in fields:
            raise TypeError("every message already has the field 'vertex': call yours something else")
        if "vertices" in fields:
            raise TypeError("a field can't be named 'vertices', as to_owners and to_mirrors take those")
        self.dtype = record_type(*((name, number_type(kind)) for name, kind in fields.items()))
        self._none = np.empty(0, self.dtype)

    def _open(self, fragment: Any) -> None:
        super()._open(fragment)
        self._outgoing = {}

    def to_owners(self, vertices: "ArrayLike", **fields: "ArrayLike") -> None:
        """Send a message to the owner of each of these local vertices, which may be this worker."""
        fragment = self._fragment
        records = self._records(vertices, fields, fragment.size)
        workers = np.full(len(records), fragment.worker, np.int32)
        is_mirror = records["vertex"] >= fragment.inner
        mirrors = records["vertex"][is_mirror] - fragment.inner
        workers[is_mirror] = fragment.owners[mirrors]
        records["vertex"][is_mirror] = fragment.remote[mirrors]
        self.to_workers(workers, records)

    def to_mirrors(self, vertices: "ArrayLike", **fields: "ArrayLike") -> None:
        """Send a message to every mirror of each of these inner vertices."""
        records = self._records(vertices, fields, self._fragment.inner)
        self.to_workers(*imported(_ROUTING).spread_to_copies(self._fragment.copies, records))

    def to_workers(self, workers: int | NDArray[np.integer[Any]], records: NDArray[Any]) -> None:
        """Send ready-made records of :attr:`dtype` to one worker, or each to its own."""
        if records.dtype is not self.dtype and records.dtype != self.dtype:
            raise TypeError(f"these messages have the dtype {self.dtype}, not {records.dtype}")
        for worker, part in imported(_ROUTING).split_by_worker(workers, records, self._fragment.workers):
            self._outgoing.setdefault(worker, []).append(part)

    def _records(self, vertices: "ArrayLike", fields: dict[str, ArrayLike], limit: int) -> NDArray[Any]:
        expected = (self.dtype.names or ())[1:]
        if fields.keys() != set(expected):
            raise TypeError(f"these messages have the fields {list(expected)}, not {list(fields)}")
        numbers = local_numbers(vertices)
        if len(numbers) and not 0 <= numbers.min() <= numbers.max() < limit:
            raise IndexError(f"these messages can be sent only for local vertices below {limit}")
        records = np.empty(len(numbers), self.dtype)
        records["vertex"] = numbers
        for name, column in fields.items():
            records[name] = column
        return records
