"""Measures what each partitioner costs and what it saves: ``python -m benchmarks.partitioning``.

The total is the time to split the graph and to run ten queries each of SSSP, WCC and PageRank. A query's
time is the median of several, after a first one, and SSSP has random sources. Every answer is compared
with SciPy's.
"""

import argparse
import importlib.util
import statistics
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import pine

from .peers import Peers
from .racing import Trial
from .reference import trials
from .workloads import ROADS, WORDNET

ALGORITHMS = ("sssp", "wcc", "pagerank")
QUERIES_EACH = 10


def _power_law(vertices: int) -> pine.Graph:
    return pine.read_graph(generate={"vertices": vertices, "edges": 5 * vertices, "weights": [1, 100]})


def _communities(vertices: int) -> pine.Graph:
    """Return groups of 500 vertices that nine edges in ten stay within, under shuffled ids."""
    random = np.random.default_rng(0)
    sources, targets = random.integers(0, vertices, (2, 5 * vertices))
    targets = np.where(random.random(len(targets)) < 0.9, sources // 500 * 500 + targets % 500, targets)
    ends = random.permutation(vertices)[[sources, targets]]
    return pine.read_graph(np.column_stack([*ends, random.integers(1, 101, len(sources))]))


GRAPHS: dict[str, Callable[[int], pine.Graph | None]] = {
    "power-law": _power_law,
    "communities": _communities,
    "WordNet": lambda _: pine.read_graph(WORDNET) if WORDNET.is_dir() else None,
    "roads": lambda _: pine.read_graph(ROADS) if ROADS.exists() else None,
}


def _solved(graph: pine.Graph) -> list[list[tuple[Trial, Any]]]:
    """Return each algorithm's queries, with SciPy's answers."""
    peers = Peers(graph)
    return [
        [(each, (oracle := each.peers["SciPy"]).values(oracle.run())) for each in trials(peers, algorithm)]
        for algorithm in ALGORITHMS
    ]


def _query_seconds(session: pine.Session, solved: list[tuple[Trial, Any]], repeats: int) -> float:
    seconds = []
    for each, expected in [solved[0], *solved * (repeats if len(solved) == 1 else 1)]:
        answer = (ours := each.ours(session)).run()
        np.testing.assert_allclose(ours.values(answer), expected, rtol=1e-9)
        seconds.append(answer.stats.seconds)
    return statistics.median(seconds[1:])


def _row(graph: pine.Graph, solved: list[Any], method: str, options: Any) -> str:
    started = time.perf_counter()
    quality = graph.fragments(options.workers, method)[0].partition
    splitting = time.perf_counter() - started
    with pine.Session(graph, options.workers, transport=options.transport, partition=method) as session:
        queries = [_query_seconds(session, own, options.repeats) for own in solved]
    name = f"auto ({quality['method']})" if method == "auto" else method
    times = [splitting, *queries, splitting + QUERIES_EACH * sum(queries)]
    cells = [
        name,
        f"{quality['edge_cut']:.1%}",
        f"{quality['balance']:.2f}",
        f"{quality['edge_balance']:.2f}",
    ]
    return " | ".join(cells + [f"{seconds * 1e3:,.1f}" for seconds in times])


def main() -> None:
    known = ["auto", "hash", "fennel", *["metis"] * bool(importlib.util.find_spec("pymetis"))]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--graphs", nargs="+", choices=GRAPHS, default=list(GRAPHS))
    parser.add_argument("--methods", nargs="+", choices=known, default=known)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--transport", choices=["mpi", "inline"], default="mpi")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--quick", action="store_true", help="one tiny graph")
    options = parser.parse_args()
    for method in options.methods:  # So that no split includes compiling or importing.
        _communities(2000).fragments(options.workers, method)
    print(f"{options.workers} workers, times in ms\n")
    print("| Graph | Partition | Edges cut | Balance | Of edges | Split | SSSP | WCC | PageRank | Total |")
    print("|---|---" + "|---:" * 8 + "|")
    for name in options.graphs[:1] if options.quick else options.graphs:
        if graph := GRAPHS[name](2000 if options.quick else 200_000):
            solved = _solved(graph)
            for method in options.methods:
                print(f"| {name} | {_row(graph, solved, method, options)} |", flush=True)


if __name__ == "__main__":
    main()
