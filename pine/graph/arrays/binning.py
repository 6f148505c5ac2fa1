"""Deals a column into bins: the one step of sorting edges that NumPy has no quick way to do."""

import numpy as np
from numpy.typing import DTypeLike

from ...compiled.intrinsics import prefetch
from ...compiled.kernel import kernel
from . import Array


def deal(values: Array, keys: Array, shift: int, bounds: Array, dtype: DTypeLike) -> Array:
    """Return the values in the stable order of ``keys >> shift``. Bin ``b`` starts at ``bounds[b]``."""
    dealt = np.empty(len(values), dtype)
    _deal(values, keys, shift, bounds.copy(), dealt)
    return dealt


@kernel(allocates=False)
def _deal(values: Array, keys: Array, shift: int, cursors: Array, dealt: Array) -> None:
    for row in range(len(keys)):
        place = cursors[keys[row] >> shift]
        cursors[keys[row] >> shift] = place + 1
        prefetch(dealt, place + 16)
        dealt[place] = values[row]
