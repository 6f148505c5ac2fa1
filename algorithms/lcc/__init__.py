"""The local clustering coefficient, as LDBC Graphalytics defines it.

Returns, for each vertex, the share of the ordered pairs of its neighbors that an edge links, or 0 where it
has fewer than two. Its neighbors are those in either direction. Loops and weights are ignored.

Two linked neighbors make a triangle with the vertex, and `corners` finds each triangle once.

Iosup et al., "LDBC Graphalytics", VLDB 2016.
"""

from typing import Any

import numpy as np

import pine
from pine.kernels import Part, share

from .corners import Corners


@pine.kernel(allocates=False)
def divide_by_pairs(part: Part, sums: Any, degree: Any, coefficients: Any) -> None:
    for vertex in range(part.start, part.stop):
        coefficients[vertex] = sums[vertex] / max(degree[vertex] * (degree[vertex] - 1), 1)


class LocalClustering(Corners):
    """How nearly each vertex's neighbors are all linked to each other."""

    by_arcs = True

    def assemble(self) -> Any:
        coefficients = np.empty(self.fragment.inner)
        share(self.threads, divide_by_pairs, len(coefficients), 16384, self.sums, self.degree, coefficients)
        return self.per_vertex(coefficients)
