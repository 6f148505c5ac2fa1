"""Runs the grids of several ``sweep:`` configs as ``pine-run`` does, and checks every answer.

The grids share their graphs, sessions and any setting that they have in common.
"""

import json
import sys
import time
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

import pine
from pine.cli.config.config import Config
from pine.cli.queries.reading import query_source
from pine.graph.loading import fingerprint
from pine.report.sweeps.measures import summary

from .workloads import STORES, WORKLOADS, SciPySearch

Row = dict[str, Any]

GRAPHS = {
    "YAGO-like": "YAGO-sized",
    "DBLP-like": "DBLP-sized",
    "50 labels": "50 labels",
    "WordNet": "WordNet",
}
"""The graphs of the experiments, and the workloads that they are smaller copies of."""
_SHRINK = 5


def present(graphs: Iterable[str], quick: bool) -> list[str]:
    """Return the graphs that this machine has. A quick run takes only those that can be shrunk."""
    workloads = {graph: WORKLOADS[GRAPHS[graph]] for graph in graphs}
    return [
        graph
        for graph, own in workloads.items()
        if "generate" in own.keys or (own.is_present() and not quick)
    ]


def graph_keys(graph: str) -> dict[str, Any]:
    keys = WORKLOADS[GRAPHS[graph]].keys
    return shrunk(keys, _SHRINK) if "generate" in keys else {key: str(value) for key, value in keys.items()}


def shrunk(keys: dict[str, Any], factor: int) -> dict[str, Any]:
    settings = keys["generate"]
    sizes = {name: max(settings[name] // factor, 50) for name in ("vertices", "edges", "vocabulary")}
    return {"generate": settings | sizes}


def stored_graph(keys: dict[str, Any]) -> pine.Graph:
    """Return a graph from a store of its own, which keeps its partitions and sketches between runs."""
    STORES.mkdir(parents=True, exist_ok=True)
    return pine.read_graph(**keys, store=STORES / f"experiment-{fingerprint(keys)[:12]}.pine")


@pine.kernel(allocates=False)
def _take_from_neighbors(offsets: Any, neighbors: Any, before: Any, after: Any) -> None:
    for vertex in range(len(after)):
        for edge in range(offsets[vertex], offsets[vertex + 1]):
            after[vertex] |= before[neighbors[edge]]


class Judge:
    """Checks the answers on one graph.

    SciPy's Dijkstra would take longer than all the experiments. So on an unweighted graph this floods
    a bit for each keyword, level by level, and SciPy confirms the first of its answers.
    """

    def __init__(self, graph: pine.Graph) -> None:
        self._scipy, (self._whole,) = SciPySearch(graph), graph.fragments()
        self._best: dict[Any, list[tuple[str, float]]] = {}
        self._approved: set[str] = set()

    def check(self, result: list[Row], keywords: list[str], k: int, tau: float) -> None:
        """Raise unless `result` is the exact answer."""
        if (case := repr((result, k, tau))) not in self._approved or not result:
            self._scipy.check(result, self._expected(keywords, k, tau))
            self._approved.add(case)

    def recall(self, result: list[Row], keywords: list[str], k: int, tau: float) -> float:
        """Check an approximate answer's paths, and return its share of the k best. A tie is as good."""
        self._scipy.check(result, [(answer["root"], answer["score"]) for answer in result])
        best = self._expected(keywords, k, tau)
        return sum(answer["score"] <= best[-1][1] for answer in result) / len(best) if best else 1.0

    def _expected(self, keywords: list[str], k: int, tau: float) -> list[tuple[str, float]]:
        most = max(k, 50)  # One search then serves every k of the experiments.
        key = (*keywords, tau, most)
        if key not in self._best:
            matches = self._scipy.matches(keywords)
            can_flood = not self._whole.weighted and len(keywords) <= 8
            found = (self._flood if can_flood else self._scipy.search)(matches, most, tau)
            if can_flood and not self._best and found != self._scipy.search(matches, most, tau):
                raise AssertionError(f"the oracles differ on {keywords}")
            self._best[key] = found
        return self._best[key][:k]

    def _flood(self, matches: list[Any], k: int, tau: float) -> list[tuple[str, float]]:
        offsets, neighbors, _ = self._whole.out_edges
        reached, scores = np.zeros(self._whole.size, np.uint8), np.zeros(self._whole.size, np.int32)
        for bit, vertices in enumerate(matches):
            reached[vertices] |= 1 << bit
        for _ in range(int(tau)):
            scores += len(matches) - np.bitwise_count(reached)
            _take_from_neighbors(offsets, neighbors, reached.copy(), reached)
        roots = np.flatnonzero(np.bitwise_count(reached) == len(matches))
        roots = roots[np.argsort(scores[roots].astype(np.uint16), kind="stable")[:k]]
        return list(zip(self._whole.ids(roots), scores[roots].tolist(), strict=True))


def measure(session: pine.Session, judge: Judge, algorithm: str, queries: list[Row], quality: Row) -> Row:
    """Return a sweep's row for the queries, with `edges_read` and `recall`. The first also warms up."""
    answers = [session.run(algorithm, **query) for query in [queries[0], *queries]][1:]
    row = summary([answer.stats for answer in answers], len(queries), quality)
    edge_counts = ("counts.backward_edges", "counts.forward_edges", "counts.edges_read")
    row["edges_read"] = sum(row.get(name, 0) for name in edge_counts)
    cases = [
        (answer.result, *(answer.query[name] for name in ("keywords", "k", "tau"))) for answer in answers
    ]
    if algorithm == "banks":
        return row | {"recall": np.mean([judge.recall(*case) for case in cases])}
    for case in cases:
        judge.check(*case)
    return row | {"recall": 1.0}


def run_settings(configs: list[Config]) -> list[Row]:
    """Return the row of each config."""
    rows: dict[int, Row] = {}
    began = time.monotonic()
    for on_graph in _groups(configs, lambda config: fingerprint(config.graph)):
        graph = stored_graph(on_graph[0].graph)
        judge = Judge(graph)
        for on_session in _groups(on_graph, lambda config: sorted(({"workers": 1} | config.session).items())):
            keys = on_session[0].session
            quality = graph.fragments(keys.get("workers", 1), keys.get("partition", "auto"))[0].partition
            with pine.Session(graph, threads=1, **keys) as session:
                measured: dict[str, Row] = {}
                for config in on_session:
                    queries = _queries(config, graph)
                    setting = json.dumps([config.reference, queries], sort_keys=True)
                    if setting not in measured:
                        measured[setting] = measure(session, judge, config.reference, queries, quality)
                    rows[id(config)] = measured[setting]
            elapsed = time.monotonic() - began
            print(
                f"{len(rows)} of {len(configs)} settings in {elapsed:.0f} s: {graph} {keys}", file=sys.stderr
            )
    return [rows[id(config)] for config in configs]


def _queries(config: Config, graph: pine.Graph) -> list[Row]:
    return [config.options | query.given for query in query_source(config)(lambda: graph)]


def _groups(configs: Iterable[Config], key: Callable[[Config], Any]) -> list[list[Config]]:
    groups: dict[str, list[Config]] = {}
    for config in configs:
        groups.setdefault(repr(key(config)), []).append(config)
    return list(groups.values())
