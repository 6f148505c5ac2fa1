"""What every vertex variable does: keep its array from its start to the query's end."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...api.declaration import local_numbers, record_type
from ...api.routing import split_by_worker, spread_to_copies
from ...api.variable import Variable
from ...graph.arrays import Array
from ...graph.fragment import Fragment
from .border_kernels import drop_repeats
from .messages import RECORDS, Outgoing, joined

_NO_VERTICES = np.empty(0, np.int32)


class VariableBuffer(ABC):
    """Ships a variable's changed border values, and merges those that arrive."""

    def __init__(self, name: str, variable: Variable, fragment: Fragment, spare: dict[Any, Any]) -> None:
        """`spare` holds arrays from this algorithm's last query, all back at their start."""
        self.name, self.variable = name, variable
        self.waiting: list[tuple[Array | slice | None, Array]] = []
        """Each parcel's vertices and values, or None and its records."""
        self._fragment, self._spare = fragment, spare
        self._record = record_type(("value", variable._row))
        self._to_owner = variable._ship != "to_mirrors"
        self._to_mirrors = variable._ship != "to_owner"
        self._is_sum = variable._merge == "sum"
        self._marked: list[Array] = []
        self._written: list[Array] = []
        self._key = (name, variable._row, variable._merge, variable._ship, repr(variable._start))
        arrays: tuple[Array, Array, Array] = spare.pop(self._key, None) or self._allocate()
        self.values, self._shipped, self._listed = arrays
        self.lent = self.values
        """The array as the subtask has it."""

    def _allocate(self) -> tuple[Array, Array, Array]:
        variable, fragment = self.variable, self._fragment
        values = np.empty(fragment.size, variable._row)
        # What the other side is known to hold. Pages that are never written cost nothing.
        shipped = np.zeros(fragment.size if fragment.workers > 1 else 0, variable._row)
        self._fill(values, shipped)
        return values, shipped, np.zeros(len(shipped), np.bool_)

    def _fill(self, values: Array, shipped: Array) -> None:
        values[:] = self.variable._start
        if self._is_sum:
            values[self._fragment.inner :] = 0
        else:
            shipped[0 if self._to_mirrors else self._fragment.inner :] = self.variable._start

    def mark(self, vertices: ArrayLike) -> None:
        if self.variable._sparse:
            marked = local_numbers(vertices).astype(np.int32)
            if len(marked) and marked.view(np.uint32).max() >= self._fragment.size:
                raise IndexError(f"a vertex marked in {self.name!r} is not in this fragment")
            self._marked.append(marked)

    def flush(self) -> Outgoing:
        marked, self._marked = self._marked, []
        self._written += marked
        if self._fragment.workers == 1:
            return
        if not self.variable._sparse:
            yield from self._scan()
        elif marked:
            yield from self._ship(joined(marked, _NO_VERTICES.dtype))

    def _scan(self) -> Outgoing:
        return self._ship(None)

    def _ship(self, marked: Array | None) -> Outgoing:
        fragment = self._fragment
        if self._to_owner:
            records = self._collect(marked, fragment.inner, fragment.size)
            vertices = records["vertex"]
            if self._is_sum:
                self.values[vertices] = self._shipped[vertices] = 0
            mirrors = vertices - fragment.inner
            vertices[:] = fragment.remote.take(mirrors)
            for worker, part in split_by_worker(fragment.owners.take(mirrors), records, fragment.workers):
                yield worker, RECORDS, part
        if self._to_mirrors:
            spread = spread_to_copies(fragment.copies, self._collect(marked, 0, fragment.inner))
            for worker, part in split_by_worker(*spread, fragment.workers):
                yield worker, RECORDS, part

    @abstractmethod
    def _collect(self, marked: Any, first: int, end: int) -> Array:
        """Return a record of each changed vertex from `first` to `end`, and note it as shipped."""

    def after_exchange(self) -> None:  # noqa: B027
        """Hear that what `flush` gave has left."""

    def receive(self, source: int, form: int, data: Any) -> None:
        self.waiting.append((None, np.frombuffer(data, self._record)))

    def _records(self, vertices: Array, values: Array) -> Array:
        records = np.empty(len(vertices), self._record)
        records["vertex"], records["value"] = vertices, values
        return records

    def peek(self) -> Array:
        parts = [
            arrived
            if vertices is None
            else self._records(np.r_[vertices] if isinstance(vertices, slice) else vertices, arrived)
            for vertices, arrived in self.waiting
        ]
        return joined(parts, self._record)

    def take(self) -> Array:
        """Merge the arrivals in, and return the vertices that they changed."""
        if not self.waiting:
            return _NO_VERTICES
        changed, count = np.empty(sum(len(arrived) for _, arrived in self.waiting), np.int32), 0
        for vertices, arrived in self.waiting:
            count += self._merge(vertices, arrived, changed[count:])
        if len(self.waiting) > 1:  # One parcel names a vertex once.
            count = drop_repeats(changed[:count], self._listed)
        self.waiting, changed = [], changed[:count]
        if self._to_mirrors and self._to_owner:  # What came from the owner need not go back to it.
            mirrors = changed[changed >= self._fragment.inner]
            self._shipped[mirrors] = self.values.take(mirrors, 0)
        if self.variable._sparse:
            (self._marked if self._to_mirrors else self._written).append(changed.copy())
        return changed

    @abstractmethod
    def _merge(self, vertices: Array | slice | None, arrived: Array, changed: Array) -> int:
        """Merge one parcel in. Put the vertices that it changed in `changed`, and count them."""

    def reset(self) -> None:
        """Put every value back to its start. All the workers do so together, with nothing in flight."""
        if not self.variable._sparse:
            return self._fill(self.values, self._shipped)
        written = joined(self._written + self._marked, _NO_VERTICES.dtype)
        self._written, self._marked = [], []
        self.values[written] = self.variable._start
        if self._is_sum:
            self.values[written[written >= self._fragment.inner]] = 0
        elif len(self._shipped):
            self._shipped[written] = self.variable._start

    def release(self) -> None:
        """Keep a sparse variable's arrays for the next query."""
        if not self.variable._sparse:
            return
        self.reset()
        self._spare[self._key] = (self.values, self._shipped, self._listed)
