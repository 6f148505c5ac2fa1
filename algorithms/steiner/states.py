"""The dynamic program. A state is the lightest tree known that holds a vertex and a set of keywords.

A state grows along an edge, or merges with another at its vertex that has other keywords. States are kept
in a hash table as they are met, and wait in a heap by their length and the least that they still need.
"""

from typing import Any, NamedTuple

import numpy as np

import pine
from pine.kernels import Outbox, Pile, append, bind, heap_pop, heap_push, post, reserve

from .distances import FAR, Distances, estimate

NONE = -1
SLICE = 200_000
"""Edges and merges between two polls of the bound."""

STATE = np.dtype(
    [
        ("length", np.int64),
        ("vertex", np.int32),
        ("keywords", np.int32),
        ("via", np.int32),  # The position that it grew from, or minus the keywords of one of its halves.
        ("chain", np.int32),  # The next state in its bucket.
        ("place", np.int32),  # In its vertex's block, once it has been expanded.
        ("waits", np.bool_),
    ],
    align=True,
)
HALF = np.dtype([("length", np.int64), ("keywords", np.int64)])


class Table(NamedTuple):
    states: Pile
    buckets: Any
    heap_keys: Pile  # Its length is the heap's.
    heap_states: Pile
    halves: Pile  # The expanded states again, in a block for each vertex, where merging finds them fast.
    blocks: Any  # By inner vertex: where its block starts, and its length.
    best: Any  # The least that a state can be completed for, with that state's position and keywords.


class Ground(NamedTuple):
    """What the search reads, and does not change."""

    edges: pine.Edges
    order: Any
    owners: Any
    remote: Any
    distance: Any
    tours: Any


@pine.kernel(inline=True, allocates=False)
def bucket_of(buckets: Any, vertex: Any, keywords: Any) -> Any:
    return np.uint64((np.int64(vertex) + (np.int64(keywords) * 2_654_435_761 >> 7)) & len(buckets) - 1)


@pine.kernel(inline=True, allocates=False)
def find_state(states: Any, buckets: Any, vertex: Any, keywords: Any) -> int:
    state = buckets[bucket_of(buckets, vertex, keywords)]
    while state != NONE and (states[state]["vertex"] != vertex or states[state]["keywords"] != keywords):
        state = states[state]["chain"]
    return int(state)


@pine.kernel(allocates=False)
def rehash(states: Any, buckets: Any) -> None:
    for number, state in enumerate(states):
        bucket = bucket_of(buckets, state["vertex"], state["keywords"])
        state["chain"], buckets[bucket] = buckets[bucket], number


@pine.kernel(inline=True, allocates=False)
def make_room(table: Table, outbox: Outbox, offers: int) -> None:
    table.heap_states.length[0] = table.heap_keys.length[0]
    reserve(table.states, offers)
    reserve(table.heap_keys, offers)
    reserve(table.heap_states, offers)
    reserve(outbox, offers)


@pine.kernel(inline=True, allocates=False)
def need(ground: Ground, vertex: Any, keywords: Any) -> tuple[int, int]:
    return estimate(ground.distance, ground.tours, vertex, len(ground.tours) - 1 ^ keywords)


@pine.kernel(inline=True, allocates=False)
def shelve(table: Table, state: Any) -> None:
    """Put a state in its vertex's block. A full block moves to the end, with room for as many again."""
    halves, block = table.halves.items, table.blocks[state["vertex"]]
    if state["place"] == NONE:
        if not block[1] & block[1] - 1:
            end = table.halves.length[0]
            for place in range(block[1]):
                halves[end + place] = halves[block[0] + place]
            block[0], table.halves.length[0] = end, end + max(2 * block[1], 1)
        state["place"], block[1] = block[1], block[1] + 1
    half = halves[block[0] + state["place"]]
    half["length"], half["keywords"] = state["length"], state["keywords"]


@pine.kernel(allocates=False)
def offer(
    ground: Ground, table: Table, outbox: Outbox, vertex: Any, keywords: Any, length: Any, via: Any
) -> None:
    """Keep a tree if it is its state's lightest. Of equally light ones, keep the least `via`."""
    number = find_state(table.states.items, table.buckets, vertex, keywords)
    if number == NONE:
        number, bucket = append(table.states), bucket_of(table.buckets, vertex, keywords)
        state = table.states.items[number]
        state["vertex"], state["keywords"], state["length"] = vertex, keywords, FAR
        state["place"], state["chain"], table.buckets[bucket] = NONE, table.buckets[bucket], number
    state, mirror = table.states.items[number], vertex - len(table.blocks)
    is_lighter = length < state["length"]
    if not is_lighter and (length > state["length"] or via >= state["via"]):
        return
    state["length"], state["via"] = length, via
    if mirror >= 0:
        message = post(outbox, ground.owners[mirror])
        message["vertex"], message["keywords"] = ground.remote[mirror], keywords
        message["length"], message["via"] = length, via
    elif is_lighter:
        least, most = need(ground, vertex, keywords)
        size, best, state["waits"] = table.heap_keys.length, table.best, True
        size[0] = heap_push(table.heap_keys.items, table.heap_states.items, size[0], length + least, number)
        if (length + most, ground.order[vertex], keywords) < (best[0], best[1], best[2]):
            best[0], best[1], best[2] = length + most, ground.order[vertex], keywords


@pine.kernel(allocates=False)
def expand(
    ground: Ground, table: Table, outbox: Outbox, offers: Any, threshold: int, ceiling: int, bound: int
) -> int:
    """Take `offers`, expand a slice of the states up to `threshold`, and return the least that waits."""
    keys, size, states = table.heap_keys.items, table.heap_keys.length, table.states.items
    offsets, neighbors, lengths = ground.edges
    limit, everything, work = min(bound, ceiling - 1), len(ground.tours) - 1, 0
    for message in offers:  # If a pile fills, they are all offered again, which changes nothing.
        make_room(table, outbox, 1)
        vertex, keywords, via = np.int64(message["vertex"]), np.int64(message["keywords"]), message["via"]
        if message["length"] + need(ground, vertex, keywords)[0] <= limit:
            offer(ground, table, outbox, vertex, keywords, message["length"], np.int64(via))
    while size[0]:
        number, limit = table.heap_states.items[0], min(limit, table.best[0])
        state = states[number]
        if not state["waits"]:
            size[0] = heap_pop(keys, table.heap_states.items, size[0])
            continue
        if keys[0] > min(threshold, limit) or work > SLICE:
            return int(keys[0])
        vertex, keywords, length = np.int64(state["vertex"]), np.int64(state["keywords"]), state["length"]
        # Any tree has a vertex at which no branch, less the edge to it, is over half of the whole.
        degree = offsets[vertex + 1] - offsets[vertex] if 2 * length < ceiling else 0
        first, others = table.blocks[vertex, 0], table.blocks[vertex, 1]
        make_room(table, outbox, degree + others)
        reserve(table.halves, 2 * others + 1)
        size[0], state["waits"] = heap_pop(keys, table.heap_states.items, size[0]), False
        for edge in range(offsets[vertex], offsets[vertex] + degree):
            neighbor, longer = np.int64(neighbors[edge]), length + lengths[edge]
            known = find_state(states, table.buckets, neighbor, keywords)
            if known != NONE and longer > states[known]["length"]:
                continue
            if longer + need(ground, neighbor, keywords)[0] <= limit:
                offer(ground, table, outbox, neighbor, keywords, longer, ground.order[vertex])
        for other in table.halves.items[first : first + others]:
            theirs, joined = other["keywords"], length + other["length"]
            # And its branches can be merged so that only the last merge passes two thirds.
            if keywords & theirs or (3 * joined >= 2 * ceiling and keywords | theirs != everything):
                continue
            if joined + need(ground, vertex, keywords | theirs)[0] <= limit:
                offer(ground, table, outbox, vertex, keywords | theirs, joined, -min(keywords, theirs))
        shelve(table, state)
        work += 8 + degree + others
    return FAR


class States(pine.Subtask):
    """Expands every state up to the round's threshold, best first."""

    offers = pine.Messages(keywords=np.int32, length=np.int64, via=np.int32)

    def setup(self) -> None:
        buckets, blocks = np.full(1024, NONE, np.int32), np.zeros((self.fragment.inner, 2), np.int64)
        heap = Pile(np.int64), Pile(np.int32)
        self.table = Table(Pile(STATE), buckets, *heap, Pile(HALF), blocks, np.zeros(3, np.int64))

    def start(self, tours: Any, length: int) -> None:
        """Offer each match, in search of a tree that is lighter than `length`."""
        fragment, distance = self.fragment, self.subtask(Distances).distance
        self.ground = Ground(
            self.program.edges, fragment.order, fragment.owners, fragment.remote, distance, tours
        )
        self.table.best[:], self.outbox = (length, NONE, 0), Outbox(self.offers)
        self.expand = bind(expand, self.ground, self.table, self.outbox)
        for keyword, matches in enumerate(self.program.matches):
            self.offers.to_owners(matches, keywords=1 << keyword, length=0, via=NONE)
        self.pending = True

    def inceval(self, inbox: pine.Inbox) -> None:
        program, offers = self.program, inbox.offers.copy()
        while True:
            bound = program.bound.poll()
            self.least = self.expand(offers, program.threshold, program.ceiling, bound)
            program.bound.notify(int(self.table.best[0]))
            self.keep_up_with_growth()
            offers = offers[:0]
            self.pending = self.least <= min(program.threshold, program.bound.value)
            if self.outbox.send(self.offers) or not self.pending:
                return

    def keep_up_with_growth(self) -> None:
        states = self.table.states
        if len(states) > self.program.max_states:
            raise self.program.refusal()
        if len(states) > len(self.table.buckets):
            buckets = np.full(2 << len(states).bit_length(), NONE, np.int32)
            rehash(states.filled, buckets)
            self.table = self.table._replace(buckets=buckets)
            self.expand = bind(expand, self.ground, self.table, self.outbox)
