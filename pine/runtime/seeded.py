"""The runtime under a seed, which shakes out an algorithm's hidden assumptions and looks for its mistakes.

It shuffles the workers, overrules selectors, delays parcels and signals, and watches variables and threads.
"""

from collections.abc import Callable
from random import Random
from typing import Any

from numpy.typing import NDArray

from ..api.algorithm import Program
from ..errors import RunError
from ..graph.fragment import Fragment
from .engine import Engine
from .selector import Indicators, Selector
from .supersteps import Supersteps
from .threads import WorkerThreads
from .transport.inline import InlineTransport
from .watch import Watch, check_mirror_writes
from .worker import Worker

_DELAYS = (0, 0, 0, 1, 1, 2, 4)
"""For how many supersteps a parcel may be held back."""


class SeededEngine(Engine):
    _is_thorough = True

    def __init__(self, fragments: list[Fragment], seed: int, threads: int) -> None:
        self._seed, self._random = seed, Random()
        super().__init__(fragments, _LaggingTransport(len(fragments), self._random))
        self.threads = WorkerThreads(threads, seed)

    def _worker(self, *parts: Any) -> Worker:
        return _WatchedWorker(self._random, *parts)

    def _supersteps(self, *parts: Any) -> Supersteps:
        self._random.seed(self._seed)  # A query's schedule must not depend on those before it.
        return _ShuffledSupersteps(self._random, *parts)


class _LaggingTransport(InlineTransport):
    def __init__(self, workers: int, random: Random) -> None:
        super().__init__(workers)
        self._random = random

    def _lets_signal_through(self) -> bool:
        return self._random.random() >= 0.4


class _OverruledSelector(Selector):
    def __init__(self, random: Random) -> None:
        super().__init__()
        self._random = random

    def _prefer(self, program: Program, ready: Indicators, names: list[str], superstep: int) -> str:
        chosen = super()._prefer(program, ready, names, superstep)
        is_overruled = not program.lockstep and self._random.random() < 0.5
        return self._random.choice(list(ready)) if is_overruled else chosen


class _WatchedWorker(Worker):
    def __init__(self, random: Random, *parts: Any) -> None:
        super().__init__(*parts)
        self._random, self._selector = random, _OverruledSelector(random)
        self._delayed: list[tuple[int, int, int, Any]] = []  # Parcels, after the superstep that each is due.
        self.watches: list[tuple[Program, Watch]] = []
        self.resets: set[str] = set()

    def _evaluate(self, code: Callable[..., Any], *arguments: Any) -> None:
        if not self.watches:
            self.watches = [(member, Watch(buffer, self.fragment)) for _, member, buffer in self._variables]
        for _, watch in self.watches:
            watch.check(has_run=False)
        super()._evaluate(code, *arguments)
        for _, watch in self.watches:
            watch.check(has_run=True)

    def reset(self, variable: NDArray[Any]) -> None:
        super().reset(variable)
        for _, watch in self.watches:
            if watch.buffer.lent is variable:
                watch.before = None
                self.resets.add(watch.buffer.name)

    def _deliver(self, source: int, address: int, data: Any) -> None:
        # Parcels from one worker keep their order, as they do over MPI.
        due = max((due for due, sender, _, _ in self._delayed if sender == source), default=0)
        due = max(due, self.superstep + (0 if self.program.lockstep else self._random.choice(_DELAYS)))
        if due > self.superstep:
            self._delayed.append((due, source, address, data))
        else:
            super()._deliver(source, address, data)

    def after_exchange(self) -> None:
        super().after_exchange()
        for due, source, address, data in self._delayed:
            if due <= self.superstep:
                super()._deliver(source, address, data)
        self._delayed = [parcel for parcel in self._delayed if parcel[0] > self.superstep]

    def _is_active(self) -> bool:
        return bool(self._delayed or self._ready())

    def assemble(self) -> Any:
        share = super().assemble()
        for _, watch in self.watches:
            watch.check_released()
        return share


class _ShuffledSupersteps(Supersteps):
    def __init__(self, random: Random, workers: list[_WatchedWorker], *parts: Any) -> None:
        super().__init__(list(workers), *parts)
        self._random, self._watched = random, workers

    def _compute(self, workers: list[Worker], compute: Callable[[Worker], None]) -> None:
        super()._compute(self._random.sample(workers, len(workers)), compute)
        self._attempt(workers[0], self._check_mirror_writes)

    def _check_mirror_writes(self, first: Worker) -> None:
        hook = "inceval" if first.superstep else "peval"
        check_mirror_writes([worker.watches for worker in self._watched], hook)

    def _on_quiet(self) -> None:
        super()._on_quiet()
        self._attempt(self._workers[0], self._check_resets)

    def _check_resets(self, _: Worker) -> None:
        resets = [worker.resets for worker in self._watched]
        if uneven := set.union(*resets) - set.intersection(*resets):
            raise RunError(
                f"{min(uneven)!r} was reset on only some workers. Decide by pine.reduce, which all see alike"
            )
        for own in resets:
            own.clear()
