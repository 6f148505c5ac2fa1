"""A ready-made subtask that follows paths from worker to worker."""

from collections import deque
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .algorithm import Inbox, Subtask
from .messages import Messages

_Place = tuple[int, int]
"""A vertex's position, and the label of the paths that are there."""

_Stretches = dict[_Place, tuple[list[str], list[int]]]
"""From each place: the ids that are passed, and the positions at which the path may go on."""


class Tracer(Subtask):
    """A subtask that follows paths across workers. Define :meth:`ways`, and add it to ``subtasks``.

    Call :meth:`start` once the values that :meth:`ways` reads are final. Return :meth:`share` from
    ``assemble``, and pass the shares to :meth:`paths` in ``combine``. A path has a *label*, a whole
    number of your own, such as that of the keyword which it leads to.
    """

    _trails = Messages(label=np.int64)

    def __init__(self) -> None:
        self._starts: list[_Place] = []
        self._stretches: _Stretches = {}

    def ways(self, vertex: int, label: int) -> Iterable[int]:
        """Return the local vertices that a path may go to from this inner one, and none where it ends.

        Of several ways, which may lead in a circle, the path takes the one that ends in the fewest hops,
        and then the first in id order.
        """
        raise NotImplementedError(f"{type(self).__name__} needs a ways method")

    def stretch(self, vertex: int, label: int) -> Any:
        """Return the inner vertices from this one to the next at which to call :meth:`ways`, with both.

        By default that is this one alone. Where paths are long and never fork, let a kernel walk on.
        """
        return [vertex]

    def start(self, vertex: int, label: int = 0) -> None:
        """Start a path at a local vertex."""
        self._starts.append((self.fragment.order.item(vertex), int(label)))
        self._follow([(int(vertex), int(label))])

    def inceval(self, inbox: Inbox) -> None:
        """:meta private:"""
        self._follow(inbox._trails.tolist())

    def _follow(self, waiting: list[tuple[int, int]]) -> None:
        fragment, abroad = self.fragment, []
        while waiting:
            vertex, label = waiting.pop()
            if vertex >= fragment.inner:
                abroad.append((vertex, label))
            elif (place := (fragment.order.item(vertex), label)) not in self._stretches:
                passed = self.stretch(vertex, label)
                ids = fragment.ids(passed)
                ways = list(map(int, self.ways(int(passed[-1]), label)))
                self._stretches[place] = ids, sorted(map(fragment.order.item, ways))
                waiting += [(way, label) for way in ways]
        if abroad:
            mirrors, labels = zip(*abroad, strict=True)
            self._trails.to_owners(mirrors, label=labels)

    def share(self) -> Any:
        """Return this worker's part of the paths, as plain data."""
        # Lists travel faster than tuples do.
        stretches = [[*place, *stretch] for place, stretch in self._stretches.items()]
        return [list(map(list, self._starts)), stretches]

    @staticmethod
    def paths(shares: Sequence[Any]) -> dict[tuple[int, int], list[str]]:
        """Return each path's ids, by the position at which it started and its label."""
        stretches = {
            (position, label): (ids, ways) for _, own in shares for position, label, ids, ways in own
        }
        starts = sorted((position, label) for own, _ in shares for position, label in own)
        return {start: _path_from(stretches, *start) for start in starts}


def _path_from(stretches: _Stretches, start: int, label: int) -> list[str]:
    """Search breadth first for an end, and go back from that to the start."""
    before, waiting = {start: start}, deque([start])
    while ways := stretches[(position := waiting.popleft()), label][1]:
        for way in ways:
            if way not in before:
                before[way] = position
                waiting.append(way)
        if not waiting:
            raise ValueError(f"every way from {stretches[start, label][0][0]!r} leads in a circle")
    positions = [position]
    while positions[-1] != start:
        positions.append(before[positions[-1]])
    path = []
    for position in reversed(positions):
        path += stretches[position, label][0]
    return path
