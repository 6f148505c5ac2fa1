"""Disjoint sets over one plain array, in which a root is its own parent."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..compiled.kernel import kernel


@kernel(inline=True, allocates=False)
def find_root(parents: NDArray[Any], vertex: int) -> int:
    """Return the least member of a vertex's set. Start from ``parents = np.arange(size)``."""
    member = np.uint64(vertex)  # Unsigned indexes spare Numba its test for negative ones.
    while np.uint64(parents[member]) != member:
        parents[member] = parents[np.uint64(parents[member])]  # Path halving.
        member = np.uint64(parents[member])
    return np.int64(member)  # type: ignore[return-value]


@kernel(inline=True, allocates=False)
def unite(parents: NDArray[Any], left: int, right: int) -> None:
    """Join the sets of two vertices."""
    left, right = find_root(parents, left), find_root(parents, right)
    parents[max(left, right)] = min(left, right)
