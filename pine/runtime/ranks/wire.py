"""Messages on a session's private socket. Both ends are the same user's processes, so they are pickled."""

import io
import pickle
import socket
import struct
from typing import Any, NamedTuple

_LENGTH = struct.Struct("<Q")


class Request(NamedTuple):
    """Asks every rank to call a method of its `Service`."""

    method: str
    arguments: tuple[Any, ...]
    each: list[Any] | None = None
    """One more argument, which differs by rank."""

    def for_rank(self, rank: int) -> tuple[str, tuple[Any, ...]]:
        return self.method, self.arguments if self.each is None else (*self.arguments, self.each[rank])


class WorkerLost(Exception):
    """A rank has died. The others are stopped."""


def dumps(message: Any) -> bytes:
    try:
        return pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    except (pickle.PicklingError, AttributeError):  # Of a class that was defined in a script or a notebook.
        from .shipping import Packer

        Packer(file := io.BytesIO()).dump(message)
        return file.getvalue()


def send(connection: socket.socket, data: bytes) -> None:
    if len(data) < 1 << 16:
        connection.sendall(_LENGTH.pack(len(data)) + data)
    else:
        connection.sendall(_LENGTH.pack(len(data)))
        connection.sendall(data)


def receive(connection: socket.socket) -> Any:
    """Return the next message. Raises EOFError if the other end has gone."""
    (length,) = _LENGTH.unpack(_read(connection, _LENGTH.size))
    return pickle.loads(_read(connection, length))


def _read(connection: socket.socket, length: int) -> bytearray:
    data = bytearray(length)
    missing = memoryview(data)
    while missing:
        try:
            count = connection.recv_into(missing)
        except ConnectionError:
            count = 0
        if not count:
            raise EOFError
        missing = missing[count:]
    return data
