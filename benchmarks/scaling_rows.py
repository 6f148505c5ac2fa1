"""The work that `benchmarks.scaling` times, each with an independent answer to check ours against."""

from collections.abc import Callable
from functools import cache, cached_property, partial
from typing import Any, NamedTuple

import numpy as np

import pine
from pine_algorithms.kws import KeywordSearch

from .hard_searches import FREQUENCIES, mesh
from .peers import Peers, Ways, per_vertex
from .racing import CORES, QUERIES, timed_on
from .workloads import ROADS, SciPySearch, open_graph, unrelated_queries

LARGE = "10M edges"


class Work(NamedTuple):
    name: str
    graph: str
    algorithm: str
    queries: list[dict[str, Any]]
    check: Callable[[int, pine.Answer], None]
    networkit: float | None = None
    """Its seconds for a query, on two threads."""
    is_batch: bool = False


@cache
def graph_named(name: str, quick: bool) -> pine.Graph:
    if name == "mesh":
        return mesh(70 if quick else 700)
    return pine.read_graph(ROADS) if name == "roads" else open_graph(name, quick)


class Workloads:
    """Each method makes the row of its name."""

    NAMES = (
        *("pagerank", "triangles", "lcc", "cdlp", "betweenness", "sssp", "bfs", "wcc", "scc", "kcore", "msf"),
        *("roads", "mesh", "weighted", "heavy", "light", "batch"),
    )

    def __init__(self, quick: bool) -> None:
        self._quick, self._graph = quick, partial(graph_named, quick=quick)

    @cached_property
    def _peers(self) -> Peers:
        return Peers(self._graph(LARGE))

    def _beside(self, algorithm: str, ways: Ways, **query: Any) -> Work:
        seconds, expected = _by_networkit(ways)
        return Work(f"`{algorithm}`", LARGE, algorithm, [query], _equals([expected]), seconds)

    def _from_sources(self, name: str, graph: str, algorithm: str, peers: Peers) -> Work:
        sources = peers.random_sources(QUERIES)
        runs = [_by_networkit(getattr(peers, algorithm)(source)) for source in sources]
        seconds, expected = zip(*runs, strict=True)
        queries = [{"source": source} for source in sources.values()]
        return Work(name, graph, algorithm, queries, _equals(expected), float(np.mean(seconds)))

    def pagerank(self) -> Work:
        return self._beside("pagerank", self._peers.pagerank())

    def triangles(self) -> Work:
        return self._beside("triangles", self._peers.triangles())

    def lcc(self) -> Work:
        return self._beside("lcc", self._peers.lcc(), direction="both")

    def cdlp(self) -> Work:
        """NetworKit's label propagation is another algorithm, whose result depends on timing."""
        return Work("`cdlp`", LARGE, "cdlp", [{}], _equals([_propagated(self._graph(LARGE))]))

    def betweenness(self) -> Work:
        """NetworKit draws sources of its own, so igraph gives the answer."""
        sources = list(self._peers.random_sources(8))
        ways = self._peers.betweenness(sources)
        name, check = "`betweenness` from eight sources", _equals([ways["igraph"].run()])
        return Work(name, LARGE, "betweenness", [{"sources": sources}], check, _by_networkit(ways)[0])

    def sssp(self) -> Work:
        return self._from_sources("`sssp`", LARGE, "sssp", self._peers)

    def bfs(self) -> Work:
        return self._from_sources("`bfs`", LARGE, "bfs", self._peers)

    def wcc(self) -> Work:
        return self._beside("wcc", self._peers.wcc())

    def scc(self) -> Work:
        return self._beside("scc", self._peers.scc())

    def kcore(self) -> Work:
        return self._beside("kcore", self._peers.kcore())

    def msf(self) -> Work:
        (seconds, weight), right = _by_networkit(self._peers.msf()), []

        def check(place: int, answer: pine.Answer) -> None:
            if hash(tuple(map(tuple, answer.result["edges"]))) not in right:
                assert self._peers.weight_of_forest(answer) == weight
                right.append(hash(tuple(map(tuple, answer.result["edges"]))))
            assert answer.result["weight"] == weight

        return Work("`msf`", LARGE, "msf", [{}], check, seconds)

    def roads(self) -> Work:
        return self._from_sources("`sssp` on the roads", "roads", "sssp", Peers(self._graph("roads")))

    def _searches(self, name: str, graph: str, queries: list[dict[str, Any]], copies: int = 1) -> Work:
        scipy, checked = SciPySearch(self._graph(graph)), {}
        expected = [
            scipy.search(scipy.matches(query["keywords"]), query.get("k", 10), query.get("tau", 3))
            for query in queries
        ]

        def check(place: int, answer: pine.Answer) -> None:
            if checked.get(place % len(queries)) != answer.result:
                scipy.check(answer.result, expected[place % len(queries)])
                checked[place % len(queries)] = answer.result

        return Work(name, graph, "kws", queries * copies, check, is_batch=copies > 1)

    def mesh(self) -> Work:
        queries = unrelated_queries(self._graph("mesh"), QUERIES, *FREQUENCIES["rare"], tau=float("inf"))
        return self._searches("`kws` on the mesh, rare keywords", "mesh", queries)

    def weighted(self) -> Work:
        queries = KeywordSearch.sample_queries(self._graph("Weighted"), QUERIES)
        return self._searches(
            "`kws` on the weighted graph", "Weighted", [each | {"tau": 250} for each in queries]
        )

    def heavy(self) -> Work:
        queries = unrelated_queries(self._graph("DBLP-like"), QUERIES, 8, (20, 300), k=1000, tau=5)
        return self._searches("`kws` with k = 1,000", "DBLP-like", queries)

    @cached_property
    def _light_queries(self) -> list[dict[str, Any]]:
        return KeywordSearch.sample_queries(self._graph("DBLP-like"), 10 if self._quick else 50)

    def light(self) -> Work:
        return self._searches("A light `kws`", "DBLP-like", self._light_queries)

    def batch(self) -> Work:
        return self._searches("A batch of 1,000 light `kws`", "DBLP-like", self._light_queries, 20)


def _by_networkit(ways: Ways) -> tuple[float, Any]:
    seconds, found = timed_on(CORES, ways["NetworKit"])
    return seconds, ways["NetworKit"].values(found)


def _equals(expected: Any) -> Callable[[int, pine.Answer], None]:
    def check(place: int, answer: pine.Answer) -> None:
        np.testing.assert_allclose(per_vertex(answer), expected[place], rtol=1e-9)

    return check


def _propagated(graph: pine.Graph) -> Any:
    """Return the labels after ten iterations of `cdlp`, by sorting all the votes."""
    (whole,) = graph.fragments()
    offsets, targets, _ = whole.out_edges
    sources, labels = np.repeat(np.arange(whole.size), np.diff(offsets)), np.arange(whole.size)
    voters, voted = np.concatenate([sources, targets]), np.concatenate([targets, sources])
    for _ in range(10):
        votes, counts = np.unique(voted << 31 | labels[voters], return_counts=True)
        vertices, firsts = np.unique(votes >> 31, return_index=True)
        best = np.maximum.reduceat(counts << 31 | ~votes & 2**31 - 1, firsts)
        labels[vertices] = ~best & 2**31 - 1
    return labels
