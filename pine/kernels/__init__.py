"""Building blocks for compiled kernels."""

from ..compiled.binding import bind
from ..compiled.intrinsics import prefetch, trailing_zeros
from .frontier import Frontier, next_level
from .heap import heap_pop, heap_push
from .layouts import add_along_edges, narrow_edges
from .union_find import find_root, unite
from .worklist import Worklist, enlist, take_least

__all__ = [
    "Frontier",
    "Worklist",
    "add_along_edges",
    "bind",
    "enlist",
    "find_root",
    "heap_pop",
    "heap_push",
    "narrow_edges",
    "next_level",
    "prefetch",
    "take_least",
    "trailing_zeros",
    "unite",
]
