"""Typed messages: arrays of records for whatever a vertex variable can't carry."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ..stopwatch import imported
from .declaration import Declaration, local_numbers, number_type, record_type, row_type, warn_if_cut

_ROUTING = f"{__package__}.routing"


def _field_type(kind: Any) -> np.dtype[Any]:
    return row_type(*kind) if isinstance(kind, tuple) and len(kind) == 2 else number_type(kind)


class Messages(Declaration):
    """Declares a kind of message that a subtask receives, by the names and dtypes of its fields.

    Every message also has the field ``vertex``, an int32: a local number on the worker that gets it.
    Messages wait in the buffer of the subtask that declared them, and its ``inceval`` finds them in
    its inbox as one structured array. Any subtask may send them. Sending copies.
    A field of several numbers is declared as ``(dtype, count)``, and sent as a row for each message.

    Examples
    --------
    >>> import pine
    >>> pine.Messages(distance=float, hops="int32").dtype.names
    ('vertex', 'distance', 'hops')
    """

    dtype: np.dtype[Any]
    """The structured dtype of one message."""

    _outgoing: dict[int, list[NDArray[Any]]]
    _unrouted: list[NDArray[Any]]  # Their `vertex` is a position.
    _awaited: list[NDArray[Any]] | None = None  # What has come for the `yield` that names these messages.

    def __init__(self, **fields: "DTypeLike") -> None:
        if "vertex" in fields:
            raise TypeError("every message already has the field 'vertex': call yours something else")
        if "vertices" in fields:
            raise TypeError("a field can't be named 'vertices', as to_owners and to_mirrors take those")
        self.dtype = record_type(*((name, _field_type(kind)) for name, kind in fields.items()))
        self._none = np.empty(0, self.dtype)

    def _open(self, fragment: Any) -> None:
        super()._open(fragment)
        self._outgoing, self._unrouted = {}, []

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

    def to_positions(self, positions: "ArrayLike", /, **fields: "ArrayLike") -> None:
        """Send a message to the owner of any vertex of the graph, by its position in id order."""
        fragment = self._fragment
        records = self._records(positions, fields, fragment.vertex_count, "positions")
        if len(records):
            is_alone = fragment.workers == 1  # Then positions are local numbers.
            (self._outgoing.setdefault(0, []) if is_alone else self._unrouted).append(records)

    def to_workers(self, workers: int | NDArray[np.integer[Any]], records: NDArray[Any]) -> None:
        """Send ready-made records of :attr:`dtype` to one worker, or each to its own."""
        if records.dtype is not self.dtype and records.dtype != self.dtype:
            raise TypeError(f"these messages have the dtype {self.dtype}, not {records.dtype}")
        for worker, part in imported(_ROUTING).split_by_worker(workers, records, self._fragment.workers):
            self._outgoing.setdefault(worker, []).append(part)

    def _records(
        self, vertices: "ArrayLike", fields: dict[str, ArrayLike], limit: int, noun: str = "local vertices"
    ) -> NDArray[Any]:
        expected = (self.dtype.names or ())[1:]
        if fields.keys() != set(expected):
            raise TypeError(f"these messages have the fields {list(expected)}, not {list(fields)}")
        numbers = local_numbers(vertices)
        if len(numbers) and not 0 <= numbers.min() <= numbers.max() < limit:
            raise IndexError(f"these messages can be sent only for {noun} below {limit}")
        records = np.empty(len(numbers), self.dtype)
        records["vertex"] = numbers
        for name, column in fields.items():
            records[name] = column
            warn_if_cut(column, records[name], f"the field {name!r}", 3)
        return records
