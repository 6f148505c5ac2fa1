"""Lists that a kernel appends to without allocating, and that grow between two tries of it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ..api.messages import Messages
from ..compiled.kernel import kernel
from ..compiled.threads.layout import BLOCK, LINE, Part, Threads
from ..graph.arrays import Array
from .blocks import new_length, next_place

FIRST_ROOM = 1024


class Full(Exception):
    """A pile needs more room than it has."""


class _PileInKernel(NamedTuple):
    items: Array
    length: Array

    @staticmethod
    def _filled_in_blocks() -> tuple[str | None, ...]:
        return ("items", "length", None)


class _OutboxInKernel(NamedTuple):
    items: Array
    length: Array
    workers: Array

    @staticmethod
    def _filled_in_blocks() -> tuple[str | None, ...]:
        return ("items", "length", "workers")


class Pile:
    """A list of numbers or records that grows as needed. A kernel gets it through :func:`bind`.

    The kernel calls :func:`reserve` and then :func:`append`. It may also lower ``length[0]``.
    For the parts of :func:`share` to fill it, make it with `threads`, and reserve for all before sharing.
    Their items come in any order.

    Attributes
    ----------
    items : array
        The list, and then spare room.
    length : int64 array
        Its first element counts the items.
    """

    growths = 0  # Of all piles, by which a bound kernel sees that it holds an old array.

    def __init__(self, dtype: "DTypeLike", threads: Threads | None = None) -> None:
        self.items = np.empty(FIRST_ROOM, dtype)
        self.length = new_length(threads, 2)  # Its second element is the room that was asked for.

    def __len__(self) -> int:
        return int(self.length.item(0))

    @property
    def filled(self) -> Array:
        """The items so far, as a view."""
        return self.items[: self.length.item(0)]

    def _grow(self) -> bool:
        if self.length[1] <= len(self.items):
            return False
        self._move(2 * int(self.length[1]))
        Pile.growths += 1
        return True

    def _move(self, room: int) -> None:
        self.items = _longer(self.filled, room)

    def _in_kernel(self) -> Any:
        return _PileInKernel(self.items, self.length)


class Outbox(Pile):
    """A :class:`Pile` of messages of one kind, which a kernel fills with :func:`post`."""

    def __init__(self, messages: Messages, threads: Threads | None = None) -> None:
        super().__init__(messages.dtype, threads)
        self.workers = np.empty(len(self.items), np.int32)

    def send(self, messages: Messages) -> int:
        """Send what was posted as these messages. Return how many there were."""
        count = len(self)
        if count:
            messages.to_workers(self.workers[:count], self.items[:count])
            self.length[0] = 0
        return count

    def _move(self, room: int) -> None:
        super()._move(room)
        self.workers = _longer(self.workers[: len(self)], room)

    def _in_kernel(self) -> Any:
        return _OutboxInKernel(self.items, self.length, self.workers)


def _longer(array: Array, room: int) -> Array:
    longer = np.empty(room, array.dtype)
    longer.view(np.uint8)[: array.nbytes] = array.view(np.uint8)
    return longer


@kernel(inline=True, allocates=False)
def reserve(pile: Pile, more: int) -> None:
    """Make sure of room for `more` items.

    If there is none, the kernel stops here, the pile grows, and the kernel is called again from its start.
    So reserve before you change anything that a second try would miss, such as by taking from a queue.
    """
    room = pile.length[0] + more + len(pile.length) // LINE * BLOCK  # Each thread may waste a block.
    if room > len(pile.items):
        pile.length[1] = room
        raise Full


@kernel(inline=True, allocates=False)
def append(pile: Pile, part: Part | None = None) -> int:
    """Add an item for which room was reserved, and return its place in ``pile.items``.

    A shared kernel passes its `part`.
    """
    if part is not None:
        return next_place(pile.length, len(pile.items), part)  # type: ignore[no-any-return]
    pile.length[0] += 1
    return pile.length[0] - 1  # type: ignore[no-any-return]


@kernel(inline=True, allocates=False)
def post(outbox: Outbox, worker: int, part: Part | None = None) -> Any:
    """Add a message to a worker, for which room was reserved. Return its record, to be filled in."""
    place = append(outbox, part)
    outbox.workers[place] = worker
    return outbox.items[place]
