"""The graphs and queries that keyword search is timed on, and SciPy's answers to them."""

import itertools
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

import pine

ROOT = Path(__file__).resolve().parents[1]
STORES = ROOT / "build" / "benchmarks"
DATA = ROOT.parent / "shared" / "data"
FREEBASE = DATA / "fb15k-237"
ROADS = DATA / "road-bremen" / "bremen_dist.gr.gz"
WORDNET = Path("/usr/share/wordnet")
SKEWS = {
    "power-law": {"source_skew": 0.5, "target_skew": 0.8},
    "uniform": {"source_skew": 0, "target_skew": 0},
}


class Workload(NamedTuple):
    keys: dict[str, Any]
    taus: tuple[int, ...] = (3, 5)

    def is_present(self) -> bool:
        return "generate" in self.keys or Path(self.keys["edges"]).exists()


def _generated(vertices: int, edges: int, words: float, vocabulary: int, **more: Any) -> dict[str, Any]:
    return {
        "generate": {
            "vertices": vertices,
            "edges": edges,
            "words_per_vertex": words,
            "vocabulary": vocabulary,
            **more,
        }
    }


WORKLOADS = {
    "YAGO-sized": Workload(_generated(2_600_000, 5_300_000, 3.8, 500_000)),
    "DBLP-sized": Workload(_generated(2_200_000, 5_400_000, 10, 300_000, directed=False)),
    "50 labels": Workload(_generated(1_000_000, 10_000_000, 1, 50, word_skew=0)),
    "Weighted": Workload(_generated(1_000_000, 5_000_000, 3.8, 200_000, weights=[1, 100]), (150, 250)),
    "WordNet": Workload({"edges": WORDNET, "format": "wordnet"}),
    "fb15k-237": Workload({"edges": FREEBASE / "triples.tsv.gz", "vertices": FREEBASE / "labels.tsv.gz"}),
}


OTHER_GRAPHS = {
    "DBLP-like": _generated(600_000, 1_500_000, 10, 300_000, directed=False),
    "10M edges": {"generate": {"vertices": 1_000_000, "edges": 10_000_000, "weights": [1, 100]}},
}


def generated(vertices: int, skew: str) -> pine.Graph:
    """Return a new graph, which has no index yet, with ten weighted edges a vertex."""
    sizes = {"vertices": vertices, "edges": 10 * vertices, "weights": [1, 100]}
    return pine.read_graph(generate=sizes | SKEWS[skew])


def unrelated_queries(
    graph: pine.Graph, count: int, keywords: int, matches: tuple[int, int], **arguments: Any
) -> list[dict[str, Any]]:
    """Return queries of words ``w0``, ``w1``, ... that are drawn independently, each with so many matches."""
    (whole,), random = graph.fragments(), np.random.default_rng(1)
    ranks = np.unique(np.geomspace(1, len(whole.postings[0]), 3000).astype(int)) - 1
    words = [f"w{rank}" for rank in ranks if matches[0] <= len(whole.matching(f"w{rank}")) <= matches[1]]
    words = words if len(words) >= keywords else [f"w{rank}" for rank in range(keywords)]
    return [
        {"keywords": random.choice(words, keywords, replace=False).tolist(), **arguments}
        for _ in range(count)
    ]


def open_graph(name: str, quick: bool = False) -> pine.Graph:
    """Return a workload's graph, from its store if an earlier run made one. `quick` is 1% of the size."""
    keys = OTHER_GRAPHS.get(name) or WORKLOADS[name].keys
    if quick and "generate" in keys:
        settings = keys["generate"]
        smaller = {
            key: max(settings[key] // 100, 50)
            for key in ("vertices", "edges", "vocabulary")
            if key in settings
        }
        return pine.read_graph(generate=settings | smaller)
    STORES.mkdir(parents=True, exist_ok=True)
    return pine.read_graph(**keys, store=STORES / f"{name.lower().replace(' ', '-')}.pine")


def best_roots(scores: Any, k: int) -> Any:
    roots = np.flatnonzero(np.isfinite(scores))
    if len(roots) > k:
        roots = roots[scores[roots] <= np.partition(scores[roots], k - 1)[k - 1]]
    return roots[np.argsort(scores[roots], kind="stable")[:k]]


def scored_roots(whole: pine.Fragment, scores: Any, k: int) -> list[tuple[str, float]]:
    roots = best_roots(scores, k)
    return list(zip(whole.ids(roots), scores[roots].tolist(), strict=True))


def as_matrix(edges: Any) -> Any:
    offsets, neighbors, weights = edges
    arrays = (np.ascontiguousarray(weights), neighbors, offsets.astype(np.int32))
    return sparse.csr_array(arrays, (len(offsets) - 1,) * 2)


class SciPySearch:
    """One Dijkstra a keyword and a sum, for whole weights. It gets its matrix and its matches ready-made."""

    def __init__(self, graph: pine.Graph, direction: str = "out") -> None:
        self._whole = graph.fragments()[0].view(direction=direction)
        self._backward = as_matrix(self._whole.in_edges)

    def matches(self, keywords: list[str]) -> list[Any]:
        return [self._whole.matching(keyword) for keyword in keywords]

    def search(self, matches: list[Any], k: int, tau: float) -> list[tuple[str, float]]:
        """Return the best roots and their scores."""
        scores = sum(
            csgraph.dijkstra(self._backward, indices=own, min_only=True, limit=tau) for own in matches
        )
        return scored_roots(self._whole, scores, k)

    def check(self, result: list[dict[str, Any]], expected: list[tuple[str, float]]) -> None:
        """Raise unless the roots and scores are right, and the paths are real and add up."""
        if [(answer["root"], answer["score"]) for answer in result] != expected:
            raise AssertionError(f"expected {expected}, not {result}")
        for answer in result:
            paths = {frozenset(self._whole.split_words(pair[0])): pair for pair in answer["paths"].items()}
            if sum(self._length(*pair) for pair in paths.values()) != answer["score"]:
                raise AssertionError(f"the paths don't add up: {answer}")

    def _length(self, keyword: str, path: list[str]) -> float:
        vertices: list[Any] = [self._whole.find(vertex) for vertex in path]
        offsets, neighbors, weights = self._whole.in_edges
        length = 0.0 if vertices[-1] in self._whole.matching(keyword) else np.inf
        for source, target in itertools.pairwise(vertices):
            edge = offsets[target] + np.searchsorted(neighbors[offsets[target] : offsets[target + 1]], source)
            length += weights[edge] if edge < offsets[target + 1] and neighbors[edge] == source else np.inf
        return length
