"""Dijkstra's algorithm for one keyword on several threads.

The vertices are dealt to *lanes* in blocks, and each lane has its own queue. Only a lane writes its vertices'
labels, so none needs an atomic. In a *stride* every lane takes its mail, and expands its queue through a
narrow window of labels. What it finds for another lane's vertex is mail for the next stride. That may lower a
label which has been expanded already, as one from another worker may, so the window stays narrow.
"""

from typing import Any, NamedTuple

import numpy as np

from pine import Edges
from pine.kernels import Part, Pile, Threads, append, atomic_add, prefetch, reserve, share

from ..bound import TopK, offer_if_complete, score_by_labels
from ..labels import (
    EXPANDED,
    FAR,
    MATCHES,
    NONE,
    REACHED,
    Array,
    Labels,
    has_bit,
    inline_kernel,
    kernel,
    length_of,
    set_bit,
    unsigned,
)
from .dijkstra import BATCH, Dijkstra, take_batch
from .queues import (
    ENTRY,
    ROW_LENGTH,
    Queue,
    drop,
    empty_row,
    go_back,
    least_key,
    least_sorted_key,
    push,
    take_any,
)
from .spread import Spread, rarest_other

_ROOM = 16_384
"""The most edges that a lane reads in a stride."""
_SHORTEST_HUB = 1024
"""A row with more edges than this for each lane is split among them."""
_LEAST_STRIDE, _MOST_STRIDE = 400, 1200
"""The vertices that a lane should expand in one. The window's width follows."""
_ROWS_A_REPEAT = 16
"""It also narrows when more than one row in this many is read again."""

LETTER = np.dtype([("label", np.int64), ("vertex", np.int32), ("lane", np.int32)], align=True)

LANE = np.dtype(
    [
        ("least", np.int64),  # In its queue.
        ("lowest_posted", np.int64),
        ("posted", np.int64),  # These count within a stride.
        ("rows", np.int64),
        ("repeats", np.int64),  # Rows that had been expanded before.
        ("edges", np.int64),
        ("reached", np.int64),
        ("expanded", np.int64),
        ("hub", np.int64),  # A vertex whose row all the lanes are to share, or NONE.
        ("edge", np.int64),  # Its own piece of such a row is from here
        ("end", np.int64),  # to here,
        ("label", np.int64),  # and starts at this distance.
        ("gap", np.int64, 501),  # Fills a page, so that no core fetches another lane's state.
    ],
    align=True,
)

STRIDE = np.dtype(
    [
        ("keyword", np.int64),
        ("side", np.int64),  # Of the mail, which is written while the other is read.
        ("until", np.int64),  # The end of the window.
        ("reach", np.int64),  # How far apart the labels of one batch may be.
        ("lowest_mail", np.int64),
        ("block_bits", np.int64),
        ("longest_row", np.int64),  # That one lane reads alone.
    ],
    align=True,
)

_KEPT, _POSTED = _REACHED, _EXPANDED = range(2)
_NEXT, _END = ROW_LENGTH, ROW_LENGTH + 1


class _Stretch(NamedTuple):
    """A lane's own part of a pile, to which it appends as if to a whole one."""

    items: Array
    length: Array


class Lanes(NamedTuple):
    entries: Pile
    rows: Array  # By keyword and lane: a queue's row, and where its stretch of the entries goes on and ends.
    states: Array
    batches: Array
    letters: Array  # By lane: those that it keeps, and those that it posts.
    mail: Array  # By side and sender, in the order of the receivers,
    starts: Array  # and where each receiver's starts.
    news: Array  # By lane: the vertices that it has newly reached, and those newly expanded.
    counts: Array  # Of both in all the lanes.
    complete: Pile  # The vertices to offer to the top-k.
    stride: Array
    room: int

    @staticmethod
    def empty(threads: Threads, keywords: int, size: int) -> "Lanes":
        count = threads.size
        states, stride = np.zeros(count, LANE), np.zeros(1, STRIDE)
        states["hub"], stride["lowest_mail"] = NONE, FAR
        # A large block keeps most of a mesh's edges within a lane. Many blocks even out the lanes.
        stride["block_bits"] = min(max((size // (32 * count)).bit_length(), 6), 12)
        stride["longest_row"] = min(_SHORTEST_HUB * count, _ROOM // 2)
        return Lanes(
            entries=Pile(ENTRY),
            rows=np.zeros((keywords, count, ROW_LENGTH + 16), np.int64),
            states=states,
            batches=np.empty((count, 1024), np.int32),  # A page each.
            letters=np.empty((count, 2, _ROOM + 1), LETTER),
            mail=np.empty((2, count, _ROOM), LETTER),
            starts=np.zeros((2, count, count + 16), np.int64),
            news=np.empty((count, 2, 2 * _ROOM + 1), np.int32),
            counts=np.zeros(2, np.int64),
            complete=Pile(np.int32, threads),
            stride=stride,
            room=_ROOM,
        )


@inline_kernel
def _lane_of(vertex: int, block_bits: int, lanes: int) -> int:
    """Deal the blocks by the golden ratio, which is even over any run of them and takes no division."""
    return ((vertex >> block_bits) * 40503 & 0xFFFF) * lanes >> 16


@inline_kernel
def _queue_of(lanes: Lanes, keyword: int, lane: int) -> Any:
    row = lanes.rows[keyword, lane]
    return Queue(_Stretch(lanes.entries.items, row[_NEXT:]), row)  # type: ignore[arg-type]


@kernel
def _make_room(lanes: Lanes, keyword: int, lane: int, entries: int) -> None:
    row = lanes.rows[keyword, lane]
    if row[_END] - row[_NEXT] < entries:
        reserve(lanes.entries, 2 * entries)
        row[_NEXT] = lanes.entries.length[0]
        row[_END] = lanes.entries.length[0] = row[_NEXT] + 2 * entries


@kernel
def expand_in_lanes(
    threads: Threads,
    reverse: Edges,
    labels: Labels,
    own: Array,
    spread: Spread,
    search: Dijkstra,
    lanes: Lanes,
    top: TopK,
) -> None:
    """Expand every keyword that has lanes to its limit. `own` is the narrow labels or the wide ones."""
    for keyword in range(labels.query[0].keywords):
        cursor, stride = spread.cursors[keyword], lanes.stride[0]
        if cursor.has_lanes:
            _deal_queue(labels, cursor, search, lanes, keyword)
        while cursor.least_in_lanes < cursor.limit:
            _begin_stride(reverse, own[keyword], cursor, search, lanes, keyword)
            is_small = stride.until <= cursor.least_queued and _all_posted(lanes) < 2 * BATCH
            grain = threads.size if is_small and lanes.states[0].edge == lanes.states[0].end else 1
            share(
                threads,
                _run_lanes,
                threads.size,
                grain,
                reverse,
                labels,
                own[keyword],
                spread,
                search,
                lanes,
                top,
            )
            _end_stride(labels, cursor, lanes, top)


@inline_kernel
def _deal_queue(labels: Labels, cursor: Any, search: Dijkstra, lanes: Lanes, keyword: int) -> None:
    """Move to the lanes what is in the keyword's own queue: its front at first, and later mirrors."""
    if not cursor.width:
        cursor.width = max(labels.query[0].shortest, (cursor.limit - labels.marks[keyword].least) >> 3, 1)
        for lane in range(len(lanes.states)):
            empty_row(lanes.rows[keyword, lane])
    queue = Queue(search.queues.entries, search.queues.rows[keyword])
    least = least_key(queue)
    if least == FAR:
        return
    cursor.least_queued = min(cursor.least_queued, least)
    cursor.least_in_lanes = min(cursor.least_in_lanes, least)
    while True:
        for lane in range(len(lanes.states)):
            _make_room(lanes, keyword, lane, lanes.room)
            go_back(_queue_of(lanes, keyword, lane), least)
        for _ in range(lanes.room):
            key, vertex = take_any(queue)
            if key == FAR:
                return
            lane = _lane_of(vertex, lanes.stride[0].block_bits, len(lanes.states))
            push(_queue_of(lanes, keyword, lane), key, vertex)


@inline_kernel
def _all_posted(lanes: Lanes) -> int:
    posted = 0
    for lane in range(len(lanes.states)):
        posted += lanes.states[lane].posted
    return posted


@inline_kernel
def _begin_stride(
    reverse: Edges, own: Array, cursor: Any, search: Dijkstra, lanes: Lanes, keyword: int
) -> None:
    stride, states, count = lanes.stride[0], lanes.states, len(lanes.states)
    hub, is_reading = NONE, False
    for lane in range(count):
        mail = 0
        for sender in range(count):
            mail += lanes.starts[stride.side, sender, lane + 1] - lanes.starts[stride.side, sender, lane]
        _make_room(lanes, keyword, lane, mail + lanes.room + BATCH)
        hub, is_reading = (
            lane if states[lane].hub != NONE else hub,
            is_reading or states[lane].edge < states[lane].end,
        )
    reserve(lanes.complete, _all_posted(lanes) + count * lanes.room)
    reserve(search.unshipped, count * lanes.room)
    if hub != NONE and not is_reading:
        vertex, states[hub].hub = states[hub].hub, NONE
        first, degree = reverse.offsets[vertex], reverse.offsets[vertex + 1] - reverse.offsets[vertex]
        for lane in range(count):
            state = states[lane]
            state.edge, state.end = first + degree * lane // count, first + degree * (lane + 1) // count
            state.label = own[vertex]
    stride.keyword, stride.side = keyword, 1 - stride.side
    stride.reach = max(cursor.width >> 3, 1)
    stride.until = min(cursor.least_queued + cursor.width, cursor.limit)
    lanes.counts[_REACHED], lanes.counts[_EXPANDED] = cursor.tail, cursor.expanded


@inline_kernel
def _end_stride(labels: Labels, cursor: Any, lanes: Lanes, top: TopK) -> None:
    stride, count, rows, repeats, is_unfinished = lanes.stride[0], len(lanes.states), 0, 0, False
    cursor.tail, cursor.expanded = lanes.counts[_REACHED], lanes.counts[_EXPANDED]
    cursor.least_queued = stride.lowest_mail = FAR
    for lane in range(count):
        state = lanes.states[lane]
        cursor.least_queued = min(cursor.least_queued, state.least)
        stride.lowest_mail = min(stride.lowest_mail, state.lowest_posted)
        rows, repeats, cursor.edges = rows + state.rows, repeats + state.repeats, cursor.edges + state.edges
        is_unfinished |= state.posted > 0 or state.hub != NONE or state.edge < state.end
    cursor.rows, cursor.least_in_lanes = cursor.rows + rows, 0 if is_unfinished else cursor.least_queued
    is_wasteful = repeats * _ROWS_A_REPEAT > rows > 2 * BATCH
    if rows > _MOST_STRIDE * count or cursor.least_queued < stride.until or is_wasteful:
        cursor.width = max(cursor.width >> 1, labels.query[0].shortest, 1)
    elif (
        rows < _LEAST_STRIDE * count and stride.until < cursor.limit and 4 * repeats * _ROWS_A_REPEAT <= rows
    ):
        cursor.width *= 2
    for vertex in lanes.complete.items[: lanes.complete.length[0]]:
        offer_if_complete(labels, top, unsigned(vertex))
    lanes.complete.length[0] = 0


@kernel
def _run_lanes(
    part: Part,
    reverse: Edges,
    labels: Labels,
    own: Array,
    spread: Spread,
    search: Dijkstra,
    lanes: Lanes,
    top: TopK,
) -> None:
    stride, count = lanes.stride[0], len(lanes.states)
    keyword = unsigned(stride.keyword)
    for lane in range(part.start, part.stop):
        state, queue = lanes.states[lane], _queue_of(lanes, keyword, lane)
        state.posted = state.rows = state.repeats = state.edges = 0
        go_back(queue, min(stride.lowest_mail, state.label if state.edge < state.end else FAR))
        sender, is_full = 0, False
        while not is_full:
            if sender < count:
                starts = lanes.starts[1 - stride.side, sender]
                letters, sender = (
                    lanes.mail[1 - stride.side, sender, starts[lane] : starts[lane + 1]],
                    sender + 1,
                )
            elif state.edge < state.end:
                end = min(state.end, state.edge + lanes.room)
                letters = lanes.letters[
                    lane,
                    _KEPT,
                    : _read_edges(reverse, labels, own, lanes, lane, state.edge, end, state.label, 0),
                ]
                state.edge, is_full = end, end < state.end
            else:
                label = least_key(queue)
                if label >= stride.until:
                    break
                kept, is_full = _expand_batch(part, reverse, labels, own, search, lanes, lane, queue, label)
                letters = lanes.letters[lane, _KEPT, :kept]
            _lower_labels(part, reverse, labels, own, spread, lanes, top, lane, queue, letters)
            if state.reached > lanes.room:
                _publish(part, spread, lanes, lane)
        _publish(part, spread, lanes, lane)
        _sort_mail(lanes, lane)
        state.least = least_key(queue)


@inline_kernel
def _expand_batch(
    part: Part,
    reverse: Edges,
    labels: Labels,
    own: Array,
    search: Dijkstra,
    lanes: Lanes,
    lane: int,
    queue: Queue,
    label: int,
) -> tuple[int, bool]:
    """Read the rows of the next few vertices. Return the letters kept, and whether the lane is full."""
    query, stride, state, kept, is_full = labels.query[0], lanes.stride[0], lanes.states[lane], 0, False
    keyword = unsigned(stride.keyword)
    count, horizon = 0, min(label + stride.reach, stride.until)
    while count < BATCH // 2 and label < horizon:
        taken, _, last = take_batch(reverse, own, lanes.batches[lane, count:], queue, label)
        drop(queue, label & 255, last)
        count, label = count + taken, least_sorted_key(queue)
    for entry in lanes.batches[lane, :count]:
        vertex = unsigned(entry)
        first, end = reverse.offsets[vertex], reverse.offsets[vertex + 1]
        label = np.int64(own[vertex])  # type: ignore[assignment]
        is_hub = end - first > stride.longest_row
        is_full |= state.rows == lanes.room or (
            state.hub != NONE if is_hub else state.edges + end - first > lanes.room
        )
        if is_full:
            push(queue, label, vertex)
            continue
        if is_hub:
            state.hub = vertex
        else:
            kept = _read_edges(reverse, labels, own, lanes, lane, first, end, label, kept)
        state.rows += 1
        if vertex < query.inner and not has_bit(labels.bits[MATCHES, keyword], vertex):
            lanes.news[lane, _EXPANDED, unsigned(state.expanded)] = vertex
            is_repeat = has_bit(labels.bits[EXPANDED, keyword], vertex)
            state.expanded, state.repeats = state.expanded + 1 - is_repeat, state.repeats + is_repeat
            set_bit(labels.bits[EXPANDED, keyword], vertex)
            if query.workers > 1:
                expansion = search.unshipped.items[append(search.unshipped, part)]
                expansion.keyword, expansion.vertex = keyword, vertex
    return kept, is_full


@inline_kernel
def _read_edges(
    reverse: Edges,
    labels: Labels,
    own: Array,
    lanes: Lanes,
    lane: int,
    first: int,
    end: int,
    label: int,
    kept: int,
) -> int:
    """Write a letter for each edge's source, after the `kept` that wait. Return how many wait now."""
    state, block_bits, count = lanes.states[lane], lanes.stride[0].block_bits, len(lanes.states)
    tau, scale, posted = labels.query[0].tau, labels.query[0].scale, state.posted
    for edge in range(np.uint64(first), np.uint64(end)):
        source, distance = unsigned(reverse.neighbors[edge]), label + length_of(reverse.weights, edge, scale)
        owner, is_near = _lane_of(source, block_bits, count), distance <= tau
        # Written to both and counted in one: a branch here would often be mispredicted.
        here, away = (
            lanes.letters[lane, _KEPT, unsigned(kept)],
            lanes.letters[lane, _POSTED, unsigned(posted)],
        )
        here.label, here.vertex = away.label, away.vertex = distance, source
        away.lane = owner
        prefetch(own, source * (owner == lane))
        kept, posted = kept + (is_near & (owner == lane)), posted + (is_near & (owner != lane))
    state.posted, state.edges = posted, state.edges + end - first
    return kept


@inline_kernel
def _lower_labels(
    part: Part,
    reverse: Edges,
    labels: Labels,
    own: Array,
    spread: Spread,
    lanes: Lanes,
    top: TopK,
    lane: int,
    queue: Queue,
    letters: Array,
) -> None:
    query, state, keyword = labels.query[0], lanes.states[lane], unsigned(lanes.stride[0].keyword)
    reached, rarest = labels.bits[REACHED, keyword], labels.bits[REACHED, rarest_other(labels, keyword)]
    farthest_queued, offers, count = query.tau - query.shortest, spread.offers[0], state.reached
    news, fresh, kept = lanes.news[lane, _REACHED], lanes.letters[lane, _KEPT], 0
    for place in range(len(letters)):  # Most bring nothing new, and a branch on that would be mispredicted.
        prefetch(own, letters[unsigned(min(place + 24, len(letters) - 1))].vertex)
        vertex, label = unsigned(letters[place].vertex), letters[place].label
        fresh[unsigned(kept)].vertex, fresh[unsigned(kept)].label = vertex, label
        kept += (1 - has_bit(reached, vertex)) | (label < own[vertex])
    for place in range(kept):
        vertex, label = unsigned(fresh[place].vertex), fresh[place].label
        is_new = 1 - has_bit(reached, vertex)
        if not is_new | (label < own[vertex]):
            continue
        set_bit(reached, vertex)
        own[vertex], news[unsigned(count)], count = label, vertex, count + is_new
        if label <= farthest_queued:
            push(queue, label, vertex)
            prefetch(reverse.offsets, vertex)
        if offers and has_bit(rarest, vertex) and score_by_labels(labels, top, vertex) < FAR:
            lanes.complete.items[append(lanes.complete, part)] = vertex
    state.reached = count


@kernel
def _publish(part: Part, spread: Spread, lanes: Lanes, lane: int) -> None:
    """Add a lane's news to the keyword's two lists."""
    state, keyword = lanes.states[lane], lanes.stride[0].keyword
    for kind, count, listed in (
        (_REACHED, state.reached, spread.log),
        (_EXPANDED, state.expanded, spread.expanded),
    ):
        places, news = listed[keyword, atomic_add(lanes.counts, kind, count, part) :], lanes.news[lane, kind]
        for place in range(count):
            places[place] = news[place]
    state.reached = state.expanded = 0


@inline_kernel
def _sort_mail(lanes: Lanes, lane: int) -> None:
    state, side, count = lanes.states[lane], lanes.stride[0].side, len(lanes.states)
    posted, mail, starts = lanes.letters[lane, _POSTED], lanes.mail[side, lane], lanes.starts[side, lane]
    lowest = FAR
    for place in range(count + 2):
        starts[place] = 0
    # Shifted by one, each receiver's cursor ends where the next one's mail starts.
    for place in range(state.posted):
        starts[unsigned(posted[place].lane) + 2] += 1
        lowest = min(lowest, posted[place].label)
    for place in range(count):
        starts[place + 1] += starts[place]
    for place in range(state.posted):
        cursor = unsigned(posted[place].lane) + 1
        letter = mail[unsigned(starts[cursor])]
        letter.label, letter.vertex = posted[place].label, posted[place].vertex
        starts[cursor] += 1
    state.lowest_posted = lowest
