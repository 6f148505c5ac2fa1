"""Moves packets and signals between workers, in one process or over MPI."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

from numpy.typing import NDArray

from .packets import Packet

SignalHandler = Callable[[int, bytes | bytearray], None]


class Transport(Protocol):
    """Connects the workers. Collective calls take and give one item for each worker of this process."""

    concurrent: bool
    """Whether the workers run at the same time."""

    def listen(self, worker: int, handler: SignalHandler | None) -> None:
        """Say who takes a worker's signals, with their sender, from now on."""

    def signal(self, source: int, target: int, data: bytes) -> None:
        """Send a notify or a push without waiting."""

    def poll(self, worker: int) -> None:
        """Hand over the signals that have reached a worker."""

    def exchange(self, packets: Sequence[dict[int, Packet]]) -> list[dict[int, Packet]]:
        """Send a packet to each other worker, and return theirs by sender. Signals flow meanwhile."""

    def unite(self, bits: int) -> int:
        """Return the bits that any process has set."""

    def all_gather(self, values: Sequence[Any]) -> list[Any]:
        """Return every worker's value, on every worker."""

    def gather_arrays(self, arrays: Sequence[list[NDArray[Any]]]) -> list[list[NDArray[Any]]] | None:
        """Return the bytes of every worker's arrays on the coordinator, and None elsewhere."""
