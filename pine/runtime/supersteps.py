"""The superstep loop, which is the same over every transport."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ..errors import RunError
from ..stopwatch import untimed
from .alarms import FAILURES, overtime
from .schedule import Schedule
from .transport import Transport
from .transport.packets import (
    ACTIVE,
    AGGREGATED,
    FAILED,
    HEADER,
    RAN,
    Packet,
    Parcel,
    read_parcels,
    write_packet,
)
from .worker import Worker


class Limits(NamedTuple):
    """What stops a query that does not end."""

    seconds: float | None = None
    supersteps: int | None = None


NO_LIMITS = Limits()

_Output = tuple[int, dict[int, list[Parcel]], list[Parcel]]
"""A worker's flags, its parcels for each other worker, and those for all."""

_FAILURE: _Output = (FAILED, {}, [])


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
        self._reactions = 0  # Supersteps in a row in which only `after_superstep` ran.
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
        workers, attempt, schedule = self._workers, self._attempt, self._schedule
        compute = Worker.compute if self._limits == NO_LIMITS else self._compute_within_limits
        alone = workers[0].fragment.workers == 1
        going, signals_in_flight = True, False
        while going:
            for worker in schedule.shuffled(workers) if schedule else workers:
                attempt(worker, compute)
            if alone:
                flags = (attempt(worker, Worker.flush) or _FAILURE)[0]
            else:
                flags, signals_in_flight = self._exchange(signals_in_flight)
            if flags & RAN:
                self.count, self._reactions = self.count + 1, 0
            elif flags & AGGREGATED:
                self._reactions += 1
            if flags & FAILED:
                self.failed = True
            for worker in workers:
                if schedule:
                    attempt(worker, Worker.release_delayed)
                if flags & AGGREGATED:
                    attempt(worker, Worker.react)
                worker.superstep += 1
            # After a failure the workers only meet until the last signal has landed, so that none leaks.
            going = signals_in_flight or bool(flags & (ACTIVE | AGGREGATED) and not flags & FAILED)

    def _attempt(self, worker: Worker, action: Callable[[Worker], Any]) -> Any:
        """Run an algorithm's code. If it raises, the worker only says so from then on."""
        if self.failed or worker.error is not None:
            worker.channels.closed = True
            return None
        try:
            return action(worker)
        except FAILURES as error:
            worker.error, worker.channels.closed = error, True
            self.failed = not self._transport.concurrent
            self._on_failure(worker)
            return None

    def _compute_within_limits(self, worker: Worker) -> None:
        seconds, most = self._limits
        if seconds is not None and worker.record.now() > seconds:
            raise overtime(seconds)
        if most is not None and (self._reactions > most or (self.count >= most and worker.has_work())):
            raise RunError(f"the query had not ended after its limit of {most} supersteps")
        worker.compute()

    def _exchange(self, signals_in_flight: bool) -> tuple[int, bool]:
        """Deliver the parcels. Return all the workers' flags together, and whether a signal is in flight."""
        workers, headers, outgoing = self._workers, [], []
        for worker in workers:
            if signals_in_flight or worker.channels.in_use:
                self._transport.poll(worker.fragment.worker)
            flags, parcels, shared = self._attempt(worker, Worker.flush) or _FAILURE
            skipped, self._untimed = untimed.seconds - self._untimed, untimed.seconds
            header = (flags, worker.channels.open_notifies, worker.channels.open_pushes, skipped)
            packets, plain = {}, None
            for target in worker.others:
                if target in parcels:
                    packet = packets[target] = write_packet(header, shared + parcels[target])
                else:
                    packet = packets[target] = plain = plain or write_packet(header, shared)
                worker.record.bytes += len(packet[0]) + (sum(map(len, packet[1])) if packet[1] else 0)
            headers.append(header)
            outgoing.append(packets)
        start = workers[0].record.now()
        for place, received in enumerate(self._transport.exchange(outgoing)):
            worker, (flags, notifies, pushes, skipped) = workers[place], headers[place]
            longest = skipped
            for source, packet in received.items():
                theirs = HEADER.unpack_from(packet[0])
                flags, notifies, pushes = flags | theirs[0], notifies + theirs[2], pushes + theirs[3]
                if theirs[4] > longest:
                    longest = theirs[4]
                if theirs[1]:
                    self._deliver(worker, source, packet)
            if self._transport.concurrent:
                worker.record.wait(start, longest - skipped)
        return flags, bool(notifies or pushes)

    def _deliver(self, worker: Worker, source: int, packet: Packet) -> None:
        self._attempt(worker, lambda worker: worker.receive(source, read_parcels(packet)))
