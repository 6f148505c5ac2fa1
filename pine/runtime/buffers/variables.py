"""Keeps a vertex variable's array, ships its changed border values and merges those that arrive."""

from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...api.declaration import local_numbers, record_type
from ...api.routing import split_by_worker, spread_to_copies
from ...api.variable import Variable
from ...graph.arrays import Array
from ...graph.fragment import Fragment
from .border_kernels import (
    MERGES,
    collect_marked,
    copy_changes,
    drop_repeats,
    gather,
    gather_bits,
    merge_arrivals,
    merge_records,
    record_changes,
    record_shared,
)
from .messages import RECORDS, SLICE_TO_MIRRORS, SLICE_TO_OWNER, Outgoing, joined

_NO_VERTICES = np.empty(0, np.int32)
_SAMPLES = 256
_BITS = {size: np.dtype(f"u{size}") for size in (1, 2, 4, 8)}


class MonotonicityError(ValueError):
    """A variable moved against its merge order, which breaks the paper's monotonic condition."""

    def __init__(self, movement: str, fragment: Fragment, vertex: int) -> None:
        self.movement, self.worker = movement, fragment.worker
        self.position, self.is_mirror = int(fragment.order[vertex]), vertex >= fragment.inner
        place = f"the mirror {vertex}" if self.is_mirror else f"vertex {fragment.ids([vertex])[0]!r}"
        super().__init__(f"{movement} at {place}")


def _taken(values: Array, places: Array) -> Array:
    taken, bits = np.empty(len(places), values.dtype), _BITS[values.itemsize]
    gather(values.view(bits), places, taken.view(bits))
    return taken


def _packed(values: Array, places: Array) -> Array:
    packed = np.empty((len(places) + 7) // 8, np.uint8)
    gather_bits(values, places, packed)
    return packed


class VariableBuffer:
    def __init__(self, name: str, variable: Variable, fragment: Fragment, spare: dict[Any, Any]) -> None:
        """`spare` holds arrays from this algorithm's last query, all back at their start."""
        self.name = name
        self.waiting: list[tuple[Array | slice | None, Array]] = []
        """Each parcel's vertices and values, or None and its records."""
        self._variable, self._fragment, self._spare = variable, fragment, spare
        self._record = record_type(("value", variable._dtype))
        # Changes are found bit by bit, or NaN would be shipped for ever.
        self._bits = _BITS[variable._dtype.itemsize]
        self._raw_record = record_type(("value", self._bits))
        self._restarting: list[Array] = []
        self._to_owner = variable._ship != "to_mirrors"
        self._to_mirrors = variable._ship != "to_owner"
        self._is_sum = variable._merge == "sum"
        self._is_bool = variable._dtype.kind == "b"
        self.is_reused = variable._sparse
        self._marked: list[Array] = []
        self._written: list[Array] = []
        self._before: Array | None = None
        self._key = (name, variable._dtype, variable._merge, variable._ship, repr(variable._start))
        arrays: tuple[Array, Array, Array] = spare.pop(self._key, None) or self._allocate()
        self.values, self._shipped, self._listed = arrays

    def _allocate(self) -> tuple[Array, Array, Array]:
        variable, fragment = self._variable, self._fragment
        values = np.empty(fragment.size, variable._dtype)
        # What the other side is known to hold. Pages that are never written cost nothing.
        shipped = np.zeros(fragment.size if fragment.workers > 1 else 0, variable._dtype)
        values.fill(variable._start)
        if self._is_sum:
            values[fragment.inner :] = 0
        else:
            shipped[0 if self._to_mirrors else fragment.inner :] = variable._start
        return values, shipped, np.zeros(len(shipped), np.bool_)

    def mark(self, vertices: ArrayLike) -> None:
        if self._variable._sparse:
            marked = local_numbers(vertices).astype(np.int32)
            if len(marked) and marked.view(np.uint32).max() >= self._fragment.size:
                raise IndexError(f"a vertex marked in {self.name!r} is not in this fragment")
            self._marked.append(marked)

    def flush(self) -> Outgoing:
        marked, self._marked = self._marked, []
        self._written += marked
        if self._fragment.workers == 1:
            return
        if self._variable._sparse:
            if marked:
                yield from self._ship_marked(joined(marked, _NO_VERTICES.dtype))
            return
        if self._to_owner:
            yield from self._scan_mirrors()
        if self._to_mirrors:
            yield from self._scan_inner()

    def _scan_mirrors(self) -> Outgoing:
        fragment = self._fragment
        for worker, first, end in self._borders:
            values, shipped = self.values[first:end], self._shipped[first:end]
            if not self._is_dense(values, shipped):
                remote, records = (
                    fragment.remote[first - fragment.inner :],
                    self._outgoing[first - fragment.inner :],
                )
                count = record_changes(
                    values.view(self._bits), shipped.view(self._bits), remote, self._is_sum, records
                )
                if count:
                    yield worker, RECORDS, records[:count]
                continue
            yield worker, SLICE_TO_OWNER, np.packbits(values, bitorder="little") if self._is_bool else values
            if self._is_sum:
                self._restarting.append(values)
            else:
                shipped[:] = values

    def after_exchange(self) -> None:
        """Put the mirrors of a sum that were sent as they are back to 0."""
        while self._restarting:
            self._restarting.pop().fill(0)

    def _scan_inner(self) -> Outgoing:
        fragment = self._fragment
        values, shipped = self.values[: fragment.inner], self._shipped[: fragment.inner]
        if self._is_dense(values, shipped):
            shipped[:] = values
            for worker, _, _ in self._borders:
                shared = fragment._shared(worker)[0]
                yield worker, SLICE_TO_MIRRORS, (_packed if self._is_bool else _taken)(values, shared)
            return
        bits = values.view(self._bits)
        changed = self._places[: copy_changes(bits, shipped.view(self._bits), 0, self._places)]
        for worker, _, _ in self._borders if len(changed) else ():
            (shared, first), records = fragment._shared(worker), np.empty(len(changed), self._raw_record)
            if count := record_shared(bits, shared, changed, first, records):
                yield worker, RECORDS, records[:count]

    def _is_dense(self, values: Array, shipped: Array) -> bool:
        """Return whether all the values are less to send than those that differ, going by a sample."""
        step, width = len(values) // _SAMPLES, 1 / 8 if self._is_bool else values.itemsize
        if step <= 16:
            return False
        sample = values.view(self._bits)[::step] != shipped.view(self._bits)[::step]
        return bool(np.count_nonzero(sample) * self._record.itemsize > len(sample) * width)

    @cached_property
    def _outgoing(self) -> Array:
        """A record for each mirror. The last superstep's have left by now."""
        return np.empty(self._fragment.size - self._fragment.inner + 1, self._raw_record)

    @cached_property
    def _places(self) -> Array:
        return np.empty(self._fragment.size, np.int32)

    @cached_property
    def _borders(self) -> list[tuple[int, int, int]]:
        """Each neighboring worker, and where the mirrors of its vertices start and end."""
        ranges = pairwise(self._fragment.mirror_offsets.tolist())
        return [(worker, first, end) for worker, (first, end) in enumerate(ranges) if first < end]

    def _records(self, vertices: Array, values: Array) -> Array:
        records = np.empty(len(vertices), self._record)
        records["vertex"], records["value"] = vertices, values
        return records

    def _ship_marked(self, marked: Array) -> Outgoing:
        fragment, scratch = self._fragment, np.empty(len(marked), self._record)
        if self._to_owner:
            records = scratch[
                : collect_marked(self.values, self._shipped, marked, fragment.inner, fragment.size, scratch)
            ]
            vertices = records["vertex"]
            if self._is_sum:
                self.values[vertices] = self._shipped[vertices] = 0
            mirrors = vertices - fragment.inner
            vertices[:] = fragment.remote.take(mirrors)
            for worker, part in split_by_worker(fragment.owners.take(mirrors), records, fragment.workers):
                yield worker, RECORDS, part
        if self._to_mirrors:
            records = scratch[
                : collect_marked(self.values, self._shipped, marked, 0, fragment.inner, scratch)
            ]
            for worker, part in split_by_worker(
                *spread_to_copies(fragment.copies, records), fragment.workers
            ):
                yield worker, RECORDS, part

    def receive(self, source: int, form: int, data: Any) -> None:
        vertices: Array | slice
        if form == RECORDS:
            self.waiting.append((None, np.frombuffer(data, self._record)))
            return
        if form == SLICE_TO_OWNER:
            vertices = self._fragment._shared(source)[0]
            count = len(vertices)
        else:
            vertices = slice(*self._fragment.mirror_offsets[source : source + 2].tolist())
            count = vertices.stop - vertices.start
        if self._is_bool:
            data = np.unpackbits(np.frombuffer(data, np.uint8), count=count, bitorder="little")
        self.waiting.append((vertices, np.frombuffer(data, self.values.dtype)))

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
            self._shipped.put(mirrors, self.values.take(mirrors))
        if self._variable._sparse:
            (self._marked if self._to_mirrors else self._written).append(changed.copy())
        return changed

    def _merge(self, vertices: Array | slice | None, arrived: Array, changed: Array) -> int:
        merge = self._variable._merge
        if vertices is None:
            return merge_records(self.values, MERGES[merge], arrived, changed)
        if not isinstance(vertices, slice):
            return merge_arrivals(self.values, MERGES[merge], vertices, arrived, changed)
        mirrors = self.values[vertices]
        if self._is_bool and merge != "replace":  # NumPy's minimum and maximum are slow on bools.
            (np.logical_and if merge == "min" else np.logical_or)(mirrors, arrived, out=arrived)
        elif merge != "replace":
            (np.minimum if merge == "min" else np.maximum)(mirrors, arrived, out=arrived)
        return copy_changes(arrived.view(self._bits), mirrors.view(self._bits), vertices.start, changed)

    def watch(self) -> None:
        """Check, for a test, that no value has moved against the merge order since the last call."""
        before, self._before = self._before, self.values.copy()
        merge = self._variable._merge
        if before is None or merge not in ("min", "max"):
            return
        for vertex in np.flatnonzero(self.values > before if merge == "min" else self.values < before)[:1]:
            movement = (
                f"the variable {self.name!r} moved against its merge order {merge!r}, "
                f"from {before[vertex]} to {self.values[vertex]},"
            )
            raise MonotonicityError(movement, self._fragment, int(vertex))

    def release(self, strict: bool) -> None:
        """Put a sparse variable back to its start, for the next query."""
        if not self._variable._sparse:
            return
        written = joined(self._written + self._marked, _NO_VERTICES.dtype)
        start = self._variable._start
        if self._is_sum:
            start = np.where(written < self._fragment.inner, start, 0)
        self.values.put(written, start)
        if len(self._shipped) and not self._is_sum:
            self._shipped.put(written, start)
        if strict and self.values.tobytes() != self._allocate()[0].tobytes():
            raise ValueError(
                f"the sparse variable {self.name!r} was written at a vertex that was never marked"
            )
        self._spare[self._key] = (self.values, self._shipped, self._listed)
