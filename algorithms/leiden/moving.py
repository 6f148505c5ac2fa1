"""Moves nodes between communities, in a way that depends on neither the workers nor the threads.

In each round the nodes are dealt into turns by a seeded hash. All those of one turn choose against the same
state, and then all move. The refinement is the same process, with limits on who may move and where to.
"""

import random
from collections.abc import Generator
from typing import Any, NamedTuple

import numpy as np

import pine
from pine.kernels import Part, Threads, atomic_add, prefetch, share

from .levels import Level, choose_grain, gather, sum_by
from .tally import Rows, Tally, add_row, count_slots, edges_in, fetch_ahead, of_thread, take

TURNS = 16
_MOST_ROUNDS = 8
"""Later rounds gain less than the next level does, where whole pieces move."""
_IDLE = -1


class Partition(NamedTuple):
    label: Any
    volume: Any
    """The strength of all the nodes with a label. Each node has a spare label too, after all the others."""
    strength: Any
    price: float
    """What a community loses for each product of two of its nodes' strengths."""
    within: Any
    """In a refinement, the community that each node must stay in. Otherwise empty."""


class Round(NamedTuple):
    turn: Any
    """When each node chooses, or `_IDLE`."""
    is_due: Any
    """Whether it has to choose in the next round."""
    queues: Any
    """A row for each turn, with the nodes whose edges are here."""
    lengths: Any
    choices: Any
    """Along the present turn's queue."""


@pine.kernel(inline=True, allocates=False)
def scramble(number: int, salt: int) -> Any:
    """Return a hash of 32 bits, which no other number below 2**32 has with this salt."""
    mixed = (np.int64(number) ^ salt) * 0x7FEB352D & 0xFFFFFFFF
    mixed = (mixed ^ mixed >> 15) * 0x2C1B3C6D & 0xFFFFFFFF
    return mixed ^ mixed >> 16


@pine.kernel(allocates=False)
def _give_turns(part: Part, round: Round, salt: int) -> int:
    """Give a turn to each node that is due, and count those. Nodes with close numbers get different turns."""
    count = 0
    for node in range(part.start, part.stop):
        turn = (node ^ scramble(node // TURNS, salt)) % TURNS
        round.turn[node] = turn if round.is_due[node] else _IDLE
        count += int(round.is_due[node])
        round.is_due[node] = False
    return count


@pine.kernel(allocates=False)
def _line_up(part: Part, rows: Rows, round: Round, salt: int, is_split: bool) -> None:
    for turn in range(part.start, part.stop):
        length = 0
        for block in range((len(round.turn) + TURNS - 1) // TURNS):
            node = block * TURNS + (turn ^ scramble(block, salt)) % TURNS
            if node < len(round.turn):
                round.queues[turn, length] = node
                is_here = not is_split or rows.stops[node] > rows.starts[node]
                length += int(round.turn[node] == turn) & int(is_here)
        round.lengths[turn] = length


@pine.kernel(inline=True, allocates=False)
def _is_alone(partition: Partition, node: int) -> Any:
    return partition.volume[partition.label[node]] == partition.strength[node]


@pine.kernel(inline=True, allocates=False)
def _best_label(partition: Partition, tally: Tally, count: int, node: int, salt: int) -> Any:
    """Empty the tally of a node's edges, and return the label that gives the highest modularity."""
    own, volume, within = partition.label[node], partition.volume, partition.within
    cost = partition.price * partition.strength[node]
    staying = -cost * (volume[own] - partition.strength[node])
    best, most = own, 0.0
    for place in range(count):
        label, weight = take(tally, place)
        gain = weight - cost * volume[label]
        if label == own:
            staying += weight
        elif gain >= most and (not len(within) or within[label] == within[node]):
            wins_tie = best == own or scramble(label, salt) < scramble(best, salt)
            if gain > most or wins_tie:
                best, most = label, gain
    if most <= staying:
        return own
    spare = np.uint32(len(partition.label) + node)
    return spare if best == own and volume[spare] == 0 else best


@pine.kernel(allocates=False)
def _choose(
    part: Part, rows: Rows, partition: Partition, round: Round, tallies: Tally, turn: int, salt: int
) -> None:
    tally, queue, label = of_thread(tallies, part.thread), round.queues[turn][: part.stop], partition.label
    is_refining = len(partition.within) > 0
    for place in range(part.start, part.stop):
        fetch_ahead(rows, label, queue, place)
        prefetch(partition.strength, queue[min(place + 8, part.stop - 1)])
        node = queue[place]
        round.choices[place] = label[node]
        if is_refining and not _is_alone(partition, node):
            continue
        slots = count_slots(rows.stops[node] - rows.starts[node])
        best = _best_label(partition, tally, add_row(tally, slots, 0, rows, node, label), node, salt)
        if best == label[node]:
            continue
        if not is_refining:
            for edge in edges_in(rows, node):
                neighbor = rows.neighbors[edge]
                # One whose turn is still to come will see this move anyway.
                has_missed = (round.turn[neighbor] < turn) & (label[neighbor] != best)
                if (has_missed | (round.turn[neighbor] == turn)) & (not round.is_due[neighbor]):
                    round.is_due[neighbor] = True
        elif round.turn[best] == turn and _is_alone(partition, best):
            # That node may be leaving, and those who joined it would not be connected.
            round.is_due[node] = True
            continue
        round.choices[place] = best


@pine.kernel(allocates=False)
def _move(part: Part, partition: Partition, nodes: Any, choices: Any) -> None:
    for place in range(part.start, part.stop):
        node = nodes[place]
        if choices[place] != partition.label[node]:
            atomic_add(partition.volume, partition.label[node], -partition.strength[node], part)
            atomic_add(partition.volume, choices[place], partition.strength[node], part)
            partition.label[node] = choices[place]


@pine.kernel(allocates=False)
def _take_turns(
    threads: Threads, rows: Rows, partition: Partition, round: Round, tallies: Tally, salt: int, grain: int
) -> None:
    for turn in range(TURNS):
        share(threads, _choose, round.lengths[turn], grain, rows, partition, round, tallies, turn, salt)
        share(threads, _move, round.lengths[turn], 1024, partition, round.queues[turn], round.choices)


def settle(
    threads: Threads, level: Level, label: Any, price: float, draws: random.Random, within: Any = None
) -> Generator[Any, Any, None]:
    """Change `label` until no node gains by moving, or the rounds are used up.

    With `within`, it is a refinement. Each label must start as its node's number. Only a node that is alone
    moves, and only to neighbors in its own community, so the nodes with one label stay connected.
    """
    rows, count = level.rows, len(label)
    volume = sum_by(label, level.strength, 2 * count)
    partition = Partition(label, volume, level.strength, price, label[:0] if within is None else within)
    queues = np.empty((TURNS, count // TURNS + 1), np.uint32)
    round = Round(
        np.empty(count, np.int8), level.strength > 0, queues, np.empty(TURNS, np.int64), queues[0].copy()
    )
    lengths = rows.stops - rows.starts
    tallies, grain = Tally.for_threads(threads, int(lengths.max(initial=0))), choose_grain(lengths)
    for _ in range(_MOST_ROUNDS):
        salt = int(draws.random() * 2**32)  # Of its methods, only this one is the same in every Python.
        if not share(threads, _give_turns, count, 8192, round, salt):
            break
        share(threads, _line_up, TURNS, 1 + 8192 * TURNS // count, rows, round, salt, level.is_split)
        if not level.is_split:
            _take_turns(threads, rows, partition, round, tallies, salt, grain)
            continue
        for turn, length in enumerate(round.lengths.tolist()):
            share(threads, _choose, length, grain, rows, partition, round, tallies, turn, salt)
            nodes, choices = queues[turn, :length], round.choices[:length]
            moves = np.flatnonzero(choices != label.take(nodes))
            nodes, choices = yield from gather(nodes.take(moves), choices.take(moves))
            share(threads, _move, len(nodes), 1024, partition, nodes, choices)
        round.is_due[:] = yield pine.reduce(round.is_due, "max")
