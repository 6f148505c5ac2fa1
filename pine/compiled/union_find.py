"""Disjoint sets over one plain array, in which a root is its own parent."""

from typing import Any

from numpy.typing import NDArray

from .kernel import kernel


@kernel(inline=True, allocates=False)
def find_root(parents: NDArray[Any], vertex: int) -> int:
    """Return the least member of a vertex's set. Start from ``parents = np.arange(size)``."""
    while parents[vertex] != vertex:
        parents[vertex] = parents[parents[vertex]]  # Path halving.
        vertex = parents[vertex]
    return vertex


@kernel(inline=True, allocates=False)
def unite(parents: NDArray[Any], left: int, right: int) -> None:
    """Join the sets of two vertices."""
    left, right = find_root(parents, left), find_root(parents, right)
    parents[max(left, right)] = min(left, right)
