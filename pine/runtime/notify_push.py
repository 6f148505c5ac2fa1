"""Notify and Push: the workers' side of a channel, and the coordinator's."""

import math
from typing import Any

from ..api.channel import Channel
from .record import Record
from .transport import Transport
from .transport.codec import pack, unpack


class NotifyPush:
    """Carries one worker's channels. Worker 0 is the coordinator too, and relays whenever it polls."""

    def __init__(self, worker: int, workers: int, transport: Transport, record: Record) -> None:
        self._worker = worker
        self._workers = workers
        self._transport = transport
        self._record = record
        self._channels: list[Channel] = []
        self._names: list[str] = []
        # On the coordinator, by channel and worker: what it is known to hold, and its notification counter.
        self._known: list[list[Any]] = []
        self._counters: list[list[int]] = []
        # Sent less received. Only when both sum to 0 over the workers is nothing in flight: a push
        # relayed after the coordinator counted could hide a notify in a single sum.
        self.open_notifies = 0
        self.open_pushes = 0
        self.closed = False
        """Set when the query has failed: signals are then counted and dropped."""
        self.error: Exception | None = None
        """What a merge raised, for the worker to raise in its turn."""

    @property
    def in_use(self) -> bool:
        return bool(self._channels)

    def attach(self, name: str, channel: Channel) -> None:
        channel._link = self
        self._channels.append(channel)
        self._names.append(name)
        if self._worker == 0:
            self._known.append([channel.value] * self._workers)
            self._counters.append([0] * self._workers)

    def detach(self) -> None:
        self._channels.clear()

    def notify(self, channel: Channel) -> None:
        index = self._channels.index(channel)
        self._record.signal("notify", self._names[index], bound := _bound(channel))
        if self._worker == 0:
            self._counters[index][0] += 1
            self._record.bound(self._names[index], bound)
            self._push(index)
        else:
            self._send(0, _encode(index, channel))
            self.open_notifies += 1

    def poll(self) -> None:
        if self._workers > 1:
            self._transport.poll(self._worker)
            if self.error is not None:
                raise self.error

    def receive(self, source: int, data: bytes | bytearray) -> None:
        if self._worker == 0:
            self.open_notifies -= 1
        else:
            self.open_pushes -= 1
        if self.closed:
            return
        try:
            self._merge(source, data)
        except Exception as error:  # Of the algorithm's merge function, in the middle of an exchange.
            self.error, self.closed = error, True

    def _merge(self, source: int, data: bytes | bytearray) -> None:
        index, *columns = unpack(data)
        channel = self._channels[index]
        value = list(zip(*columns, strict=True)) if channel._merge == "top" else columns[0]
        before, channel.value = channel.value, channel._merged(channel.value, value)
        if self._worker == 0:
            # A worker notifies all that it holds, so it holds the outcome if that adds nothing.
            known = self._known[index]
            known[source] = channel.value if value == channel.value else channel._merged(known[source], value)
            self._counters[index][source] += 1
            self._push(index)
        if channel.value != before:
            self._record.signal("push", self._names[index], bound := _bound(channel))
            if self._worker == 0:
                self._record.bound(self._names[index], bound)

    def _push(self, index: int) -> None:
        channel, known, counters = self._channels[index], self._known[index], self._counters[index]
        most, data = max(counters), b""
        for worker in range(1, self._workers):
            lags = channel._threshold is None or most - counters[worker] > channel._threshold
            if lags and known[worker] != channel.value:
                known[worker] = channel.value
                self._send(worker, data := data or _encode(index, channel))
                self.open_pushes += 1
                self._record.pushes += 1

    def _send(self, target: int, data: bytes) -> None:
        self._record.bytes += len(data)
        self._transport.signal(self._worker, target, data)


def _encode(index: int, channel: Channel) -> bytes:
    # A top-k list goes as two columns, as the codec is slow to keep each pair a tuple.
    if channel._merge == "top":
        return pack([index, *map(list, zip(*channel.value, strict=True))])
    return pack([index, channel.value])


def _bound(channel: Channel) -> Any:
    value = channel.value
    if channel._merge == "top":
        value = value[-1][0] if len(value) >= channel._k else math.inf
    return value.item() if hasattr(value, "item") else value
