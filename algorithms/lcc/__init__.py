"""The local clustering coefficient, as LDBC Graphalytics defines it.

Returns, for each vertex, the share of the ordered pairs of its neighbors that an edge links, or 0 where it
has fewer than two. Its neighbors are those in either direction. Loops and weights are ignored.

Two linked neighbors make a triangle with the vertex, and `corners` finds each triangle once.

Iosup et al., "LDBC Graphalytics", VLDB 2016.
"""

from typing import Any

import numpy as np

from .corners import Corners


class LocalClustering(Corners):
    """How nearly each vertex's neighbors are all linked to each other."""

    by_arcs = True

    def assemble(self) -> Any:
        degree = self.degree[: self.fragment.inner]
        return self.per_vertex(self.sums[: len(degree)] / np.maximum(degree * (degree - 1), 1))
