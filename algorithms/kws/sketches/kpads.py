"""KPADS: the sketch of a keyword, merged from the PADS of the vertices that match it.

Inward sketches merge by their least distance, as in the paper. Outward ones must not, because the match
nearest to a center need not be the one nearest to a root. They merge by their greatest distance, over
the centers that all of them have.
"""

from typing import NamedTuple

import numpy as np

import pine
from pine.kernels import heap_pop, heap_push

from .pads import Array, Pads, Sketches, pack, pads, unpack

# A rarer word is merged when it is asked for. That takes microseconds, and keeping them all would
# take most of the index.
_LEAST_MATCHES_KEPT = 32


class CommonCenters(NamedTuple):
    """As compressed rows, the centers that every match has, and the greatest distance to each."""

    offsets: Array
    centers: Array
    distances: Array


class Kpads(NamedTuple):
    """A row for each of some sets of vertices."""

    outward: CommonCenters
    inward: Sketches


class _Sets(NamedTuple):
    """Set ``i`` is ``members[starts[i]:ends[i]]``."""

    starts: Array
    ends: Array
    members: Array


def kpads(fragment: pine.Fragment, size: int, keyword: str) -> Kpads:
    """Return a keyword's sketch, as a single row."""
    index = kpads_index(fragment, size)
    words, numbers = index["words"], fragment.word_numbers(keyword) or []
    if (
        len(numbers) == 1
        and (row := words.searchsorted(numbers[0])) < len(words)
        and words[row] == numbers[0]
    ):
        outward, inward = unpack(CommonCenters, "out", index), unpack(Sketches, "in", index)
        return Kpads(
            CommonCenters(outward.offsets[row : row + 2], *outward[1:]),
            Sketches(inward.offsets[row : row + 2], *inward[1:]),
        )
    return merge(pads(fragment, size), fragment.matching(keyword))


def kpads_index(fragment: pine.Fragment, size: int) -> dict[str, Array]:
    """Return the sketches of the fragment's frequent words, which are built on first use and kept."""

    def build(fragment: pine.Fragment) -> dict[str, Array]:
        offsets, vertices = fragment.postings
        words = np.flatnonzero(np.diff(offsets) >= _LEAST_MATCHES_KEPT)
        outward, inward = _merge_sets(
            pads(fragment, size), _Sets(offsets[words], offsets[words + 1], vertices)
        )
        return {"words": words, **pack("out", outward), **pack("in", inward)}

    return fragment.index(f"kws.kpads-v1-{size}", build)


def merge(sketches: Pads, vertices: Array) -> Kpads:
    """Return the sketch of a set of inner vertices, as a single row."""
    return _merge_sets(sketches, _Sets(np.array([0]), np.array([len(vertices)]), vertices))


def _merge_sets(sketches: Pads, sets: _Sets) -> Kpads:
    rows = len(sets.starts) + 1
    room, largest = _measure(sketches.outward.offsets, sets, 1)
    outward = CommonCenters(np.zeros(rows, np.int64), np.empty(room, np.int32), np.empty(room))
    _merge_by_greatest(sketches.outward, sets, outward)
    room, largest = _measure(sketches.inward.offsets, sets, len(sets.members))
    inward = Sketches(np.zeros(rows, np.int64), np.empty(room, np.int32), np.empty(room), np.empty(room))
    heap = np.empty(largest + 1, np.int32), np.empty(largest + 1, np.int32)
    _merge_by_least(sketches.inward, sets, *heap, np.empty(largest, np.int64), inward)
    return Kpads(
        CommonCenters(outward.offsets, *(column[: outward.offsets[-1]] for column in outward[1:])),
        Sketches(inward.offsets, *(column[: inward.offsets[-1]] for column in inward[1:])),
    )


@pine.kernel(allocates=False)
def _measure(offsets: Array, sets: _Sets, most: int) -> tuple[int, int]:
    """Return the number of entries of the first `most` members of all sets, and the largest set's size."""
    entries = largest = 0
    for row in range(len(sets.starts)):
        largest = max(largest, sets.ends[row] - sets.starts[row])
        for member in range(sets.starts[row], min(sets.ends[row], sets.starts[row] + most)):
            entries += offsets[sets.members[member] + 1] - offsets[sets.members[member]]
    return entries, largest


@pine.kernel(allocates=False)
def _merge_by_least(
    sketches: Sketches,
    sets: _Sets,
    heap_centers: Array,
    heap_members: Array,
    cursors: Array,
    merged: Sketches,
) -> None:
    """Walk the members' rows side by side, in the order of their centers."""
    filled = 0
    for row in range(len(sets.starts)):
        start, waiting, radius = sets.starts[row], 0, np.inf
        for member in range(sets.ends[row] - start):
            cursors[member] = sketches.offsets[sets.members[start + member]]
            center = sketches.centers[cursors[member]]  # No vertex's sketch is empty.
            waiting = heap_push(heap_centers, heap_members, waiting, center, np.int32(member))
        while waiting:
            center, leader = heap_centers[0], heap_members[0]
            waiting = heap_pop(heap_centers, heap_members, waiting)
            entry = cursors[leader]
            if filled == merged.offsets[row] or merged.centers[filled - 1] != center:
                merged.centers[filled], merged.distances[filled] = center, np.inf
                filled += 1
            radius = min(radius, sketches.radii[entry])
            merged.distances[filled - 1] = min(merged.distances[filled - 1], sketches.distances[entry])
            merged.radii[filled - 1] = radius
            cursors[leader] += 1
            if entry + 1 < sketches.offsets[sets.members[start + leader] + 1]:
                waiting = heap_push(heap_centers, heap_members, waiting, sketches.centers[entry + 1], leader)
        merged.offsets[row + 1] = filled


@pine.kernel(allocates=False)
def _merge_by_greatest(sketches: Sketches, sets: _Sets, common: CommonCenters) -> None:
    """Start from the first member's row, and strike out the centers that another member lacks."""
    for row in range(len(sets.starts)):
        start = end = common.offsets[row]
        for member in range(sets.starts[row], sets.ends[row]):
            entry, stop = sketches.offsets[sets.members[member]], sketches.offsets[sets.members[member] + 1]
            if member == sets.starts[row]:
                for first in range(entry, stop):
                    common.centers[end], common.distances[end] = sketches.centers[first], 0.0
                    end += 1
            kept = start
            for place in range(start, end):
                while entry < stop and sketches.centers[entry] < common.centers[place]:
                    entry += 1
                if entry < stop and sketches.centers[entry] == common.centers[place]:
                    common.centers[kept] = common.centers[place]
                    common.distances[kept] = max(common.distances[place], sketches.distances[entry])
                    kept += 1
            end = kept
            if end == start:
                break
        common.offsets[row + 1] = end
