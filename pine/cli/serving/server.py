"""Loads the graph, starts the workers, and listens until the command is ended."""

import asyncio
import contextlib
import signal
import socket
import warnings
from collections.abc import Iterator

from tornado.httpserver import HTTPServer
from tornado.netutil import bind_sockets
from tornado.web import Application

from ...errors import InputError, PineWarning
from ...graph.loading import read_graph
from ...runtime.ranks.world import outside_rank
from ...session.shared import SharedSession
from ..config.address import Address, ip_of
from ..config.config import Config
from ..console import Console
from .guards import Hosts
from .handler import Gate, Handler
from .service import Service

TIME_LIMIT = 10.0
"""Seconds for a query, unless the config has a `time_limit`."""
_PATIENCE = 30.0
"""Seconds for a caller to send the headers of a request, and as many for its body."""
_MOST_DISCARDED = 1 << 26
"""So much of a refused body is read, since most clients send all of it before they look at the reply."""


def serve(config: Config, address: Address, console: Console) -> None:
    """Return only by an exception, such as that of Ctrl-C."""
    if outside_rank():
        raise InputError(
            "serve: a server must outlive its workers, so it can't be one of a launcher's ranks. "
            "Run pine-run by itself, and name the launcher with mpiexec="
        )
    if config.session.get("transport") == "inline":
        _warn("with transport=inline the time limit can't stop a kernel, and a crash ends the server.")
    if config.outputs or config.parts:
        _warn("answers go to their callers, so nothing is written to `output` or `parts`.")
    for trial in _listen(address):  # A port that is taken is found before the graph is read.
        trial.close()
    graph = read_graph(**config.graph)
    settings = {"time_limit": TIME_LIMIT} | config.session
    with SharedSession(graph, **settings) as session, warnings.catch_warnings():
        # A query's warnings go to its caller, as hints.
        warnings.filterwarnings("ignore", "(?!Restarting the workers|serve:)", PineWarning)
        service = Service(config, graph, session, console)
        signal.raise_signal(asyncio.run(_answer_requests(service, address, console)))


async def _answer_requests(service: Service, address: Address, console: Console) -> int:
    """Return the signal that ended it."""
    sockets = _listen(address)
    bound = [each.getsockname()[0] for each in sockets]
    if not all((ip := ip_of(each)) and ip.is_loopback for each in bound):
        _warn(f"there is no login, so whoever can reach {address.host} can search and read the whole graph.")
    gate = Gate(service, Hosts(address.host, bound))
    application = Application([(".*", Handler, {"gate": gate})], log_function=lambda handler: None)
    server = HTTPServer(
        application, idle_connection_timeout=_PATIENCE, body_timeout=_PATIENCE, max_body_size=_MOST_DISCARDED
    )
    server.add_sockets(sockets)
    address = address._replace(port=sockets[0].getsockname()[1])
    with _deferred_signals() as signals:
        console.note(f"Serving {service.title} at http://{address}/ until Ctrl-C.")
        number = await signals.get()
        server.stop()
        await server.close_all_connections()
        await asyncio.gather(*asyncio.all_tasks() - {asyncio.current_task()})
    return number


@contextlib.contextmanager
def _deferred_signals() -> Iterator[asyncio.Queue[int]]:
    """Queue Ctrl-C and SIGTERM. As exceptions they would land in some request, which would log them."""
    loop, signals = asyncio.get_running_loop(), asyncio.Queue[int]()

    def defer(number: int, frame: object) -> None:
        loop.call_soon_threadsafe(signals.put_nowait, number)

    with contextlib.ExitStack() as stack:
        for number in (signal.SIGINT, signal.SIGTERM):
            if callable(signal.getsignal(number)):
                stack.callback(signal.signal, number, signal.signal(number, defer))
        yield signals


def _listen(address: Address) -> list[socket.socket]:
    try:
        return bind_sockets(address.port, address.host, backlog=1024)
    except (OSError, UnicodeError) as error:
        raise InputError(f"serve: can't listen on {address}: {getattr(error, 'strerror', error)}") from None


def _warn(text: str) -> None:
    warnings.warn(f"serve: {text}", PineWarning, stacklevel=2)
