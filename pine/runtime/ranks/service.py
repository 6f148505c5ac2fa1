"""What a rank does when it is asked. The ranks of a crew make the same calls in the same order."""

import contextlib
import os
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from ...api.algorithm import Program
from ...cores import ThreadChoice
from ...errors import InputError, RunError
from ...graph.building.peers import Alone, on_each
from ...graph.fragment import Fragment
from ...graph.loading import ids_in_order, load_fragment
from ...stopwatch import untimed
from ..assemble import static_trees
from ..captions import Captions, Paths, find_captions
from ..engine import Engine
from ..parquet_parts import run_to_parts
from ..supersteps import Limits
from ..transport.inline import InlineTransport
from .one_copy import load_for_replicas
from .relay import Notice, forwarded_warnings
from .shipping import Shipment, unpack_algorithm
from .wire import Call

if TYPE_CHECKING:
    from ..transport.mpi import MpiPeers


class Host(Protocol):
    """The process that a service runs in."""

    def tell(self, notice: Notice) -> None: ...

    def report_failure(self, is_input: bool, message: str) -> None:
        """Hear at once that this rank's worker has failed, while the others may still be in a kernel."""

    def watching(self, limits: Limits) -> contextlib.AbstractContextManager[None]:
        """Keep an eye on one query."""


@dataclass
class _Session:
    peers: Any  # This rank's crew.
    engine: Engine
    held: contextlib.ExitStack
    algorithms: dict[int, type[Program]] = field(default_factory=dict)


class Service:
    """Holds one rank's fragment and algorithms for each open session. A lone process has no `world`."""

    def __init__(self, world: "MpiPeers | None", host: Host) -> None:
        self._world, self._host = world, host
        self._sessions: dict[int, _Session] = {}
        self._place = 0

    def answer(self, call: Call) -> Notice:
        """Carry out a call, and return its result or its error."""
        self._place = 0
        with forwarded_warnings(self._host.tell, lambda: self._place):
            return _attempt(getattr(self, call[0]), *call[1])

    def load(
        self,
        session: int,
        replicas: int,
        threads: ThreadChoice,
        folder: str,
        keys: dict[str, Any],
        partition: str,
    ) -> None:
        """Load a graph, whose paths are relative to `folder`."""
        if os.path.isdir(folder):
            os.chdir(folder)
        self._hold(session, replicas, threads, lambda peers: load_fragment(keys, partition, peers))

    def adopt(self, session: int, replicas: int, threads: ThreadChoice, parts: tuple[Any, ...]) -> None:
        """Take a fragment that the caller has built."""
        self._hold(session, replicas, threads, lambda peers: Fragment(*parts))

    def _hold(
        self, session: int, replicas: int, threads: ThreadChoice, load: Callable[[Any], Fragment]
    ) -> None:
        world, peers = self._world, self._world or Alone()
        size = threads.count(peers.all_gather)
        with contextlib.ExitStack() as held:
            if world is None or replicas == 1:
                fragment = load(peers)
            else:
                peers = world.split(world.rank * replicas // world.size)
                held.callback(peers.free)
                fragment = load_for_replicas(world, peers, load, held)
            if peers.size == 1:
                engine = Engine([fragment], InlineTransport(1), size)
            else:
                from ..transport.mpi import MpiTransport

                engine = Engine([fragment], MpiTransport(peers), size)  # type: ignore[arg-type]
                engine.on_failure = self._host.report_failure
            engine.finishes_results = False
            held.callback(engine.threads.close)
            self._sessions[session] = _Session(peers, engine, held.pop_all())

    def release(self, session: int) -> None:
        if released := self._sessions.pop(session, None):
            released.held.close()

    def release_all(self) -> None:
        for session in list(self._sessions):
            self.release(session)

    def run(
        self,
        session: int,
        ticket: int,
        slot: int,
        queries: Sequence[tuple[dict[str, Any], Path | None]],
        limits: Limits,
        new: type[Program] | Shipment | None,
    ) -> tuple[int, list[Notice]]:
        """Answer some queries, each with its folder for parts. A `new` algorithm takes the slot first.

        The `ticket` goes back with the answers, so that they can't pass for those of other queries.
        """
        held = self._sessions[session]
        if new is not None:
            with self._host.watching(limits), untimed:
                held.algorithms[slot] = on_each(held.peers, lambda: _learn(new, held.peers.rank))
        replies = []
        for self._place, (arguments, parts) in enumerate(queries):
            with self._host.watching(limits):
                replies.append(_attempt(self._run, held, held.algorithms[slot], arguments, limits, parts))
        return ticket, replies

    def _run(
        self,
        held: _Session,
        algorithm: type[Program],
        arguments: dict[str, Any],
        limits: Limits,
        parts: Path | None,
    ) -> tuple[Any, ...] | None:
        engine = held.engine
        if parts is None:
            outcome = engine.run(algorithm, arguments, limits)
        else:
            outcome = run_to_parts(
                engine,
                algorithm,
                arguments,
                limits,
                parts,
                lambda at: ids_in_order(engine.fragments[0], at, held.peers),
            )
        if outcome is None:
            return None
        trees: Any
        try:
            trees = None if static_trees(algorithm, None) else outcome.trees()
        except Exception:
            trees = traceback.format_exc()  # As in the caller's process, it matters only if they are drawn.
        return outcome.result, dict(outcome.stats), outcome.events, trees, outcome.hints

    def ids(self, session: int) -> Any:
        held = self._sessions[session]
        (fragment,) = held.engine.fragments
        return ids_in_order(fragment, np.arange(0 if held.peers.rank else fragment.vertex_count), held.peers)

    def captions(self, session: int, wanted: list[Paths]) -> list[Captions]:
        engine = self._sessions[session].engine
        return [find_captions(engine.fragments, paths, engine.transport.all_gather) for paths in wanted]


def _attempt(step: Callable[..., Any], *arguments: Any) -> Notice:
    try:
        return "result", step(*arguments)
    except (InputError, RunError) as error:
        return "error", isinstance(error, InputError), str(error)


def _learn(algorithm: type[Program] | Shipment, worker: int) -> Any:
    try:
        return unpack_algorithm(algorithm) if isinstance(algorithm, Shipment) else algorithm
    except (Exception, SystemExit):
        raise InputError(
            f"worker {worker} can't load the algorithm:\n{traceback.format_exc(-2).rstrip()}"
        ) from None
