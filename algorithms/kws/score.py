"""The score of a root, which is the sum of its distances. Every kernel makes it through these.

Any score will do that never falls as a distance rises, and lies from the greatest distance to the sum. For
the greatest, `raised` is ``max(score, distance)``, `budget_within` is ``limit``, and `IS_SUM` is False.
"""

from .labels import inline_kernel

IS_SUM = True
"""Only then can the pool rule out vertices 64 at a time, by what each of their labels may save."""


@inline_kernel
def raised(score: int, before: int, distance: int) -> int:
    """Return a score after one of its distances has risen. It starts at 0, and so does each distance."""
    return score - before + distance


@inline_kernel
def budget_within(limit: int, score: int, distance: int) -> int:
    """Return how far one of a score's distances may rise before the score passes `limit`."""
    return limit - score + distance
