"""A graph as SciPy, igraph and NetworKit take it, and their ways to each answer.

A peer gets its graph ready-made, outside the clock: transposed, or without direction, loops or weights,
wherever that spares it work. The first peer that a method returns is the oracle.
"""

from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

import pine

from .racing import Contender
from .workloads import as_matrix

DAMPING, ITERATIONS = 0.85, 10
TOLERANCE = 1e-10
"""What igraph's PageRank works to."""
Ways = dict[str, Contender]


class Peers:
    def __init__(self, graph: pine.Graph) -> None:
        import igraph
        import networkit

        self._igraph, self._networkit = igraph, networkit
        (self._whole,) = graph.fragments()
        self._count, self._arcs = self._whole.size, as_matrix(self._whole.out_edges)

    def random_sources(self, count: int) -> dict[int, str]:
        """Return vertices that have an out-edge, with their ids."""
        has_edges = np.flatnonzero(np.diff(self._arcs.indptr))
        sources = np.random.default_rng(0).choice(has_edges, count, replace=False).tolist()
        return dict(zip(sources, self._whole.ids(sources), strict=True))

    @cached_property
    def _both_ways(self) -> Any:
        return as_matrix(self._whole.view(direction="both").out_edges)

    @cached_property
    def _links(self) -> Any:
        return sparse.triu(self._both_ways, 1, format="csr")

    def _for_igraph(self, matrix: Any, directed: bool) -> Any:
        return self._igraph.Graph(self._count, np.stack(matrix.tocoo().coords, 1).astype(np.int64), directed)

    def _for_networkit(self, matrix: Any, directed: bool, weighted: bool = False) -> Any:
        entries, theirs = matrix.tocoo(), self._networkit.Graph(self._count, weighted, directed)
        ends = (entries.row.astype(np.uint64), entries.col.astype(np.uint64))
        theirs.addEdges((entries.data, ends) if weighted else ends)
        return theirs

    @cached_property
    def _igraph_arcs(self) -> Any:
        return self._for_igraph(self._arcs, True)

    @cached_property
    def _igraph_links(self) -> Any:
        return self._for_igraph(self._links, False)

    @cached_property
    def _networkit_arcs(self) -> Any:
        return self._for_networkit(self._arcs, True)

    @cached_property
    def _networkit_weighted(self) -> Any:
        return self._for_networkit(self._arcs, True, weighted=True)

    @cached_property
    def _networkit_links(self) -> Any:
        return self._for_networkit(self._links, False)

    def _directed(self, weighted: bool) -> tuple[list[float] | None, Any]:
        """Return the weights for igraph's graph, and NetworKit's graph."""
        return (
            (self._arcs.data.tolist(), self._networkit_weighted) if weighted else (None, self._networkit_arcs)
        )

    def sssp(self, source: int) -> Ways:
        search = partial(self._networkit.distance.Dijkstra, self._networkit_weighted, source, False)
        return {
            "SciPy": Contender(partial(csgraph.dijkstra, self._arcs, indices=source), np.asarray),
            "NetworKit": Contender(lambda: search().run(), _distances),
        }

    def bfs(self, source: int) -> Ways:
        search = partial(self._networkit.distance.BFS, self._networkit_arcs, source, False)
        return {
            "SciPy": Contender(partial(csgraph.breadth_first_order, self._arcs, source), _depths),
            "NetworKit": Contender(lambda: search().run(), _distances),
        }

    def wcc(self) -> Ways:
        """Asked for weak components, SciPy would transpose its matrix on the clock."""
        find = partial(self._networkit.components.ParallelConnectedComponents, self._networkit_links)
        return {
            "SciPy": _strong_components(self._both_ways),
            "NetworKit": Contender(lambda: find().run(), _components, has_threads=True),
        }

    def scc(self) -> Ways:
        by_igraph = partial(self._igraph.GraphBase.connected_components, self._igraph_arcs, "strong")
        find = partial(self._networkit.components.StronglyConnectedComponents, self._networkit_arcs)
        return {
            "SciPy": _strong_components(self._arcs),
            "igraph": Contender(by_igraph, _firsts),
            "NetworKit": Contender(lambda: find().run(), _components),
        }

    def kcore(self) -> Ways:
        find = partial(self._networkit.centrality.CoreDecomposition, self._networkit_links)
        return {
            "igraph": Contender(self._igraph_links.coreness, np.array),
            "NetworKit": Contender(lambda: find().run(), _scores, has_threads=True),
        }

    def lcc(self) -> Ways:
        """Both ignore direction."""
        find = partial(self._networkit.centrality.LocalClusteringCoefficient, self._networkit_links, True)
        return {
            "igraph": Contender(
                partial(self._igraph_links.transitivity_local_undirected, mode="zero"), np.array
            ),
            "NetworKit": Contender(lambda: find().run(), _scores, has_threads=True),
        }

    def triangles(self) -> Ways:
        """Each counts them fastest for its clustering coefficient."""
        degrees = np.array(self._igraph_links.degree())
        return {
            name: peer._replace(
                values=lambda found, peer=peer: peer.values(found) * degrees * (degrees - 1) / 2
            )
            for name, peer in self.lcc().items()
        }

    def betweenness(self, sources: list[int], weighted: bool = False) -> Ways:
        """NetworKit draws its own sources and weighs their paths otherwise, so it can't be checked."""
        weights, graph = self._directed(weighted)
        find = partial(self._networkit.centrality.EstimateBetweenness, graph, len(sources), False, True)
        return {
            "igraph": Contender(
                partial(self._igraph_arcs.betweenness, sources=sources, weights=weights), np.array
            ),
            "NetworKit": Contender(lambda: find().run(), lambda _: None, has_threads=True),
        }

    def pagerank(self) -> Ways:
        """Ten iterations."""
        degrees, steps = np.diff(self._arcs.indptr), self._arcs.copy()
        steps.data = np.repeat(1 / np.maximum(degrees, 1), degrees)
        steps, dangling = steps.T.tocsr(), np.flatnonzero(degrees == 0)

        def multiply() -> Any:
            ranks = np.full(self._count, 1 / self._count)
            for _ in range(ITERATIONS):
                base = (1 - DAMPING + DAMPING * ranks[dangling].sum()) / self._count
                ranks = steps @ ranks
                ranks *= DAMPING
                ranks += base
            return ranks

        by_networkit = self._ranking(self._networkit_arcs, 0, ITERATIONS)
        return {"SciPy": Contender(multiply, np.asarray), "NetworKit": by_networkit}

    def converged_pagerank(self, weighted: bool = False, seeds: list[int] | None = None) -> Ways:
        weights, graph = self._directed(weighted)
        rank = self._igraph_arcs.personalized_pagerank
        by_igraph = partial(rank, damping=DAMPING, weights=weights, reset_vertices=seeds)
        ways = {"igraph": Contender(by_igraph, np.array, has_threads=True)}
        return ways if seeds else ways | {"NetworKit": self._ranking(graph, TOLERANCE, 1000)}

    def _ranking(self, graph: Any, tolerance: float, iterations: int) -> Contender:
        centrality = self._networkit.centrality

        def rank() -> Any:
            sinks = centrality.SinkHandling.DistributeSinks
            ranking = centrality.PageRank(graph, DAMPING, tolerance, distributeSinks=sinks)
            ranking.norm, ranking.maxIterations = centrality.Norm.L1_NORM, iterations
            return ranking.run()

        return Contender(rank, _scores, has_threads=True)

    def msf(self) -> Ways:
        find = partial(
            self._networkit.graph.KruskalMSF, self._for_networkit(self._links, False, weighted=True)
        )
        return {
            "SciPy": Contender(
                partial(csgraph.minimum_spanning_tree, self._links), lambda found: found.sum()
            ),
            "NetworKit": Contender(
                lambda: find().run(), lambda found: found.getTotalWeight(), has_threads=True
            ),
        }

    def weight_of_forest(self, answer: pine.Answer) -> float:
        """Return its weight, if its edges are the graph's, join what that joins, and have no cycle."""
        ends = tuple(np.array(answer.result["edges"]).astype(int).T)
        weights = self._links[ends]
        forest = sparse.csr_array((weights, ends), self._links.shape)
        trees, parts = (csgraph.connected_components(each, False)[0] for each in (forest, self._links))
        is_right = trees == parts == self._count - len(weights) and weights.all()
        return weights.sum() if is_right and weights.sum() == answer.result["weight"] else np.nan


def per_vertex(answer: pine.Answer) -> Any:
    """Return PINE's values as the peers' are compared."""
    return np.where(answer.result.array < 0, np.inf, answer.result.array)


def _distances(search: Any) -> Any:
    found = np.array(search.getDistances())
    return np.where(found > 1e300, np.inf, found)


def _depths(found: Any) -> Any:
    order, parents = found
    depths = [np.inf] * len(parents)
    depths[order[0]] = 0
    for vertex, parent in zip(order[1:].tolist(), parents[order[1:]].tolist(), strict=True):
        depths[vertex] = depths[parent] + 1
    return np.array(depths)


def _strong_components(matrix: Any) -> Contender:
    find = partial(csgraph.connected_components, matrix, connection="strong")
    return Contender(find, lambda found: _firsts(found[1]))


def _components(found: Any) -> Any:
    return _firsts(found.getPartition().getVector())


def _firsts(components: Any) -> Any:
    """Name each vertex's component by its first vertex."""
    _, firsts, numbers = np.unique(components, return_index=True, return_inverse=True)
    return firsts[numbers]


def _scores(found: Any) -> Any:
    return np.array(found.scores())
