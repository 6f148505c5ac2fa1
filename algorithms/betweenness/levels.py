"""The levels of a batch of searches. Each has one lane of a vertex's row, and one bit of its masks."""

from typing import Any, NamedTuple

import numpy as np

import pine
from pine.kernels import (
    Outbox,
    Part,
    Pile,
    Threads,
    Worklist,
    append,
    count_ones,
    edges_of,
    enlist,
    post,
    prefetch,
    reserve,
    share,
    trailing_zeros,
)

MEMBER = np.dtype([("vertex", np.int32), ("lanes", np.uint32)], align=True)
"""A vertex on a level, and the searches that have it there."""
ONE_PATH = 2.0**-960
"""Only ratios of path counts matter. Starting low leaves room for the counts of a large grid."""
_GRAIN = 128


class Neighbors(NamedTuple):
    offsets: Any
    vertices: Any


class Batch(NamedTuple):
    values: Any  # On the way out, the shortest paths to a vertex. On the way back, what one path carries.
    unseen: Any  # By inner vertex: the searches that have yet to reach it.
    adjacent: Any  # By local vertex: the searches that have it on the level that is being read.
    candidates: Worklist
    sums: Any  # By thread and lane.
    members: Pile  # Of all the levels, one after another.
    starts: Pile  # Of each level in `members`.

    @staticmethod
    def empty(fragment: pine.Fragment, lanes: int, threads: Threads) -> "Batch":
        values = np.empty(fragment.size * lanes + 8)
        values = values[-values.ctypes.data // 8 % 8 :]  # So that a row of eight is one cache line.
        return Batch(
            values=values[: fragment.size * lanes].reshape(-1, lanes),
            unseen=np.zeros(fragment.inner, np.uint32),
            adjacent=np.zeros(fragment.size, np.uint32),
            candidates=Worklist.empty(fragment.inner, threads),
            sums=np.zeros((threads.size, lanes + 16)),  # The threads' rows share no cache line.
            members=Pile(MEMBER, threads),
            starts=Pile(np.int64),
        )


def in_id_order(fragment: pine.Fragment) -> Neighbors:
    """Return the out-edges with each row in id order, in which floats add up alike under any partition."""
    offsets, neighbors, _ = fragment.out_edges

    def build(_: pine.Fragment) -> dict[str, Any]:
        keys = np.repeat(np.arange(fragment.size) << 31, np.diff(offsets)) | fragment.order[neighbors]
        return {"neighbors": fragment.locate(np.sort(keys) & 2**31 - 1)}

    if fragment.size == fragment.inner:
        return Neighbors(offsets, neighbors)
    return Neighbors(offsets, fragment.index("rows-in-id-order-v1", build)["neighbors"])


@pine.kernel(inline=True, allocates=False)
def span_of(batch: Batch, depth: int) -> slice:
    is_last = depth + 1 == batch.starts.length[0]
    end = batch.members.length[0] if is_last else batch.starts.items[depth + 1]
    return slice(batch.starts.items[depth], end)


@pine.kernel(allocates=False)
def show(part: Part, adjacent: Any, level: Any, is_shown: bool) -> None:
    for member in level[part.start : part.stop]:
        adjacent[np.uint32(member["vertex"])] = member["lanes"] if is_shown else 0


@pine.kernel(inline=True, allocates=False)
def gather(batch: Batch, sums: Any, rows: Neighbors, vertex: int, wanted: Any) -> int:
    """Add the adjacent level's values around a vertex to `sums`. Return the lanes that had any."""
    values, adjacent, found, last = batch.values, batch.adjacent, 0, len(rows.vertices) - 1
    for edge in range(rows.offsets[vertex], rows.offsets[vertex + 1]):
        prefetch(adjacent, rows.vertices[np.uint64(min(edge + 32, last))])
        soon = np.uint32(rows.vertices[np.uint64(min(edge + 12, last))])
        ahead = values[soon if adjacent[soon] else np.uint32(0)]
        for lane in range(0, len(ahead), 8):
            prefetch(ahead, lane)
        neighbor = np.uint32(rows.vertices[np.uint64(edge)])
        lanes = np.int64(adjacent[neighbor]) & wanted
        found |= lanes
        while lanes:
            at = np.uint64(trailing_zeros(lanes))
            sums[at] += values[neighbor, at]
            lanes &= lanes - 1
    return found


@pine.kernel(allocates=False)
def count_edges(part: Part, offsets: Any, level: Any) -> int:
    edges = 0
    for member in level[part.start : part.stop]:
        edges += offsets[member["vertex"] + 1] - offsets[member["vertex"]]
    return edges


@pine.kernel(allocates=False)
def list_candidates(part: Part, batch: Batch, onward: Neighbors, level: Any) -> None:
    """Enlist the inner vertices that may be on the next level."""
    for place in range(part.start, part.stop):
        prefetch(onward.offsets, level[min(place + 16, part.stop - 1)]["vertex"])
        prefetch(onward.vertices, onward.offsets[level[min(place + 8, part.stop - 1)]["vertex"]])
        for edge in edges_of(onward.offsets, level[place]["vertex"], place, part):
            if batch.unseen[np.uint32(onward.vertices[edge])] & level[place]["lanes"]:
                enlist(batch.candidates, onward.vertices[edge], part)


@pine.kernel(allocates=False)
def count_paths(part: Part, batch: Batch, back: Neighbors, by_number: bool, takes_all: bool) -> None:
    """Add the candidates that some search reaches now to the last level."""
    sums, listed = batch.sums[part.thread], batch.candidates.listed
    for place in range(part.start, part.stop):
        vertex = place if by_number else batch.candidates.vertices[place]
        if (takes_all or listed[vertex]) and batch.unseen[vertex]:
            new = gather(batch, sums, back, vertex, np.int64(batch.unseen[vertex]))
            listed[vertex], batch.unseen[vertex] = False, batch.unseen[vertex] ^ new
            if new:
                member = batch.members.items[append(batch.members, part)]
                member["vertex"], member["lanes"] = vertex, new
            while new:
                lane = trailing_zeros(new)
                batch.values[vertex, lane], sums[lane] = sums[lane], 0
                new &= new - 1


@pine.kernel(allocates=False)
def add_levels(threads: Threads, batch: Batch, onward: Neighbors, back: Neighbors, only_one: bool) -> None:
    """Find the inner vertices of the next level, or of every level up to an empty one."""
    candidates, inner = batch.candidates, len(batch.unseen)
    while True:
        level = batch.members.items[span_of(batch, batch.starts.length[0] - 1)]
        edges = share(threads, count_edges, len(level), 32 * _GRAIN, onward.offsets, level)
        reserve(batch.members, min(edges, inner))
        reserve(batch.starts, 1)
        batch.starts.items[append(batch.starts)] = first = batch.members.length[0]
        takes_all = 4 * edges > len(onward.vertices)
        if not takes_all:
            share(threads, list_candidates, len(level), _GRAIN, batch, onward, level)
        count, candidates.length[0] = candidates.length[0], 0
        by_number = (
            takes_all or 64 * count > inner
        )  # In order, their rows are read from one end to the other.
        share(threads, show, len(level), 32 * _GRAIN, batch.adjacent, level, True)
        share(threads, count_paths, inner if by_number else count, _GRAIN, batch, back, by_number, takes_all)
        share(threads, show, len(level), 32 * _GRAIN, batch.adjacent, level, False)
        if only_one or first == batch.members.length[0]:
            return


@pine.kernel(allocates=False)
def credit(part: Part, batch: Batch, out: Neighbors, centrality: Any, level: Any) -> None:
    """Credit a level's inner vertices with their share of the paths to the adjacent level and past it."""
    sums = batch.sums[part.thread]
    for member in level[part.start : part.stop]:
        vertex = member["vertex"]
        if vertex < len(centrality):
            own: Any = np.int64(member["lanes"])
            gather(batch, sums, out, vertex, own)
            while own:
                lane = trailing_zeros(own)
                paths, carried = batch.values[vertex, lane], sums[lane]
                centrality[vertex] += paths * carried
                batch.values[vertex, lane], sums[lane] = 1 / paths + carried, 0
                own &= own - 1


@pine.kernel(allocates=False)
def credit_levels(
    threads: Threads, batch: Batch, out: Neighbors, centrality: Any, deepest: int, last: int
) -> None:
    for depth in range(deepest, last - 1, -1):
        level, farther = (
            batch.members.items[span_of(batch, depth)],
            batch.members.items[span_of(batch, depth + 1)],
        )
        share(threads, show, len(farther), 32 * _GRAIN, batch.adjacent, farther, True)
        share(threads, credit, len(level), _GRAIN, batch, out, centrality, level)
        share(threads, show, len(farther), 32 * _GRAIN, batch.adjacent, farther, False)


@pine.kernel(allocates=False)
def post_values(batch: Batch, copies: Any, outbox: Outbox, depth: int) -> None:
    """Tell the mirrors of a level's inner vertices only the lanes that it has, not their whole rows."""
    total, level = 0, batch.members.items[span_of(batch, depth)]
    for member in level:
        vertex = member["vertex"]
        if vertex < len(batch.unseen):
            own: Any = np.int64(member["lanes"])
            total += count_ones(own) * (copies.offsets[vertex + 1] - copies.offsets[vertex])
    reserve(outbox, total)
    for member in level:
        vertex = member["vertex"]
        if vertex < len(batch.unseen):
            for copy in range(copies.offsets[vertex], copies.offsets[vertex + 1]):
                own = np.int64(member["lanes"])
                while own:
                    message, lane = post(outbox, copies.workers[copy]), trailing_zeros(own)
                    message["vertex"], message["lane"] = copies.vertices[copy], lane
                    message["value"] = batch.values[vertex, lane]
                    own &= own - 1


@pine.kernel(allocates=False)
def take_values(batch: Batch, messages: Any, adds_mirrors: bool) -> None:
    """Store the mirrors' values, and perhaps add them to the last level. Each one's messages adjoin."""
    members, last = batch.members, -1
    reserve(members, min(len(messages), len(batch.adjacent)) * adds_mirrors)
    for message in messages:
        mirror = message["vertex"]
        batch.values[mirror, message["lane"]] = message["value"]
        if adds_mirrors:
            if mirror != last:
                member, last = members.items[append(members)], mirror
                member["vertex"], member["lanes"] = mirror, 0
            members.items[members.length[0] - 1]["lanes"] |= np.uint32(1 << np.int64(message["lane"]))
