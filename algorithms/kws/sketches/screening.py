"""Applies the sketches' bounds to a batch of candidates, before fkws examines them."""

import numpy as np

from pine.kernels import bind

from ..bound import TopK, offer, score_limit
from ..forward.pool import Pool
from ..labels import FAR, Array, Labels, kernel, label_of, matched, unsigned
from ..lengths import Units
from ..query import Query
from ..score import raised
from ..workspace import Workspace
from .keywords import keyword_bounds

_ROUNDING = 1 << 16
"""Units by which the sketches' sums of fractional weights may differ from ours."""
_BOUND_WORK = 64


class Screen:
    def __init__(self, space: Workspace, query: Query, units: Units) -> None:
        size, exact_portals = query.switches.sketch_size, query.switches.portal_bound == "exact"
        self._space, self._scale = space, units.scale
        self._sketches = [
            keyword_bounds(query.fragment, size, keyword.name if keyword.words else vertices, exact_portals)
            for keyword, (vertices, _) in zip(query.keywords, query.matches, strict=True)
        ]
        # A sketch does not say which match is the near one.
        self._costs = np.array([[0 if costs is None else costs.max(initial=0)] for _, costs in query.matches])
        self._prune = bind(_prune, space.labels, space.forward.pool, space.top, space.planner.plan)

    def apply(self) -> tuple[int, int]:
        """Return how many candidates the lower bounds removed, and the approximate matches."""
        forward = self._space.forward
        vertices, report = forward.pool.batch.filled["vertex"].astype(np.int32), forward.asks.report
        if report["forward_work"][0] > forward.asks.progress["work_limit"][0]:
            return 0, 0
        report["forward_work"] += _BOUND_WORK * len(vertices) * len(self._sketches)
        bounds = np.array([sketch(vertices) for sketch in self._sketches])
        return self._prune(self._in_units(bounds[:, 0], -1), self._in_units(bounds[:, 1] + self._costs, 1))

    def _in_units(self, distances: Array, outwards: int) -> Array:
        scale = self._scale
        lengths = np.minimum(distances, FAR / scale) * scale
        margin = np.where(lengths < 2**52, 0 if scale == 1 else _ROUNDING, lengths * 1e-9)
        return np.ascontiguousarray(lengths + outwards * margin, np.int64)


@kernel
def _prune(
    labels: Labels, pool: Pool, top: TopK, plans: Array, lower: Array, upper: Array
) -> tuple[int, int]:
    """An approximate match tightens the bound, and stays in the batch to be refined."""
    tau, batch, kept, approximate = labels.query[0].tau, pool.batch.items[: pool.batch.length[0]], 0, 0
    for index in range(len(batch)):
        vertex, least, most, is_match, is_root = unsigned(batch[index].vertex), 0, 0, True, True
        for keyword in labels.ranking[: matched(labels)]:
            label = label_of(labels, keyword, vertex)
            floor = max(min(label, labels.marks[keyword].watermark), lower[keyword, index])
            ceiling = min(label, upper[keyword, index])
            is_root, is_match = is_root and floor <= tau, is_match and ceiling <= tau
            least, most = raised(least, 0, min(floor, tau)), raised(most, 0, min(ceiling, tau))
        if is_match and batch[index].least_score < most <= score_limit(top, vertex):
            offer(top, vertex, most)
            approximate += 1
        if is_root and least <= min(plans[0].target, score_limit(top, vertex)):
            batch[kept].vertex, batch[kept].least_score = vertex, least
            kept += 1
    pool.batch.length[0] = kept
    return len(batch) - kept, approximate
