"""The loop in which a rank takes calls and answers them."""

import contextlib
import pickle
import threading
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from ..alarms import abort_after
from .relay import Notice
from .wire import Call, Request, dumps, sendable

if TYPE_CHECKING:
    from ..supersteps import Limits
    from ..transport.mpi import MpiPeers


class Server:
    """A rank that reaches the caller through rank 0. It keeps what it has to tell until it replies."""

    peers: Any

    def __init__(self) -> None:
        self._notices: list[Notice] = []
        self._abort: threading.Timer | None = None

    def open_service(self, peers: "MpiPeers | None") -> None:
        from .service import Service

        self.peers, self._service = peers, Service(peers, self)

    def serve(self) -> None:
        while (call := self._next_call())[0] != "exit":
            self._reply(self._service.answer(call))

    def _next_call(self) -> Call:
        return pickle.loads(self.peers.receive_array(0).data)  # type: ignore[no-any-return]

    def _reply(self, outcome: Notice) -> None:
        notices = self._take_notices()
        data = sendable(outcome, lambda outcome: dumps((outcome, notices)))
        self.peers.send_array(0, np.frombuffer(data, np.uint8))

    def _spread(self, request: Request, ranks: range) -> None:
        """On rank 0, which alone has a request, take it to the others."""
        for rank in filter(None, ranks):
            self.peers.send_array(rank, np.frombuffer(dumps(request.for_rank(rank - ranks.start)), np.uint8))
        self.peers.receive(())

    def _reply_of(self, rank: int) -> tuple[Notice, list[Notice]]:
        """On rank 0, return another's outcome and notices."""
        return pickle.loads(self.peers.receive_array(rank).data)  # type: ignore[no-any-return]

    def _take_notices(self) -> list[Notice]:
        notices, self._notices = self._notices, []
        return notices

    def tell(self, notice: Notice) -> None:
        self._notices.append(notice)

    def report_failure(self, is_input: bool, message: str) -> None:
        self._abort = abort_after(message)

    @contextlib.contextmanager
    def watching(self, limits: "Limits") -> Iterator[None]:
        yield
        if self._abort is not None:
            self._abort.cancel()
            self._abort = None
