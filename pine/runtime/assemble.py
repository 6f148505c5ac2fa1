"""Assemble: brings the workers' shares and records to the coordinator, and makes the result of them."""

from collections.abc import Callable
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import hints
from ..api.algorithm import Program
from ..api.results import Tree
from ..api.shares import VertexShare, common_row
from ..stopwatch import imported, untimed
from .alarms import FAILURES, call_algorithm
from .record import Stats, statistics
from .supersteps import Supersteps
from .transport import Transport
from .transport.codec import pack, unpack
from .worker import Worker, raise_first_failure

_MANY_VALUES = 100_000
_KERNELS = f"{__package__}.buffers.border_kernels"


class Outcome(NamedTuple):
    result: Any
    """For a per-vertex result, a `VertexShare` of the whole graph in id order."""
    stats: Stats
    events: list[Any]
    """Each worker's events, for `record.timeline`."""
    trees: Callable[[], list[Tree] | None]
    hints: list[str]


def no_trees() -> None:
    return None


def static_trees(algorithm: type[Program], result: Any) -> Callable[[], list[Tree] | None] | None:
    """Return what gives a result's trees, unless that takes the program which ran on the coordinator."""
    if algorithm.trees is Program.trees:
        return no_trees
    owner = next(kind for kind in algorithm.__mro__ if "trees" in vars(kind))
    return partial(algorithm.trees, result) if isinstance(vars(owner)["trees"], staticmethod) else None


class _Report(NamedTuple):
    failure: Any
    share: Any
    totals: list[Any]
    untimed: float
    events: Any
    hints: list[str]


class Assembler:
    def __init__(self, transport: Transport) -> None:
        self._transport = transport
        # Where each worker's vertices stand in id order: sent with its first per-vertex result.
        self._orders: dict[int, NDArray[np.int32]] = {}
        self._sent_order: set[int] = set()

    def assemble(
        self, workers: list[Worker], supersteps: Supersteps, left: list[VertexShare] | None, finishes: bool
    ) -> Outcome | None:
        coordinator = workers[0]
        record, program = coordinator.record, coordinator.program
        forecast, reports, encoded = supersteps.forecast, [], []
        for worker in workers:
            start = record.now()
            reports.append(_report(worker, left))
            if coordinator.fragment.workers > 1:
                encoded.append(self._encode(worker, reports[-1]))
            if forecast:
                forecast.busy[worker.fragment.worker] += record.now() - start
        if encoded:
            start = record.now()
            gathered = self._transport.gather_arrays(encoded)
            if gathered is None:
                return None
            reports[1:] = [self._decode(worker, arrays) for worker, arrays in enumerate(gathered) if worker]
            if self._transport.concurrent:
                record.wait(start, max([report.untimed for report in reports]) - reports[0].untimed)
                reports[0] = reports[0]._replace(totals=record.totals())
        failures, shares, totals, _, events, said = map(list, zip(*reports, strict=True))
        hints.add(*chain(*said))
        if any(failures):
            raise_first_failure(failures, workers)
        try:
            result = self._combine(program, shares, gathered=left is None)
            if isinstance(result, partial) and (finishes or not static_trees(type(program), None)):
                result = result()
        except FAILURES as error:
            coordinator.error = error
            raise_first_failure([coordinator.failure()], workers)
        stats = statistics(record.now(), supersteps.count, totals, record)
        if forecast:
            size = sum(array.nbytes for arrays in encoded for array in arrays[:2])
            stats["model"] = forecast.model(stats["seconds"] - start, size)
        # Without trees to draw, nothing must keep the program and its arrays alive.
        trees = static_trees(type(program), result) or partial(program.trees, result)
        return Outcome(result, stats, events, trees, [])

    def _encode(self, worker: Worker, report: _Report) -> list[NDArray[Any]]:
        fragment, share, arrays = worker.fragment, report.share, []
        if fragment.worker == 0:
            if isinstance(share, VertexShare) and 0 not in self._orders:
                self._orders[0] = fragment.order[: fragment.inner].astype(np.int32)
            return []
        if isinstance(share, VertexShare):
            values = np.ascontiguousarray(share.values)
            arrays, share = [values.reshape(-1).view(np.uint8)], values[:0]
            if len(values) == fragment.inner and fragment.worker not in self._sent_order:
                self._sent_order.add(fragment.worker)
                arrays.append(fragment.order[: fragment.inner].astype(np.int32))
        try:
            packed = pack(
                [report.failure, share, report.totals, report.untimed, pack(report.events), report.hints]
            )
        except (TypeError, ValueError) as error:
            worker.error = error
            packed = pack([worker.failure(), None, report.totals, 0.0, pack([]), []])
        return [np.frombuffer(packed, np.uint8), *arrays]

    def _decode(self, worker: int, arrays: list[NDArray[Any]]) -> _Report:
        report = _Report(*unpack(arrays[0]))
        # The order is part of loading the graph, not of this query.
        report.totals[1] += sum(array.nbytes for array in arrays[:2])
        if len(arrays) > 2:
            self._orders[worker] = arrays[2].view(np.int32)
        if len(arrays) > 1 and not report.failure:
            values = np.frombuffer(arrays[1], np.dtype((report.share.dtype, report.share.shape[1:])))
            return report._replace(share=VertexShare(values, None, False))
        return report

    def _combine(self, program: Program, shares: list[Any], gathered: bool) -> Any:
        per_vertex = [isinstance(share, VertexShare) for share in shares]
        if not any(per_vertex):
            return call_algorithm(program.combine, shares)
        if not all(per_vertex):
            raise TypeError("assemble must return per_vertex(...) on every worker, or on none")
        if len(shares) == 1 or not gathered:
            return shares[0]
        dtype = common_row([(share.values, len(share.values)) for share in shares])
        values = np.empty(program.fragment.vertex_count, dtype)
        for worker, share in enumerate(shares):
            if not len(share.values):
                continue
            if len(values) < _MANY_VALUES or dtype.kind == "V":
                values[self._orders[worker]] = share.values
            else:  # NumPy takes three times as long.
                bits, own = f"u{dtype.itemsize}", np.ascontiguousarray(share.values, dtype)
                imported(_KERNELS).scatter(own.view(bits), self._orders[worker], values.view(bits))
        return shares[0]._replace(values=values)


def _report(worker: Worker, left: list[VertexShare] | None) -> _Report:
    before, share = untimed.seconds, None
    if worker.error is None:
        try:
            share = worker.assemble()
            if left is not None and isinstance(share, VertexShare):
                left.append(share)
                share = share._replace(values=share.values[:0])
        except FAILURES as error:
            worker.error, share = error, None
    record, seconds = worker.record, untimed.seconds - before
    return _Report(worker.failure(), share, record.totals(), seconds, record.events, hints.so_far())
