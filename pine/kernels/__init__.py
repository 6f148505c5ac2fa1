"""Building blocks for compiled kernels."""

from ..compiled.intrinsics import count_ones, prefetch, trailing_zeros
from .binding import bind
from .frontier import Frontier, next_level
from .heap import heap_pop, heap_push
from .layouts import add_along_edges, narrow_edges
from .piles import Outbox, Pile, append, post, reserve
from .union_find import find_root, unite
from .worklist import Worklist, enlist, take_least

__all__ = [
    "Frontier",
    "Outbox",
    "Pile",
    "Worklist",
    "add_along_edges",
    "append",
    "bind",
    "count_ones",
    "enlist",
    "find_root",
    "heap_pop",
    "heap_push",
    "narrow_edges",
    "next_level",
    "post",
    "prefetch",
    "reserve",
    "take_least",
    "trailing_zeros",
    "unite",
]
