"""The top-k bound: each worker's own, and its sharing through Notify/Push."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import pine

from .labels import FAR, Array, Labels, inline_kernel, kernel, label_of, matched, unsigned
from .score import raised

BOUND = np.dtype(
    [
        ("score", np.int64),  # No answer is worse than this score with this root.
        ("root", np.int64),  # A position in id order.
        ("k", np.int64),
        ("size", np.int64),  # Of the heap.
        ("offers", np.int64),  # How many it has taken.
    ],
    align=True,
)
ENTRY = np.dtype([("score", np.int64), ("root", np.int32), ("vertex", np.int32)], align=True)

LONGEST_LIST = 32
"""For a larger k, an entry of the shared list stands for a group of roots."""


class TopK(NamedTuple):
    """The k best roots known on this worker, as a heap with the worst first. A score may yet fall."""

    heap: Array
    places: Array  # Each vertex's place in the heap, if that entry agrees. So none is ever reset.
    order: Array
    bound: Array

    @staticmethod
    def empty(fragment: pine.Fragment) -> "TopK":
        places = np.empty(fragment.inner, np.int32)
        return TopK(np.empty(fragment.inner, ENTRY), places, fragment.order, np.zeros(1, BOUND))


@inline_kernel
def _is_worse(score: int, root: int, other: Any) -> Any:
    return score > other.score or (score == other.score and root > other.root)


@inline_kernel
def score_limit(top: TopK, vertex: int) -> Any:
    """Return the largest score with which a vertex may be an answer."""
    return top.bound[0].score - (top.order[vertex] > top.bound[0].root)


@inline_kernel
def tighten(top: TopK, score: int, root: int) -> None:
    if not _is_worse(score, root, top.bound[0]):
        top.bound[0].score, top.bound[0].root = score, root


@inline_kernel
def _move(top: TopK, source: int, hole: int) -> int:
    top.heap[hole] = top.heap[source]
    top.places[top.heap[hole].vertex] = hole
    return source


@kernel
def offer(top: TopK, vertex: int, score: int) -> None:
    """Put an inner vertex into the top-k with an upper bound of its score. A root counts once."""
    heap, bound = top.heap, top.bound[0]
    if score > bound.score or score > score_limit(top, vertex):
        return
    root, hole = top.order[vertex], unsigned(top.places[vertex])
    if hole < bound.size and heap[hole].vertex == vertex:
        if heap[hole].score <= score:
            return
    elif bound.size == bound.k:
        hole = 0
    else:
        hole = bound.size
        bound.size += 1
        while hole and _is_worse(score, root, heap[(hole - 1) >> 1]):
            hole = _move(top, (hole - 1) >> 1, hole)
    while 2 * hole + 1 < bound.size:
        child = 2 * hole + 1
        if child + 1 < bound.size and _is_worse(heap[child + 1].score, heap[child + 1].root, heap[child]):
            child += 1
        if _is_worse(score, root, heap[child]):
            break
        hole = _move(top, child, hole)
    heap[hole].score, heap[hole].root, heap[hole].vertex, top.places[vertex] = score, root, vertex, hole
    bound.offers += 1
    if bound.size == bound.k:
        tighten(top, heap[0].score, heap[0].root)


@inline_kernel
def score_by_labels(labels: Labels, top: TopK, vertex: int) -> int:
    """Return the score of a vertex's labels, or FAR if it lacks one or they are over the bound."""
    score = 0
    for keyword in labels.ranking[: matched(labels)]:
        score = raised(score, 0, label_of(labels, keyword, vertex))
        if score >= FAR or score > top.bound[0].score:
            return FAR
    return score


@kernel
def offer_if_complete(labels: Labels, top: TopK, vertex: int) -> None:
    score = score_by_labels(labels, top, vertex)
    if score < FAR:
        offer(top, vertex, score)


def list_length(k: int, merged: bool) -> int:
    """Return the most entries of the shared list that it takes to make a bound."""
    return min(k, LONGEST_LIST) if merged else 1


class SharedBound:
    """Notifies a worker's best roots, and tightens its bound with what the coordinator pushes.

    The coordinator merges the lists, which gives a bound even while no one worker has k roots. Unless
    `merged`, a worker notifies only its k-th root, as in the paper, and the least of those is pushed.
    `accepted` gives the scores and vertices of the roots that are final, from some place on.
    """

    def __init__(
        self,
        channel: pine.Channel,
        top: TopK,
        scale: float,
        accepted: Callable[[int], tuple[Array, Array]],
        merged: bool,
    ) -> None:
        self._channel, self._top, self._scale, self._accepted, self._merged = (
            channel,
            top,
            scale,
            accepted,
            merged,
        )
        self._k = k = top.bound["k"].item()
        self._group = -(-k // list_length(k, merged))
        self._length = -(-k // self._group)
        self._offers = self._grouped = 0
        self._applied: Any = None

    def exchange(self) -> None:
        score, root, _, size, offers = self._top.bound.item(0)
        if offers != self._offers:
            self._offers = offers
            if entries := self._entries(size):
                scale = self._scale
                self._channel.notify(entries if scale == 1 else [(own / scale, key) for own, key in entries])
        best = self._channel.poll()
        if best is not self._applied and len(best) >= self._length:
            self._applied, pushed = best, best[self._length - 1]
            if self._scale != 1:  # The score was rounded on its way, so it can't settle a tie.
                pushed = math.ceil(min(pushed[0] * self._scale * (1 + 1e-15), FAR)), FAR
            if pushed < (score, root):
                self._top.bound["score"], self._top.bound["root"] = pushed

    def _entries(self, size: int) -> list[tuple[int, int]]:
        """Return (score, root) pairs, each of which is the worst of its own group of roots."""
        if not self._merged:
            return [self._top.heap.item(0)[:2]] * (size == self._k)
        if self._group == 1:
            return [entry[:2] for entry in self._top.heap[:size].tolist()]
        scores, vertices = self._accepted(self._grouped)
        whole = len(scores) - len(scores) % self._group
        self._grouped += whole
        worst = np.lexsort((vertices[:whole], scores[:whole]))[self._group - 1 :: self._group]
        return list(zip(scores[worst].tolist(), self._top.order[vertices[worst]].tolist(), strict=True))
