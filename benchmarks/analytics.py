"""Times the analytics beside igraph and NetworKit, and `steiner`: ``python -m benchmarks.analytics``.

The generated graphs are those of `benchmarks.reference`. A time is the median of several whole calls.
PINE's first call, which loads kernels and builds indexes, is shown apart. Every peer gets its graph
ready-made, without direction or loops where the algorithm ignores them, and runs on one thread.
"""

import argparse
import os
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
ROWS = ("scc", "kcore", "triangles", "betweenness", "pagerank", "seeded", "msf")


class Peers:
    """The graph as igraph and NetworKit take it, and their ways to each answer."""

    def __init__(self, graph: pine.Graph) -> None:
        os.environ["OMP_NUM_THREADS"] = "1"  # For igraph's PageRank, which reads it when it is imported.
        import igraph
        import networkit

        networkit.setNumberOfThreads(1)
        self.igraph, self.networkit = igraph, networkit
        (whole,) = graph.fragments()
        self.count = whole.size
        self.arcs, both = (
            sparse.csr_array((edges.weights, edges.neighbors, edges.offsets), (whole.size,) * 2)
            for edges in (whole.out_edges, whole.view(direction="both").out_edges)
        )
        self.links = sparse.triu(both, 1, format="csr")
        self.sources = np.random.default_rng(0).choice(whole.size, SOURCES, replace=False).tolist()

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

    def betweenness(self) -> list[Contender]:
        """NetworKit draws its own sources and weighs their paths otherwise, so it can't be checked."""
        (first, second), find = self.directed, self.networkit.centrality.EstimateBetweenness
        return [
            Contender(partial(first.betweenness, sources=self.sources), np.array),
            Contender(lambda: find(second, SOURCES, False, False).run(), lambda _: None),
        ]

    def pagerank(self) -> list[Contender]:
        (first, second), centrality = self.directed, self.networkit.centrality

        def rank() -> Any:
            sinks = centrality.SinkHandling.DistributeSinks
            ranking = centrality.PageRank(second, DAMPING, TOLERANCE, distributeSinks=sinks)
            ranking.norm = centrality.Norm.L1_NORM
            return ranking.run()

        return [Contender(partial(first.pagerank, damping=DAMPING), np.array), Contender(rank, _scores)]

    def seeded(self) -> list[Contender]:
        rank = partial(self.directed[0].personalized_pagerank, damping=DAMPING, reset_vertices=self.sources)
        return [Contender(rank, np.array)]

    def msf(self) -> list[Contender]:
        entries = self.links.tocoo()
        weighted = self.networkit.Graph(self.count, weighted=True)
        weighted.addEdges((entries.data, (entries.row.astype(np.uint64), entries.col.astype(np.uint64))))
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
        query: dict[str, Any] = {
            "betweenness": {"sources": self.sources},
            "pagerank": {"tolerance": TOLERANCE},
            "seeded": {"tolerance": TOLERANCE, "seeds": self.sources},
        }.get(row, {})
        return Contender(
            partial(session.run, "pagerank" if row == "seeded" else row, **query),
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
    print("| Algorithm | igraph | NetworKit | One worker | Two workers | One against the faster peer "
          "| Two against one | First query, one worker |\n|---|--:|--:|--:|--:|--:|--:|--:|")  # fmt: skip
    with ExitStack() as stack:
        sessions = {name: stack.enter_context(pine.Session(graph, n)) for name, n in (("one", 1), ("two", 2))}
        for row in rows:
            theirs = dict(zip(("igraph", "NetworKit"), getattr(peers, row)(), strict=False))
            ours = {name: peers.pine(session, row) for name, session in sessions.items()}
            turns = dict.fromkeys(theirs, peer_repeats) | dict.fromkeys(ours, 1 + repeats)
            seconds = race(theirs | ours, turns, 10 * TOLERANCE if row in ("pagerank", "seeded") else 0)
            median = {name: statistics.median(times[name in ours :]) for name, times in seconds.items()}
            cells = [_milliseconds(median.get(name)) for name in ("igraph", "NetworKit", "one", "two")]
            cells += [f"{min(map(median.__getitem__, theirs)) / median['one']:.1f}×"]
            cells += [f"{median['one'] / median['two']:.2f}×", _milliseconds(seconds["one"][0])]
            name = "`pagerank` with `seeds`" if row == "seeded" else f"`{row}`"
            print(f"| {name} | {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="use tiny graphs and few queries")
    parser.add_argument("--graphs", nargs="+", choices=[*SKEWS, "steiner"], default=[*SKEWS, "steiner"])
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=ROWS)
    parser.add_argument("--repeats", type=int, default=3, help="how often PINE is timed")
    parser.add_argument("--peer-repeats", type=int, default=3, help="how often each peer is")
    options = parser.parse_args()
    repeats = (1, 1) if options.quick else (options.repeats, options.peer_repeats)
    for name in options.graphs:
        if name in SKEWS:
            graph = generated(5_000 if options.quick else 1_000_000, *SKEWS[name])
            compare(f"Generated, {name}", graph, options.rows, *repeats)
        else:
            time_steiner(options.quick)


if __name__ == "__main__":
    main()
