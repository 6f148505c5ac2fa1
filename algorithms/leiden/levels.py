"""The graph at one level of contraction, and how a level is made from the fragment or from the level below.

Nodes have the same numbers on every worker. At the first level those are the vertices' positions.
"""

import math
from collections.abc import Generator
from typing import Any, NamedTuple

import numpy as np

import pine
from pine.kernels import Part, Threads, atomic_add, share

from .tally import Rows, Tally, add_row, count_slots, edges_in, fetch_ahead, of_thread, take, weight_of

SMALL = 2**16
"""A level with no more entries in its rows is copied to every worker, which ends the exchanges."""

_EDGES_A_GRAIN = 2000


class Level(NamedTuple):
    rows: Rows
    """Without loops, which only add to `strength`, and without edges that weigh nothing."""
    strength: Any
    """The weight of all the edges of each node's vertices."""
    is_split: bool
    """Whether other workers have some of the rows."""


class Units(NamedTuple):
    """So much `weight` is `worth` so many units. No weight above 0 is less than one unit."""

    weight: float
    worth: float

    @staticmethod
    def finest(heaviest: float, entries: int) -> "Units":
        """Return the finest in which no sum overflows. As powers of two, they keep whole weights exact."""
        return Units(math.ldexp(0.5, math.frexp(heaviest)[1]), 2.0 ** (60 - entries.bit_length()))


def choose_grain(lengths: Any) -> int:
    """Return how many of the rows that have these lengths are worth handing to a thread."""
    return 1 + _EDGES_A_GRAIN * len(lengths) // int(lengths.sum() + 4 * len(lengths) + 1)


@pine.kernel(allocates=False)
def _copy_rows(part: Part, edges: pine.Edges, order: Any, units: Units, rows: Rows, strength: Any) -> None:
    for vertex in range(part.start, part.stop):
        node, filled, total = order[vertex], edges.offsets[vertex], 0
        for edge in range(edges.offsets[vertex], edges.offsets[vertex + 1]):
            neighbor, weight = np.uint32(edges.neighbors[edge]), 1
            if len(rows.weights):
                given = edges.weights[edge]
                weight = max(int(given / units.weight * units.worth + 0.5), int(given > 0))
                rows.weights[filled] = weight
            total += weight * (2 if neighbor == vertex else 1)
            if weight and neighbor != vertex:
                rows.neighbors[filled] = order[neighbor]
                filled += 1
        rows.starts[node], rows.stops[node], strength[node] = edges.offsets[vertex], filled, total


def first_level(
    threads: Threads, fragment: pine.Fragment, weights: Any, units: Units
) -> Generator[Any, Any, Level]:
    """Return the graph itself. With no `weights`, each edge weighs one unit."""
    edges, count = fragment.out_edges._replace(weights=weights), fragment.vertex_count
    starts, stops, strength = (np.zeros(count, np.int64) for _ in range(3))
    rows = Rows(starts, stops, np.empty(len(edges.neighbors), np.uint32), np.empty(len(weights), np.int64))
    share(threads, _copy_rows, fragment.inner, 256, edges, fragment.order, units, rows, strength)
    if fragment.workers > 1:
        own = fragment.order[: fragment.inner]
        nodes, strengths = yield from gather(own, strength[own])
        strength[nodes] = strengths
    return Level(rows, strength, is_split=fragment.workers > 1)


@pine.kernel(allocates=False)
def weigh(rows: Rows) -> int:
    total = 0
    for row in range(len(rows.starts)):
        for edge in edges_in(rows, row):
            total += weight_of(rows, edge)
    return total


def gather(*arrays: Any) -> Generator[Any, Any, list[Any]]:
    """Return each array joined with those that the other workers give."""
    shares = yield pine.reduce(arrays, "stack")
    return [np.concatenate(column) for column in zip(*shares, strict=True)]


def sum_by(labels: Any, values: Any, count: int) -> Any:
    sums = np.zeros(count, np.int64)
    np.add.at(sums, labels, values)
    return sums


@pine.kernel(allocates=False)
def _list_members(part: Part, groups: Any, cursors: Any, members: Any) -> None:
    for row in range(part.start, part.stop):
        members[atomic_add(cursors, groups[row], -1, part) - 1] = row


@pine.kernel(allocates=False)
def _merge_groups(
    part: Part, rows: Rows, labels: Any, members: Any, firsts: Any, room: Any, tallies: Tally, merged: Rows
) -> None:
    tally, filled = of_thread(tallies, part.thread), room[part.start]
    for node in range(part.start, part.stop):
        count, slots = 0, count_slots(min(room[node + 1] - room[node], len(merged.starts)))
        for place in range(firsts[node], firsts[node + 1]):
            fetch_ahead(rows, labels, members, place)
            count = add_row(tally, slots, count, rows, members[place], labels)
        merged.starts[node] = filled
        for place in range(count):
            neighbor, weight = take(tally, place)
            if neighbor != node:
                merged.neighbors[filled], merged.weights[filled] = neighbor, weight
                filled += 1
        merged.stops[node] = filled


def merge_rows(threads: Threads, rows: Rows, groups: Any, labels: Any, count: int) -> Rows:
    """Return the sum of the rows in each of `count` groups, with `labels` in place of the neighbors."""
    firsts, members = sum_by(groups, 1, count + 1).cumsum(), np.empty(len(groups), np.uint32)
    share(threads, _list_members, len(groups), 4096, groups, firsts, members)
    lengths = sum_by(groups, rows.stops - rows.starts, count)
    room = np.append(0, lengths.cumsum())
    starts, stops = np.empty((2, count), np.int64)
    merged = Rows(starts, stops, np.empty(room[-1], np.uint32), np.empty(room[-1], np.int64))
    tallies = Tally.for_threads(threads, min(int(lengths.max(initial=0)), count))
    grain = choose_grain(lengths)
    share(threads, _merge_groups, count, grain, rows, labels, members, firsts, room, tallies, merged)
    return merged


@pine.kernel(allocates=False)
def _pack(rows: Rows, records: Any) -> None:
    filled = 0
    for node in range(len(rows.starts)):
        for edge in range(rows.starts[node], rows.stops[node]):
            record = records[filled]
            record["vertex"], record["neighbor"] = node, rows.neighbors[edge]
            record["weight"] = rows.weights[edge]
            filled += 1


def contract(
    threads: Threads, level: Level, groups: Any, count: int, links: pine.Messages, workers: int
) -> Generator[Any, Any, Level]:
    """Return the level that has a node for each of `count` groups of this one's."""
    rows, strength = (
        merge_rows(threads, level.rows, groups, groups, count),
        sum_by(groups, level.strength, count),
    )
    if not level.is_split:
        return Level(rows, strength, False)
    # Any worker may have a piece of any row.
    records = np.empty((rows.stops - rows.starts).sum(), links.dtype)
    _pack(rows, records)
    del rows
    is_split = (yield pine.reduce(len(records), "sum")) > SMALL
    if is_split:
        links.to_workers(records["vertex"] % workers, records)
        del records
        records = yield links
        nodes, neighbors, weights = (records[name] for name in ("vertex", "neighbor", "weight"))
    else:
        nodes, neighbors, weights = yield from gather(*(records[name].copy() for name in records.dtype.names))
    bounds = np.flatnonzero(np.diff(nodes, prepend=-1, append=-1))
    pieces = Rows(bounds[:-1], bounds[1:], neighbors.copy(), weights.copy())
    groups, same = nodes[pieces.starts].astype(np.uint32), np.arange(count, dtype=np.uint32)
    return Level(merge_rows(threads, pieces, groups, same, count), strength, is_split)
