"""The inline transport: every worker in one process, one after another."""

from collections import deque
from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from ..schedule import Schedule
from . import SignalHandler
from .packets import Packet, as_bytes


class InlineTransport:
    concurrent = False

    def __init__(self, workers: int, schedule: Schedule | None = None) -> None:
        self._schedule = schedule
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
            while waiting and handler and not (self._schedule and self._schedule.holds_signal()):
                handler(*waiting.popleft())

    def exchange(self, packets: Sequence[dict[int, Packet]]) -> list[dict[int, Packet]]:
        received: list[dict[int, Packet]] = [{} for _ in packets]
        for source, outgoing in enumerate(packets):
            self.poll(source)
            for target, (head, large) in outgoing.items():
                received[target][source] = bytearray(head), [array.copy() for array in large]
        return received

    def unite(self, bits: int) -> int:
        return bits

    def all_gather(self, values: Sequence[Any]) -> list[Any]:
        return list(values)

    def gather_arrays(self, arrays: Sequence[list[NDArray[Any]]]) -> list[list[NDArray[Any]]]:
        return [[as_bytes(array) for array in own] for own in arrays]
