"""What a rank does when it is asked. All the ranks of a job make the same calls in the same order."""

import os
import pickle
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ...api.algorithm import Program
from ...errors import InputError
from ...graph.building.peers import on_each
from ...graph.fragment import Fragment
from ...graph.loading import ids_in_order, load_fragment
from ..captions import Captions, find_captions
from ..engine import Engine
from ..parquet_parts import run_to_parts
from ..supersteps import Limits
from ..transport.mpi import MpiPeers, MpiTransport
from .shipping import Shipment, unpack_algorithm
from .wire import Call, Request, dumps


class Service:
    """Holds one rank's fragment and algorithms for each open session."""

    def __init__(self, peers: MpiPeers, on_failure: Callable[[bool, str], None]) -> None:
        self.peers = peers
        self._on_failure = on_failure
        self._engines: dict[int, Engine] = {}
        self._algorithms: dict[int, dict[int, type[Program]]] = {}

    def spread(self, request: Request | None) -> Call:
        """Take a request from rank 0, which alone has it, to every rank. Return this rank's call."""
        peers = self.peers
        if request is None:
            call: Call = pickle.loads(peers.receive_array(0).data)
            return call
        for rank in range(1, peers.size):
            peers.send_array(rank, np.frombuffer(dumps(request.for_rank(rank)), np.uint8))
        peers.receive(())
        return request.for_rank(0)

    def collect(self, notices: list[Any]) -> list[list[Any]]:
        """Wait for every rank to finish the request. Return each one's notices on rank 0."""
        own = dumps(notices) if notices else b""
        shares = [np.frombuffer(b"" if rank else own, np.uint8) for rank in range(self.peers.size)]
        return [pickle.loads(data.data) if len(data) else [] for data in self.peers.all_to_all(shares)]

    def load(self, session: int, folder: str, keys: dict[str, Any], partition: str) -> None:
        """Load a graph, whose paths are relative to `folder`."""
        if os.path.isdir(folder):
            os.chdir(folder)
        self._hold(session, load_fragment(keys, partition, self.peers))

    def adopt(self, session: int, parts: tuple[Any, ...]) -> None:
        """Take a fragment that the caller has built."""
        self._hold(session, Fragment(*parts))

    def _hold(self, session: int, fragment: Fragment) -> None:
        engine = self._engines[session] = Engine([fragment], MpiTransport(self.peers))
        engine.on_failure = self._on_failure
        self._algorithms[session] = {}

    def release(self, session: int) -> None:
        self._engines.pop(session, None)
        self._algorithms.pop(session, None)

    def learn(self, session: int, slot: int, algorithm: type[Program] | Shipment) -> None:
        def load() -> Any:
            try:
                return unpack_algorithm(algorithm) if isinstance(algorithm, Shipment) else algorithm
            except (Exception, SystemExit):
                raise InputError(
                    f"worker {self.peers.rank} can't load the algorithm:\n{traceback.format_exc(-2).rstrip()}"
                ) from None

        self._algorithms[session][slot] = on_each(self.peers, load)

    def run(
        self, session: int, slot: int, arguments: dict[str, Any], limits: Limits, parts: Path | None
    ) -> tuple[Any, ...] | None:
        engine, algorithm = self._engines[session], self._algorithms[session][slot]
        if parts is None:
            outcome = engine.run(algorithm, arguments, limits)
        else:
            outcome = run_to_parts(
                engine, algorithm, arguments, limits, parts, lambda positions: self._ids(session, positions)
            )
        if outcome is None:
            return None
        trees: Any
        try:
            trees = outcome.trees()
        except Exception:
            trees = traceback.format_exc()  # As in the caller's process, it matters only if they are drawn.
        return outcome.result, dict(outcome.stats), outcome.events, trees

    def ids(self, session: int) -> Any:
        count = 0 if self.peers.rank else self._engines[session].fragments[0].vertex_count
        return self._ids(session, np.arange(count))

    def _ids(self, session: int, positions: Any) -> Any:
        return ids_in_order(self._engines[session].fragments[0], positions, self.peers)

    def captions(self, session: int, paths: list[list[str]]) -> Captions:
        engine = self._engines[session]
        return find_captions(engine.fragments, paths, engine.transport.all_gather)
