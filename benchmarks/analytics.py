"""Times the analytics beside igraph and NetworKit, and `steiner`: ``python -m benchmarks.analytics``.

The generated graphs are those of `benchmarks.reference`. A time is the median of several whole calls.
PINE's first call, which loads kernels and builds indexes, is shown apart. Every peer gets its graph
ready-made, without direction or loops where the algorithm ignores them. All are timed on one thread and on
two, but for igraph, which has threads only in its PageRank.
"""

import argparse
import statistics
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

import pine

from .reference import DAMPING, SKEWS, Contender, _firsts, _milliseconds, generated
from .steiner import time_steiner

SOURCES, TOLERANCE = 4, 1e-10
"""The second is what igraph's PageRank works to."""
ROWS = {
    "scc": "`scc`",
    "kcore": "`kcore`",
    "triangles": "`triangles`",
    "betweenness": "`betweenness`",
    "weighted_betweenness": "`betweenness`, weighted",
    "pagerank": "`pagerank`",
    "weighted_pagerank": "`pagerank`, weighted",
    "seeded_pagerank": "`pagerank` with `seeds`",
    "msf": "`msf`",
}
PEERS = ("igraph", "NetworKit")
SHAPES = {"PINE": (1, 1), "PINE, two threads": (1, 2), "PINE, two workers": (2, 1)}
"""Workers, and threads for each."""


class Peers:
    """The graph as igraph and NetworKit take it, and their ways to each answer."""

    def __init__(self, graph: pine.Graph) -> None:
        import igraph
        import networkit
        from threadpoolctl import ThreadpoolController

        self.openmp = ThreadpoolController().select(user_api="openmp")  # Each peer brings its own.
        self.igraph, self.networkit = igraph, networkit
        (whole,) = graph.fragments()
        self.count = whole.size
        self.arcs, both = (
            sparse.csr_array((edges.weights, edges.neighbors, edges.offsets), (whole.size,) * 2)
            for edges in (whole.out_edges, whole.view(direction="both").out_edges)
        )
        self.links = sparse.triu(both, 1, format="csr")
        self.sources = np.random.default_rng(0).choice(whole.size, SOURCES, replace=False).tolist()

    def on_threads(self, contender: Contender, threads: int) -> Contender:
        def run() -> Any:
            with self.openmp.limit(limits=threads):
                return contender.run()

        return contender._replace(run=run)

    def _weighted(self, matrix: Any, directed: bool) -> Any:
        entries, theirs = matrix.tocoo(), self.networkit.Graph(self.count, weighted=True, directed=directed)
        theirs.addEdges((entries.data, (entries.row.astype(np.uint64), entries.col.astype(np.uint64))))
        return theirs

    @cached_property
    def weighted(self) -> tuple[list[float], Any]:
        """The weights for igraph's directed graph, and NetworKit's graph with them."""
        return self.arcs.data.tolist(), self._weighted(self.arcs, True)

    def _both(self, matrix: Any, directed: bool) -> tuple[Any, Any]:
        entries = matrix.tocoo()
        ends = (entries.row.astype(np.uint64), entries.col.astype(np.uint64))
        theirs = self.networkit.Graph(self.count, directed=directed)
        theirs.addEdges(ends)
        return self.igraph.Graph(self.count, np.stack(ends, 1).astype(np.int64), directed), theirs

    @cached_property
    def directed(self) -> tuple[Any, Any]:
        return self._both(self.arcs, True)

    @cached_property
    def undirected(self) -> tuple[Any, Any]:
        return self._both(self.links, False)

    def scc(self) -> list[Contender]:
        (first, second), find = self.directed, self.networkit.components.StronglyConnectedComponents
        return [
            Contender(partial(self.igraph.GraphBase.connected_components, first, "strong"), _firsts),
            Contender(lambda: find(second).run(), lambda found: _firsts(found.getPartition().getVector())),
        ]

    def kcore(self) -> list[Contender]:
        (first, second), find = self.undirected, self.networkit.centrality.CoreDecomposition
        return [Contender(first.coreness, np.array), Contender(lambda: find(second).run(), _scores)]

    def triangles(self) -> list[Contender]:
        """Each counts them fastest for its clustering coefficient."""
        (first, second), find = self.undirected, self.networkit.centrality.LocalClusteringCoefficient
        degrees = np.array(first.degree())
        pairs = degrees * (degrees - 1) / 2
        return [
            Contender(partial(first.transitivity_local_undirected, mode="zero"), lambda found: found * pairs),
            Contender(lambda: find(second, True).run(), lambda found: _scores(found) * pairs),
        ]

    def betweenness(self, weighted: bool = False) -> list[Contender]:
        """NetworKit draws its own sources and weighs their paths otherwise, so it can't be checked."""
        weights, second = self.weighted if weighted else (None, self.directed[1])
        find = self.networkit.centrality.EstimateBetweenness
        return [
            Contender(partial(self.directed[0].betweenness, sources=self.sources, weights=weights), np.array),
            Contender(lambda: find(second, SOURCES, False, True).run(), lambda _: None),
        ]

    def weighted_betweenness(self) -> list[Contender]:
        return self.betweenness(weighted=True)

    def pagerank(self, weighted: bool = False) -> list[Contender]:
        weights, second = self.weighted if weighted else (None, self.directed[1])
        centrality = self.networkit.centrality

        def rank() -> Any:
            sinks = centrality.SinkHandling.DistributeSinks
            ranking = centrality.PageRank(second, DAMPING, TOLERANCE, distributeSinks=sinks)
            ranking.norm = centrality.Norm.L1_NORM
            return ranking.run()

        first = partial(self.directed[0].pagerank, damping=DAMPING, weights=weights)
        return [Contender(first, np.array), Contender(rank, _scores)]

    def weighted_pagerank(self) -> list[Contender]:
        return self.pagerank(weighted=True)

    def seeded_pagerank(self) -> list[Contender]:
        rank = partial(self.directed[0].personalized_pagerank, damping=DAMPING, reset_vertices=self.sources)
        return [Contender(rank, np.array)]

    def msf(self) -> list[Contender]:
        entries, weighted = self.links.tocoo(), self._weighted(self.links, False)
        span = partial(self.undirected[0].spanning_tree, entries.data.tolist(), return_tree=False)
        return [
            Contender(span, lambda found: entries.data[found].sum()),
            Contender(lambda: self.networkit.graph.KruskalMSF(weighted).run(), lambda f: f.getTotalWeight()),
        ]

    def weight_of_forest(self, answer: pine.Answer) -> float:
        """Return its weight, if its edges are the graph's, join what that joins, and have no cycle."""
        ends = tuple(np.array(answer.result["edges"]).astype(int).T)
        weights = self.links[ends]
        forest = sparse.csr_array((weights, ends), self.links.shape)
        trees, parts = (csgraph.connected_components(each, False)[0] for each in (forest, self.links))
        is_right = trees == parts == self.count - len(weights) and weights.all()
        return weights.sum() if is_right and weights.sum() == answer.result["weight"] else np.nan

    def pine(self, session: pine.Session, row: str) -> Contender:
        variant, _, algorithm = row.rpartition("_")
        options: dict[str, Any] = {
            "betweenness": {"sources": self.sources},
            "pagerank": {"tolerance": TOLERANCE},
            "weighted": {"weighted": True},
            "seeded": {"seeds": self.sources},
        }
        return Contender(
            partial(session.run, algorithm, **options.get(algorithm, {}), **options.get(variant, {})),
            self.weight_of_forest if row == "msf" else lambda answer: answer.result.array,
        )


def _scores(found: Any) -> Any:
    return np.array(found.scores())


def timed(run: Callable[[], Any]) -> tuple[float, Any]:
    started = time.perf_counter()
    found = run()
    return time.perf_counter() - started, found


def race(contenders: dict[str, Contender], repeats: dict[str, int], slack: float) -> dict[str, list[float]]:
    """Return each one's seconds, after checking its answers against the first one's. They take turns."""
    seconds: dict[str, list[float]] = {name: [] for name in contenders}
    expected = None
    for turn in range(max(repeats.values())):
        for name in [name for name in contenders if turn < repeats[name]]:
            spent, found = timed(contenders[name].run)
            seconds[name].append(spent)
            values, found = contenders[name].values(found), None
            expected = values if expected is None else expected
            if values is not None:
                np.testing.assert_allclose(values, expected, 1e-9, slack, err_msg=f"{name} is wrong")
    return seconds


def compare(title: str, graph: pine.Graph, rows: list[str], repeats: int, peer_repeats: int) -> None:
    peers = Peers(graph)
    print(f"\n### {title}: {graph.vertex_count:,} vertices, {graph.edge_count:,} edges\n")
    columns = ["igraph", "igraph, two threads", "NetworKit", "NetworKit, two threads", *SHAPES]
    print(f"| Algorithm | {' | '.join(columns)} | Against the faster peer: one core, two | First query |")
    print(f"|---|{'--:|' * (len(columns) + 2)}")
    with ExitStack() as stack:
        sessions = {
            name: stack.enter_context(pine.Session(graph, workers, threads=threads))
            for name, (workers, threads) in SHAPES.items()
        }
        for row in rows:
            theirs = {}
            for name, contender in zip(PEERS, getattr(peers, row)(), strict=False):
                theirs[name] = peers.on_threads(contender, 1)
                if name == "NetworKit" or "pagerank" in row:
                    theirs[f"{name}, two threads"] = peers.on_threads(contender, 2)
            ours = {name: peers.pine(session, row) for name, session in sessions.items()}
            turns = dict.fromkeys(theirs, peer_repeats) | dict.fromkeys(ours, 1 + repeats)
            seconds = race(theirs | ours, turns, 10 * TOLERANCE if "pagerank" in row else 0)
            median = {name: statistics.median(times[name in ours :]) for name, times in seconds.items()}
            on_one = min(median[name] for name in PEERS if name in median) / median["PINE"]
            on_two = min(median[name] for name in theirs) / median["PINE, two threads"]
            cells = [_milliseconds(median.get(name)) for name in columns]
            cells += [f"{on_one:.1f}×, {on_two:.1f}×", _milliseconds(seconds["PINE"][0])]
            print(f"| {ROWS[row]} | {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="use tiny graphs and few queries")
    parser.add_argument("--graphs", nargs="+", choices=[*SKEWS, "steiner"], default=[*SKEWS, "steiner"])
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    parser.add_argument("--repeats", type=int, default=3, help="how often PINE is timed")
    parser.add_argument("--peer-repeats", type=int, default=3, help="how often each peer is")
    parser.add_argument("--vertices", type=int, default=1_000_000, help="of the generated graphs")
    options = parser.parse_args()
    repeats = (1, 1) if options.quick else (options.repeats, options.peer_repeats)
    for name in options.graphs:
        if name in SKEWS:
            graph = generated(5_000 if options.quick else options.vertices, *SKEWS[name])
            compare(f"Generated, {name}", graph, options.rows, *repeats)
        else:
            time_steiner(options.quick)


if __name__ == "__main__":
    main()
