"""The building blocks of `pine.kernels` against plain Python. The algorithms' tests cover the rest."""

import heapq

import numpy as np
import pytest

import pine
from pine import kernels


def test_the_heap_agrees_with_heapq():
    random, expected = np.random.default_rng(0), []
    keys, items, size = np.empty(300), np.empty(300, np.int32), 0
    for key in random.integers(50, size=300).tolist():
        size = kernels.heap_push(keys, items, size, float(key), -key)
        heapq.heappush(expected, key)
        while size and random.random() < 0.4:
            assert keys[0] == -items[0] == heapq.heappop(expected)
            size = kernels.heap_pop(keys, items, size)
    assert size == len(expected)


@pytest.mark.parametrize("spread", [1, 10, 10**6])
def test_a_worklist_gives_each_vertex_once_and_least_keys_first(spread):
    keys = np.random.default_rng(spread).integers(spread, size=3000).astype(float)
    worklist, batches = kernels.Worklist.empty(len(keys)), []
    for vertex in [*range(len(keys)), 5, 7]:
        kernels.enlist(worklist, vertex)
    while count := kernels.take_least(worklist, keys):
        assert not batches or keys[batches[-1]].max() < keys[worklist.batch[:count]].min()
        batches.append(worklist.batch[:count].copy())
    assert sorted(np.concatenate(batches)) == list(range(len(keys)))


def test_a_set_is_named_by_its_least_member():
    parents = np.arange(6, dtype=np.int32)
    for left, right in [(5, 4), (3, 1), (4, 3), (5, 1)]:
        kernels.unite(parents, left, right)
    assert [kernels.find_root(parents, vertex) for vertex in range(6)] == [0, 1, 2, 1, 1, 1]


@pytest.mark.parametrize(("weight", "dtype"), [(255, "u1"), (256, "u4"), (2**32, "f8"), (0.5, "f8")])
def test_narrow_weights_keep_their_values(weight, dtype):
    (whole,) = pine.read_graph([("a", "b", weight), ("b", "a", 0)]).fragments()
    weights = kernels.narrow_edges(whole).weights
    assert (weights.dtype, weights.tolist()) == (np.dtype(dtype), [weight, 0])


def test_arrays_of_the_wrong_size_are_refused_before_a_kernel_overruns_them():
    (whole,) = pine.read_graph([("a", "b")]).fragments()
    with pytest.raises(ValueError, match="needs 2 values and 2 totals"):
        kernels.add_along_edges(whole, np.zeros(2), np.zeros(1))
    with pytest.raises(ValueError, match="a bool for each of 2"):
        kernels.Frontier.empty(whole, np.zeros(1, bool))
    frontier = kernels.Frontier.empty(whole, np.zeros(2, bool))
    with pytest.raises(IndexError, match="not in this fragment"):
        frontier.add(2)


def test_a_frontier_ignores_what_it_has_reached():
    (whole,) = pine.read_graph([("a", "b"), ("b", "c")]).fragments()
    frontier = kernels.Frontier.empty(whole, np.zeros(3, bool))
    frontier.add([0] * 9)
    assert [kernels.next_level(frontier) for _ in range(3)] == [1, 1, 0]
    assert frontier.vertices[: frontier.span[1]].tolist() == [0, 1, 2]


def test_a_bound_kernel_sees_its_arrays_change_and_keeps_types_apart():
    calls = []
    for dtype in (np.float64, np.int64, np.float64):
        keys, items = np.zeros(4, dtype), np.zeros(4, np.int32)
        calls.append((keys, kernels.bind(kernels.heap_push, keys, items, 1, dtype(5), 7)))
    for keys, push in calls:
        assert push() == 2
        assert keys.tolist() == [0, 5, 0, 0]
        keys[0] = 9
        push()
        assert keys.tolist() == [5, 9, 0, 0]
