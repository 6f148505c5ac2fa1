"""The MPI transport: one worker a rank. Importing this module starts MPI."""

import math
import os
import socket
import time
from collections.abc import Iterable, Sequence
from operator import itemgetter
from typing import Any

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from . import SignalHandler
from .codec import pack, unpack
from .packets import (
    FEW_WORKERS,
    HAS_LARGE,
    NO_HEADER,
    Delivery,
    Header,
    Output,
    Packet,
    Parcel,
    as_bytes,
    children_of,
    joined,
    large_sizes,
    parent_of,
    read_packet,
    size_of,
    write_packet,
)

CHUNK_BYTES = 1 << 30
"""Open MPI refuses a message of over 2 GiB."""

_SIGNAL, _HEAD, _SPARSE = 1, 2, 4
"""Tags. A packet's large arrays have the one after its head's. Odd supersteps add 2 to `_SPARSE`."""
_COUNTS = -(1 << 31)
"""The address of the parcel that counts, for each worker, the packets that are on their way to it."""
_test_all = MPI.Request.Testall
_SPIN_SECONDS = 0.02
"""A rank with a core of its own spins this long before it starts to sleep between probes."""


class MpiPeers:
    """Moves packets between ranks. It never blocks in MPI for a peer that is still at work."""

    def __init__(self, comm: Any) -> None:
        self.rank: int = comm.rank
        self.size: int = comm.size
        self._comm = comm.Dup()  # Keeps our tags apart from anyone else's.
        self._others = [rank for rank in range(self.size) if rank != self.rank]
        self._status = MPI.Status()
        self._sending: list[Any] = []
        self._signalling: list[Any] = []
        self._handler: SignalHandler | None = None
        self._crowded_until, self._backoff, self._eager_probes = math.inf, 0.0, 1
        if not self._shares_cores():
            self._crowded_until, self._eager_probes = 0.0, 20

    def _shares_cores(self) -> bool:
        cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(os.cpu_count() or 1)
        host = socket.gethostname()
        here = [theirs for name, theirs in self.all_gather([host, list(cores)]) if name == host]
        return len(here) > len(set().union(*here))

    def all_gather(self, value: Any) -> list[Any]:
        """Return every rank's value."""
        packed = np.frombuffer(pack(value), np.uint8)
        return [unpack(data) for data in self.all_to_all([packed] * self.size)]

    def all_to_all(self, arrays: Sequence[NDArray[Any]]) -> list[NDArray[Any]]:
        """Send one array to each rank, and return the one from each."""
        for rank in self._others:
            self.send_array(rank, arrays[rank])
        own = arrays[self.rank]
        received = [_arrays_in(packet)[0].view(own.dtype) for packet in self.receive(self._others)]
        return [*received[: self.rank], own, *received[self.rank :]]

    def send_array(self, target: int, array: NDArray[Any]) -> None:
        """Start sending an array that the target takes with `receive_array`."""
        self.send(target, write_packet(NO_HEADER, [(0, 0, array)]))

    def receive_array(self, source: int) -> NDArray[np.uint8]:
        return _arrays_in(self.receive([source])[0])[0]

    def split(self, color: int) -> "MpiPeers":
        """Return the group of the ranks that give the same color."""
        group = MpiPeers(comm := self._comm.Split(color, self.rank))
        comm.Free()
        group._crowded_until, group._eager_probes = self._crowded_until, self._eager_probes
        return group

    def free(self) -> None:
        self._comm.Free()

    def finalize(self) -> None:
        self.receive(())
        MPI.Finalize()

    def send(self, target: int, packet: Packet, tag: int = _HEAD) -> None:
        """Start sending. The next `receive` completes it."""
        send = self._comm.Isend
        self._sending.append(send(packet[0], target, tag))
        for array in packet[1]:
            self._sending += [send(chunk, target, tag + 1) for chunk in self._chunks(array)]

    def has_sent(self, source: int) -> bool:
        """Return whether a packet from this rank waits. The first probe may be the one that fetches it."""
        return bool(self._comm.Iprobe(source, _HEAD) or self._comm.Iprobe(source, _HEAD))

    def receive(self, sources: Iterable[int], tag: int = _HEAD, completes_sends: bool = True) -> list[Packet]:
        """Return the next packet of each source, which may be ``MPI.ANY_SOURCE``, in their order."""
        missing = list(enumerate(sources))
        packets: list[Any] = [None] * len(missing)
        requests = self._sending if completes_sends else []
        probe, status, misses, since = self._comm.Improbe, self._status, 0, 0.0
        while True:
            for place, source in missing[:]:
                if (message := probe(source, tag, status)) is not None:
                    head = bytearray(status.Get_count())
                    message.Recv(head)
                    large = (
                        self._expect_large(status.source, tag, head, requests) if head[0] & HAS_LARGE else ()
                    )
                    packets[place] = head, large
                    missing.remove((place, source))
            if not missing and _test_all(requests):
                requests.clear()
                return packets
            misses += 1
            if misses > self._eager_probes:
                self.poll()
                since = since or time.perf_counter()
                self.pause(time.perf_counter() - since, transferring=not missing)

    def _expect_large(
        self, source: int, tag: int, head: bytearray, requests: list[Any]
    ) -> list[NDArray[np.uint8]]:
        large = [np.empty(size, np.uint8) for size in large_sizes(head)]
        for array in large:
            requests += [self._comm.Irecv(chunk, source, tag + 1) for chunk in self._chunks(array)]
        return large

    def pause(self, waited: float, transferring: bool) -> None:
        # A spinning rank takes the core from the one that it waits for, if they share it.
        now = time.perf_counter()
        if now > self._crowded_until and (transferring or waited < _SPIN_SECONDS):
            os.sched_yield()
            if (back := time.perf_counter()) - now > 1e-3:
                # Another job took the core. If it keeps doing so, sleep: a sleeper gets the core back sooner.
                again = now - self._crowded_until < 0.01
                self._backoff = min(2 * self._backoff + 0.002, 0.2) if again else 0.0
                self._crowded_until = back + self._backoff
        elif transferring:
            time.sleep(1e-6)
        else:
            longest = 2e-3 if self._handler else 2e-2  # A signal may need relaying.
            time.sleep(min(waited / 20 + 1e-6, longest))

    def _chunks(self, array: NDArray[Any]) -> list[NDArray[Any]]:
        return [array[start : start + CHUNK_BYTES] for start in range(0, len(array), CHUNK_BYTES)]

    def listen(self, handler: SignalHandler | None) -> None:
        """Say who takes this rank's signals. Stop only when every signal sent has been received."""
        self._handler = handler
        if handler is None and self._signalling and _test_all(self._signalling):
            self._signalling.clear()

    def signal(self, target: int, data: bytes) -> None:
        if len(self._signalling) >= 64:
            self._signalling = [request for request in self._signalling if not request.Test()]
        self._signalling.append(self._comm.Isend(data, target, _SIGNAL))

    def poll(self) -> None:
        # A probe that finds nothing may be the one that fetches a message, so only a second miss counts.
        misses = 0
        while self._handler is not None and misses < 2:
            message = self._comm.Improbe(MPI.ANY_SOURCE, _SIGNAL, self._status)
            if message is None:
                misses += 1
                continue
            data = bytearray(self._status.Get_count())
            message.Recv(data)
            self._handler(self._status.Get_source(), data)


def _arrays_in(packet: Packet) -> list[NDArray[Any]]:
    parcels: list[Parcel] = []
    read_packet(packet, parcels)
    return [np.frombuffer(data, np.uint8) for _, _, data in parcels]


class MpiTransport:
    concurrent = True

    def __init__(self, peers: MpiPeers) -> None:
        self._peers = peers
        self._others = [rank for rank in range(peers.size) if rank != peers.rank]
        self._is_odd = False

    def listen(self, worker: int, handler: SignalHandler | None) -> None:
        self._peers.listen(handler)

    def signal(self, source: int, target: int, data: bytes) -> None:
        self._peers.signal(target, data)

    def poll(self, worker: int) -> None:
        self._peers.poll()

    def exchange(self, outputs: Sequence[Output]) -> list[Delivery]:
        peers, (header, parcels, shared) = self._peers, outputs[0]
        if peers.size > FEW_WORKERS:
            return [self._exchange_among_many(header, parcels, shared)]
        size, plain = 0, None
        for target in self._others:
            if target in parcels:
                packet = write_packet(header, shared + parcels[target])
            else:
                packet = plain = plain or write_packet(header, shared)
            peers.send(target, packet)
            size += size_of(packet)
        arrived: list[Parcel] = []
        for packet in peers.receive(self._others):
            header = joined(header, read_packet(packet, arrived))
        return [(header, arrived, len(self._others), size)]

    def _exchange_among_many(
        self, header: Header, parcels: dict[int, list[Parcel]], shared: list[Parcel]
    ) -> Delivery:
        """Send the parcels directly, and the rest up and down a tree, with how many to expect."""
        peers, children = self._peers, children_of(self._peers.rank, self._peers.size)
        # A quick worker's next packets may come before a slow one's of this superstep.
        self._is_odd = not self._is_odd
        tag, counts, sent = _SPARSE + 2 * self._is_odd, np.zeros(peers.size, np.int32), []
        for target, own in parcels.items():
            sent.append(write_packet(NO_HEADER, own))
            peers.send(target, sent[-1], tag)
            counts[target] = 1
        shared = shared.copy()
        for packet in peers.receive(children, completes_sends=False):
            header = joined(header, read_packet(packet, shared))
            counts += np.frombuffer(shared.pop()[2], np.int32)
        packet = write_packet(header, [*shared, (0, _COUNTS, counts)])
        if peers.rank:
            sent.append(packet)
            peers.send(parent_of(peers.rank), packet)
            (packet,) = peers.receive([parent_of(peers.rank)], completes_sends=False)
        for child in children:
            sent.append(packet)
            peers.send(child, packet)
        arrived: list[Parcel] = []
        header = read_packet(packet, arrived)
        expected = int(np.frombuffer(arrived.pop()[2], np.int32)[peers.rank])
        for packet in peers.receive([MPI.ANY_SOURCE] * expected, tag):
            read_packet(packet, arrived)
        arrived = sorted((parcel for parcel in arrived if parcel[0] != peers.rank), key=itemgetter(0))
        return header, arrived, len(sent), sum(map(size_of, sent))

    def unite(self, bits: int) -> int:
        own = bits.to_bytes(-(-bits.bit_length() // 8), "little")
        shared = [(self._peers.rank, 0, np.frombuffer(own, np.uint8))] if bits else []
        for _, _, data in self.exchange([(NO_HEADER, {}, shared)])[0][1]:
            bits |= int.from_bytes(data, "little")
        return bits

    def all_gather(self, values: Sequence[Any]) -> list[Any]:
        return self._peers.all_gather(values[0])

    def gather_arrays(self, arrays: Sequence[list[NDArray[Any]]]) -> list[list[NDArray[Any]]] | None:
        if self._peers.rank:
            self._peers.send(0, write_packet(NO_HEADER, [(0, 0, array) for array in arrays[0]]))
            self._peers.receive(())
            return None
        packets = self._peers.receive(range(1, self._peers.size))
        return [[as_bytes(array) for array in arrays[0]], *map(_arrays_in, packets)]
