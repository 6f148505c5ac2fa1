"""A model of the time that a query would take with a core for each worker, from a run in one process."""

from .transport.packets import FEW_WORKERS, parent_of

LATENCY = 20e-6
"""The seconds that a packet costs its sender, or takes for a hop. About what MPI does on one host."""
BANDWIDTH = 4e9
"""Bytes a second."""


class Forecast:
    """Each superstep lasts as long as its slowest worker, with the packets that it sends."""

    def __init__(self, workers: int) -> None:
        self.busy = [0.0] * workers
        """Each worker's seconds in this superstep."""
        self._work = 0.0
        self._packets = self._bytes = self._tree_hops = 0
        last = workers - 1 if workers > FEW_WORKERS else 0
        while last:
            last, self._tree_hops = parent_of(last), self._tree_hops + 2

    def end_superstep(self, sent: list[tuple[int, int]]) -> None:
        """`sent` has each worker's packets and bytes."""
        loads = [(busy, *own) for busy, own in zip(self.busy, sent, strict=True)]
        work, packets, size = max(loads, key=lambda load: _seconds(*load))
        self._work, self._bytes = self._work + work, self._bytes + size
        self._packets += packets + self._tree_hops
        self.busy = [0.0] * len(loads)

    def model(self, alone: float, gathered: int) -> dict[str, float]:
        """End the query. The coordinator has `gathered` some bytes, and worked `alone` for some seconds."""
        workers = len(self.busy)
        work = self._work + max(self.busy) + alone
        packets, size = self._packets + workers - 1, self._bytes + gathered
        return {
            "seconds": _seconds(work, packets, size),
            "work": work,
            "packets": packets,
            "bytes": size,
            "latency": LATENCY,
            "bandwidth": BANDWIDTH,
        }


def _seconds(work: float, packets: int, size: int) -> float:
    return work + packets * LATENCY + size / BANDWIDTH
