"""The order in which a fragment's vertices become centers: by falling PageRank."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import pine

_DAMPING = 0.85
_ITERATIONS = 15
_GRADES_A_DOUBLING = 16


def by_pagerank(fragment: pine.Fragment) -> NDArray[np.int32]:
    """Return the inner vertices, the best center first.

    PageRanks within about 4% of each other tie, and ties fall in a seeded random order. Otherwise
    ranks that rise steadily along a chain would put the whole chain into each of its sketches.
    """
    pagerank = np.ones(fragment.inner)
    for _ in range(_ITERATIONS):
        previous, pagerank = pagerank, np.full(fragment.inner, 1 - _DAMPING)
        _pass_on(fragment.out_edges.offsets, fragment.out_edges.neighbors, previous, pagerank)
    grades = np.round(np.log2(pagerank) * _GRADES_A_DOUBLING).astype(np.int16)
    shuffled = np.random.default_rng(0).permutation(fragment.inner).astype(np.int32)
    return shuffled[np.argsort(-grades[shuffled], kind="stable")]


@pine.kernel(allocates=False)
def _pass_on(
    offsets: NDArray[Any], neighbors: NDArray[Any], previous: NDArray[Any], pagerank: NDArray[Any]
) -> None:
    """Do one iteration. What sinks and mirrors would hand back to all alike changes no order."""
    for vertex in range(len(previous)):
        share = _DAMPING * previous[vertex] / max(offsets[vertex + 1] - offsets[vertex], 1)
        for edge in range(offsets[vertex], offsets[vertex + 1]):
            if neighbors[edge] < len(pagerank):
                pagerank[neighbors[edge]] += share
