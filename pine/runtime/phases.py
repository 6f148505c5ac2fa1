"""Advances a program's generator of phases, and gets it what each `yield` asks for."""

import functools
import operator
from collections.abc import Generator
from typing import Any

import numpy as np

from ..api.aggregator import REDUCERS
from ..api.messages import Messages
from ..api.phases import KeyedReduction, Reduction
from ..errors import RunError
from ..stopwatch import imported
from .alarms import call_algorithm
from .buffers.messages import joined
from .transport.codec import pack, unpack
from .transport.packets import ACTIVE, YIELDED, Parcel

SUMMARY = 1 << 30
"""The address of what a worker tells all the others at a `yield`. Its reductions by key have those above."""

_BY_KEY = f"{__package__}.by_key"
_NOTHING = pack([[], []])
_OF_OTHERS: dict[str, Any] = {"sum": operator.add, "min": min, "max": max}


class Phases:
    """One worker's generator. What it asks for rides on the exchanges that lead to the next quiet."""

    def __init__(self, generator: Generator[Any, Any, Any], worker: int, workers: int) -> None:
        self._generator, self._worker, self._workers = generator, worker, workers
        self.name: str = getattr(generator, "__name__", "phases")
        self._has_ended = self._is_news = False
        self._yielded: Any = None
        self._requests: tuple[Any, ...] = ()
        self._keyed: dict[int, Any] = {}
        self._summaries: dict[int, Any] = {}
        """By worker: the kind of each request, and its part in each."""

    def advance(self) -> None:
        """Run the next phase's own code, now that all is quiet."""
        if self._has_ended:
            raise self._out_of_step(f"has ended on worker {self._worker}, while another is at a yield")
        outcome = self._outcome()
        try:
            self._yielded = call_algorithm(self._generator.send, outcome)
        except StopIteration:
            self._yielded, self._has_ended = None, True
        self._ask()

    def _ask(self) -> None:
        yielded = self._yielded
        self._requests = () if yielded is None else yielded if type(yielded) is tuple else (yielded,)
        kinds, parts = [], []
        for number, request in enumerate(self._requests):
            if isinstance(request, Reduction):
                kind, part = f"reduce by {request.merge}", request.value
            elif isinstance(request, KeyedReduction):
                keyed = self._keyed[number] = imported(_BY_KEY).ByKey(request, self._worker, self._workers)
                kind, part = f"reduce_by_key by {request.merge}", keyed.layout
            elif isinstance(request, Messages):
                request._awaited = []
                kind, part = "messages", None
            else:
                raise TypeError(
                    f"{self.name} must yield nothing, pine.reduce(...), pine.reduce_by_key(...), messages "
                    f"or a tuple of those, not {request!r:.60}"
                )
            kinds.append(kind)
            parts.append(part)
        if kinds:
            self._summaries[self._worker], self._is_news = pack([kinds, parts]), True

    def flush(self, parcels: dict[int, list[Parcel]], shared: list[Parcel]) -> int:
        """Add what has to go out in this superstep, and return its flags."""
        flags = 0 if self._has_ended else YIELDED
        if self._workers == 1:
            return flags
        if self._is_news:
            shared.append((self._worker, SUMMARY, np.frombuffer(self._summaries[self._worker], np.uint8)))
            flags |= ACTIVE if self._keyed else 0  # The replies take another superstep.
        for number, keyed in self._keyed.items():
            if not keyed.has_replied:
                outgoing = keyed.questions() if self._is_news else keyed.replies(self._parts()[number])
                for worker, array in outgoing:
                    parcels.setdefault(worker, []).append((self._worker, SUMMARY + 1 + number, array))
        self._is_news = False
        return flags

    def receive(self, source: int, address: int, data: Any) -> None:
        if address == SUMMARY:
            self._summaries[source] = data
        elif keyed := self._keyed.get(address - SUMMARY - 1):
            keyed.receive(source, data)

    def _parts(self) -> list[tuple[Any, ...]]:
        """Return, for each request, every worker's part in it."""
        summaries = [unpack(self._summaries.get(worker, _NOTHING)) for worker in range(self._workers)]
        first = summaries[0][0]
        for worker, (kinds, _) in enumerate(summaries):
            if kinds != first:
                raise self._out_of_step(f"asks for {first} on worker 0, and for {kinds} on worker {worker}")
        return list(zip(*(parts for _, parts in summaries), strict=True))

    def _outcome(self) -> Any:
        if not self._summaries:
            return self._yielded
        outcomes = []
        for number, (parts, request) in enumerate(zip(self._parts(), self._requests, strict=True)):
            if isinstance(request, Reduction):
                outcomes.append(_merged(parts, request.merge))
            elif isinstance(request, KeyedReduction):
                outcomes.append(self._keyed.pop(number).outcome())
            else:
                outcomes.append(joined(request._awaited, request.dtype))
                request._awaited = None
        self._summaries = {}
        return tuple(outcomes) if type(self._yielded) is tuple else outcomes[0]

    def _out_of_step(self, how: str) -> RunError:
        return RunError(
            f"{self.name} {how}. All the workers must pass the same yields, so decide by what "
            "pine.reduce brings back, which all see alike"
        )


def _merged(values: tuple[Any, ...], merge: str) -> Any:
    if merge == "stack":
        return list(values)
    given = [value for value in values if value is not None]
    if not given:
        return None
    if isinstance(given[0], np.ndarray):
        return REDUCERS[merge].reduce(given)
    return functools.reduce(_OF_OTHERS[merge], given)
