"""Graph simulation.

Returns, for each node of a small pattern, the vertices that simulate it, in id order. A vertex does if it
meets the node's condition, and for each of the node's edges has an edge to a vertex that simulates the other
end. If some node has no such vertex, the graph does not match, and every list is empty.

Each vertex starts with a bit for every node whose condition it meets, and counts its out-neighbors that
have each bit. When a count falls to 0, it loses the nodes that needed it, and lowers the counts of its
in-neighbors in turn. IncEval does the same for the bits that mirrors lost. So an edge is read at most once
for each node, and a vertex keeps a count for each.

Henzinger, Henzinger and Kopke, "Computing Simulations on Finite and Infinite Graphs", FOCS 1995. Fan et al.,
"Parallelizing Sequential Graph Computations", SIGMOD 2017.
"""

import warnings
from collections.abc import Generator
from typing import Any, NamedTuple

import numpy as np

import pine
from pine.kernels import Worklist, enlist, trailing_zeros

from .pattern import candidates, parents_of

MOST_NODES = 32


class Support(NamedTuple):
    parents: Any  # By node: the nodes with an edge to it.
    counts: Any  # By inner vertex and node: its out-neighbors that have the node, if it needs one that does.
    counted: Any  # By local vertex: its nodes as `counts` has them.
    changed: Worklist


@pine.kernel(inline=True, allocates=False)
def add_to_counts(support: Support, roles: Any, vertex: int, nodes: Any, amount: int) -> None:
    while nodes:
        node = trailing_zeros(nodes)
        if roles[vertex] & support.parents[node]:
            support.counts[vertex, node] += amount
            if not support.counts[vertex, node]:
                drop_parents(support, roles, vertex, node)
        nodes &= nodes - 1


@pine.kernel(inline=True, allocates=False)
def drop_parents(support: Support, roles: Any, vertex: int, node: int) -> None:
    roles[vertex] &= np.uint32(2**32 - 1 - support.parents[node])
    enlist(support.changed, vertex)


@pine.kernel(allocates=False)
def count_support(offsets: Any, neighbors: Any, support: Support, roles: Any) -> None:
    for vertex in range(len(support.counts)):
        needed = 0
        for node, parents in enumerate(support.parents if roles[vertex] else support.parents[:0]):
            needed |= 1 << node if roles[vertex] & parents else 0
        for neighbor in neighbors[offsets[vertex] : offsets[vertex + (needed != 0)]]:
            add_to_counts(support, roles, vertex, np.int64(support.counted[np.uint32(neighbor)]) & needed, 1)
        for node in range(len(support.parents) if needed else 0):
            if needed >> node & 1 and not support.counts[vertex, node]:
                drop_parents(support, roles, vertex, node)


@pine.kernel(allocates=False)
def withdraw(offsets: Any, readers: Any, support: Support, roles: Any, mirrors: Any) -> None:
    """Take what `mirrors` and the changed vertices lost from the counts of their `readers`, and so on."""
    changed = support.changed
    for mirror in mirrors:
        enlist(changed, mirror)
    while changed.length[0]:
        changed.length[0] -= 1
        vertex = changed.vertices[changed.length[0]]
        lost = np.int64(support.counted[vertex] ^ roles[vertex])
        changed.listed[vertex], support.counted[vertex] = False, roles[vertex]
        for reader in readers[offsets[vertex] : offsets[vertex + 1]]:
            if roles[np.uint32(reader)]:
                add_to_counts(support, roles, reader, lost, -1)


class Simulation(pine.Subtask, views=("direction", "relations")):
    """The vertices that simulate each node of a pattern."""

    nodes = pine.Argument(
        dict, minimum=1, maximum=MOST_NODES, help="each node's keyword, or its {attribute: value}, by name"
    )
    edges = pine.Argument(list[list[str]], [], help="the pattern's edges, as pairs of names")
    roles = pine.Variable(np.uint32, "replace")
    support: Support | None = None

    def peval(self) -> None:
        self.parents, own = parents_of(self.nodes, self.edges), self.roles[: self.fragment.inner]
        self.is_met = []
        for node, (name, condition) in enumerate(self.nodes.items()):
            allowed = candidates(self.fragment, name, condition)
            own |= allowed * np.uint32(1 << node)
            self.is_met.append(bool(allowed.any()))

    @pine.phases
    def refine(self) -> Generator[Any, Any, None]:
        """Start counting, now that the mirrors have their first roles."""
        fragment = self.fragment
        counts = np.zeros((fragment.inner, len(self.nodes)), np.int32)
        self.support = Support(self.parents, counts, self.roles.copy(), Worklist.empty(fragment.size))
        count_support(fragment.out_edges.offsets, fragment.out_edges.neighbors, self.support, self.roles)
        self.pending = True
        yield

    def inceval(self, inbox: pine.Inbox) -> None:
        if self.support is not None:
            offsets, readers, _ = self.fragment.reverse_edges
            withdraw(offsets, readers, self.support, self.roles, inbox.roles)

    def assemble(self) -> Any:
        fragment = self.fragment
        kept = np.flatnonzero(self.roles[: fragment.inner])
        return fragment.ids(kept), fragment.order[kept], self.roles[kept], self.is_met

    def combine(self, shares: list[Any]) -> Any:
        own_ids, positions, own_roles, are_met = zip(*shares, strict=True)
        for name, is_met in zip(self.nodes, np.any(are_met, axis=0), strict=True):
            if not is_met:
                text = (
                    f"no vertex meets the condition of the node {name!r}, which is {self.nodes[name]!r:.80}."
                )
                warnings.warn(text, pine.PineWarning, stacklevel=2)
        in_order = np.concatenate(positions).argsort(kind="stable")
        ids = np.concatenate([np.array(own, object) for own in own_ids])[in_order]
        roles = np.concatenate(own_roles)[in_order]
        found = {name: ids[roles >> node & 1 == 1].tolist() for node, name in enumerate(self.nodes)}
        return found if all(found.values()) else {name: [] for name in found}
