"""The top-k bound: each worker's own, and its sharing through Notify/Push."""

import math
from typing import Any

import pine

from .labels import inline_kernel, kernel
from .lengths import Units
from .state import FAR, TopK

LONGEST_TOP = 2048
"""Keeping a longer list in order costs more than its bound saves. The rounds alone then end the search."""


@inline_kernel
def score_limit(progress: Any, root: int) -> Any:
    """Return the largest score with which this root is not worse than the bound, in (score, id order)."""
    return progress.bound - (root > progress.bound_root)


@kernel
def offer(top: TopK, vertex: int, score: int) -> None:
    """Put an inner vertex into the top-k with an upper bound of its score. A root counts once."""
    progress, root = top.progress[0], top.order[vertex]
    if score > score_limit(progress, root) or not len(top.scores):
        return
    place = 0
    while place < progress.top and top.roots[place] != root:
        place += 1
    if place == progress.top and place < len(top.scores):
        progress.top += 1
    else:
        place = min(place, progress.top - 1)
        if (top.scores[place], top.roots[place]) <= (score, root):
            return
    while place and (top.scores[place - 1], top.roots[place - 1]) > (score, root):
        top.scores[place], top.roots[place] = top.scores[place - 1], top.roots[place - 1]
        place -= 1
    top.scores[place], top.roots[place] = score, root
    progress.improved = 1
    if progress.top == len(top.scores) and (top.scores[-1], top.roots[-1]) < (
        progress.bound,
        progress.bound_root,
    ):
        progress.bound, progress.bound_root = top.scores[-1], top.roots[-1]


class SharedBound:
    """Notifies a worker's top-k, and tightens its bound with what the coordinator pushes.

    The coordinator merges the lists, which gives a bound even while no one worker has k roots. Under
    the paper's rule a worker notifies only its k-th root, and the least of those is pushed.
    """

    def __init__(self, top: TopK, units: Units, alone: bool, merged: bool, threshold: int | None) -> None:
        self._top, self._units, self._progress, self._alone = top, units, top.progress[0], alone
        self._length = max(len(top.scores), 1) if merged else 1
        self._merged = merged
        self._applied: Any = None
        self.channel = pine.Channel("top", k=self._length, threshold=threshold)

    def exchange(self) -> None:
        top, progress, scale = self._top, self._progress, self._units.scale
        if self._alone and progress["top"] < self._length:
            return  # There is no bound to record yet, and no other list to merge with.
        if progress["improved"]:
            progress["improved"] = 0
            entries = slice(0 if self._merged else len(top.scores) - 1, progress["top"])
            scores = top.scores[entries] if scale == 1 else top.scores[entries] / scale
            self.channel.notify(list(zip(scores.tolist(), top.roots[entries].tolist(), strict=True)))
        best = self.channel.poll()
        if best is not self._applied and len(best) == self._length:
            self._applied = best
            score, root = best[-1]
            if scale != 1:  # The score was rounded on its way, so it can't settle a tie.
                score, root = math.ceil(score * scale * (1 + 1e-15)), FAR
            if (score, root) < (progress["bound"], progress["bound_root"]):
                progress["bound"], progress["bound_root"] = score, root
