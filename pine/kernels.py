"""Building blocks for compiled kernels."""

from .compiled.heap import heap_pop, heap_push
from .compiled.intrinsics import prefetch, trailing_zeros

__all__ = ["heap_pop", "heap_push", "prefetch", "trailing_zeros"]
