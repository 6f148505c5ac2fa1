"""Streams: how one variable, or one kind of message, leaves a worker and waits in a subtask's buffer."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..api.messages import Messages

if TYPE_CHECKING:
    from .variables import VariableStream

Array = NDArray[Any]

RECORDS, SLICE_TO_OWNER, SLICE_TO_MIRRORS = range(3)
FORMS = 4
"""A parcel's address is its stream's number times this, plus its form."""

Outgoing = Iterator[tuple[int, int, Array]]
"""The worker, form and array of each parcel."""


def joined(parts: list[Array], dtype: np.dtype[Any]) -> Array:
    if len(parts) == 1:
        return parts[0]
    # NumPy joins structured arrays field by field, which is many times slower than joining their bytes.
    return (
        np.concatenate([part.view(np.uint8) for part in parts]).view(dtype) if parts else np.empty(0, dtype)
    )


class MessageStream:
    def __init__(self, name: str, messages: Messages) -> None:
        self.name = name
        self.waiting: list[Array] = []
        self._messages = messages

    def flush(self) -> Outgoing:
        outgoing = self._messages._outgoing
        while outgoing:
            worker, parts = outgoing.popitem()
            yield worker, RECORDS, joined(parts, self._messages.dtype)

    def receive(self, source: int, form: int, data: Any) -> None:
        self.waiting.append(np.frombuffer(data, self._messages.dtype))

    def peek(self) -> Array:
        records = joined(self.waiting, self._messages.dtype)
        if self.waiting:
            self.waiting = [records]
        return records

    def take(self) -> Array:
        records = joined(self.waiting, self._messages.dtype)
        self.waiting = []
        return records


if TYPE_CHECKING:
    Stream = MessageStream | VariableStream
