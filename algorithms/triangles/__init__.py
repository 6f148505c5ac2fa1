"""Triangle counting.

Returns, for each vertex, the number of triangles that it is a corner of. Direction, loops and weights are
ignored.

The search is that of `lcc`, which finds each triangle once, from its corner of least degree.

Schank and Wagner, "Finding, Counting and Listing All Triangles in Large Graphs", WEA 2005.
"""

from typing import Any

from ..lcc.corners import Corners


class Triangles(Corners, views=("relations",)):
    """The number of triangles at each vertex."""

    def assemble(self) -> Any:
        return self.per_vertex(self.sums)
