"""Which vertices a round must look at.

Give each keyword a radius, such that a vertex outside all of them scores more than the round's target. The
pool then needs only the vertices within some radius, and a frequent keyword's many can often be left out.
"""

from typing import Any

from ..labels import FAR, Labels, inline_kernel, kernel, matched
from ..score import budget_within, raised

NO_VERTEX, THE_MATCHES, THE_EXPANDED, THE_REACHED = range(4)
"""What a keyword's radius takes into the pool."""


@inline_kernel
def _distance(mark: Any, radius: int, nearest: int, target: int) -> Any:
    """Return how far from the keyword a vertex is, at least, if the radius leaves it out."""
    return min((0, nearest, mark.least, mark.watermark)[radius], mark.watermark, target + 1)


@inline_kernel
def _size(mark: Any, radius: int) -> Any:
    return (0, mark.matches, mark.expanded, mark.reached)[radius]


@kernel
def choose_radii(labels: Labels, target: int) -> int:
    """Choose radii that leave a small pool. Return its size, or -1 if the watermarks are too low."""
    marks, nearest, outside, size = labels.marks, labels.query[0].nearest, 0, 0
    for keyword in labels.ranking[: matched(labels)]:
        mark = marks[keyword]
        mark.radius, size = THE_REACHED, size + mark.reached
        outside = min(raised(outside, 0, _distance(mark, mark.radius, nearest, target)), FAR)
    while outside > target:
        most_saved, chosen, chosen_radius, chosen_outside = 0, 0, 0, 0
        for keyword in labels.ranking[: matched(labels)]:
            mark = marks[keyword]
            present = _distance(mark, mark.radius, nearest, target)
            for radius in range(mark.radius):
                lower, saved = (
                    _distance(mark, radius, nearest, target),
                    _size(mark, mark.radius) - _size(mark, radius),
                )
                if lower > budget_within(target, outside, present) and saved > most_saved:
                    most_saved, chosen, chosen_radius = saved, keyword, radius
                    chosen_outside = raised(outside, present, lower)
        if not most_saved:
            return size
        marks[chosen].radius, outside, size = chosen_radius, chosen_outside, size - most_saved
    return -1
