"""Shipping labels from in-portals to their mirrors, whose fragments expand their own edges into them.

Expanded labels must go. Pending ones go ahead while that is cheap, or when `pacing` says so: it saves the
next expansion a superstep, and lets fkws read its last hop without asking. A frequent word's matches go
as a bitmap.
"""

from typing import Any

import numpy as np

from pine.kernels import prefetch

from .backward import enqueue
from .indexes import Portals, Slots
from .labels import clear_bit, has_bit, inline_kernel, kernel, label_of, set_bit, unsigned, write_label
from .state import (
    AHEAD,
    EVEN_LABELS,
    EXPANDED,
    FAR,
    FIELDS,
    KEYWORD_FIELDS,
    MATCHES,
    REACHED,
    SHIPPED,
    SHIPPING,
    Array,
    Backward,
    Labels,
    Outbox,
)

_LABEL_COST = 4
_ODD = 128
"""The bit of a message's `keyword` that holds the parity of the epoch which waits for it."""


@inline_kernel
def _ship_bitmap(slots: Slots, bitmap: Array, keyword: int, outbox: Outbox, count: int) -> int:
    for slot in range(len(bitmap)):
        record = outbox.records[count]
        outbox.workers[count] = slots.workers[slot]
        record.vertex, record.bits, record.keyword = slots.words[slot], bitmap[slot], keyword
        count += bitmap[slot] != 0
    return count


@inline_kernel
def _ship_log(
    portals: Portals,
    labels: Labels,
    log: Array,
    queue: Any,
    keyword: int,
    end: int,
    status: Array,
    outbox: Outbox,
    count: int,
) -> int:
    plan, shipped = labels.plan[0], labels.bits[SHIPPED, keyword]
    for index in range(queue.shipped, end):
        if index + 16 < end:
            prefetch(portals.offsets, min(log[index + 16], plan.inner))
            first = portals.offsets[min(log[index + 8], plan.inner)]
            prefetch(portals.vertices, first)
            prefetch(portals.workers, first)
        vertex = unsigned(log[index])
        if vertex >= plan.inner or has_bit(shipped, vertex):
            continue
        if count + plan.workers > len(outbox.records):
            queue.shipped = min(index, queue.head)
            return count
        label = label_of(labels, keyword, vertex)
        if label + plan.shortest > plan.tau or (
            queue.packed and has_bit(labels.bits[MATCHES, keyword], vertex)
        ):
            continue
        set_bit(shipped, vertex)
        parity = (plan.epoch + (label >= queue.limit)) & 1
        for copy in range(portals.offsets[vertex], portals.offsets[vertex + 1]):
            outbox.workers[count] = portals.workers[copy]
            record = outbox.records[count]
            record.vertex, record.distance = portals.vertices[copy], label
            record.keyword = keyword + parity * _ODD
            status[EVEN_LABELS + parity] += 1
            count += 1
    queue.shipped = queue.head
    return count


@kernel
def ship(
    portals: Portals,
    slots: Slots,
    labels: Labels,
    backward: Backward,
    status: Array,
    outbox: Outbox,
    bitmaps: Outbox,
) -> tuple[int, int]:
    """Fill the outboxes, and return their counts. Call again if the one for labels is nearly full.

    The one for bitmaps must have room for every keyword's.
    """
    plan, count, words = labels.plan[0], 0, 0
    for keyword in range(len(labels.marks)):
        queue, log, row = (
            backward.queues[keyword],
            backward.log[keyword],
            status[FIELDS + keyword * KEYWORD_FIELDS :],
        )
        is_bitmap = queue.frequent >= 0 and not queue.limit
        cost = len(slots.words) if is_bitmap else _LABEL_COST * (queue.tail - queue.head)
        row[SHIPPING] = (cost + 1) * min(plan.workers - 1, 3)
        goes_ahead = not queue.ahead and (
            labels.marks[keyword].ships == plan.epoch + 1 or row[SHIPPING] <= plan.cheap
        )
        if (
            queue.frequent >= 0
            and not queue.packed
            and (goes_ahead or queue.limit)
            and plan.shortest <= plan.tau
        ):
            parity, before, queue.packed = (plan.epoch + (not queue.limit)) & 1, words, 1
            words = _ship_bitmap(
                slots, slots.bitmaps[queue.frequent], keyword + parity * _ODD, bitmaps, words
            )
            status[EVEN_LABELS + parity] += words - before
        if not is_bitmap:
            end = queue.tail if goes_ahead else queue.head
            count = _ship_log(portals, labels, log, queue, keyword, end, status, outbox, count)
            if count + plan.workers > len(outbox.records):
                break
        queue.ahead |= goes_ahead
        row[AHEAD] = queue.ahead
    return count, words


@kernel
def receive(labels: Labels, backward: Backward, status: Array, records: Array, bitmaps: Array) -> None:
    """Take in mirrors' labels. Every log must have room for all of `records`."""
    for index in range(len(bitmaps)):
        part = bitmaps[index]
        keyword, word = part.keyword & (_ODD - 1), unsigned(part.vertex)
        status[EVEN_LABELS + (part.keyword >= _ODD)] -= 1
        labels.bits[MATCHES, keyword, word] |= part.bits
        labels.bits[REACHED, keyword, word] |= part.bits
        backward.queues[keyword].unlisted_mirrors = 1
    for index in range(len(records)):
        record = records[index]
        keyword, vertex, label = (
            record.keyword & (_ODD - 1),
            unsigned(record.vertex),
            np.int64(record.distance),
        )
        status[EVEN_LABELS + (record.keyword >= _ODD)] -= 1
        known, queue, log = label_of(labels, keyword, vertex), backward.queues[keyword], backward.log[keyword]
        if label >= known:
            continue
        set_bit(labels.bits[REACHED, keyword], vertex)
        if label == 0:  # Nothing but a bit to write. Only an inner vertex's bit is taken for a match.
            set_bit(labels.bits[MATCHES, keyword], vertex)
        else:
            write_label(labels, keyword, vertex, int(label))
        if known != FAR:
            clear_bit(labels.bits[EXPANDED, keyword], vertex)
        if label < queue.limit:
            enqueue(log, queue, vertex)
        elif known == FAR:
            log[queue.tail] = vertex
            queue.tail += 1
