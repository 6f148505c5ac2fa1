"""Moves packets and signals between workers, in one process or over MPI."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

from numpy.typing import NDArray

from .packets import Delivery, Output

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

    def exchange(self, outputs: Sequence[Output]) -> list[Delivery]:
        """End a superstep: deliver the parcels, in the order of their senders. Signals flow meanwhile."""

    def unite(self, bits: int) -> int:
        """Return the bits that any process has set."""

    def all_gather(self, values: Sequence[Any]) -> list[Any]:
        """Return every worker's value, on every worker."""

    def gather_arrays(self, arrays: Sequence[list[NDArray[Any]]]) -> list[list[NDArray[Any]]] | None:
        """Return the bytes of every worker's arrays on the coordinator, and None elsewhere."""
