"""A binary min-heap over two plain arrays, whose caller keeps its size."""

from typing import Any

from numpy.typing import NDArray

from ..compiled.kernel import kernel


@kernel(allocates=False)
def heap_push(keys: NDArray[Any], items: NDArray[Any], size: int, key: Any, item: Any) -> int:
    """Add an item to a heap of `size` entries, which must have room. Return the new size."""
    hole = size
    while hole > 0 and keys[(hole - 1) >> 1] > key:
        parent = (hole - 1) >> 1
        keys[hole], items[hole] = keys[parent], items[parent]
        hole = parent
    keys[hole], items[hole] = key, item
    return size + 1


@kernel(allocates=False)
def heap_pop(keys: NDArray[Any], items: NDArray[Any], size: int) -> int:
    """Remove the least entry, which is ``keys[0]`` and ``items[0]``. Return the new size."""
    size -= 1
    key, item = keys[size], items[size]
    hole, child = 0, 1
    while child < size:
        # The entry at `size` is the one being moved, so reading it is safe and never misleads.
        child += keys[child + 1] < keys[child]
        if keys[child] >= key:
            break
        keys[hole], items[hole] = keys[child], items[child]
        hole, child = child, 2 * child + 1
    keys[hole], items[hole] = key, item
    return size
