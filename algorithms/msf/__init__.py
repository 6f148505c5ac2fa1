"""A minimum spanning forest.

Returns ``{"weight": ..., "edges": [[id, id], ...]}``, with the edges and the two ends of each in id order.
Direction and loops are ignored. Of equal weights, the edge that is first in id order counts as lighter,
which leaves only one such forest.

In each round, every tree takes the lightest edge that leaves it, so the trees at least halve. A tree is
named by its root's position, and since the root may be anywhere, it is reached by messages to positions.
The workers offer it their lightest edges, it hooks itself to the tree across the best, pointer jumping
finds the new root, and the workers are told. A worker keeps four bytes for each vertex of the whole graph.

Borůvka, "O jistém problému minimálním", 1926. Chung and Condon, "Parallel Implementation of Borůvka's
Minimum Spanning Tree Algorithm", IPPS 1996.
"""

import functools
from collections.abc import Generator
from typing import Any

import numpy as np

import pine

from .lightest import NO_EDGE, Lightest, Vertices, find_lightest, keep_lightest, number_trees
from .listing import list_forest, pack_ids, unpack_ids


class SpanningForest(pine.Subtask, views={"direction": "both", "relations": ..., "weight": ...}):
    """The lightest set of edges that joins all that the graph joins."""

    tree = pine.Variable(np.int32, "replace")
    offers = pine.Messages(across=np.int32, weight=float, ends=np.int64, worker=np.int32, place=np.int32)
    asks = pine.Messages(child=np.int32)
    answers = pine.Messages(grandparent=np.int32)
    renames = pine.Messages(tree=np.int32)

    @pine.phases
    def join_trees(self) -> Generator[Any, Any, None]:
        fragment = self.fragment
        self.order = fragment.order.astype(np.int32)
        self.tree[:] = self.order
        self.parent = self.order[: fragment.inner].copy()
        # A root's lightest edge stays here once it has hooked itself by it.
        self.weight, self.ends = np.full(fragment.inner, np.inf), np.full(fragment.inner, NO_EDGE)
        roots, place = self.parent.copy(), np.arange(fragment.inner, dtype=np.int32)
        floor, places = np.zeros(fragment.inner), np.zeros(fragment.vertex_count, np.int32)
        best = np.empty(fragment.inner, np.int32)
        while True:
            count = len(roots)
            lightest = Lightest(roots.copy(), np.full(count, np.inf), np.full(count, NO_EDGE))
            find_lightest(
                self.threads,
                fragment.out_edges,
                Vertices(self.order, self.tree, place, floor, best),
                lightest,
            )
            self.offers.to_positions(
                roots, **lightest._asdict(), worker=fragment.worker, place=np.arange(count)
            )
            offers = yield self.offers
            if not (yield pine.reduce(self.hook(offers), "sum")):
                return
            self.rename(offers)
            renames = yield self.renames
            roots[renames["vertex"]] = renames["tree"]
            self.tree[: fragment.inner] = roots[place]
            roots = roots[: number_trees(roots, places)]
            place = places.take(self.tree[: fragment.inner])
            yield

    def hook(self, offers: Any) -> int:
        """Hook each root by its best offer and count them. Pointer jumping follows, in `inceval`."""
        has_hooked = np.zeros(self.fragment.inner, bool)
        keep_lightest(offers, self.parent, self.weight, self.ends, has_hooked)
        hooked = np.flatnonzero(has_hooked)
        self.ask(hooked)
        return len(hooked)

    def ask(self, children: Any) -> None:
        self.asks.to_positions(self.parent[children], child=self.order[children])

    def rename(self, offers: Any) -> None:
        roots = np.flatnonzero(self.parent == self.order[: self.fragment.inner])
        self.weight[roots], self.ends[roots] = np.inf, NO_EDGE
        records = np.empty(len(offers), self.renames.dtype)
        records["vertex"], records["tree"] = offers["place"], self.parent[offers["vertex"]]
        self.renames.to_workers(offers["worker"], records)

    def inceval(self, inbox: pine.Inbox) -> None:
        if len(inbox.answers):
            children, grandparents = inbox.answers["vertex"], inbox.answers["grandparent"]
            has_moved = grandparents != self.parent[children]
            self.parent[children] = grandparents
            self.ask(children[has_moved])
        if len(inbox.asks):
            asked, children = inbox.asks["vertex"], inbox.asks["child"]
            # Two trees that took the same edge point at each other. The first becomes the root.
            pairs = np.flatnonzero(self.parent[asked] == children)
            roots = asked[pairs[self.order[asked[pairs]] < children[pairs]]]
            self.parent[roots] = self.order[roots]
            self.answers.to_positions(children, grandparent=self.parent[asked])

    def assemble(self) -> Any:
        fragment, taken = self.fragment, self.ends != NO_EDGE
        ids = (self.order[: fragment.inner], pack_ids(fragment)) if fragment.workers > 1 else None
        return self.ends[taken], self.weight[taken], ids

    def combine(self, shares: list[Any]) -> Any:
        ends, weights, packs = zip(*shares, strict=True)
        forest = functools.partial(list_forest, np.concatenate(ends), np.concatenate(weights))
        if self.fragment.workers == 1:  # Texts that are made in their final order are quicker to list.
            return forest(self.fragment.ids, self.fragment.integer_weights)
        return functools.partial(forest, functools.partial(unpack_ids, packs), self.fragment.integer_weights)
