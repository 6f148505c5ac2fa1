"""Building blocks for compiled kernels."""

from ..compiled.intrinsics import count_ones, prefetch, trailing_zeros
from ..compiled.threads.atomics import atomic_add, atomic_max, atomic_min, atomic_or
from ..compiled.threads.layout import Part, Threads
from ..compiled.threads.sharing import share
from .binding import bind
from .frontier import Frontier, next_level
from .heap import heap_pop, heap_push
from .hubs import edges_of
from .layouts import narrow_edges
from .piles import Outbox, Pile, append, post, reserve
from .tiles import add_along_edges
from .union_find import find_root, unite
from .worklist import Worklist, enlist, take_least

__all__ = [
    "Frontier",
    "Outbox",
    "Part",
    "Pile",
    "Threads",
    "Worklist",
    "add_along_edges",
    "append",
    "atomic_add",
    "atomic_max",
    "atomic_min",
    "atomic_or",
    "bind",
    "count_ones",
    "edges_of",
    "enlist",
    "find_root",
    "heap_pop",
    "heap_push",
    "narrow_edges",
    "next_level",
    "post",
    "prefetch",
    "reserve",
    "share",
    "take_least",
    "trailing_zeros",
    "unite",
]
