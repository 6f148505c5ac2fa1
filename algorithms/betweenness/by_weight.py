"""Brandes's algorithm where paths are measured by weight.

Dijkstra's algorithm finds the distances from a source. One pass along the shortest paths counts them, and
one back shares them out. No worker knows the order of all the distances, so in a pass each vertex waits for
the neighbors whose values it adds up. The threads take different sources.
"""

from collections.abc import Generator
from typing import Any

import numpy as np

import pine
from pine.kernels import share

from .lanes import Lanes, clear, count_awaited, enqueue, find_distances, pass_values
from .lengths import Way, agree_on_units, measure

_ROUGH = "The weights span too many digits, so some in the middle were rounded and may tie."


def credit_by_weight(
    subtask: pine.Subtask, turned: pine.Fragment, starts: Any, distances: pine.Messages, values: pine.Messages
) -> Generator[Any, Any, Any]:
    """Return each inner vertex's share of the paths from `starts`, where -1 is another worker's source."""
    fragment, threads, kept = subtask.fragment, subtask.threads, subtask.kept
    has_lengths, most_threads = yield pine.reduce("lengths" in kept, "min"), pine.reduce(threads.size, "max")
    if not has_lengths:
        units = yield from agree_on_units(fragment)
        with subtask.untimed("Measuring the edges"):
            kept["lengths"] = measure(fragment, turned, units)
    outward, homeward, are_rough = kept["lengths"]
    if are_rough:
        subtask.hint(_ROUGH)
    # More lanes than threads even out the threads' work and share the supersteps, where they fit in 256 MB.
    lanes_a_thread = min(max(2**22 // (most_threads * fragment.vertex_count + 1), 1), 32)
    width = min(len(starts), most_threads * lanes_a_thread)
    lanes, centrality = Lanes.empty(fragment, width), np.zeros(fragment.inner)

    def spread(kernel: Any, way: Way, messages: pine.Messages, array: Any) -> Generator[Any, Any, None]:
        """Run a kernel, and send the mirrors what it changed in `array`, until that is nothing."""
        while True:
            share(threads, kernel, width, 1, lanes, way)
            if fragment.workers == 1:
                yield
                return
            numbers = np.repeat(np.arange(width, dtype=np.int32), lanes.queued)
            vertices = np.concatenate([queue[:n] for queue, n in zip(lanes.queue, lanes.queued, strict=True)])
            numbers, vertices = numbers[vertices < fragment.inner], vertices[vertices < fragment.inner]
            messages.to_mirrors(vertices, lane=numbers, value=array[numbers, vertices])
            arrived, changed = yield messages, pine.reduce(len(vertices), "sum")
            if not changed:
                return
            array[arrived["lane"], arrived["vertex"]], lanes.queued[:] = arrived["value"], 0
            enqueue(lanes, arrived["lane"].astype(np.intp), arrived["vertex"].astype(np.intp))

    for first in range(0, len(starts), width or 1):
        numbers = np.flatnonzero(starts[first : first + width] >= 0)
        sources = starts[first + numbers].astype(np.intp)
        share(threads, clear, width, 1, lanes)
        lanes.distance[numbers, sources], lanes.queued[:] = 0, 0
        enqueue(lanes, numbers, sources)
        yield from spread(find_distances, outward, distances, lanes.distance)
        for way in (outward, homeward):
            share(threads, count_awaited, width, 1, lanes, way)
            yield from spread(pass_values, way, values, lanes.values)
        lanes.credit[numbers, sources] = 0
        for credit in lanes.credit:  # One by one, the sum is the same at any width.
            centrality += credit
    return centrality
