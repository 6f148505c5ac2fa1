"""Building blocks for compiled kernels."""

from .compiled.heap import heap_pop, heap_push
from .compiled.intrinsics import prefetch, trailing_zeros
from .compiled.worklist import Worklist, enlist, take_least

__all__ = ["Worklist", "enlist", "heap_pop", "heap_push", "prefetch", "take_least", "trailing_zeros"]
