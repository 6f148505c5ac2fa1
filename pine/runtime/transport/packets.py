"""What one worker sends to another at the end of a superstep: one packet, with large arrays beside it."""

import struct
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

ACTIVE, RAN, AGGREGATED, FAILED, HAS_LARGE, UNROUTED, YIELDED = 1, 2, 4, 8, 16, 32, 64

INLINE_BYTES = 1 << 15
"""A larger array travels as it is, since copying it would cost more than a second message."""

FEW_WORKERS = 4
"""Up to this many, each sends a packet to every other, which ends the superstep in one hop.

More send packets only where they have parcels, and reduce the rest up and down a tree.
"""
_BRANCHES = 4

_HEADER = struct.Struct("<Iiif")
_ENTRY = struct.Struct("<iiq")  # A parcel's source, address and size.
_PADDING = [bytes(-length % 8) for length in range(8)]

Bytes = NDArray[np.uint8]
Header = tuple[int, int, int, float]
"""Flags, notifies and pushes sent less those received, and seconds to leave off the clock."""
NO_HEADER: Header = (0, 0, 0, 0.0)

Parcel = tuple[int, int, Any]
"""The worker that it is from, a number that says what it is for, and an array, which arrives as its bytes."""

Packet = tuple[bytes | bytearray, Sequence[Bytes]]
"""The head, which holds the header and the small arrays, and the large arrays."""

Output = tuple[Header, dict[int, list[Parcel]], list[Parcel]]
"""A worker's header, its parcels for each other worker, and those for all."""

Delivery = tuple[Header, list[Parcel], int, int]
"""All the workers' headers together, what the others sent to this one, and the packets and bytes it sent."""


def joined(left: Header, right: Header) -> Header:
    return left[0] | right[0], left[1] + right[1], left[2] + right[2], max(left[3], right[3])


def parent_of(worker: int) -> int:
    return (worker - 1) // _BRANCHES


def children_of(worker: int, workers: int) -> range:
    return range(worker * _BRANCHES + 1, min((worker + 1) * _BRANCHES + 1, workers))


def as_bytes(array: NDArray[Any]) -> Bytes:
    return np.ascontiguousarray(array).reshape(-1).view(np.uint8)


def write_packet(header: Header, parcels: Sequence[Parcel]) -> Packet:
    if not parcels:
        return _HEADER.pack(*header), ()
    pieces, large = [b""], []
    for source, address, array in parcels:
        size = array.nbytes
        if size > INLINE_BYTES:
            pieces.append(_ENTRY.pack(source, address, size))
            large.append(as_bytes(array))
        else:
            pieces += (_ENTRY.pack(source, address, size), array.tobytes(), _PADDING[size % 8])
    pieces[0] = _HEADER.pack(header[0] | HAS_LARGE, *header[1:]) if large else _HEADER.pack(*header)
    return b"".join(pieces), large


def size_of(packet: Packet) -> int:
    return len(packet[0]) + sum(map(len, packet[1])) if packet[1] else len(packet[0])


def read_packet(packet: Packet, parcels: list[Parcel]) -> Header:
    """Add a packet's parcels to a list, each as a writable buffer, and return its header."""
    head, offset, large = packet[0], _HEADER.size, iter(packet[1])
    header: Header = _HEADER.unpack_from(head)
    if offset < len(head):
        view = memoryview(head)
        while offset < len(head):
            source, address, size = _ENTRY.unpack_from(head, offset)
            offset += _ENTRY.size
            if size > INLINE_BYTES:
                parcels.append((source, address, next(large, size)))
            else:
                parcels.append((source, address, view[offset : offset + size]))
                offset += size + -size % 8
    return (header[0] ^ HAS_LARGE, *header[1:]) if header[0] & HAS_LARGE else header


def large_sizes(head: bytes | bytearray) -> list[int]:
    """Return the sizes of the arrays that follow a packet's head."""
    parcels: list[Parcel] = []
    read_packet((head, ()), parcels)
    return [size for _, _, size in parcels if type(size) is int]
