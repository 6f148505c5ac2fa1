"""The superstep loop, which is the same over every transport."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ..errors import RunError
from ..stopwatch import untimed
from .packets import ACTIVE, AGGREGATED, FAILED, HEADER, RAN, Header, Packet, read_parcels, write_packet
from .schedule import Schedule
from .transport import Transport
from .worker import Worker


class Limits(NamedTuple):
    """What stops a query that does not end. They are checked between supersteps."""

    seconds: float | None = None
    supersteps: int | None = None


NO_LIMITS = Limits()
_NOTHING_TO_SEND: Any = (FAILED, {}, [])


class Supersteps:
    """Runs this process's workers, in step with those of the others, until the query is over."""

    def __init__(
        self,
        workers: list[Worker],
        transport: Transport,
        schedule: Schedule | None,
        limits: Limits,
        on_failure: Callable[[Worker], None],
    ) -> None:
        self._workers, self._transport, self._schedule = workers, transport, schedule
        self._limits, self._on_failure = limits, on_failure
        self._untimed = untimed.seconds
        self.failed = False
        self.count = 0
        """The supersteps in which some worker ran a subtask."""

    def run(self) -> None:
        for worker in self._workers:
            self._attempt(worker, Worker.start)
            self._transport.listen(worker.fragment.worker, worker.channels.receive)
        try:
            self._loop()
        finally:
            for worker in self._workers:
                self._transport.listen(worker.fragment.worker, None)

    def _loop(self) -> None:
        going = True
        while going:
            for worker in self._schedule.shuffled(self._workers) if self._schedule else self._workers:
                self._attempt(worker, self._compute)
            flags, signals_in_flight = self._exchange([self._flush(worker) for worker in self._workers])
            self.count += bool(flags & RAN)
            if flags & FAILED:
                self.failed = True
            for worker in self._workers:
                self._attempt(worker, Worker.advance, bool(flags & AGGREGATED))
                worker.superstep += 1
            # After a failure the workers only meet until the last signal has landed, so that none leaks.
            going = signals_in_flight or (not self.failed and bool(flags & (ACTIVE | AGGREGATED)))

    def _attempt(self, worker: Worker, action: Callable[..., Any], *arguments: Any) -> Any:
        """Run an algorithm's code. If it raises, the worker only says so from then on."""
        if self.failed or worker.error:
            worker.channels.closed = True
            return None
        try:
            return action(worker, *arguments)
        except (Exception, SystemExit) as error:
            worker.error, worker.channels.closed = error, True
            self.failed = not self._transport.concurrent
            self._on_failure(worker)
            return None

    def _compute(self, worker: Worker) -> None:
        seconds, supersteps = self._limits
        if seconds is not None and worker.record.now() > seconds:
            raise RunError(f"the query passed its time limit of {seconds:g} s")
        if supersteps is not None and self.count >= supersteps and worker.has_work():
            raise RunError(f"the query had not ended after its limit of {supersteps} supersteps")
        worker.compute()

    def _flush(self, worker: Worker) -> tuple[Header, dict[int, Packet]]:
        flags, parcels, shared = self._attempt(worker, Worker.flush) or _NOTHING_TO_SEND
        skipped, self._untimed = untimed.seconds - self._untimed, untimed.seconds
        header = (flags, worker.channels.open_notifies, worker.channels.open_pushes, skipped)
        packets, plain, size = {}, None, 0
        for target in range(worker.fragment.workers):
            if target == worker.fragment.worker:
                continue
            if target in parcels:
                packet = write_packet(header, shared + parcels[target])
            else:
                packet = plain = plain or write_packet(header, shared)
            packets[target] = packet
            size += len(packet.head) + sum(map(len, packet.large))
        worker.record.bytes += size
        return header, packets

    def _exchange(self, outgoing: list[tuple[Header, dict[int, Packet]]]) -> tuple[int, bool]:
        """Deliver the packets. Return all the workers' flags together, and whether a signal is in flight."""
        (flags, _, _, _), packets = outgoing[0]
        if not packets:
            return flags, False
        start = self._workers[0].record.now()
        incoming = self._transport.exchange([packets for _, packets in outgoing])
        for worker, (header, _), received in zip(self._workers, outgoing, incoming, strict=True):
            flags, notifies, pushes, skipped = header
            longest = skipped
            for source, packet in received.items():
                their_flags, count, their_notifies, their_pushes, their_skipped = HEADER.unpack_from(
                    packet.head
                )
                flags |= their_flags
                notifies += their_notifies
                pushes += their_pushes
                longest = max(longest, their_skipped)
                if count:
                    self._attempt(worker, _deliver, source, packet)
            if self._transport.concurrent:
                worker.record.span("wait", "wait", start, longest - skipped)
        return flags, bool(notifies or pushes)


def _deliver(worker: Worker, source: int, packet: Packet) -> None:
    for address, data in read_parcels(packet):
        worker.receive(source, address, data)
