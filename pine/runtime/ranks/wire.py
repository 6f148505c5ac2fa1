"""Messages on a session's private socket. Both ends are the same user's processes, so they are pickled."""

import io
import pickle
import socket
import struct
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...stopwatch import no_collection

_HEAD = struct.Struct("<QQ")  # The length of the pickle, and how many arrays follow it.
_LENGTH = struct.Struct("<Q")
_LARGE = 1 << 16

Call = tuple[str, tuple[Any, ...]]
"""A method of a rank's `Service`, and its arguments."""


class Request(NamedTuple):
    """Asks every rank to call a method of its `Service`."""

    method: str
    arguments: tuple[Any, ...]
    each: list[Any] | None = None
    """One more argument, which differs by rank."""

    def for_rank(self, rank: int) -> Call:
        return self.method, self.arguments if self.each is None else (*self.arguments, self.each[rank])


class WorkerLost(Exception):
    """A rank has died. The others are stopped."""


def dumps(message: Any, arrays: list[memoryview] | None = None) -> bytes:
    """Pickle a message. With `arrays`, the large ones are put there rather than copied."""

    def is_copied(buffer: pickle.PickleBuffer) -> bool:
        if arrays is None or buffer.raw().nbytes < _LARGE:
            return True
        arrays.append(buffer.raw())
        return False

    try:
        return pickle.dumps(message, 5, buffer_callback=is_copied)
    except (pickle.PicklingError, AttributeError):  # Of a class that was defined in a script or a notebook.
        from .shipping import Packer

        if arrays:
            arrays.clear()
        Packer(file := io.BytesIO()).dump(message)
        return file.getvalue()


def sendable(outcome: tuple[Any, ...], pack: Callable[[Any], Any]) -> Any:
    """Pack a call's outcome, or else the error that says why it can't be."""
    try:
        return pack(outcome)
    except Exception as error:
        return pack(("error", False, f"the result can't be sent from the workers: {error}"))


def encode(message: Any) -> list[Any]:
    """Return the pieces for `send`."""
    arrays: list[memoryview] = []
    data = dumps(message, arrays)
    head = _HEAD.pack(len(data), len(arrays))
    pieces: list[Any] = [head + data] if len(data) < _LARGE else [head, data]
    for array in arrays:
        pieces += [_LENGTH.pack(array.nbytes), array]
    return pieces


def send(connection: socket.socket, pieces: list[Any]) -> None:
    for piece in pieces:
        connection.sendall(piece)


def receive(connection: socket.socket) -> Any:
    """Return the next message. Raises EOFError if the other end has gone."""
    length, count = _HEAD.unpack(_read(connection, _HEAD.size))
    data = _read(connection, length)
    arrays = [_read(connection, *_LENGTH.unpack(_read(connection, _LENGTH.size))) for _ in range(count)]
    with no_collection():
        return pickle.loads(data, buffers=arrays)


def _read(connection: socket.socket, length: int) -> Any:
    # NumPy's large arrays get huge pages, which are much quicker to fill.
    data: Any = bytearray(length) if length < _LARGE else np.empty(length, np.uint8)
    filled = 0
    while filled < length:
        try:
            count = connection.recv_into(memoryview(data)[filled:] if filled else data)
        except ConnectionError:
            count = 0
        if not count:
            raise EOFError
        filled += count
    return data
