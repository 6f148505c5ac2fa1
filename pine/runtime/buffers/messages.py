"""How one kind of message leaves a worker, and waits in a subtask's buffer."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...api.messages import Messages
from ...graph.arrays import Array

RECORDS, SLICE_TO_OWNER, SLICE_TO_MIRRORS, BY_POSITION = range(4)
FORMS = 4
"""A parcel's address is its buffer's number times this, plus its form."""

Outgoing = Iterator[tuple[int, int, Array]]
"""The worker, form and array of each parcel."""


def joined(parts: list[Array], dtype: np.dtype[Any]) -> Array:
    if len(parts) == 1:
        return parts[0]
    # NumPy joins structured arrays field by field, which is many times slower than joining their bytes.
    if not parts:
        return np.empty(0, dtype)
    return np.frombuffer(np.concatenate([part.view(np.uint8) for part in parts]), dtype)


class MessageBuffer:
    __slots__ = ("_dtype", "_fragment", "_messages", "_nothing", "name", "outgoing", "unrouted", "waiting")

    def __init__(self, name: str, messages: Messages) -> None:
        self.name, self.outgoing, self._dtype = name, messages._outgoing, messages.dtype
        self.waiting: list[Array] = []
        self._messages = messages
        self._nothing, self._fragment, self.unrouted = messages._none, messages._fragment, messages._unrouted

    def flush(self) -> Outgoing:
        while self.outgoing:
            worker, parts = self.outgoing.popitem()
            yield worker, RECORDS, joined(parts, self._dtype)

    def route(self, owners: Array) -> Outgoing:
        """Send what is addressed by position, given the owner of each position."""
        from ...api.routing import split_by_worker

        records = joined(self.unrouted, self._dtype)
        self.unrouted.clear()
        for worker, part in split_by_worker(owners.take(records["vertex"]), records, self._fragment.workers):
            yield worker, BY_POSITION, part

    def receive(self, source: int, form: int, data: Any) -> None:
        if form == BY_POSITION:
            records = np.frombuffer(bytearray(data), self._dtype)
            records["vertex"] = self._fragment.locate(records["vertex"])
        else:
            records = np.frombuffer(data, self._dtype)
        self.put(records)

    def put(self, records: Array) -> None:
        awaited = self._messages._awaited
        (self.waiting if awaited is None else awaited).append(records)

    def peek(self) -> Array:
        if len(self.waiting) > 1:
            self.waiting = [joined(self.waiting, self._dtype)]
        return self.waiting[0] if self.waiting else self._nothing

    def take(self) -> Array:
        if not self.waiting:
            return self._nothing
        parts, self.waiting = self.waiting, []
        return joined(parts, self._dtype)
