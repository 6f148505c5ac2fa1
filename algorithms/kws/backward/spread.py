"""How far each keyword has spread in this fragment."""

from typing import Any, NamedTuple

import numpy as np

from pine.kernels import trailing_zeros

from ..bound import TopK, offer_if_complete
from ..labels import (
    EXPANDED,
    FAR,
    MATCHES,
    REACHED,
    Array,
    Labels,
    clear_bits,
    has_bit,
    inline_kernel,
    kernel,
    set_bit,
    unsigned,
)

CURSOR = np.dtype(
    [
        ("matches", np.int64),  # The inner ones that cost nothing, which come first in the log.
        ("members", np.int64),  # With those that have a cost.
        ("lowest", np.int64),  # Their least cost.
        ("is_listed", np.int64),  # A frequent keyword's are only in its bitmaps, until it is expanded.
        ("head", np.int64),  # By levels, the log is expanded up to here,
        ("due", np.int64),  # is under the limit up to here,
        ("tail", np.int64),  # and ends here.
        ("mirrors", np.int64),  # In the log.
        ("expanded", np.int64),  # Inner vertices that are no matches.
        ("limit", np.int64),  # The one that this fragment has taken up.
        ("shipped", np.int64),  # The inner vertices whose labels went ahead, or -1 before the matches have.
        ("held", np.int64),  # Those that were too many to go ahead.
        ("has_lanes", np.int64),  # Whether threads expand it. It keeps them for the rest of the query.
        ("least_queued", np.int64),  # In its lanes.
        ("least_in_lanes", np.int64),  # The same, but 0 while mail or a hub's row waits.
        ("width", np.int64),  # Of their window.
        ("edges", np.int64),  # Read so far.
        ("rows", np.int64),
        ("estimated_at", np.int64),  # How many rows had been read when the next step was estimated.
    ],
    align=True,
)


class Spread(NamedTuple):
    log: Array  # By keyword: each vertex that has a label, once.
    expanded: Array  # By keyword: the inner vertices that Dijkstra's algorithm has expanded, but no match.
    cursors: Array
    offers: Array  # One bool: whether a vertex with every label is offered to the top-k.

    @staticmethod
    def empty(size: int, keywords: int) -> "Spread":
        log, expanded = (np.empty((keywords, size + 1), np.int32) for _ in range(2))
        return Spread(log, expanded, np.zeros(keywords, CURSOR), np.zeros(1, np.bool_))


@kernel
def seed(
    labels: Labels, spread: Spread, keyword: int, matches: Array, bitmap: Array, is_shipped: bool
) -> None:
    """Start a keyword at its inner matches. A frequent one has them ready-made in `bitmap` too."""
    is_match, reached = labels.bits[MATCHES, keyword], labels.bits[REACHED, keyword]
    cursor = spread.cursors[keyword]
    for word in range(len(bitmap)):
        is_match[word] = reached[word] = bitmap[word]
    for index in range(0 if len(bitmap) else len(matches)):
        vertex = spread.log[keyword, index] = unsigned(matches[index])
        set_bit(is_match, vertex)
        set_bit(reached, vertex)
    cursor.matches = cursor.members = cursor.tail = len(matches)
    cursor.lowest = 0 if len(matches) else FAR
    cursor.is_listed = not len(bitmap)
    cursor.shipped, cursor.estimated_at = len(matches) if is_shipped else -1, -1
    cursor.head = cursor.due = cursor.mirrors = cursor.expanded = cursor.limit = 0
    cursor.edges = cursor.rows = cursor.held = cursor.has_lanes = cursor.width = 0
    cursor.least_queued = cursor.least_in_lanes = FAR
    labels.marks[keyword].limit = labels.marks[keyword].ship_limit = 0
    labels.ranking[keyword] = keyword


@kernel
def list_matches(labels: Labels, spread: Spread, keyword: int) -> None:
    """Put a frequent keyword's matches into its log, mirrors too."""
    cursor, log, count = spread.cursors[keyword], spread.log[keyword], 0
    if not cursor.is_listed:
        for word, bits in enumerate(labels.bits[MATCHES, keyword]):
            while bits:
                log[count] = word << 6 | trailing_zeros(bits)
                bits &= bits - 1
                count += 1
        cursor.tail, cursor.mirrors, cursor.is_listed = count, count - cursor.matches, 1


@inline_kernel
def rarest_other(labels: Labels, keyword: int) -> Any:
    """Return the other keyword that has reached the least. It must have reached a complete match."""
    is_first = labels.ranking[0] == keyword and labels.query[0].matched > 1
    return labels.ranking[1 if is_first else 0]


@inline_kernel
def note_label(labels: Labels, top: TopK, rarest: Array, offers: Any, vertex: int) -> None:
    if offers and has_bit(rarest, vertex):
        offer_if_complete(labels, top, vertex)


@kernel
def forget(labels: Labels, spread: Spread) -> tuple[int, int]:
    """Empty the bitmaps, at the cost of what the query touched. Return the labels made and the edges read."""
    made = edges = 0
    for keyword in range(labels.query[0].keywords):
        cursor, log = spread.cursors[keyword], spread.log[keyword]
        made, edges = made + cursor.tail, edges + cursor.edges
        last_match = cursor.tail if cursor.mirrors else cursor.matches
        clear_bits(labels.bits[MATCHES, keyword], log[:last_match], not cursor.is_listed)
        clear_bits(labels.bits[REACHED, keyword], log[: cursor.tail], not cursor.is_listed)
        if not labels.query[0].by_levels:
            clear_bits(labels.bits[EXPANDED, keyword], spread.expanded[keyword, : cursor.expanded], False)
    return made, edges
