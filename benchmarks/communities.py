"""Times `leiden` beside igraph's and NetworKit's Leiden: ``python -m benchmarks.communities``.

A time is the median of whole calls, after PINE's first one, which loads kernels. Every peer gets its graph
ready-made. igraph runs two iterations and has no threads. NetworKit's `ParallelLeiden` has its defaults, and
as many threads as PINE. Each modularity is igraph's measure of the communities that were returned. PINE's
must be connected, the same in every run, as good as it reports, and no more than 0.005 below igraph's.
"""

import argparse
import random
import statistics
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

import pine

from .racing import PATIENCE, milliseconds, timed
from .workloads import DATA, generated

SLACK = 0.005
REAL = ("fb15k-237/triples.tsv.gz", "films/triples.tsv.gz", "road-bremen/bremen_dist.gr.gz")
KINDS = ("planted", "mesh", "power-law", "real")
EDGES = (250_000, 10_000_000)


def _undirected(count: int, sources: Any, targets: Any) -> pine.Graph:
    matrix = sparse.coo_array((np.ones(len(sources)), (sources, targets)), (count, count))
    return pine.read_graph(matrix, directed=False)


def planted(edges: int) -> pine.Graph:
    """Return scattered communities of 20 to 2,000 vertices, which 30% of the edges leave."""
    count, draws = edges // 10, np.random.default_rng(0)
    sizes = np.exp(draws.uniform(np.log(20), np.log(min(2000, count // 10)), count // 20)).astype(int)
    bounds = np.append(0, sizes.cumsum()).clip(max=count)
    sources = draws.integers(count, size=edges)
    own = bounds.searchsorted(sources, "right")
    leaves = draws.random(edges) < 0.3
    targets = np.where(
        leaves, draws.integers(count, size=edges), draws.integers(bounds[own - 1], bounds[own])
    )
    return _undirected(count, *draws.permutation(count)[[sources, targets]])


def mesh(edges: int) -> pine.Graph:
    side = round((edges / 2) ** 0.5)
    grid = np.arange(side * side).reshape(side, side)
    return _undirected(grid.size, np.append(grid[1:], grid[:, 1:]), np.append(grid[:-1], grid[:, :-1]))


def power_law(edges: int) -> pine.Graph:
    """Return a graph with hubs and no communities, where the search for them is longest."""
    return generated(edges // 10, "power-law")


def graphs(kinds: list[str], sizes: list[int]) -> Iterator[tuple[str, pine.Graph]]:
    makers = {"planted": planted, "mesh": mesh, "power-law": power_law}
    for kind in kinds:
        if kind in makers:
            yield from ((kind.capitalize(), makers[kind](edges)) for edges in sizes)
        elif DATA.is_dir():
            yield from ((name.partition("/")[0], pine.read_graph(DATA / name)) for name in REAL)


class Peers:
    """The graph as igraph and NetworKit take it: without direction or weights."""

    def __init__(self, graph: pine.Graph) -> None:
        import igraph

        (whole,) = graph.fragments()
        offsets, neighbors, _ = whole.view(direction="both").out_edges
        ends = np.stack([np.repeat(np.arange(whole.size), np.diff(offsets)), neighbors])
        self.ends = np.ascontiguousarray(ends[:, ends[0] <= ends[1]])
        self.graph = igraph.Graph(whole.size, self.ends.T)

    def igraph(self) -> Any:
        random.seed(0)  # It draws from Python's generator.
        return self.graph.community_leiden("modularity", n_iterations=2)

    def networkit(self) -> Callable[[int], Any]:
        """Return a function of the number of threads."""
        import networkit

        graph = networkit.Graph(self.graph.vcount())
        graph.addEdges(tuple(self.ends.astype(np.uint64)))

        def run(threads: int) -> Any:
            networkit.setNumberOfThreads(threads)
            return networkit.community.ParallelLeiden(graph).run()

        return run

    def modularity(self, communities: Any) -> float:
        return self.graph.modularity(np.unique(communities, return_inverse=True)[1].tolist())

    def check(self, answers: list[pine.Answer]) -> float:
        """Return the modularity of PINE's answers, if they are alike, connected and rightly reported."""
        communities = answers[0].result.array
        inside = self.ends[:, communities[self.ends[0]] == communities[self.ends[1]]]
        matrix = sparse.coo_array((np.ones(inside.shape[1]), tuple(inside)), (len(communities),) * 2)
        assert csgraph.connected_components(matrix, False)[0] == len(np.unique(communities)), "not connected"
        modularity = self.modularity(communities)
        for answer in answers:
            np.testing.assert_array_equal(answer.result.array, communities)
            np.testing.assert_allclose(answer.stats.counts["modularity"], modularity, atol=1e-9)
        return modularity


def race(runs: dict[str, Callable[[], Any]], repeats: int) -> tuple[dict[str, float], dict[str, list[Any]]]:
    """Return each one's median seconds and its answers. They take turns, and one that is slow runs once."""
    seconds: dict[str, list[float]] = {name: [] for name in runs}
    answers: dict[str, list[Any]] = {name: [] for name in runs}
    for _ in range(repeats):
        for name in [name for name in runs if sum(seconds[name]) < PATIENCE]:
            spent, answer = timed(runs[name])
            seconds[name].append(spent)
            answers[name].append(answer)
    return {name: statistics.median(times) for name, times in seconds.items()}, answers


def compare(title: str, graph: pine.Graph, cores: int, repeats: int) -> None:
    peers, shapes = Peers(graph), {"one": (1, 1), "threads": (1, cores), "workers": (cores, 1)}
    theirs = peers.networkit()
    runs = {"igraph": peers.igraph, "theirs": partial(theirs, 1), "their threads": partial(theirs, cores)}
    with ExitStack() as stack:
        for name, (workers, threads) in shapes.items():
            runs[name] = partial(
                stack.enter_context(pine.Session(graph, workers, threads=threads)).run, "leiden"
            )
            runs[name]()
        seconds, answers = race(runs, repeats)
    qualities = [
        peers.modularity(answers["igraph"][0].membership),
        statistics.median(peers.modularity(found.getPartition().getVector()) for found in answers["theirs"]),
        peers.check([answer for name in shapes for answer in answers[name]]),
    ]
    cells = [title, f"{peers.ends.shape[1]:,}", *map(milliseconds, seconds.values())]
    cells += [
        f"{seconds['theirs'] / seconds['one']:.1f}×, {seconds['their threads'] / seconds['threads']:.1f}×"
    ]
    print(f"| {' | '.join(cells)} | {', '.join(f'{each:.4f}' for each in qualities)} |", flush=True)
    assert qualities[2] >= qualities[0] - SLACK, "the modularity is too low"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="use tiny graphs")
    parser.add_argument("--graphs", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument("--edges", nargs="+", type=int, default=EDGES, help="of the generated graphs")
    parser.add_argument("--cores", type=int, default=2, help="how many threads, or workers")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    if options.quick:
        options.graphs, options.edges, options.repeats = KINDS[:-1], [10_000], 1
    threads = f"{options.cores} threads"
    print(f"| Graph | Edges | igraph | NetworKit | NetworKit, {threads} | PINE | PINE, {threads} "
          f"| PINE, {options.cores} workers | Against NetworKit: 1 and {threads} "
          f"| Modularity: igraph, NetworKit, PINE |\n|---|{'--:|' * 9}")  # fmt: skip
    for title, graph in graphs(options.graphs, options.edges):
        compare(title, graph, options.cores, options.repeats)


if __name__ == "__main__":
    main()
