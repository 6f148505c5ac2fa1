"""The inline transport: every worker in one process, one after another."""

from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import SignalHandler
from .packets import (
    FEW_WORKERS,
    NO_HEADER,
    Delivery,
    Output,
    Packet,
    Parcel,
    as_bytes,
    children_of,
    joined,
    parent_of,
    read_packet,
    size_of,
    write_packet,
)


class InlineTransport:
    concurrent = False

    def __init__(self, workers: int) -> None:
        self._signals: list[deque[tuple[int, bytes]]] = [deque() for _ in range(workers)]
        self._handlers: list[SignalHandler | None] = [None] * workers

    def listen(self, worker: int, handler: SignalHandler | None) -> None:
        self._handlers[worker] = handler
        if handler is None:
            self._signals[worker].clear()  # An interrupted query leaves some behind.

    def signal(self, source: int, target: int, data: bytes) -> None:
        self._signals[target].append((source, data))

    def poll(self, worker: int) -> None:
        # The coordinator goes first, as it would have relayed while this worker ran.
        for target in (0, worker):
            waiting, handler = self._signals[target], self._handlers[target]
            while waiting and handler and self._lets_signal_through():
                handler(*waiting.popleft())

    def _lets_signal_through(self) -> bool:
        return True

    def exchange(self, outputs: Sequence[Output]) -> list[Delivery]:
        """Hand over copies of the parcels, and count the packets that MPI would have sent."""
        workers, total = len(outputs), NO_HEADER
        arrived: list[list[Parcel]] = [[] for _ in outputs]
        for_all: list[Parcel] = []
        packets, sizes, shared_sizes = [0] * workers, [0] * workers, []
        for source, (header, parcels, shared) in enumerate(outputs):
            self.poll(source)
            total = joined(total, header)
            shared_sizes.append(_copy(write_packet(header, shared), for_all) - _EMPTY)
            for target, own in parcels.items():
                sizes[source] += _copy(write_packet(header, own), arrived[target])
            packets[source] = len(parcels)
        if workers <= FEW_WORKERS:
            for source, size in enumerate(shared_sizes):
                sizes[source] += (workers - 1) * size + (workers - 1 - packets[source]) * _EMPTY
                packets[source] = workers - 1
        else:
            counts = size_of(write_packet(NO_HEADER, [(0, 0, np.empty(workers, np.int32))]))
            downward = counts + sum(shared_sizes)
            for worker in reversed(range(workers)):
                children = len(children_of(worker, workers))
                packets[worker] += children + (worker > 0)
                sizes[worker] += children * downward + (counts + shared_sizes[worker]) * (worker > 0)
                if worker:
                    shared_sizes[parent_of(worker)] += shared_sizes[worker]
        return [
            (
                total,
                [parcel for parcel in for_all if parcel[0] != worker] + own,
                packets[worker],
                sizes[worker],
            )
            for worker, own in enumerate(arrived)
        ]

    def unite(self, bits: int) -> int:
        return bits

    def all_gather(self, values: Sequence[Any]) -> list[Any]:
        return list(values)

    def gather_arrays(self, arrays: Sequence[list[NDArray[Any]]]) -> list[list[NDArray[Any]]]:
        return [[as_bytes(array) for array in own] for own in arrays]


_EMPTY = size_of(write_packet(NO_HEADER, []))


def _copy(packet: Packet, parcels: list[Parcel]) -> int:
    read_packet((bytearray(packet[0]), [array.copy() for array in packet[1]]), parcels)
    return size_of(packet)
