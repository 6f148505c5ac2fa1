"""A variable of one number a vertex, whose border travels as records or, where most has changed, whole."""

from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from ...api.declaration import record_type
from ...api.variable import Variable
from ...graph.arrays import Array
from ...graph.fragment import Fragment
from .border_kernels import (
    MERGES,
    collect_marked,
    copy_changes,
    gather,
    gather_bits,
    merge_arrivals,
    merge_records,
    record_changes,
    record_shared,
)
from .messages import RECORDS, SLICE_TO_MIRRORS, SLICE_TO_OWNER, Outgoing
from .variables import VariableBuffer

_SAMPLES = 256
_BITS = {size: np.dtype(f"u{size}") for size in (1, 2, 4, 8)}


def _taken(values: Array, places: Array) -> Array:
    taken, bits = np.empty(len(places), values.dtype), _BITS[values.itemsize]
    gather(values.view(bits), places, taken.view(bits))
    return taken


def _packed(values: Array, places: Array) -> Array:
    packed = np.empty((len(places) + 7) // 8, np.uint8)
    gather_bits(values, places, packed)
    return packed


class NumberBuffer(VariableBuffer):
    def __init__(self, name: str, variable: Variable, fragment: Fragment, spare: dict[Any, Any]) -> None:
        super().__init__(name, variable, fragment, spare)
        # Changes are found bit by bit, or NaN would be shipped for ever.
        self._bits = _BITS[variable._dtype.itemsize]
        self._raw_record = record_type(("value", self._bits))
        self._restarting: list[Array] = []
        self._is_bool = variable._dtype.kind == "b"

    def _scan(self) -> Outgoing:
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

    def _collect(self, marked: Array, first: int, end: int) -> Array:
        records = np.empty(len(marked), self._record)
        return records[: collect_marked(self.values, self._shipped, marked, first, end, records)]

    def receive(self, source: int, form: int, data: Any) -> None:
        vertices: Array | slice
        if form == RECORDS:
            return super().receive(source, form, data)
        if form == SLICE_TO_OWNER:
            vertices = self._fragment._shared(source)[0]
            count = len(vertices)
        else:
            vertices = slice(*self._fragment.mirror_offsets[source : source + 2].tolist())
            count = vertices.stop - vertices.start
        if self._is_bool:
            data = np.unpackbits(np.frombuffer(data, np.uint8), count=count, bitorder="little")
        self.waiting.append((vertices, np.frombuffer(data, self.values.dtype)))

    def _merge(self, vertices: Array | slice | None, arrived: Array, changed: Array) -> int:
        merge = str(self.variable._merge)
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
