"""Disjoint sets over one plain array, in which a root is its own parent."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..compiled.kernel import kernel
from ..compiled.threads.atomics import atomic_min
from ..compiled.threads.layout import Part


@kernel(inline=True, allocates=False)
def find_root(parents: NDArray[Any], vertex: int) -> int:
    """Return the least member of a vertex's set. Start from ``parents = np.arange(size)``."""
    member = np.uint64(vertex)  # Unsigned indexes spare Numba its test for negative ones.
    while np.uint64(parents[member]) != member:
        parents[member] = parents[np.uint64(parents[member])]  # Path halving.
        member = np.uint64(parents[member])
    return np.int64(member)  # type: ignore[return-value]


@kernel(inline=True, allocates=False)
def unite(parents: NDArray[Any], left: int, right: int, part: Part | None = None) -> None:
    """Join the sets of two vertices. A shared kernel passes its `part`."""
    if part is not None:  # noqa: SIM102 - Numba drops the branch only where it stands alone.
        if part.is_shared:
            _unite_together(parents, np.int64(left), np.int64(right), part)
            return
    left, right = find_root(parents, left), find_root(parents, right)
    parents[max(left, right)] = min(left, right)


@kernel(inline=True, allocates=False)
def _unite_together(parents: NDArray[Any], left: Any, right: Any, part: Part) -> None:
    """Rem's algorithm: climb from the side with the greater parent, and hang it under the lesser."""
    while True:
        above_left, above_right = np.int64(parents[left]), np.int64(parents[right])
        if above_left == above_right:
            return
        if above_left < above_right:
            left, above_right = right, above_left
        # What it hung under before, which another thread may just have changed, must be joined as well.
        before = np.int64(atomic_min(parents, left, above_right, part))
        if before == left:
            return
        left, right = before, above_right
