"""Times the reference algorithms beside SciPy and NetworKit: ``python -m benchmarks.reference``.

The graphs have 1M vertices and 10M edges with weights from 1 to 100: one with power-law degrees, and one
uniform. A time is the median of several whole calls, after a first one that loads kernels and builds
indexes. Every peer gets its graph ready-made and runs on one thread. Every answer is checked.
"""

import argparse
import importlib.util
import statistics
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

import pine

ROADS = Path(__file__).resolve().parents[2] / "shared" / "data" / "road-bremen"
ALGORITHMS = ("sssp", "bfs", "wcc", "pagerank")
SKEWS = {"power-law": (0.5, 0.8), "uniform": (0, 0)}
DAMPING, ITERATIONS = 0.85, 10


class Contender(NamedTuple):
    run: Callable[[], Any]
    """What is timed."""
    values: Callable[[Any], Any]
    """Turns what `run` returned into a number for each vertex."""


class SciPy:
    """The oracle, and the peer that the ratios refer to."""

    def __init__(self, graph: pine.Graph) -> None:
        (whole,) = graph.fragments()
        offsets, neighbors, weights = whole.out_edges
        self.matrix = sparse.csr_array((weights, neighbors, offsets.astype(np.int32)), (whole.size,) * 2)
        self.degrees = np.diff(offsets)
        self.source = int(self.degrees.argmax())
        (self.source_id,) = whole.ids([self.source])
        steps = self.matrix.copy()
        steps.data = np.repeat(1 / np.maximum(self.degrees, 1), self.degrees)
        self.steps, self.dangling = steps.T.tocsr(), np.flatnonzero(self.degrees == 0)

    def contender(self, algorithm: str) -> Contender:
        matrix, source = self.matrix, self.source
        return {
            "sssp": Contender(partial(csgraph.dijkstra, matrix, indices=source), np.asarray),
            "bfs": Contender(partial(csgraph.breadth_first_order, matrix, source), self._depths),
            "wcc": Contender(partial(csgraph.connected_components, matrix), lambda found: _firsts(found[1])),
            "pagerank": Contender(self._pagerank, np.asarray),
        }[algorithm]

    def _depths(self, found: Any) -> Any:
        order, parents = found
        depths, below = np.full(len(parents), np.inf), order[1:]
        depths[self.source] = 0
        while len(below):
            depths[below] = depths[parents[below]] + 1
            below = below[np.isinf(depths[below])]
        return depths

    def _pagerank(self) -> Any:
        count = len(self.degrees)
        ranks = np.full(count, 1 / count)
        for _ in range(ITERATIONS):
            base = (1 - DAMPING + DAMPING * ranks[self.dangling].sum()) / count
            ranks = self.steps @ ranks
            ranks *= DAMPING
            ranks += base
        return ranks


class NetworKit:
    def __init__(self, scipy: SciPy) -> None:
        import networkit

        networkit.setNumberOfThreads(1)
        entries, self.source, self.library = scipy.matrix.tocoo(), scipy.source, networkit
        ends = (entries.row.astype(np.uint64), entries.col.astype(np.uint64))
        self.weighted = networkit.Graph(entries.shape[0], weighted=True, directed=True)
        self.weighted.addEdges((entries.data, ends))
        self.unweighted = networkit.graphtools.toUnweighted(self.weighted)

    def contender(self, algorithm: str) -> Contender:
        distance, components = self.library.distance, self.library.components

        def distances(search: Any) -> Any:
            found = np.array(search.getDistances())
            return np.where(found > 1e300, np.inf, found)

        return {
            "sssp": Contender(lambda: distance.Dijkstra(self.weighted, self.source, False).run(), distances),
            "bfs": Contender(lambda: distance.BFS(self.unweighted, self.source, False).run(), distances),
            "wcc": Contender(
                lambda: components.WeaklyConnectedComponents(self.unweighted).run(),
                lambda found: _firsts(np.array(found.getPartition().getVector())),
            ),
            "pagerank": Contender(self._pagerank, lambda found: np.array(found.scores())),
        }[algorithm]

    def _pagerank(self) -> Any:
        centrality = self.library.centrality
        sinks = centrality.SinkHandling.DistributeSinks
        ranking = centrality.PageRank(self.unweighted, DAMPING, tol=0, distributeSinks=sinks)
        ranking.maxIterations = ITERATIONS
        return ranking.run()


def _firsts(components: Any) -> Any:
    """Name each vertex's component by its first vertex."""
    _, firsts, numbers = np.unique(components, return_index=True, return_inverse=True)
    return firsts[numbers]


def pine_contender(session: pine.Session, algorithm: str, source: str) -> Contender:
    query = {"source": source} if algorithm in ("sssp", "bfs") else {}
    return Contender(
        partial(session.run, algorithm, **query),
        lambda answer: np.where(answer.result.array < 0, np.inf, answer.result.array),
    )


def race(contenders: dict[str, Contender], repeats: int) -> dict[str, list[float]]:
    """Return each one's seconds. They take turns, so a slow spell of the machine falls on all alike."""
    seconds: dict[str, list[float]] = {name: [] for name in contenders}
    expected = None
    for _ in range(1 + repeats):
        for name, (run, values) in contenders.items():
            started = time.perf_counter()
            found = run()
            seconds[name].append(time.perf_counter() - started)
            expected = values(found) if expected is None else expected
            np.testing.assert_allclose(values(found), expected, rtol=1e-9, err_msg=f"{name} is wrong")
    return seconds


def compare(title: str, graph: pine.Graph, algorithms: Sequence[str], repeats: int, networkit: bool) -> None:
    scipy = SciPy(graph)
    peers = {"SciPy": scipy} | ({"NetworKit": NetworKit(scipy)} if networkit else {})
    print(f"\n### {title}: {graph.vertex_count:,} vertices, {graph.edge_count:,} edges\n")
    print("| Algorithm | SciPy | NetworKit | One worker | Two workers | One against SciPy | Two against one "
          "| First query, one worker |")  # fmt: skip
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    with ExitStack() as stack:
        sessions = {
            name: stack.enter_context(pine.Session(graph, n, threads=1))
            for name, n in (("one", 1), ("two", 2))
        }
        for algorithm in algorithms:
            contenders = {name: peer.contender(algorithm) for name, peer in peers.items()}
            for name, session in sessions.items():
                contenders[name] = pine_contender(session, algorithm, scipy.source_id)
            seconds = race(contenders, repeats)
            median = {name: statistics.median(times[1:]) for name, times in seconds.items()}
            cells = [_milliseconds(median.get(name)) for name in ("SciPy", "NetworKit", "one", "two")]
            cells += [f"{median['SciPy'] / median['one']:.1f}×", f"{median['one'] / median['two']:.2f}×"]
            print(f"| `{algorithm}` | {' | '.join(cells)} | {_milliseconds(seconds['one'][0])} |", flush=True)


def _milliseconds(seconds: float | None) -> str:
    return "–" if seconds is None else f"{seconds * 1000:,.{int(seconds < 0.1)}f} ms"


def generated(vertices: int, source_skew: float, target_skew: float) -> pine.Graph:
    skews = {"source_skew": source_skew, "target_skew": target_skew}
    return pine.read_graph(
        generate={"vertices": vertices, "edges": 10 * vertices, "weights": [1, 100], **skews}
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="use tiny graphs")
    parser.add_argument("--graphs", nargs="+", choices=[*SKEWS, "roads"], default=[*SKEWS, "roads"])
    parser.add_argument("--without-networkit", action="store_true", help="leave out the slowest peer")
    options = parser.parse_args()
    networkit = not options.without_networkit and importlib.util.find_spec("networkit") is not None
    with pine.Session(generated(100, 0, 0)) as session:  # So that no first query includes compiling.
        for algorithm in ALGORITHMS:
            pine_contender(session, algorithm, "0").run()
    for name in options.graphs:
        if name in SKEWS:
            graph = generated(5_000 if options.quick else 1_000_000, *SKEWS[name])
            compare(f"Generated, {name}", graph, ALGORITHMS, 1 if options.quick else 3, networkit)
        elif ROADS.is_dir():
            roads = pine.read_graph(next(ROADS.glob("*.gr*")))
            compare("Roads of Bremen", roads, ["sssp"], 1 if options.quick else 25, networkit)


if __name__ == "__main__":
    main()
