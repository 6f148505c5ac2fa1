"""Assemble: brings the workers' shares and records to the coordinator, and makes the result of them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..api.algorithm import Program
from ..api.results import Tree, VertexShare
from ..stopwatch import untimed
from .codec import pack, unpack
from .record import Stats, statistics
from .transport import Transport
from .worker import Worker, raise_first_failure


class Outcome(NamedTuple):
    result: Any
    """For a per-vertex result, a `VertexShare` of the whole graph in id order."""
    stats: Stats
    events: Callable[[], list[Any]]
    """Gives each worker's events, for `record.timeline`."""
    trees: Callable[[], list[Tree] | None]


class _Report(NamedTuple):
    failure: Any
    share: Any
    totals: list[Any]
    untimed: float
    events: Any


class Assembler:
    def __init__(self, transport: Transport) -> None:
        self._transport = transport
        # Where each worker's vertices stand in id order: sent with its first per-vertex result.
        self._orders: dict[int, NDArray[np.int64]] = {}
        self._sent_order: set[int] = set()

    def assemble(
        self, workers: list[Worker], supersteps: int, left: list[VertexShare] | None
    ) -> Outcome | None:
        coordinator = workers[0]
        record, program = coordinator.record, coordinator.program
        reports = [_report(worker, left) for worker in workers]
        if coordinator.fragment.workers > 1:
            start = record.now()
            gathered = self._transport.gather_arrays(list(map(self._encode, workers, reports)))
            if gathered is None:
                return None
            reports[1:] = [self._decode(worker, arrays) for worker, arrays in enumerate(gathered) if worker]
            if self._transport.concurrent:
                record.span(
                    "wait", "wait", start, max(report.untimed for report in reports) - reports[0].untimed
                )
        raise_first_failure([report.failure for report in reports], workers)
        try:
            result = self._combine(program, [report.share for report in reports], gathered=left is None)
        except (Exception, SystemExit) as error:
            coordinator.error = error
            raise_first_failure([coordinator.failure()], workers)
        stats = statistics(record.now(), supersteps, [report.totals for report in reports], record)
        events = [report.events for report in reports]
        # Without trees to draw, nothing must keep the program and its arrays alive.
        drawer = None if type(program).trees is Program.trees else program
        return Outcome(
            result,
            stats,
            lambda: [events[0], *map(unpack, events[1:])],
            lambda: None if drawer is None else drawer.trees(result),
        )

    def _encode(self, worker: Worker, report: _Report) -> list[NDArray[Any]]:
        fragment, share, arrays = worker.fragment, report.share, []
        if fragment.worker == 0:
            self._orders[0] = fragment.order[: fragment.inner]
            return []
        if isinstance(share, VertexShare):
            arrays, share = [share.values], share.values.dtype.str
            if len(arrays[0]) == fragment.inner and fragment.worker not in self._sent_order:
                self._sent_order.add(fragment.worker)
                arrays.append(fragment.order[: fragment.inner])
        try:
            packed = pack([report.failure, share, report.totals, report.untimed, pack(report.events)])
        except (TypeError, ValueError) as error:
            worker.error = error
            packed = pack([worker.failure(), None, report.totals, 0.0, pack([])])
        return [np.frombuffer(packed, np.uint8), *arrays]

    def _decode(self, worker: int, arrays: list[NDArray[Any]]) -> _Report:
        report = _Report(*unpack(arrays[0]))
        # The order is part of loading the graph, not of this query.
        report.totals[1] += sum(array.nbytes for array in arrays[:2])
        if len(arrays) > 2:
            self._orders[worker] = arrays[2].view(np.int64)
        if len(arrays) > 1 and not report.failure:
            return report._replace(share=VertexShare(arrays[1].view(report.share), None, False))
        return report

    def _combine(self, program: Program, shares: list[Any], gathered: bool) -> Any:
        per_vertex = [isinstance(share, VertexShare) for share in shares]
        if not any(per_vertex):
            return program.combine(shares)
        if not all(per_vertex):
            raise TypeError("assemble must return per_vertex(...) on every worker, or on none")
        if len(shares) == 1 or not gathered:
            return shares[0]
        dtype = np.result_type(*[share.values for share in shares if len(share.values)] or [shares[0].values])
        values = np.empty(program.fragment.vertex_count, dtype)
        for worker, share in enumerate(shares):
            values[self._orders[worker]] = share.values
        return shares[0]._replace(values=values)


def _report(worker: Worker, left: list[VertexShare] | None) -> _Report:
    before, share = untimed.seconds, None
    if worker.error is None:
        try:
            share = worker.assemble()
            if left is not None and isinstance(share, VertexShare):
                left.append(share)
                share = share._replace(values=share.values[:0])
        except (Exception, SystemExit) as error:
            worker.error, share = error, None
    return _Report(
        worker.failure(), share, worker.record.totals(), untimed.seconds - before, worker.record.events
    )
