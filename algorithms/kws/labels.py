"""What bkws and fkws share: the query's numbers, each keyword's labels, and how far those are exact."""

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import pine

Array = NDArray[Any]

kernel = pine.kernel(allocates=False)
inline_kernel = pine.kernel(inline=True, allocates=False)

FAR = 1 << 61
"""Infinity. Distances are integers (see `lengths`), and no score comes near this."""

NONE = -1

ROW_WORK = 8
"""Work is counted in edges read. Finding a vertex's row takes as long as this many."""

QUERY = np.dtype(
    [
        ("k", np.int64),
        ("tau", np.int64),
        ("shortest", np.int64),  # The least length of an edge.
        ("nearest", np.int64),  # The least label of a vertex that is not in the bitmap of matches.
        ("scale", np.float64),  # Lengths in a weight of 1.
        ("keywords", np.int64),
        ("matched", np.int64),  # How many of them match some vertex.
        ("inner", np.int64),
        ("worker", np.int64),
        ("workers", np.int64),
        ("most_ahead", np.int64),  # The most vertices of a level that a worker ships before it is told to.
        ("threads", np.int64),
        ("shared_work", np.int64),  # The least that is worth handing to them.
        ("by_levels", np.int64),  # Whether labels spread breadth first, and not by Dijkstra's algorithm.
    ],
    align=True,
)

MARK = np.dtype(
    [
        ("watermark", np.int64),  # A label up to this is exact, and any other vertex is at least this far.
        ("mirror_watermark", np.int64),  # The same for mirrors, whose labels may lag.
        ("least", np.int64),  # Every vertex that is nearer than this has been expanded.
        ("lowest", np.int64),  # The least cost of a match.
        ("limit", np.int64),  # bkws is to expand the labels below this.
        ("ship_limit", np.int64),  # And to ship the levels below this, however large.
        ("held", np.int64),  # Vertices of the latest level that their mirrors have not heard of.
        ("work", np.int64),  # That bkws has done.
        ("next_work", np.int64),  # What the next step is likely to take.
        ("matches", np.int64),
        ("expanded", np.int64),  # These count vertices too, with the matches.
        ("reached", np.int64),
        ("radius", np.int64),  # Which of those three a round's pool takes.
    ],
    align=True,
)
"""What is known of a keyword over all the fragments. The planner writes it."""

MATCHES, REACHED, EXPANDED = range(3)
"""A keyword's bitmaps. A match with a cost is not in the first: it just starts with that label."""

LARGEST_NARROW = 255


def record(dtype: np.dtype[Any], **fields: Any) -> tuple[Any, ...]:
    """Return a record's values in order, with 0 for a field that is not given."""
    zeros = _zeros(dtype.names)
    values = tuple((zeros | fields).values())
    assert len(values) == len(zeros), fields
    return values


@functools.cache
def _zeros(names: tuple[str, ...]) -> dict[str, Any]:
    return dict.fromkeys(names, 0)


class Labels(NamedTuple):
    """A label is the length of a real path to a keyword. It counts only where the bitmaps say so."""

    bits: Array  # By kind, keyword and 64 vertices.
    narrow: Array  # By keyword and vertex: bytes, where tau allows.
    wide: Array
    marks: Array
    ranking: Array  # The keywords that match, with the one that has reached the least first.
    query: Array

    @staticmethod
    def empty(fragment: pine.Fragment, keywords: int) -> "Labels":
        return Labels(
            bits=np.zeros((3, keywords, (fragment.size + 63) // 64), np.int64),
            narrow=np.empty((keywords, fragment.size), np.uint8),
            wide=np.empty((keywords, fragment.size), np.int64),
            marks=np.zeros(keywords, MARK),
            ranking=np.zeros(keywords, np.int64),
            query=np.zeros(1, QUERY),
        )


@inline_kernel
def unsigned(number: Any) -> Any:
    """Tell the compiler that a number is not negative, so that indexing with it needs no check."""
    return np.int64(np.uint32(number))


@inline_kernel
def has_bit(bitmap: Array, vertex: int) -> Any:
    return (bitmap[vertex >> 6] >> (vertex & 63)) & 1


@inline_kernel
def set_bit(bitmap: Array, vertex: int) -> None:
    bitmap[vertex >> 6] |= np.int64(1) << (vertex & 63)


@kernel
def clear_bits(bitmap: Array, vertices: Array, has_others: bool) -> None:
    """Empty a bitmap at the cost of its `vertices`, unless it `has_others` too."""
    if has_others or len(vertices) * 8 > len(bitmap):
        for word in range(len(bitmap)):
            bitmap[word] = 0
    else:
        for vertex in vertices:
            bitmap[unsigned(vertex) >> 6] = 0


@inline_kernel
def length_of(weights: Array, edge: int, scale: float) -> Any:
    return np.int64(min((weights[edge] if len(weights) else 1.0) * scale + 0.5, FAR / 2))


@inline_kernel
def matched(labels: Labels) -> Any:
    """Return the length of the ranking."""
    return labels.query[0].matched


@inline_kernel
def label_of(labels: Labels, keyword: int, vertex: int) -> Any:
    word, bit, keyword = vertex >> 6, vertex & 63, unsigned(keyword)
    if not (labels.bits[REACHED, keyword, word] >> bit) & 1:
        return FAR
    if (labels.bits[MATCHES, keyword, word] >> bit) & 1:
        return 0
    if labels.query[0].tau > LARGEST_NARROW:
        return labels.wide[keyword, vertex]
    return np.int64(labels.narrow[keyword, vertex])


@inline_kernel
def write_label(labels: Labels, keyword: int, vertex: int, label: int) -> None:
    if labels.query[0].tau > LARGEST_NARROW:
        labels.wide[unsigned(keyword), vertex] = label
    else:
        labels.narrow[unsigned(keyword), vertex] = label


@inline_kernel
def watermark_at(labels: Labels, keyword: int, vertex: int) -> Any:
    mark = labels.marks[unsigned(keyword)]
    return mark.watermark if vertex < labels.query[0].inner else mark.mirror_watermark
