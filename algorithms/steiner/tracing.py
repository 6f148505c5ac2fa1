"""Follows states back to their matches, and makes the result of the edges on the way."""

from collections.abc import Mapping, Sequence
from itertools import chain, pairwise
from typing import Any

import numpy as np

import pine
from pine.kernels import Pile, append, bind, reserve, trailing_zeros

from .distances import Distances
from .states import States, find_state

NO_EDGE = -1
STEP = np.dtype([("vertex", np.int64), ("edge", np.int64)])


@pine.kernel(inline=True, allocates=False)
def add_task(tasks: Pile, vertex: int, keywords: int) -> None:
    task = tasks.items[append(tasks)]
    task["vertex"], task["keywords"] = vertex, keywords


@pine.kernel(allocates=False)
def follow(
    edges: pine.Edges,
    order: Any,
    distance: Any,
    tasks: Pile,
    abroad: Pile,
    steps: Pile,
    states: Any,
    buckets: Any,
    inner: int,
    arrived: Any,
    taken: Any,
) -> None:
    """Join each task's vertex to its keywords: by their state, or to a single one by a shortest path."""
    while tasks.length[0] or taken[0] < len(arrived):
        reserve(tasks, 2)
        reserve(abroad, 1)
        reserve(steps, 1)
        if tasks.length[0]:
            tasks.length[0] -= 1
            task = tasks.items[tasks.length[0]]
        else:
            task, taken[0] = arrived[taken[0]], taken[0] + 1
        vertex, keywords, via, chosen = int(task["vertex"]), int(task["keywords"]), NO_EDGE, NO_EDGE
        if keywords & keywords - 1:
            via = states[find_state(states, buckets, vertex, keywords)]["via"]
            if via < 0:
                add_task(tasks, vertex, -via)
                add_task(tasks, vertex, keywords + via)
                continue
        keyword = trailing_zeros(keywords)
        for edge in range(edges.offsets[vertex], edges.offsets[vertex + 1] if keywords else 0):
            neighbor = edges.neighbors[edge]
            is_tight = distance[neighbor, keyword] + edges.weights[edge] == distance[vertex, keyword]
            is_first = chosen == NO_EDGE or order[neighbor] < order[edges.neighbors[chosen]]
            if order[neighbor] == via or (via < 0 and is_tight and is_first):
                chosen = edge
        step = steps.items[append(steps)]
        step["vertex"], step["edge"] = vertex, chosen
        if chosen != NO_EDGE:
            neighbor = edges.neighbors[chosen]
            add_task(tasks if neighbor < inner else abroad, neighbor, keywords)


class Tracing(pine.Subtask):
    """Leaves in `steps` this worker's vertices of the tree, each with the edge that was taken from it."""

    tasks = pine.Messages(keywords=np.int32)

    def setup(self) -> None:
        self.steps, self.stack, self.abroad = Pile(STEP), Pile(self.tasks.dtype), Pile(self.tasks.dtype)

    def start(self, position: int, keywords: int) -> None:
        (vertex,) = self.fragment.locate(position)
        if 0 <= vertex < self.fragment.inner:
            self.tasks.to_owners(vertex, keywords=keywords)

    def inceval(self, inbox: pine.Inbox) -> None:
        fragment, table = self.fragment, self.subtask(States).table
        ground = self.program.edges, fragment.order, self.subtask(Distances).distance
        bind(follow, *ground, self.stack, self.abroad, self.steps)(
            table.states.items, table.buckets, fragment.inner, inbox.tasks.copy(), np.zeros(1, np.int64)
        )
        self.tasks.to_owners(self.abroad.filled["vertex"], keywords=self.abroad.filled["keywords"])
        self.abroad.length[0] = 0

    @property
    def vertices(self) -> Any:
        return np.unique(self.steps.filled["vertex"])

    @property
    def taken(self) -> Any:
        return self.steps.filled[self.steps.filled["edge"] != NO_EDGE]

    def share(self) -> list[Any]:
        """Return the vertices' ids, positions and matches, and the edges' two positions and weights."""
        fragment, vertices, taken = self.fragment, self.vertices, self.taken
        _, neighbors, weights = fragment.out_edges
        is_match = self.subtask(Distances).distance[vertices] == 0
        ends = fragment.order[taken["vertex"]], fragment.order[neighbors[taken["edge"]]]
        return [fragment.ids(vertices), fragment.order[vertices], is_match, *ends, weights[taken["edge"]]]


def draw_tree(shares: Sequence[Any], names: Mapping[str, int]) -> tuple[dict[str, Any], dict[str, list[str]]]:
    """Return the result, and the path to each keyword from a match of the first.

    Short of the optimum, branches may overlap or reach a keyword twice. Only these paths are kept.
    """
    own_ids, *columns = zip(*shares, strict=True)
    positions, is_match, tails, heads, weights = map(np.concatenate, columns)
    ids = dict(zip(positions.tolist(), chain(*own_ids), strict=True))
    around: dict[int, dict[int, float]] = {position: {} for position in ids}
    for tail, head, weight in zip(tails.tolist(), heads.tolist(), weights.tolist(), strict=True):
        around[tail][head] = around[head][tail] = weight
    ends = {name: int(positions[is_match[:, keyword]].min()) for name, keyword in names.items()}
    reached = [next(iter(ends.values()))]
    parents = {reached[0]: reached[0]}
    for vertex in reached:
        new = sorted(neighbor for neighbor in around[vertex] if neighbor not in parents)
        parents |= dict.fromkeys(new, vertex)
        reached += new
    paths = {name: [end] for name, end in ends.items()}
    for path in paths.values():
        while path[-1] != reached[0]:
            path.append(parents[path[-1]])
    edges = sorted({(min(step), max(step)) for path in paths.values() for step in pairwise(path)})
    result = {"weight": sum(around[u][v] for u, v in edges), "edges": [[ids[u], ids[v]] for u, v in edges]}
    return result, {name: [ids[vertex] for vertex in reversed(path)] for name, path in paths.items()}
