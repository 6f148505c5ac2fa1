"""The levels of a batch of searches. Each has one lane of a vertex's row, and one bit of its masks."""

from typing import Any, NamedTuple

import numpy as np

import pine
from pine.kernels import Outbox, count_ones, post, prefetch, reserve, trailing_zeros


class Rows(NamedTuple):
    offsets: Any
    neighbors: Any


class Level(NamedTuple):
    vertices: Any
    lanes: Any  # For each of them, the searches that have it at this depth.


class Batch(NamedTuple):
    values: Any  # On the way out, the shortest paths to a vertex. On the way back, what one path carries.
    unseen: Any  # By inner vertex: the searches that have yet to reach it.
    adjacent: Any  # By local vertex: the searches that have it on the level that is being read.
    listed: Any
    sums: Any
    found: Level

    @staticmethod
    def empty(fragment: pine.Fragment, lanes: int) -> "Batch":
        size, inner = fragment.size, fragment.inner
        masks = np.zeros(inner, np.uint32), np.zeros(size, np.uint32), np.zeros(inner, bool)
        found = Level(np.empty(size + 1, np.int32), np.empty(size + 1, np.uint32))
        return Batch(np.empty((size, lanes)), *masks, np.zeros(lanes), found)


def in_id_order(fragment: pine.Fragment) -> Rows:
    """Return the out-edges with each row in id order, in which floats add up alike under any partition."""
    offsets, neighbors, _ = fragment.out_edges

    def build(_: pine.Fragment) -> dict[str, Any]:
        keys = np.repeat(np.arange(fragment.size) << 31, np.diff(offsets)) | fragment.order[neighbors]
        return {"neighbors": fragment.locate(np.sort(keys) & 2**31 - 1)}

    if fragment.size == fragment.inner:
        return Rows(offsets, neighbors)
    return Rows(offsets, fragment.index("rows-in-id-order-v1", build)["neighbors"])


@pine.kernel(inline=True, allocates=False)
def show(batch: Batch, vertices: Any, lanes: Any, is_shown: bool) -> None:
    for place, vertex in enumerate(vertices):
        batch.adjacent[np.uint32(vertex)] = lanes[place] if is_shown else 0


@pine.kernel(inline=True, allocates=False)
def gather(batch: Batch, rows: Rows, vertex: int, wanted: Any) -> int:
    """Add the adjacent level's values around a vertex to `sums`. Return the lanes that had any."""
    values, adjacent, found, last = batch.values, batch.adjacent, 0, len(rows.neighbors) - 1
    for edge in range(rows.offsets[vertex], rows.offsets[vertex + 1]):
        prefetch(adjacent, rows.neighbors[np.uint64(min(edge + 32, last))])
        soon = np.uint32(rows.neighbors[np.uint64(min(edge + 12, last))])
        ahead = values[soon if adjacent[soon] else np.uint32(0)]
        for lane in range(0, len(ahead), 8):
            prefetch(ahead, lane)
        neighbor = np.uint32(rows.neighbors[np.uint64(edge)])
        lanes = np.int64(adjacent[neighbor]) & wanted
        found |= lanes
        while lanes:
            at = np.uint64(trailing_zeros(lanes))
            batch.sums[at] += values[neighbor, at]
            lanes &= lanes - 1
    return found


@pine.kernel(allocates=False)
def list_candidates(batch: Batch, onward: Rows, vertices: Any, lanes: Any) -> int:
    """Put in `found` the inner vertices that may be on the next level, and count them."""
    candidates, count, pushed = batch.found.vertices, 0, 0
    for vertex in vertices:
        pushed += onward.offsets[vertex + 1] - onward.offsets[vertex]
    if 4 * pushed > len(onward.neighbors):
        for vertex in range(len(batch.unseen)):
            candidates[count] = vertex
            count += batch.unseen[vertex] != 0
        return count
    for place, vertex in enumerate(vertices):
        for neighbor in onward.neighbors[onward.offsets[vertex] : onward.offsets[vertex + 1]]:
            if batch.unseen[neighbor] & lanes[place] and not batch.listed[neighbor]:
                batch.listed[neighbor], candidates[count] = True, neighbor
                count += 1
    if 64 * count > len(batch.listed):  # In order, their rows are read from one end to the other.
        count = 0
        for vertex in range(len(batch.listed)):
            candidates[count] = vertex
            count += batch.listed[vertex]
    return count


@pine.kernel(allocates=False)
def count_paths(batch: Batch, onward: Rows, back: Rows, vertices: Any, lanes: Any) -> int:
    """Put in `found` the inner vertices of the level after this one, and count them."""
    found, count = batch.found, 0
    show(batch, vertices, lanes, True)
    for vertex in found.vertices[: list_candidates(batch, onward, vertices, lanes)]:
        new = gather(batch, back, vertex, np.int64(batch.unseen[vertex]))
        batch.listed[vertex], batch.unseen[vertex] = False, batch.unseen[vertex] ^ new
        found.vertices[count], found.lanes[count] = vertex, new
        count += new != 0
        while new:
            lane = trailing_zeros(new)
            batch.values[vertex, lane], batch.sums[lane] = batch.sums[lane], 0
            new &= new - 1
    show(batch, vertices, lanes, False)
    return count


@pine.kernel(allocates=False)
def add_dependencies(
    batch: Batch, out: Rows, centrality: Any, vertices: Any, lanes: Any, farther: Any, farther_lanes: Any
) -> None:
    """Credit a level's inner vertices with their share of the paths to the level `farther` and past it."""
    show(batch, farther, farther_lanes, True)
    for place, vertex in enumerate(vertices):
        if vertex < len(centrality):
            own: Any = np.int64(lanes[place])
            gather(batch, out, vertex, own)
            while own:
                lane = trailing_zeros(own)
                paths, carried = batch.values[vertex, lane], batch.sums[lane]
                centrality[vertex] += paths * carried
                batch.values[vertex, lane], batch.sums[lane] = 1 / paths + carried, 0
                own &= own - 1
    show(batch, farther, farther_lanes, False)


@pine.kernel(allocates=False)
def post_values(batch: Batch, copies: Any, outbox: Outbox, vertices: Any, lanes: Any) -> None:
    """Tell the mirrors of a level's inner vertices only the lanes that it has, not their whole rows."""
    total = 0
    for place, vertex in enumerate(vertices):
        if vertex < len(batch.unseen):
            own: Any = np.int64(lanes[place])
            total += count_ones(own) * (copies.offsets[vertex + 1] - copies.offsets[vertex])
    reserve(outbox, total)
    for place, vertex in enumerate(vertices):
        if vertex < len(batch.unseen):
            for copy in range(copies.offsets[vertex], copies.offsets[vertex + 1]):
                own = np.int64(lanes[place])
                while own:
                    message, lane = post(outbox, copies.workers[copy]), trailing_zeros(own)
                    message["vertex"], message["lane"] = copies.vertices[copy], lane
                    message["value"] = batch.values[vertex, lane]
                    own &= own - 1


@pine.kernel(allocates=False)
def take_values(batch: Batch, count: int, messages: Any) -> int:
    """Add the mirrors to the `count` in `found`, and count all. A mirror's messages come together."""
    found, last = batch.found, -1
    for message in messages:
        mirror = message["vertex"]
        if mirror != last:
            found.vertices[count], found.lanes[count] = mirror, 0
            count, last = count + 1, mirror
        found.lanes[count - 1] |= np.uint32(1 << np.int64(message["lane"]))
        batch.values[mirror, message["lane"]] = message["value"]
    return count
