"""A plain sequential keyword search that shares no code with `kws`, to check what SciPy is too slow for."""

from typing import Any

import numba
import numpy as np

import pine

from .workloads import scored_roots


@numba.njit
def _flood(offsets: Any, sources: Any, weights: Any, matches: Any, tau: float) -> Any:
    """Return the distances up to `tau`, by relaxing the vertices that changed until none does."""
    distances = np.full(len(offsets) - 1, np.inf, np.float32)
    changed = np.zeros(len(distances), np.bool_)
    distances[matches], changed[matches] = 0, True
    while changed.any():
        visiting = np.flatnonzero(changed)
        changed[:] = False
        for vertex in visiting:
            for edge in range(offsets[vertex], offsets[vertex + 1]):
                distance = distances[vertex] + weights[edge]
                if distance <= tau and distance < distances[sources[edge]]:
                    distances[sources[edge]], changed[sources[edge]] = distance, True
    return distances


def flood(whole: pine.Fragment, keywords: list[str], k: int, taus: tuple[int, ...]) -> list[Any]:
    """Return the best roots and their scores for each of `taus`. Weights must be small whole numbers."""
    each = [_flood(*whole.in_edges, whole.matching(keyword), max(taus)) for keyword in keywords]
    scores, farthest = np.sum(each, axis=0), np.max(each, axis=0)
    return [scored_roots(whole, np.where(farthest <= tau, scores, np.inf), k) for tau in taus]
