"""What one worker sends to another at the end of a superstep: one packet, with large arrays beside it."""

import struct
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

ACTIVE, RAN, AGGREGATED, FAILED = 1, 2, 4, 8

INLINE_BYTES = 1 << 15
"""A larger array travels as it is, since copying it would cost more than a second message."""

# Flags, parcels, notifies and pushes sent less those received, and seconds to leave off the clock.
HEADER = struct.Struct("<HHiif")
_ENTRY = struct.Struct("<iq4x")
_PADDING = [bytes(-length % 8) for length in range(8)]

Bytes = NDArray[np.uint8]
Header = tuple[int, int, int, float]
Parcel = tuple[int, NDArray[Any]]
"""A number that says what the array is for, and the array."""


class Packet(NamedTuple):
    head: bytes | bytearray
    large: Sequence[Bytes]


def as_bytes(array: NDArray[Any]) -> Bytes:
    return np.ascontiguousarray(array).reshape(-1).view(np.uint8)


def write_packet(header: Header, parcels: Sequence[Parcel]) -> Packet:
    flags, notifies, pushes, untimed = header
    entries, small, large = [HEADER.pack(flags, len(parcels), notifies, pushes, untimed)], [], []
    for address, array in parcels:
        size = array.nbytes
        entries.append(_ENTRY.pack(address, size))
        if size > INLINE_BYTES:
            large.append(as_bytes(array))
        else:
            small += [array.tobytes(), _PADDING[size % 8]]
    return Packet(b"".join(entries + small), large)


def _entries(head: bytes | bytearray) -> list[tuple[int, int]]:
    count = head[2] | head[3] << 8
    return list(_ENTRY.iter_unpack(head[HEADER.size : HEADER.size + count * _ENTRY.size]))


def large_sizes(head: bytes | bytearray) -> list[int]:
    """Return the sizes of the arrays that follow a packet's head."""
    if len(head) == HEADER.size:
        return []
    return [size for _, size in _entries(head) if size > INLINE_BYTES]


def read_parcels(packet: Packet) -> Iterator[tuple[int, Any]]:
    """Yield each parcel's address and a writable buffer of its bytes."""
    view, large = memoryview(packet.head), iter(packet.large)
    entries = _entries(packet.head)
    offset = HEADER.size + len(entries) * _ENTRY.size
    for address, size in entries:
        if size > INLINE_BYTES:
            yield address, next(large)
        else:
            yield address, view[offset : offset + size]
            offset += size + -size % 8
