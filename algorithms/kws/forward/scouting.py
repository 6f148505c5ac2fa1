"""Lets threads do the reading for many hops at once: each passes over the edges that can't be its next."""

import numpy as np

from pine import Edges
from pine.kernels import Part, Threads, prefetch, share

from ..labels import (
    MATCHES,
    Labels,
    has_bit,
    inline_kernel,
    kernel,
    label_of,
    length_of,
    unsigned,
    watermark_at,
)
from .asks import is_last_hop, nearest_through
from .tracing import Trace, next_hops


@kernel
def scout(threads: Threads, edges: Edges, labels: Labels, trace: Trace) -> None:
    """Scout the hops that have not been tried."""
    cursor = trace.cursor[0]
    share(threads, _scout_hops, trace.hops.length[0] - cursor.next, 64, edges, labels, trace)
    cursor.scouted = trace.hops.length[0]


@kernel
def _scout_hops(part: Part, edges: Edges, labels: Labels, trace: Trace) -> None:
    query, hops = labels.query[0], trace.hops.items[trace.cursor[0].next :]
    for index in range(part.start, part.stop):
        prefetch(edges.offsets, hops[min(index + 8, part.stop - 1)].vertex)
        prefetch(edges.neighbors, edges.offsets[hops[min(index + 4, part.stop - 1)].vertex])
        hop = hops[index]
        keyword, vertex = unsigned(hop.keyword), unsigned(hop.vertex)
        if has_bit(labels.bits[MATCHES, keyword], vertex):
            continue
        is_labelled, bitmap = next_hops(labels, keyword, hop.distance)
        for edge in range(np.uint64(edges.offsets[vertex]), np.uint64(edges.offsets[vertex + 1])):
            child = unsigned(edges.neighbors[edge])
            if not is_labelled or has_bit(bitmap, child):
                rest = hop.distance - length_of(edges.weights, edge, query.scale)
                if rest >= 0 and _may_be_at(edges, labels, keyword, child, rest):
                    hop.skipped = np.int64(edge) - edges.offsets[vertex]
                    break


@inline_kernel
def _may_be_at(edges: Edges, labels: Labels, keyword: int, vertex: int, distance: int) -> bool:
    label, watermark = label_of(labels, keyword, vertex), watermark_at(labels, keyword, vertex)
    if label <= distance or label <= watermark or distance < watermark:
        return bool(label <= distance)
    if is_last_hop(edges, labels, keyword, vertex, distance):
        return nearest_through(edges, labels, keyword, vertex, distance)[0] <= distance
    return True
