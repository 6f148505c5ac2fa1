"""`share` and what goes with it, on real threads and on watched ones."""

import os
import threading
import time

import numpy as np
import pytest
from numba.core.errors import TypingError

import pine
from pine.compiled.threads import team
from pine.kernels import (
    Outbox,
    Pile,
    Worklist,
    append,
    atomic_add,
    atomic_max,
    atomic_min,
    atomic_or,
    bind,
    edges_of,
    enlist,
    find_root,
    post,
    reserve,
    share,
    take_least,
    unite,
)


@pytest.fixture(scope="module", params=[(1, None), (2, None), (7, None), (3, 5)], ids=str)
def threads(request):
    own = team.Team(*request.param)
    yield own.threads_for(10**6)
    own.close()


@pine.kernel(allocates=False)
def merge_all(part, keys, values, least, most, sums, bits):
    for place in range(part.start, part.stop):
        atomic_min(least, keys[place], values[place] / 2, part)
        atomic_max(most, keys[place], values[place], part)
        atomic_add(sums, keys[place], values[place], part)
        atomic_or(bits, keys[place], 1 << place % 61, part)
    return part.stop - part.start


@pytest.mark.parametrize("count", [0, 1, 7, 200_000])
def test_atomics_lose_nothing_and_results_add_up(threads, count):
    random = np.random.default_rng(count)
    keys, values = random.integers(50, size=count), random.integers(-1000, 1000, count)
    found = [np.full(50, np.inf), np.zeros(50, np.int16), np.zeros(50, np.int64), np.zeros(50, np.int64)]
    expected = [array.copy() for array in found]
    given = [values / 2, values.astype(np.int16), values, 1 << np.arange(count) % 61]
    for merge, array, each in zip(
        (np.minimum, np.maximum, np.add, np.bitwise_or), expected, given, strict=True
    ):
        merge.at(array, keys, each)
    assert share(threads, merge_all, count, 2, keys, values, *found) == count
    np.testing.assert_array_equal(found, expected)


@pine.kernel(allocates=False)
def list_even_edges(part, offsets, pile, outbox, bad):
    for vertex in range(part.start, part.stop):
        for edge in edges_of(offsets, vertex, vertex, part):
            if edge == bad:
                raise ValueError("a bad edge")
            if edge % 2 == 0:
                pile.items[append(pile, part)] = edge
                post(outbox, edge % 5, part)["edge"] = edge


@pine.kernel(allocates=False)
def list_between_two(threads, offsets, pile, outbox, room, bad):
    reserve(pile, room + 2)
    reserve(outbox, room)
    pile.items[append(pile)] = -4
    share(threads, list_even_edges, len(offsets) - 1, 16, offsets, pile, outbox, bad)
    pile.items[append(pile)] = -2


@pytest.mark.parametrize(
    "degrees", [[3] * 2000 + [50_001] + [0, 2] * 500, [70_000], [5] * 1100], ids=["hub", "star", "many"]
)
def test_threads_fill_piles_without_gaps_and_read_each_edge_once(threads, degrees):
    offsets = np.cumsum([0, *degrees])
    pile, outbox = Pile(np.int64, threads), Outbox(pine.Messages(edge=np.int64), threads)
    bind(list_between_two, threads, offsets, pile, outbox)(offsets[-1] // 2 + 1, -1)
    assert (pile.filled[0], pile.filled[-1]) == (-4, -2)
    np.testing.assert_array_equal(np.sort(pile.filled), np.arange(-4, offsets[-1], 2))
    np.testing.assert_array_equal(np.sort(outbox.filled["edge"]), np.arange(0, offsets[-1], 2))
    np.testing.assert_array_equal(outbox.workers[: len(outbox)], outbox.filled["edge"] % 5)


def test_an_error_in_any_part_is_raised_and_the_threads_go_on(threads):
    offsets = np.arange(0, 30_001, 3)
    for bad in (0, 15_000, 29_999, -1):
        pile, outbox = Pile(np.int64, threads), Outbox(pine.Messages(edge=np.int64), threads)
        fill = bind(list_between_two, threads, offsets, pile, outbox)
        if bad >= 0:
            with pytest.raises(ValueError, match="a bad edge"):
                fill(15_000, bad)
        else:
            fill(15_000, bad)
    assert len(outbox) == 15_000


def test_piles_that_threads_cannot_fill_are_refused():
    threads, offsets = team.Team(2, seed=0).threads_for(0), np.arange(0, 30_001, 3)
    for owner, room, message in [(None, 15_000, "make it with self.threads"), (threads, 0, "reserve room")]:
        piles = Pile(np.int64, owner), Outbox(pine.Messages(edge=np.int64), owner)
        with pytest.raises((TypeError, IndexError), match=message):
            bind(list_between_two, threads, offsets, *piles)(room, -1)


@pine.kernel(allocates=False)
def enlist_and_unite(part, waiting, parents, pairs):
    for left, right in pairs[part.start : part.stop]:
        enlist(waiting, left, part)
        unite(parents, left, right, part)


def test_threads_share_a_worklist_and_disjoint_sets(threads):
    from scipy import sparse

    size, random = 40_000, np.random.default_rng(0)
    pairs, keys = random.integers(size, size=(25_000, 2)), random.random(size)
    waiting, parents = Worklist.empty(size, threads), np.arange(size)
    share(threads, enlist_and_unite, len(pairs), 16, waiting, parents, pairs)
    batches = []
    while count := take_least(waiting, keys):
        batches += np.sort(keys[waiting.batch[:count]]).tolist()
    assert batches == sorted(keys[np.unique(pairs[:, 0])]) and not waiting.listed.any()
    links = sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), (size, size))
    labels = sparse.csgraph.connected_components(links, directed=False)[1]
    firsts = np.unique(labels, return_index=True)[1]
    assert [find_root(parents, vertex) for vertex in range(size)] == firsts[labels].tolist()


@pine.kernel(allocates=False)
def meet(part, arrivals):
    """Ends only if two threads are in it at once."""
    atomic_add(arrivals, 0, 1, part)
    while atomic_add(arrivals, 0, 0, part) < 2 and part.is_shared:
        pass
    return part.is_shared


def own_threads():
    return [thread for thread in threading.enumerate() if thread.name == "pine"]


def is_asleep(thread):
    with open(f"/proc/self/task/{thread.native_id}/stat") as status:
        return status.read().rpartition(")")[2].split()[0] == "S"


@pytest.mark.skipif(not os.path.isdir("/proc/self/task"), reason="it reads the threads' states in /proc")
def test_threads_work_at_once_then_sleep_and_end_with_their_team():
    before, own = set(own_threads()), team.Team(3)
    threads = own.threads_for(10**6)
    started = set(own_threads()) - before
    assert len(started) == 2
    for _ in range(3):
        assert share(threads, meet, 2, 1, np.zeros(1, np.int64)) == 2
        deadline = time.monotonic() + 120
        while not all(map(is_asleep, started)):
            assert time.monotonic() < deadline
            time.sleep(0.01)
    own.close()
    assert not any(thread.is_alive() for thread in started)


def test_a_small_fragment_starts_no_thread():
    before = set(own_threads())
    assert share(team.Team(4).threads_for(100), meet, 50, 1, np.zeros(1, np.int64)) == 0
    assert set(own_threads()) <= before


@pine.kernel(allocates=False)
def share_again(part, threads, arrivals):
    share(threads, meet, 2, 1, arrivals)


@pine.kernel(allocates=False)
def add_floats(part, sums):
    atomic_add(sums, 0, 0.1, part)


@pine.kernel(allocates=False)
def return_a_float(part):
    return 0.1


def test_what_would_depend_on_timing_is_refused():
    threads = team.Team(2, seed=0).threads_for(0)
    with pytest.raises(RuntimeError, match="can't call share"):
        share(threads, share_again, 4, 1, threads, np.ones(1, np.int64))
    with pytest.raises(TypingError, match="a sum of floats depends on its order"):
        share(threads, add_floats, 4, 1, np.zeros(1))
    with pytest.raises(TypingError, match="returns an integer or nothing"):
        share(threads, return_a_float, 4, 1)
    with pytest.raises(TypeError, match=r"share takes self\.threads, a kernel"):
        share(2, meet, 4, 1)
