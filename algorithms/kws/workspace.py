"""A worker's state, which lasts from query to query so that none allocates or scans the whole fragment."""

import math
from functools import cached_property

import numpy as np

import pine
from pine.kernels import Threads

from .backward import Backward
from .backward.fronts import build_shape, usual_weight
from .bound import TopK
from .forward import Forward
from .labels import FAR, ROW_WORK, Array, Labels, record
from .lengths import Units, Weights
from .planning import Planner
from .planning.reports import POLICY
from .query import Query

# In edges' worth of work, what a turn's overhead comes to.
_CHEAP_ALONE, _CHEAP_TOGETHER = 4_000, 16_000
_SHARED_WORK = 8_000
"""The least step that threads share. Levels, the pool and the hops have their own multiples of it."""
_FEWEST_KEYWORDS = 6
_FEW_LEVELS = 16
_MOST_AHEAD = 4000
"""Between two workers any level goes ahead, as it has one copy of at most half a byte a mirror."""


class Workspace:
    """Holds a query of up to `capacity` keywords. Pages that no query touches cost no memory."""

    def __init__(
        self, threads: Threads, fragment: pine.Fragment, keywords: int, lengths: tuple[Array, Array] | None
    ) -> None:
        self.fragment, self.capacity, self.lengths = fragment, max(keywords, _FEWEST_KEYWORDS), lengths
        self._threads = threads.size
        edges, reverse = _measured_edges(fragment, lengths)
        shape = fragment.index("kws-shape-1", build_shape)
        self.labels, self.top = labels, top = Labels.empty(fragment, self.capacity), TopK.empty(fragment)
        self.planner = Planner(labels, fragment.worker, fragment.workers)
        self.backward = Backward(threads, fragment, reverse, shape, labels, top, self.planner)
        self.forward = Forward(threads, fragment, edges, reverse, labels, self.backward, top, self.planner)
        self._usual_weight = usual_weight(edges.weights) if lengths else float(shape["usual_weight"][0])
        self._fan_out, self._edge_cut = round(shape["growth"][0]), fragment.partition["edge_cut"]

    @cached_property
    def own_weights(self) -> Weights:
        """Those of this fragment's edges."""
        return Weights.of_edges(self.lengths[0] if self.lengths else self.fragment.out_edges.weights)

    def begin(self, query: Query, units: Units) -> None:
        fragment, count, alone = self.fragment, len(query.keywords), self.fragment.workers == 1
        k, shortest = min(query.k, max(fragment.vertex_count, 1)), units.length(query.weights.lightest)
        has_costs, switches = query.weights.dearest > 0, query.switches
        # A superstep a level suits a search that is shallow, or that crosses a border at every level.
        by_levels = not (fragment.weighted or query.lengths or has_costs) and (
            alone or self._edge_cut > 0.05 or units.tau <= _FEW_LEVELS
        )
        self.labels.query[0] = record(
            self.labels.query.dtype,
            k=k,
            tau=units.tau,
            shortest=shortest,
            nearest=min(shortest, 1) if has_costs else shortest,
            scale=units.scale,
            keywords=count,
            matched=count,
            inner=fragment.inner,
            worker=fragment.worker,
            workers=fragment.workers,
            most_ahead=_MOST_AHEAD if switches.forward and fragment.workers > 2 else FAR,
            threads=self._threads,
            shared_work=_SHARED_WORK * fragment.workers if self._threads > 1 else FAR,
            by_levels=by_levels,
        )
        self.top.bound[0] = record(self.top.bound.dtype, score=FAR, root=FAR, k=k)
        edges = fragment.edge_count * (2 - fragment.directed)
        self.planner.policy[0] = record(
            POLICY,
            share=switches.share,
            flood_edges=edges,
            flood_work=edges + ROW_WORK * fragment.vertex_count,
            cheap=min(_CHEAP_ALONE if alone else _CHEAP_TOGETHER, count * edges // 64),
            preempts=switches.forward and switches.preemption,
            # A step that is much wider than the way to a border would have its labels corrected from there.
            widest=FAR if alone else 1 if by_levels else int(1 / max(self._edge_cut, 1e-9)),
            skips=query.skips,
        )
        step = max(shortest, min(units.length(self._usual_weight) // 2, units.tau // 8), 1)
        self.planner.begin(step, self._fan_out)
        self.backward.begin(by_levels, offers=switches.forward)

    def unmatched(self) -> list[int]:
        """Return the numbers of the keywords that match nothing in the whole graph."""
        counts = self.labels.marks["matches"][: self.labels.query["keywords"][0]].tolist()
        return [number for number, count in enumerate(counts) if not count]

    def end(self, query: Query) -> dict[str, int]:
        """Get ready for the next query, and return this one's counts."""
        labels, backward_edges = self.backward.end(query.keywords)
        rows, forward_edges, candidates, refinements = self.forward.end()
        return {
            "visited": labels + rows,
            "backward_edges": backward_edges,
            "forward_edges": forward_edges,
            "candidates": candidates,
            "refinements": refinements,
        }


def _measured_edges(fragment: pine.Fragment, lengths: tuple[Array, Array] | None) -> list[pine.Edges]:
    """Return the edges each way. They have no weights where all are 1, so one signature serves both."""
    both = fragment.out_edges, fragment.reverse_edges
    if lengths is None:
        return [edges if fragment.weighted else edges._replace(weights=np.empty(0)) for edges in both]
    measured = []
    for edges, given, name in zip(both, lengths, ("out_edges", "reverse_edges"), strict=True):
        weights = np.require(given, np.float64, ["C", "W"])
        if weights.shape != edges.neighbors.shape:
            raise ValueError(f"lengths needs a number for each of {len(edges.neighbors)} {name}")
        if not 0 <= weights.min(initial=0) <= weights.max(initial=0) < math.inf:
            raise ValueError("lengths must be finite and not negative")
        measured.append(edges._replace(weights=weights))
    return measured


def workspace_for(
    program: pine.Program, fragment: pine.Fragment, keywords: int, lengths: tuple[Array, Array] | None
) -> Workspace:
    """Return the workspace that the program keeps for a view of its fragment."""
    key = f"kws {'own' if fragment is program.fragment else 'both ways'}{', measured' * bool(lengths)}"
    threads = program.threads  # Asked for in every query, which starts them again after a fork.
    space: Workspace | None = program.kept.get(key)
    if not space or space.capacity < keywords or [*map(id, space.lengths or ())] != [*map(id, lengths or ())]:
        with program.untimed("Preparing keyword search"):
            space = program.kept[key] = Workspace(threads, fragment, keywords, lengths)
    return space
