"""A worker's arrays, which last from query to query so that none allocates or scans the whole fragment."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

import pine
from pine.kernels import bind

from . import state
from .backtrack import LAST, NONE
from .bound import LONGEST_TOP
from .indexes import Portals, Slots, build_bitmaps, build_portals, build_shape, build_slots
from .state import (
    FAR,
    Array,
    Backward,
    Border,
    Candidates,
    Forward,
    Labels,
    Outbox,
    Rows,
    Settings,
    TopK,
    Trace,
)

FIRST_ROOM = 1 << 14
"""Nodes, links and roots to start with. They double as needed."""

_NO_WEIGHTS = np.empty(0)
_FIRST_PROGRESS = {"bound": FAR, "bound_root": FAR, "first_refined": LAST, "probe": NONE, "cursor": -1}

Result = TypeVar("Result")


@functools.cache
def _parameters(kernel: Callable[..., Any]) -> list[str]:
    return list(inspect.signature(kernel).parameters)


def _rows(fragment: pine.Fragment, edges: pine.Edges) -> Rows:
    return Rows(edges.offsets, edges.neighbors, edges.weights if fragment.weighted else _NO_WEIGHTS)


def _grown(array: Array, length: int) -> Array:
    larger = np.empty((length, *array.shape[1:]), array.dtype)
    larger[: len(array)] = array
    return larger


class Workspace:
    """Holds queries of up to `capacity` keywords. Pages that no query touches cost no memory."""

    def __init__(self, fragment: pine.Fragment, capacity: int) -> None:
        self.capacity, self._fragment = capacity, fragment
        self.edges, self.reverse = (
            _rows(fragment, fragment.out_edges),
            _rows(fragment, fragment.reverse_edges),
        )
        self.border = Border(fragment.worker, fragment.inner, fragment.owners, fragment.remote)
        shape = fragment.index("kws-shape-1", build_shape)
        self.shape = {name: float(array[0]) for name, array in shape.items() if name != "hubs"}
        frequent = fragment.index("kws-bitmaps-1", build_bitmaps)
        self.bitmaps = frequent["bitmaps"]
        self._rows = {word: row for row, word in enumerate(frequent["words"].tolist())}
        self._rarest_frequent = int(np.diff(fragment.postings[0])[frequent["words"]].min(initial=FAR))
        if fragment.workers > 1:
            self.portals = Portals(**fragment.index("kws-portals-1", build_portals))
            build = functools.partial(build_slots, portals=self.portals, frequent=frequent["words"])
            self.slots = Slots(**fragment.index("kws-slots-1", build))

        size, inner = fragment.size, fragment.inner
        self._bits = np.zeros((4, capacity, (size + 63) // 64), np.int64)
        self._labels: dict[bool, tuple[Array, Array]] = {}
        # All that starts afresh with a query lies in one array.
        parts = [(state.PLAN, 1), (state.PROGRESS, 1), (state.MARK, capacity), (state.QUEUE, capacity)]
        ends = np.cumsum([kind.itemsize // 8 * count for kind, count in parts])
        self._numbers = np.zeros(ends[-1] + state.FIELDS + capacity * state.KEYWORD_FIELDS, np.int64)
        *stretches, self._status = np.split(self._numbers, ends)
        self.plan, self.progress, self._marks, self._queues = (
            stretch.view(kind) for stretch, (kind, _) in zip(stretches, parts, strict=True)
        )
        self.counts, self._scale = stretches[1][: len(state.COUNTS)], self.plan["scale"]
        self.progress_now = self.progress[0]
        for name, value in _FIRST_PROGRESS.items():
            self.progress_now[name] = value
        self._start = self._numbers.copy()
        self._form = (0, 0, False)
        self._calls: dict[Any, Callable[[], Any]] = {}
        self._top = np.empty((2, LONGEST_TOP), np.int64)
        self._outboxes: dict[Any, Outbox] = {}
        self.sizes = np.zeros((5, capacity), np.int64)
        log = np.empty((capacity, size + inner + 2), np.int32)
        self.backward = Backward(log, self._queues, fragment.in_edges.offsets, shape["hubs"])
        nodes, links, keys = (np.empty(FIRST_ROOM, kind) for kind in (state.NODE, state.LINK, np.int64))
        slots, lists = np.empty((capacity, size), np.int32), np.empty((3, FIRST_ROOM), np.int32)
        self.forward = Forward(nodes, slots, links, keys, lists[0], lists[1], lists[2], self.progress)
        words = (inner + 63) // 64
        self.candidates = Candidates(
            pool=np.zeros(words, np.int64),
            summary=np.zeros((words + 63) // 64, np.int64),
            settled=np.zeros(self._bits.shape[2], np.int64),
            settled_list=np.empty(inner, np.int32),
            block=np.zeros((3, 64), np.int64),
            gathered=np.empty(inner, np.int32),
            least_scores=np.empty(inner, np.int64),
            deferred=np.empty(inner, np.int32),
            scratch=np.zeros((5, capacity), np.int64),
            roots=np.empty((FIRST_ROOM, 2 + capacity), np.int64),
        )
        hops, steps = np.empty((FIRST_ROOM, 3), np.int64), np.empty((FIRST_ROOM, 4), np.int64)
        self.trace = Trace(hops, steps, fragment.order, fragment.mirror_offsets)

    def begin(self, keywords: int, settings: Settings, scale: float, is_narrow: bool) -> None:
        """Start a query. The bitmaps must have been cleared after the last."""
        if self._form != (keywords, settings.k, is_narrow):
            self._reshape(keywords, settings.k, is_narrow)
        self._numbers[:] = self._start
        self._numbers[1 : 1 + len(settings)] = settings
        self._scale[0] = scale

    def _reshape(self, keywords: int, k: int, is_narrow: bool) -> None:
        if is_narrow not in self._labels:
            full, empty = (self.capacity, self._fragment.size), (0, 0)
            narrow, wide = (full, empty) if is_narrow else (empty, full)
            self._labels[is_narrow] = (np.empty(narrow, np.uint8), np.empty(wide, np.int64))
        self.labels = Labels(self._bits, *self._labels[is_narrow], self._marks[:keywords], self.plan)
        length = k if k <= LONGEST_TOP else 0
        self.top = TopK(self._top[0, :length], self._top[1, :length], self._fragment.order, self.progress)
        self.status = self._status[: state.FIELDS + keywords * state.KEYWORD_FIELDS]
        self.own_rows = self.status[np.newaxis]
        self._form = (keywords, k, is_narrow)
        self._calls.clear()

    def run(self, kernel: Callable[..., Result], *outboxes: Outbox) -> Result:
        """Call a kernel with the attributes that its parameters are named after, and then any outboxes."""
        call: Callable[[], Result] = self._calls.get(kernel) or self.bound_to(kernel, *outboxes)
        return call()

    def bound_to(self, kernel: Callable[..., Result], *outboxes: Outbox) -> Callable[[], Result]:
        if kernel not in self._calls:
            names = _parameters(kernel)[: -len(outboxes) or None]
            self._calls[kernel] = bind(kernel, *[getattr(self, name) for name in names], *outboxes)
        return self._calls[kernel]

    def bitmap_row(self, keyword: str, matches: int) -> int:
        """Return which of `bitmaps` holds a keyword's matches, or -1."""
        words = self._fragment.word_numbers(keyword) if matches >= self._rarest_frequent else None
        return self._rows.get(words[0], -1) if words and len(words) == 1 else -1

    def outbox(self, messages: pine.Messages, length: int) -> Outbox:
        """Return scratch space for at least `length` messages."""
        outbox = self._outboxes.get(messages.dtype)
        if outbox is None or len(outbox.workers) < length:
            outbox = Outbox(np.empty(2 * length, np.int32), np.empty(2 * length, messages.dtype))
            self._outboxes[messages.dtype] = outbox
            self._calls.clear()
        return outbox

    def hops_outbox(self, hops: pine.Messages) -> Outbox:
        return self.outbox(hops, len(self.forward.nodes))

    def reserve_log(self, entries: int) -> None:
        """Make room for this many more entries in every keyword's log."""
        log, used = self.backward.log, max(self._queues["tail"].tolist())
        if used + entries >= log.shape[1]:
            larger = np.empty((self.capacity, 2 * (used + entries) + 1), np.int32)
            larger[:, :used] = log[:, :used]
            self.backward = self.backward._replace(log=larger)
            self._calls.clear()

    def reserve_nodes(self, more: int) -> None:
        """Make room for this many more nodes, links and hops."""
        used = max(self.progress_now[name] for name in ("nodes", "links", "queued", "asks", "hops"))
        while used + more >= len(self.forward.nodes):
            self.double()

    def double(self) -> None:
        """Double the room for nodes, links, hops and roots."""
        forward, trace, length = self.forward, self.trace, 2 * len(self.forward.nodes)
        names = ("nodes", "links", "queue_keys", "queue_nodes", "asks", "replies")
        self.forward = forward._replace(**{name: _grown(getattr(forward, name), length) for name in names})
        self.trace = trace._replace(hops=_grown(trace.hops, length), steps=_grown(trace.steps, length))
        self.candidates = self.candidates._replace(roots=_grown(self.candidates.roots, length))
        self._calls.clear()
