"""The radix heap against `heapq`."""

import heapq
import random

import pytest

from pine.kernels import bind, reserve
from pine_algorithms.kws.backward.queues import Queue, Queues, drop, go_back, least_key, push
from pine_algorithms.kws.labels import FAR, kernel


@kernel
def add(queue, key, vertex):
    reserve(queue.entries, 1)
    go_back(queue, key)
    push(queue, key, vertex)


@kernel
def take(queue):
    key, vertex = least_key(queue), -1
    if key != FAR:
        index = queue.row[key & 255]
        vertex = queue.entries.items[index].vertex
        drop(queue, key & 255, index)
    return key, vertex


@pytest.mark.parametrize("spread", [3, 1000, 2**58])
def test_keys_come_least_first_even_if_some_go_back(spread):
    chance, queues, heap, keys = random.Random(spread), Queues.empty(1), [], {}
    queues.clear()
    put, get = (bind(each, Queue(queues.entries, queues.rows[0])) for each in (add, take))
    for vertex in range(9000):
        if vertex < 5000 and chance.random() < 0.7:
            keys[vertex] = chance.randrange(spread) >> chance.choice([0, 0, 9])
            put(keys[vertex], vertex)
            heapq.heappush(heap, keys[vertex])
        else:
            key, taken = get()
            assert key == keys.pop(taken, FAR) == (heapq.heappop(heap) if heap else FAR)
    assert not keys
