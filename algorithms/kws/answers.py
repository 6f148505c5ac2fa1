"""Assemble: joins the workers' roots and hops into answer trees."""

from collections import deque
from itertools import chain, pairwise
from typing import Any

import numpy as np

import pine

from .forward.tracing import AT_FORK, AT_MATCH, AT_MIRROR, HOP, JOIN, Trace
from .labels import Array, kernel
from .lengths import Units


def share_of(fragment: pine.Fragment, trace: Trace) -> list[Any]:
    """Return a worker's answers, hops and joins as bytes, and the position and the id of each hop's vertex."""
    vertices = trace.hops.filled["vertex"]
    ids = fragment.ids(vertices[vertices < fragment.inner] if fragment.workers > 1 else vertices)
    piles = (trace.answers.filled, trace.hops.filled, trace.joins.filled, fragment.order[vertices])
    return [*(array.tobytes() for array in piles), ids]


@kernel
def _join_shares(
    hops: Array, joins: Array, hop_starts: Array, join_starts: Array, nexts: Array, names: Array
) -> None:
    """Number all the workers' hops as one list. Give each its next, and the place of its vertex's id."""
    named = 0
    for worker in range(len(hop_starts) - 1):
        for index in range(hop_starts[worker], hop_starts[worker + 1]):
            nexts[index] = hops[index].next + (hop_starts[worker] if hops[index].next >= 0 else 0)
            names[index] = AT_MIRROR if hops[index].next == AT_MIRROR else named
            named += hops[index].next != AT_MIRROR
    for worker in range(len(hop_starts) - 1):
        for index in range(join_starts[worker], join_starts[worker + 1]):
            join = joins[index]
            join.source += hop_starts[join.worker]
            join.target += hop_starts[worker]
            if hops[join.source].next == AT_MIRROR:
                nexts[join.source] = join.target


@kernel
def _walk(nexts: Array, names: Array, firsts: Array, ends: Array, steps: Array) -> int:
    """Lay the paths end to end in `steps`, as far as it has room. Return how many stop at a fork."""
    count = forks = 0
    for path, first in enumerate(firsts):
        hop = first
        while hop >= 0:
            if names[hop] >= 0:
                if count < len(steps):
                    steps[count] = names[hop]
                count += 1
            hop = nexts[hop]
        ends[path + 1], forks = count, forks + (hop == AT_FORK)
    return forks


def build_answers(
    shares: list[Any], k: int, units: Units, width: int, typed: dict[str, int]
) -> list[dict[str, Any]]:
    """`typed` gives the number of each keyword that has paths, out of `width`."""
    kinds: tuple[Any, ...] = (np.int64, HOP, JOIN, np.int64)
    rows, hops, joins, positions = (
        np.frombuffer(bytearray().join([share[part] for share in shares]), kind)
        for part, kind in enumerate(kinds)
    )
    if not len(rows):
        return []
    sizes = [[0, 0, 0]] + [
        [len(share[0]) // 8 // (width + 2), len(share[1]) // HOP.itemsize, len(share[2]) // JOIN.itemsize]
        for share in shares
    ]
    row_starts, hop_starts, join_starts = np.cumsum(np.array(sizes).T.copy(), axis=1)
    nexts, names = np.empty((2, len(hops)), np.int64)
    _join_shares(hops, joins, hop_starts, join_starts, nexts, names)
    rows, keywords = rows.reshape(-1, width + 2), sorted(set(typed.values()))
    best = np.lexsort((rows[:, 1], rows[:, 0]))[:k]
    firsts = rows[best, 2:].take(keywords, axis=1)
    if len(shares) > 1:
        firsts += hop_starts[row_starts.searchsorted(best, "right") - 1, np.newaxis]
    ends, steps = np.zeros(firsts.size + 1, np.int64), np.empty(4 * firsts.size, np.int64)
    forks = _walk(nexts, names, firsts.ravel(), ends, steps)
    if ends[-1] > len(steps):
        _walk(nexts, names, firsts.ravel(), ends, steps := np.empty(ends[-1], np.int64))
    ids = np.fromiter(chain.from_iterable(share[4] for share in shares), object)
    flat = ids[steps[: ends[-1]]].tolist()
    paths = [flat[start:end] for start, end in pairwise(ends.tolist())]
    count = len(keywords)
    if forks:
        ways = _Forks(nexts, names, joins, positions, ids)
        for answer in np.flatnonzero(
            ways.stop_at_fork(steps[ends[1:] - 1]).reshape(-1, count).any(axis=1)
        ).tolist():
            paths[answer * count : (answer + 1) * count] = ways.tree(firsts[answer].tolist())
    columns = [paths[keywords.index(number) :: count] for number in typed.values()]
    if len(columns) > count:  # A keyword that was typed twice gets a list of its own each time.
        columns = [[path.copy() for path in column] for column in columns]
    scores = rows[best, 0].tolist()
    return [
        {"root": own[0][0], "score": score, "paths": dict(zip(typed, own, strict=True))}
        for score, own in zip(
            scores if units.scale == 1 else map(units.distance, scores),
            zip(*columns, strict=True),
            strict=True,
        )
    ]


class _Forks:
    """Paths where edges of length 0 fork, and may lead in a circle or part and meet again."""

    def __init__(self, nexts: Array, names: Array, joins: Array, positions: Array, ids: Array) -> None:
        self._nexts, self._names, self._ids, self._positions = nexts, names, ids, positions
        self._ways: dict[int, list[int]] = {}
        for _, source, target in joins[nexts[joins["source"]] == AT_FORK].tolist():
            self._ways.setdefault(source, []).append(target)

    def stop_at_fork(self, last_steps: Array) -> Array:
        return np.equal(self._nexts[self._names >= 0][last_steps], AT_FORK)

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
