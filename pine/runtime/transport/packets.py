"""What one worker sends to another at the end of a superstep: one packet, with large arrays beside it."""

import struct
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

ACTIVE, RAN, AGGREGATED, FAILED, HAS_LARGE = 1, 2, 4, 8, 16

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


Packet = tuple[bytes | bytearray, Sequence[Bytes]]
"""The head, which holds the header and the small arrays, and the large arrays."""


def as_bytes(array: NDArray[Any]) -> Bytes:
    return np.ascontiguousarray(array).reshape(-1).view(np.uint8)


def write_packet(header: Header, parcels: Sequence[Parcel]) -> Packet:
    flags, notifies, pushes, untimed = header
    if not parcels:
        return HEADER.pack(flags, 0, notifies, pushes, untimed), ()
    pieces, large = [b""], []
    for address, array in parcels:
        size = array.nbytes
        if size > INLINE_BYTES:
            pieces.append(_ENTRY.pack(address, size))
            large.append(as_bytes(array))
            flags |= HAS_LARGE
        else:
            pieces += (_ENTRY.pack(address, size), array.tobytes(), _PADDING[size % 8])
    pieces[0] = HEADER.pack(flags, len(parcels), notifies, pushes, untimed)
    return b"".join(pieces), large


def read_parcels(packet: Packet) -> list[tuple[int, Any]]:
    """Return each parcel's address and a writable buffer of its bytes."""
    if not packet[1]:
        return _entries(packet[0])
    large = iter(packet[1])
    return [(address, next(large) if type(data) is int else data) for address, data in _entries(packet[0])]


def large_sizes(head: bytes | bytearray) -> list[int]:
    """Return the sizes of the arrays that follow a packet's head."""
    return [size for _, size in _entries(head) if type(size) is int] if head[0] & HAS_LARGE else []


def _entries(head: bytes | bytearray) -> list[tuple[int, Any]]:
    """Return each parcel's address, with its bytes if they are in the head, and else their number."""
    view, offset = memoryview(head), HEADER.size
    entries: list[tuple[int, Any]] = []
    while offset < len(head):
        address, size = _ENTRY.unpack_from(head, offset)
        offset += _ENTRY.size
        if size > INLINE_BYTES:
            entries.append((address, size))
        else:
            entries.append((address, view[offset : offset + size]))
            offset += size + -size % 8
    return entries
