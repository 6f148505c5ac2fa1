"""HTTP: which requests get in, and how their replies go out."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from tornado.web import RequestHandler, stream_request_body

from ...session.shared import Ask
from .guards import HEADERS, Hosts, is_from_another_site
from .service import Reply, Service, refusal

MOST_BYTES = 1 << 20
MOST_WAITING = 64
_METHODS = {"/": ("GET", "HEAD"), "/query": ("POST",)}


@dataclass
class Gate:
    """What all requests share."""

    service: Service
    hosts: Hosts
    admitted: int = 0
    """The queries that run or wait."""


@stream_request_body
class Handler(RequestHandler):
    def initialize(self, gate: Gate) -> None:
        self._gate, self._body, self._has_replied = gate, bytearray(), False
        self._turn: asyncio.Future[Reply] | None = None

    def set_default_headers(self) -> None:
        self.clear_header("Server")
        for name, value in HEADERS.items():
            self.set_header(name, value)

    def prepare(self) -> None:
        request, methods = self.request, _METHODS.get(self.request.path)
        if "Host" not in request.headers or request.host_name not in self._gate.hosts:
            self._reply(refusal(403, f"{request.headers.get('Host', '')!r:.80} is not this server's name"))
        elif is_from_another_site(request.headers):
            self._reply(refusal(403, "another site's page may not use this server"))
        elif methods is None:
            self._reply(refusal(404, "there are only GET / and POST /query"))
        elif request.method not in methods:
            self.set_header("Allow", ", ".join(methods))
            self._reply(refusal(405, f"{request.path} takes {methods[0]}"))
        elif (length := request.headers.get("Content-Length", "")).isdecimal():
            self._check_size(float(length))

    def data_received(self, chunk: bytes) -> None:
        if not self._has_replied:
            self._body += chunk
            self._check_size(len(self._body))

    def _check_size(self, size: float) -> None:
        if size > MOST_BYTES:
            self._reply(refusal(413, f"a request's body must be at most {MOST_BYTES:,} bytes"))

    async def post(self) -> None:
        if not self._has_replied:
            await self._answer(self._gate.service.route(bytes(self._body)), refusal)

    async def get(self) -> None:
        if not self._has_replied:
            service, line, vertex = self._gate.service, self._parameter("q"), self._parameter("vertex")
            await self._answer(
                service.page(line, vertex), lambda status, text: service.failed_page(status, text, line)
            )

    # `prepare` has refused the others.
    head = put = patch = delete = options = get

    def _parameter(self, name: str) -> str | None:
        values = self.request.query_arguments.get(name)
        return values[-1].decode(errors="replace") if values else None

    async def _answer(
        self, work: Reply | Callable[[Ask], Reply], refuse: Callable[[int, str], Reply]
    ) -> None:
        gate = self._gate
        if isinstance(work, Reply):
            self._reply(work)
        elif gate.admitted >= gate.service.session.replicas + MOST_WAITING:
            self.set_header("Retry-After", 1)
            self._reply(
                refuse(429, f"the server is busy: {MOST_WAITING} queries are waiting. Try again soon")
            )
        else:
            gate.admitted += 1
            try:
                self._turn = asyncio.wrap_future(gate.service.session.submit(work))
                await asyncio.wait([self._turn])
                if not self._turn.cancelled():
                    self._reply(self._turn.result())
            finally:
                gate.admitted -= 1

    def on_connection_close(self) -> None:
        super().on_connection_close()
        if self._turn:
            self._turn.cancel()  # A query that still waits is not run for nobody.

    def _reply(self, reply: Reply) -> None:
        """Send it now, but leave the request open: a client that is cut off as it sends sees no reply."""
        self._has_replied = True
        self.set_status(reply.status)
        self.set_header("Content-Type", f"{reply.kind}; charset=utf-8")
        self.set_header("Content-Length", len(reply.body))
        self.write(reply.body)
        self.flush()

    def write_error(self, status_code: int, **details: Any) -> None:
        self._reply(refusal(status_code, self._reason))
