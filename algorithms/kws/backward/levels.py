"""Backward expansion without weights: a breadth-first search, in which a first label is final."""

from pine import Edges
from pine.kernels import prefetch

from ..bound import TopK
from ..labels import REACHED, Labels, has_bit, kernel, set_bit, unsigned, write_label
from .spread import Spread, list_matches, note_label, rarest_other


@kernel
def next_level(labels: Labels, spread: Spread, keyword: int) -> bool:
    """Make the level that waits due, if the limit allows it."""
    cursor = spread.cursors[keyword]
    if cursor.limit >= labels.marks[keyword].limit:
        return False
    list_matches(labels, spread, keyword)
    cursor.expanded = cursor.tail - cursor.mirrors - cursor.matches
    cursor.due, cursor.limit = cursor.tail, cursor.limit + 1
    return True


@kernel
def expand_levels(reverse: Edges, labels: Labels, spread: Spread, top: TopK) -> bool:
    """Expand every keyword to its limit, or return True if that is work for several threads."""
    work = 0
    for keyword in range(labels.query[0].keywords):
        mark = labels.marks[keyword]
        work += mark.next_work if mark.least < mark.limit else 0
    if work >> 2 >= labels.query[0].shared_work:
        return True
    for keyword in range(labels.query[0].keywords):
        while spread.cursors[keyword].head < spread.cursors[keyword].due or next_level(
            labels, spread, keyword
        ):
            _expand_due(reverse, labels, spread, top, keyword)
    return False


@kernel
def _expand_due(reverse: Edges, labels: Labels, spread: Spread, top: TopK, keyword: int) -> None:
    cursor, log, (offsets, neighbors, _) = spread.cursors[keyword], spread.log[keyword], reverse
    reached, tail, last, edges = labels.bits[REACHED, keyword], cursor.tail, cursor.due - 1, 0
    for place in range(cursor.head, cursor.due):
        prefetch(offsets, log[unsigned(min(place + 16, last))])
        prefetch(neighbors, offsets[unsigned(log[unsigned(min(place + 8, last))])])
        vertex = unsigned(log[unsigned(place)])
        edges += offsets[vertex + 1] - offsets[vertex]
        for neighbor in neighbors[offsets[vertex] : offsets[vertex + 1]]:
            # Written always and kept sometimes: a branch here would often be mispredicted.
            source = log[unsigned(tail)] = unsigned(neighbor)
            tail += 1 - has_bit(reached, source)
            set_bit(reached, source)
    rarest, offers, level = (
        labels.bits[REACHED, rarest_other(labels, keyword)],
        spread.offers[0],
        cursor.limit,
    )
    for source in log[cursor.tail : tail]:
        write_label(labels, keyword, unsigned(source), level)
        note_label(labels, top, rarest, offers, unsigned(source))
    cursor.rows, cursor.edges = cursor.rows + cursor.due - cursor.head, cursor.edges + edges
    cursor.head, cursor.tail = cursor.due, tail
