"""A worker's state, which lasts from query to query so that none allocates or scans the whole fragment."""

from collections.abc import Sequence

import pine

from .backward import Backward
from .backward.fronts import build_shape
from .bound import TopK
from .forward import Forward
from .labels import FAR, ROW_WORK, Labels
from .lengths import Units, choose_units
from .planning import Planner
from .planning.reports import Tactics
from .query import Keyword

# In edges' worth of work, what a turn's overhead comes to.
_CHEAP_ALONE, _CHEAP_TOGETHER = 4_000, 16_000
_FEWEST_KEYWORDS = 6
_FEW_LEVELS = 16


class Workspace:
    """Holds a query of up to `capacity` keywords. Pages that no query touches cost no memory."""

    keywords: Sequence[Keyword]
    units: Units
    k: int

    def __init__(self, fragment: pine.Fragment, keywords: int) -> None:
        self.fragment, self.capacity = fragment, max(keywords, _FEWEST_KEYWORDS)
        shape = fragment.index("kws-shape-1", build_shape)
        self.labels, self.top = labels, top = Labels.empty(fragment, self.capacity), TopK.empty(fragment)
        self.planner = Planner(labels, fragment.worker, fragment.workers)
        self.backward = Backward(fragment, shape, labels, top, self.planner)
        self.forward = Forward(fragment, labels, self.backward.spread, top, self.planner)
        self._usual_weight, self._fan_out = float(shape["usual_weight"][0]), round(shape["growth"][0])
        self._edge_cut = fragment.partition["edge_cut"]

    def begin(self, keywords: Sequence[Keyword], k: int, tau: float, tactics: Tactics, skips: bool) -> None:
        fragment, count, alone = self.fragment, len(keywords), self.fragment.workers == 1
        self._skips, self.is_seeded = skips, False
        self.keywords, self.k = keywords, min(k, max(fragment.vertex_count, 1))
        self.units = units = choose_units(fragment, tau, count)
        shortest = units.length(fragment.min_weight)
        # A superstep a level suits a search that is shallow, or that crosses a border at every level.
        by_levels = not fragment.weighted and (alone or self._edge_cut > 0.05 or units.tau <= _FEW_LEVELS)
        # A step that is much wider than the way to a border would have its labels corrected from there.
        widest = FAR if alone else 1 if by_levels else int(1 / max(self._edge_cut, 1e-9))
        step = max(shortest, min(units.length(self._usual_weight) // 2, units.tau // 8), 1)
        edges = fragment.edge_count * (2 - fragment.directed)
        cheap = min(_CHEAP_ALONE if alone else _CHEAP_TOGETHER, count * edges // 64)
        policy = (
            tactics.share,
            edges,
            edges + ROW_WORK * fragment.vertex_count,
            cheap,
            tactics.preempts,
            widest,
            skips,
        )
        query = (
            self.k,
            units.tau,
            shortest,
            units.scale,
            count,
            count,
            fragment.inner,
            fragment.worker,
            fragment.workers,
            by_levels,
        )
        self.labels.query[0], self.top.bound[0] = query, (FAR, FAR, self.k, 0, 0)
        self.planner.begin(count, step, self._fan_out, policy)
        self.backward.begin(by_levels, offers=tactics.share > 0)

    def unmatched(self) -> list[int]:
        """Return the numbers of the keywords that match nothing in the whole graph."""
        counts = self.labels.marks["matches"][: len(self.keywords)].tolist()
        return [number for number, count in enumerate(counts) if not count]

    def is_searchable(self) -> bool:
        missing = len(self.unmatched())
        return not missing or (missing < len(self.keywords) and self._skips)

    def end(self) -> dict[str, int]:
        """Get ready for the next query, and return this one's counts."""
        labels, backward_edges = self.backward.end(self.keywords)
        rows, forward_edges, candidates, refinements = self.forward.end()
        return {
            "visited": labels + rows,
            "backward_edges": backward_edges,
            "forward_edges": forward_edges,
            "candidates": candidates,
            "refinements": refinements,
        }


def workspace_for(program: pine.Program, fragment: pine.Fragment, keywords: int) -> Workspace:
    """Return the workspace that the program keeps for a view of its fragment."""
    key = "own" if fragment is program.fragment else "both ways"
    if key not in program.kept or program.kept[key].capacity < keywords:
        with program.untimed("Preparing keyword search"):
            program.kept[key] = Workspace(fragment, keywords)
    return program.kept[key]  # type: ignore[no-any-return]
