"""The MPI transport: one worker a rank. Importing this module starts MPI."""

import math
import os
import socket
import time
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from . import SignalHandler
from .codec import pack, unpack
from .packets import HAS_LARGE, HEADER, Packet, as_bytes, large_sizes, read_parcels, write_packet

CHUNK_BYTES = 1 << 30
"""Open MPI refuses a message of over 2 GiB."""

_SIGNAL, _BULK, _HEAD = 1, 2, 3
_NO_HEADER = (0, 0, 0, 0.0)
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
        received = {rank: _arrays_in(packet)[0] for rank, packet in self.receive(self._others).items()}
        return [own if rank == self.rank else received[rank].view(own.dtype) for rank in range(self.size)]

    def send_array(self, target: int, array: NDArray[Any]) -> None:
        """Start sending an array that the target takes with `receive_array`."""
        self.send(target, write_packet(_NO_HEADER, [(0, array)]))

    def receive_array(self, source: int) -> NDArray[np.uint8]:
        return _arrays_in(self.receive([source])[source])[0]

    def finalize(self) -> None:
        self.receive(())
        MPI.Finalize()

    def unite(self, bits: int) -> int:
        """Return the bits that any rank has set."""
        packet = (bytes(HEADER.size) + bits.to_bytes(-(-bits.bit_length() // 8), "little"), ())
        for head, _ in self.exchange(dict.fromkeys(self._others, packet)).values():
            bits |= int.from_bytes(head[HEADER.size :], "little")
        return bits

    def exchange(self, packets: dict[int, Packet]) -> dict[int, Packet]:
        """Send each of these ranks its packet, and return theirs."""
        for target, packet in packets.items():
            self.send(target, packet)
        return self.receive(packets)

    def send(self, target: int, packet: Packet) -> None:
        """Start sending. The next `receive` completes it."""
        send = self._comm.Isend
        self._sending.append(send(packet[0], target, _HEAD))
        for array in packet[1]:
            self._sending += [send(chunk, target, _BULK) for chunk in self._chunks(array)]

    def receive(self, sources: Iterable[int]) -> dict[int, Packet]:
        """Return the next packet of each source, in their order, once all that was sent has left."""
        packets: dict[int, Any] = dict.fromkeys(sources)
        missing, requests = list(packets), self._sending
        probe, status, misses, since = self._comm.Improbe, self._status, 0, 0.0
        while True:
            for source in missing[:]:
                if (message := probe(source, _HEAD, status)) is not None:
                    head = bytearray(status.Get_count())
                    message.Recv(head)
                    packets[source] = head, self._expect_large(source, head) if head[0] & HAS_LARGE else ()
                    missing.remove(source)
            if not missing and _test_all(requests):
                requests.clear()
                return packets
            misses += 1
            if misses > self._eager_probes:
                self.poll()
                since = since or time.perf_counter()
                self._pause(time.perf_counter() - since, transferring=not missing)

    def _expect_large(self, source: int, head: bytearray) -> list[NDArray[np.uint8]]:
        large = [np.empty(size, np.uint8) for size in large_sizes(head)]
        for array in large:
            self._sending += [self._comm.Irecv(chunk, source, _BULK) for chunk in self._chunks(array)]
        return large

    def _pause(self, waited: float, transferring: bool) -> None:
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
    return [np.frombuffer(data, np.uint8) for _, data in read_parcels(packet)]


class MpiTransport:
    concurrent = True

    def __init__(self, peers: MpiPeers) -> None:
        self._peers = peers

    def listen(self, worker: int, handler: SignalHandler | None) -> None:
        self._peers.listen(handler)

    def signal(self, source: int, target: int, data: bytes) -> None:
        self._peers.signal(target, data)

    def poll(self, worker: int) -> None:
        self._peers.poll()

    def exchange(self, packets: Sequence[dict[int, Packet]]) -> list[dict[int, Packet]]:
        return [self._peers.exchange(packets[0])]

    def unite(self, bits: int) -> int:
        return self._peers.unite(bits)

    def all_gather(self, values: Sequence[Any]) -> list[Any]:
        return self._peers.all_gather(values[0])

    def gather_arrays(self, arrays: Sequence[list[NDArray[Any]]]) -> list[list[NDArray[Any]]] | None:
        if self._peers.rank:
            self._peers.send(0, write_packet(_NO_HEADER, [(0, array) for array in arrays[0]]))
            self._peers.receive(())
            return None
        packets = self._peers.receive(range(1, self._peers.size))
        return [[as_bytes(array) for array in arrays[0]], *map(_arrays_in, packets.values())]
