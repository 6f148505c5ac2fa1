"""Measures each worker's peak memory on a graph that it loads from text: ``python -m benchmarks.memory``.

The graph has ten edges and four words a vertex. Each worker count runs in a new session, which loads
the graph, indexes its words and answers keyword queries. The answers are compared with SciPy's.
"""

import argparse
import statistics
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import pine

from .census import Census
from .graph_files import EDGES_A_VERTEX, ID_KINDS, Workload, in_new_process, peak_megabytes

KEYWORDS, K = 3, 10


class Run(NamedTuple):
    load_seconds: float
    loaded: dict[str, float]
    queried: dict[str, float]
    caller_megabytes: float
    query_seconds: list[float]


def solved_queries(workload: Workload, count: int) -> list[tuple[dict[str, Any], list[tuple[str, float]]]]:
    """Return queries of words that are met on short walks from one root, with their roots and scores."""
    from scipy.sparse.csgraph import dijkstra

    from .workloads import best_roots

    backward, words, random = workload.matrix(backward=True), workload.words(), np.random.default_rng(2)
    tau = 50 if workload.weighted else 3

    def walk(vertex: int) -> int:
        left = tau
        for _ in range(2):
            leaving = np.flatnonzero(backward.indices == int(vertex))
            if len(leaving := leaving[backward.data[leaving] <= left]):
                edge = random.choice(leaving)
                vertex, left = np.searchsorted(backward.indptr, edge, "right") - 1, left - backward.data[edge]
        return vertex

    solved = []
    for root in random.integers(0, workload.vertices, count):
        ranks = sorted({int(random.choice(words[walk(root)])) for _ in range(KEYWORDS)})
        matches = [np.unique(np.flatnonzero(words == rank) // words.shape[1]) for rank in ranks]
        scores = sum(dijkstra(backward, indices=some, min_only=True, limit=tau) for some in matches)
        roots = best_roots(scores, K)
        best = list(zip(workload.spell(roots).to_pylist(), scores[roots].tolist(), strict=True))
        solved.append(({"keywords": [f"w{rank}" for rank in ranks], "k": K, "tau": tau}, best))
    return solved


def _run(keys: dict[str, Any], workers: int, partition: str, solved: list[Any]) -> Run:
    started = time.perf_counter()
    with pine.Session(keys, workers, partition=partition) as session:
        loaded = session.run(Census).result
        load_seconds, query_seconds = time.perf_counter() - started, []
        for query, best in solved:
            answer = session.run("kws", **query)
            if [(tree["root"], tree["score"]) for tree in answer.result] != best:
                raise AssertionError(f"{query}: expected {best}, not {answer.result}")
            query_seconds.append(answer.stats["seconds"])
        return Run(load_seconds, loaded, session.run(Census).result, peak_megabytes(), query_seconds)


def _files(workload: Workload, folder: Path) -> dict[str, Path]:
    edges, vertices = folder / "edges.tsv", folder / "vertices.tsv"
    return {"edges": workload.write_edges(edges), "vertices": workload.write_vertices(vertices)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--edges", type=float, default=5e7)
    parser.add_argument("--edges-a-vertex", type=float, default=EDGES_A_VERTEX)
    parser.add_argument("--unweighted", action="store_true")
    parser.add_argument("--ids", choices=ID_KINDS, default="integers")
    parser.add_argument("--workers", type=int, nargs="+", default=[1, 4], help="shares are of the first")
    parser.add_argument("--partition", default="hash")
    parser.add_argument("--queries", type=int, default=3)
    parser.add_argument("--quick", action="store_true", help="a tiny graph")
    arguments = parser.parse_args()
    edges = 20_000 if arguments.quick else int(arguments.edges)
    workload = Workload(edges, int(edges / arguments.edges_a_vertex), not arguments.unweighted, arguments.ids)
    solved = in_new_process(solved_queries, workload, arguments.queries)
    print(f"{edges:,} {'un' * arguments.unweighted}weighted edges, {workload.vertices:,} vertices\n")
    print(
        "| Workers | Load | Most mirrors | Largest peak, loaded | Share | After queries | Share "
        "| Caller | Median query |\n|---:|---:|---:|---:|---:|---:|---:|---:|---:|"
    )
    with tempfile.TemporaryDirectory(prefix="pine-benchmark-") as folder:
        keys, runs = in_new_process(_files, workload, Path(folder)), []
        for workers in arguments.workers:
            runs.append(run := in_new_process(_run, keys, workers, arguments.partition, solved))
            print(
                f"| {workers} | {run.load_seconds:.0f} s | {run.loaded['mirrors']:,} "
                f"| {run.loaded['peak']:,.0f} MB | {run.loaded['peak'] / runs[0].loaded['peak']:.0%} "
                f"| {run.queried['peak']:,.0f} MB | {run.queried['peak'] / runs[0].queried['peak']:.0%} "
                f"| {f'{run.caller_megabytes:,.0f} MB' if workers > 1 else 'is the worker'} "
                f"| {statistics.median(run.query_seconds) * 1e3:,.1f} ms |",
                flush=True,
            )


if __name__ == "__main__":
    main()
