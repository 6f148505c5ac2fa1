"""Assemble: joins the workers' roots and hops into answer trees."""

import gc
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import chain, repeat
from typing import Any

import numpy as np

import pine

from .forward.tracing import AT_FORK, AT_MATCH, AT_MIRROR, JOIN, Trace
from .labels import Array, kernel, unsigned
from .lengths import Units

_SHARED: tuple[Any, ...] = (np.int64, np.int32, np.int32, JOIN, np.int64)
"""The types of a share's arrays."""


def share_of(fragment: pine.Fragment, trace: Trace, has_zeros: bool) -> list[Any]:
    """Return a worker's answers, hops and joins as bytes, and the ids that the hops name."""
    hops = trace.hops.filled
    names, vertices = np.empty((2, len(hops)), np.int32)
    count = _name_hops(hops, trace.places[0], names, vertices)
    # Only a fork needs the positions, and only an edge of length 0 makes one.
    positions = fragment.order[hops["vertex"]] if has_zeros else names[:0]
    arrays = trace.answers.filled, hops["next"], names, trace.joins.filled, positions
    return [*(array.tobytes() for array in arrays), fragment.ids(vertices[:count])]


@kernel
def _name_hops(hops: Array, places: Array, names: Array, vertices: Array) -> int:
    """List the inner hops' vertices once each, and count them. A hop's name is its vertex's place there."""
    count = 0
    for index in range(len(hops)):
        vertex = unsigned(hops[index].vertex)
        place = AT_MIRROR if hops[index].next == AT_MIRROR else unsigned(places[vertex])
        if place >= count or (place >= 0 and vertices[place] != vertex):
            place, places[vertex], vertices[count], count = count, count, vertex, count + 1
        names[index] = place
    return count


@kernel
def _join_shares(nexts: Array, names: Array, joins: Array, starts: Array) -> None:
    """Number all the workers' hops as one list, and their ids as another."""
    hop_starts, join_starts, id_starts = starts[1], starts[2], starts[3]
    for worker in range(len(hop_starts) - 1):
        for index in range(hop_starts[worker], hop_starts[worker + 1]):
            nexts[index] += hop_starts[worker] if nexts[index] >= 0 else 0
            names[index] += id_starts[worker] if names[index] >= 0 else 0
    for worker in range(len(hop_starts) - 1):
        for index in range(join_starts[worker], join_starts[worker + 1]):
            join = joins[index]
            join.source += hop_starts[join.worker]
            join.target += hop_starts[worker]
            if names[join.source] == AT_MIRROR:
                nexts[join.source] = join.target


@kernel
def _walk(nexts: Array, names: Array, firsts: Array, ends: Array, steps: Array) -> int:
    """Lay the paths' hops end to end in `steps`, as far as it has room. Return how many stop at a fork."""
    count = forks = 0
    for path, first in enumerate(firsts):
        hop = first
        while hop >= 0:
            if names[hop] >= 0:
                if count < len(steps):
                    steps[count] = hop
                count += 1
            hop = nexts[hop]
        ends[path + 1], forks = count, forks + (hop == AT_FORK)
    return forks


@contextmanager
def _making_many() -> Iterator[None]:
    """Pause the collector, which would walk the new lists again and again, and explain a lack of memory."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    except MemoryError as error:
        error.add_note("The answers' paths are too many or too long: lower k or tau.")
        raise
    finally:
        if was_enabled:
            gc.enable()


Answers = list[dict[str, Any]]


def build_answers(
    shares: list[Any], units: list[Units], k: int, width: int, typed: dict[str, int]
) -> Callable[[], Answers]:
    """Return what makes the answers of the workers' shares in each pass.

    `typed` numbers the keywords with paths, out of `width`.
    """
    passes = [_of_pass(own, k, units[at], width, typed) for at, own in enumerate(zip(*shares, strict=True))]
    if len(passes) == 1:
        return passes[0]
    # A pass is right about the scores within its tau, and no later one is as precise about them.
    by_root: dict[str, dict[str, Any]] = {}
    for make, own in zip(passes, units, strict=False):
        for answer in make():
            if make is passes[-1] or answer["score"] <= own.tau / own.scale:
                by_root.setdefault(answer["root"], answer)
    return partial(list, list(by_root.values())[:k])


@_making_many()
def _of_pass(
    shares: Sequence[Any], k: int, units: Units, width: int, typed: dict[str, int]
) -> Callable[[], Answers]:
    *parts, own_ids = zip(*shares, strict=True)
    rows, nexts, names, joins, positions = (
        np.frombuffer(bytearray().join(part), dtype) for part, dtype in zip(parts, _SHARED, strict=True)
    )
    if not len(rows):
        return partial(list)
    if len(shares) > 1:
        sizes = [[len(own[at]) for at in (0, 1, 3, 5)] for own in shares]
        starts = (np.cumsum([[0] * 4, *sizes], axis=0) // [8 * (width + 2), 4, JOIN.itemsize, 1]).T.copy()
        _join_shares(nexts, names, joins, starts)
    answers, keywords = rows.reshape(-1, width + 2), sorted(set(typed.values()))
    best = np.lexsort(answers.T[1::-1])[:k]
    answers = answers.take(best, axis=0)
    firsts = answers.take([2 + keyword for keyword in keywords], axis=1)
    if len(shares) > 1:
        firsts += starts[1][starts[0].searchsorted(best, "right") - 1, np.newaxis]
    ends, steps = np.zeros(firsts.size + 1, np.int64), np.empty(4 * firsts.size, np.int64)
    forks = _walk(nexts, names, firsts.ravel(), ends, steps)
    bounds = ends.tolist()
    if bounds[-1] > len(steps):
        _walk(nexts, names, firsts.ravel(), ends, steps := np.empty(bounds[-1], np.int64))
    ids = np.fromiter(chain.from_iterable(own_ids), object)
    untangled = {}
    if forks:
        ways = _Forks(nexts, names, joins, positions, ids)
        forked = (nexts[steps[ends[1:] - 1]] == AT_FORK).reshape(-1, len(keywords)).any(axis=1)
        untangled = {answer: ways.tree(firsts[answer].tolist()) for answer in np.flatnonzero(forked).tolist()}
    scores = answers[:, 0].tolist()
    scores = scores if units.scale == 1 else list(map(units.distance, scores))
    columns = {name: keywords.index(number) for name, number in typed.items()}
    return partial(
        _as_answers, scores, ids.take(names.take(steps[: bounds[-1]])).tolist(), bounds, untangled, columns
    )


@_making_many()
def _as_answers(
    scores: list[float],
    ids: list[str],
    bounds: list[int],
    untangled: dict[int, list[list[str]]],
    columns: dict[str, int],
) -> Answers:
    """Cut `ids` into paths at `bounds`, and give each answer the path of each keyword's column."""
    paths, count = (
        list(map(ids.__getitem__, map(slice, bounds, bounds[1:]))),
        (len(bounds) - 1) // len(scores),
    )
    for answer, tree in untangled.items():
        paths[answer * count : (answer + 1) * count] = tree
    own = [paths[column::count] for column in columns.values()]
    if len(own) > count:  # A keyword that was typed twice gets a list of its own each time.
        own = [list(map(list, column)) for column in own]
    trees = map(dict, map(zip, repeat(list(columns)), zip(*own, strict=True)))
    return [
        {"root": path[0], "score": score, "paths": tree}
        for path, score, tree in zip(own[0], scores, trees, strict=False)
    ]


class _Forks:
    """Paths where edges of length 0 fork, and may lead in a circle or part and meet again."""

    def __init__(self, nexts: Array, names: Array, joins: Array, positions: Array, ids: Array) -> None:
        self._nexts, self._names, self._ids, self._positions = nexts, names, ids, positions
        self._ways: dict[int, list[int]] = {}
        for _, source, target in joins[nexts[joins["source"]] == AT_FORK].tolist():
            self._ways.setdefault(source, []).append(target)

    def tree(self, firsts: list[int]) -> list[list[str]]:
        """Give each vertex one parent. Two shortest paths reach a shared vertex at the same distance."""
        through: dict[str, list[str]] = {}
        paths = [self._path(first) for first in firsts]
        for number, path in enumerate(paths):
            for shared in range(len(path) - 1, 0, -1):
                if earlier := through.get(path[shared]):
                    path = paths[number] = earlier[: earlier.index(path[shared])] + path[shared:]
                    break
            through.update(dict.fromkeys(path, path))
        return paths

    def _path(self, first: int) -> list[str]:
        """Take the way of the fewest hops."""
        parents, queue = {first: -1}, deque([first])
        while self._nexts[hop := queue.popleft()] != AT_MATCH:
            for onward in sorted(self._ways.get(hop) or [self._nexts[hop]], key=self._positions.__getitem__):
                onward = int(self._nexts[onward] if self._names[onward] == AT_MIRROR else onward)
                if onward not in parents:
                    parents[onward] = hop
                    queue.append(onward)
        path = [hop]
        while parents[path[-1]] >= 0:
            path.append(parents[path[-1]])
        return self._ids[self._names[path[::-1]]].tolist()  # type: ignore[no-any-return]
