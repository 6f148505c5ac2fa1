"""Which vertices a round must look at.

Give each keyword a cut, such that the cuts sum to more than the round's target. A root is then nearer to
some keyword than its cut, so the pool needs only those vertices, and a frequent keyword's many can often be
left out.
"""

from typing import Any

from ..labels import FAR, Labels, inline_kernel, kernel, matched

NO_VERTEX, THE_MATCHES, THE_EXPANDED, THE_REACHED = range(4)
"""What a keyword's cut takes into the pool."""


@inline_kernel
def _distance(mark: Any, cut: int, nearest: int, target: int) -> Any:
    """Return how far from the keyword a vertex is, at least, if the cut leaves it out."""
    return min((0, nearest, mark.least, mark.watermark)[cut], mark.watermark, target + 1)


@inline_kernel
def _size(mark: Any, cut: int) -> Any:
    return (0, mark.matches, mark.expanded, mark.reached)[cut]


@kernel
def choose_cuts(labels: Labels, target: int) -> int:
    """Choose cuts that leave a small pool. Return its size, or -1 if the watermarks are too low."""
    marks, nearest, slack, size = labels.marks, labels.query[0].nearest, -target - 1, 0
    for keyword in labels.ranking[: matched(labels)]:
        marks[keyword].cut = THE_REACHED
        slack = min(slack + _distance(marks[keyword], marks[keyword].cut, nearest, target), FAR)
        size += marks[keyword].reached
    while slack >= 0:
        most_saved, chosen, chosen_cut, chosen_loss = 0, 0, 0, 0
        for keyword in labels.ranking[: matched(labels)]:
            mark = marks[keyword]
            for cut in range(mark.cut):
                loss = _distance(mark, mark.cut, nearest, target) - _distance(mark, cut, nearest, target)
                saved = _size(mark, mark.cut) - _size(mark, cut)
                if loss <= slack and saved > most_saved:
                    most_saved, chosen, chosen_cut, chosen_loss = saved, keyword, cut, loss
        if not most_saved:
            return size
        marks[chosen].cut, slack, size = chosen_cut, slack - chosen_loss, size - most_saved
    return -1
