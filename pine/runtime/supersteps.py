"""The superstep loop, which is the same over every transport."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..errors import RunError
from ..stopwatch import untimed
from .alarms import FAILURES, overtime
from .forecast import Forecast
from .transport import Transport
from .transport.packets import ACTIVE, AGGREGATED, FAILED, RAN, UNROUTED, YIELDED, Output, Parcel
from .worker import Worker


class Limits(NamedTuple):
    """What stops a query that does not end."""

    seconds: float | None = None
    supersteps: int | None = None


NO_LIMITS = Limits()

_FAILURE: tuple[int, dict[int, list[Parcel]], list[Parcel]] = (FAILED, {}, [])


class Supersteps:
    """Runs this process's workers, in step with those of the others, until the query is over."""

    def __init__(
        self,
        workers: list[Worker],
        transport: Transport,
        limits: Limits,
        on_failure: Callable[[Worker], None],
    ) -> None:
        self._workers, self._transport = workers, transport
        self._limits, self._on_failure = limits, on_failure
        self._untimed = untimed.seconds
        self._reactions = 0  # Supersteps in a row in which only `after_superstep` ran.
        self.failed = False
        self.forecast = Forecast(len(workers)) if len(workers) > 1 else None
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
        workers, attempt = self._workers, self._attempt
        compute = Worker.compute if self._limits == NO_LIMITS else self._compute_within_limits
        alone = workers[0].fragment.workers == 1
        going, signals_in_flight, quiet_at = True, False, 0
        while going:
            self._compute(workers, compute)
            if alone:
                flags = (attempt(workers[0], Worker.flush) or _FAILURE)[0]
            else:
                flags, signals_in_flight = self._exchange(Worker.flush, signals_in_flight)
                if flags & UNROUTED and not flags & FAILED:
                    self._learn_owners()
                    more, signals_in_flight = self._exchange(Worker.flush_unrouted, signals_in_flight)
                    flags |= more
            if flags & RAN:
                self.count, self._reactions = self.count + 1, 0
            elif flags & AGGREGATED:
                self._reactions += 1
            if flags & FAILED:
                self.failed = True
            for worker in workers:
                if flags & AGGREGATED:
                    attempt(worker, Worker.react)
                worker.superstep += 1
            # After a failure the workers only meet until the last signal has landed, so that none leaks.
            going = signals_in_flight or bool(flags & (ACTIVE | AGGREGATED) and not flags & FAILED)
            is_quiet = not going and not flags & FAILED
            if is_quiet and workers[0].goes_on(self.count > quiet_at, bool(flags & YIELDED)):
                going, quiet_at = True, self.count  # The next exchange tells whether any worker has gone on.
                self._on_quiet()

    def _compute(self, workers: list[Worker], compute: Callable[[Worker], None]) -> None:
        for worker in workers:
            self._attempt(worker, compute)

    def _on_quiet(self) -> None:
        for worker in self._workers:
            self._attempt(worker, Worker.on_quiet)

    def _learn_owners(self) -> None:
        """Tell every worker the owner of each position. They keep it for the algorithm's later queries."""
        with untimed:
            fragments = [worker.fragment for worker in self._workers]
            orders = self._transport.all_gather(
                [each.order[: each.inner].astype(np.int32) for each in fragments]
            )
            owners = np.empty(fragments[0].vertex_count, np.min_scalar_type(len(orders) - 1))
            for number, order in enumerate(orders):
                owners[order] = number
        for worker in self._workers:
            worker.owners = owners

    def _attempt(self, worker: Worker, action: Callable[..., Any], *arguments: Any) -> Any:
        """Run an algorithm's code. If it raises, the worker only says so from then on."""
        if self.failed or worker.error is not None:
            worker.channels.closed = True
            return None
        start = worker.record.now() if self.forecast else 0.0
        try:
            return action(worker, *arguments)
        except FAILURES as error:
            worker.error, worker.channels.closed = error, True
            self.failed = not self._transport.concurrent
            self._on_failure(worker)
            return None
        finally:
            if self.forecast:
                self.forecast.busy[worker.fragment.worker] += worker.record.now() - start

    def _compute_within_limits(self, worker: Worker) -> None:
        seconds, most = self._limits
        if seconds is not None and worker.record.now() > seconds:
            raise overtime(seconds)
        if most is not None and (self._reactions > most or (self.count >= most and worker.has_work())):
            raise RunError(f"the query had not ended after its limit of {most} supersteps")
        worker.compute()

    def _exchange(self, flush: Callable[[Worker], Any], signals_in_flight: bool) -> tuple[int, bool]:
        """Deliver the parcels. Return all the workers' flags together, and whether a signal is in flight."""
        workers, transport = self._workers, self._transport
        outputs: list[Output] = []
        for worker in workers:
            channels = worker.channels
            if signals_in_flight or channels.in_use:
                transport.poll(worker.fragment.worker)
            flags, parcels, shared = self._attempt(worker, flush) or _FAILURE
            skipped, self._untimed = untimed.seconds - self._untimed, untimed.seconds
            outputs.append(((flags, channels.open_notifies, channels.open_pushes, skipped), parcels, shared))
        start = workers[0].record.now()
        deliveries = transport.exchange(outputs)
        flags, notifies, pushes, longest = deliveries[0][0]
        if self.forecast:
            self.forecast.end_superstep([delivery[2:] for delivery in deliveries])
        else:
            workers[0].record.wait(start, longest - skipped)
        for worker, (_, arrived, packets, size) in zip(workers, deliveries, strict=True):
            worker.record.packets += packets
            worker.record.bytes += size
            worker.after_exchange()
            if arrived:
                self._attempt(worker, Worker.receive, arrived)
        return flags, bool(notifies or pushes)
