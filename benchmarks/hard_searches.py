"""Keyword search where it does worst, and on people's queries: ``python -m benchmarks.hard_searches``.

A time is the mean of whole calls of `Session.run`. Each query runs once a setting, after a few other queries
that load the kernels and build any index. SciPy's answer checks each.
"""

import argparse
import warnings
from collections.abc import Iterator
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

import pine
from pine_algorithms.kws import KeywordSearch

from .racing import CORES, QUERIES, milliseconds, timed
from .workloads import DATA, ROADS, STORES, SciPySearch, open_graph, unrelated_queries

FREQUENCIES = {"rare": (3, (1, 10)), "middling": (4, (10, 100)), "frequent": (4, (100, 10**9))}
"""How many keywords a query has, and how many vertices each matches."""
WARM_UP = 10


class Case(NamedTuple):
    name: str
    graph: pine.Graph
    queries: list[dict[str, Any]]


def places(count: int, random: np.random.Generator) -> pa.Table:
    """Return a word for a third of the vertices, by a Zipf law, and no word for the others."""
    chances = 1 / np.arange(1, count // 10 + 1) ** 0.9
    words = np.char.add("w", random.choice(len(chances), count, p=chances / chances.sum()).astype(str))
    return pa.table({"id": np.arange(count), "text": np.where(random.random(count) < 1 / 3, words, "-")})


def mesh(side: int) -> pine.Graph:
    """Return a square grid that lacks a fifth of its links, with weights from 1 to 100."""
    random, cells = np.random.default_rng(1), np.arange(side * side).reshape(side, side)
    ends = np.hstack([[cells[:, :-1].ravel(), cells[:, 1:].ravel()], [cells[:-1].ravel(), cells[1:].ravel()]])
    source, target = ends[:, random.random(ends.shape[1]) < 0.8]
    edges = pa.table({"source": source, "target": target, "weight": random.integers(1, 101, len(source))})
    return pine.read_graph(edges, vertices=places(side * side, random), directed=False)


def _by_frequency(name: str, graph: pine.Graph) -> Iterator[Case]:
    for frequency, (keywords, matches) in FREQUENCIES.items():
        queries = unrelated_queries(graph, QUERIES, keywords, matches, tau=float("inf"))
        yield Case(f"{name}, {frequency} keywords", graph, queries)


def meshes(quick: bool) -> Iterator[Case]:
    yield from _by_frequency("Mesh", mesh(70 if quick else 700))


def roads(quick: bool) -> Iterator[Case]:
    if ROADS.exists():
        words = places(pine.read_graph(ROADS).vertex_count, np.random.default_rng(1))
        yield from _by_frequency("Roads", pine.read_graph(ROADS, vertices=words))


def many_answers(quick: bool) -> Iterator[Case]:
    graph = open_graph("DBLP-like", quick)
    yield Case("k = 5,000", graph, unrelated_queries(graph, QUERIES, 2, (20, 300), k=5000, tau=5))


def people(quick: bool) -> Iterator[Case]:
    """The queries of which some word is in the graph, with edges followed both ways."""
    for name, asked in (("films", "films.txt"), ("fb15k-237", "dbpedia-entity.txt")):
        if (DATA / name).is_dir():
            STORES.mkdir(parents=True, exist_ok=True)
            files = {"edges": DATA / name / "triples.tsv.gz", "vertices": DATA / name / "labels.tsv.gz"}
            graph = pine.read_graph(**files, store=STORES / f"{name}.pine")
            (whole,), lines = graph.fragments(), (DATA / "queries" / asked).read_text().splitlines()
            queries = [
                {"keywords": line.split(), "direction": "both", "unmatched": "skip"}
                for line in lines[: 10 if quick else None]
                if any(len(whole.matching(word)) for word in line.split())
            ]
            yield Case(f"{name}, {len(queries)} people's queries", graph, queries)


GROUPS = {"meshes": meshes, "roads": roads, "k": many_answers, "people": people}


def _solve(scipy: SciPySearch, query: dict[str, Any]) -> tuple[float, list[tuple[str, float]]]:
    distinct = {frozenset(pine.Fragment.split_words(word)): word for word in query["keywords"]}
    matches = [own for own in scipy.matches(list(distinct.values())) if len(own)]
    return timed(scipy.search, matches, query.get("k", 10), query.get("tau", 3))


def measure(case: Case) -> list[str]:
    direction = case.queries[0].get("direction", "out")
    scipy, edges = SciPySearch(case.graph, direction), case.graph.fragments()[0].view(direction=direction)
    theirs, expected = zip(*(_solve(scipy, query) for query in case.queries), strict=True)
    sampled = KeywordSearch.sample_queries(case.graph, WARM_UP, keywords=2)

    def run(variant: str | None, threads: int) -> tuple[float, float]:
        """Return the mean seconds, and the most floods that a query read."""
        seconds, floods = [], 0.0
        with pine.Session(case.graph, threads=threads) as session:
            for query in sampled:
                session.run("kws", **case.queries[0] | query, variant=variant)
            for query, roots in zip(case.queries, expected, strict=True):
                own, answer = timed(session.run, "kws", **query, variant=variant)
                scipy.check(answer.result, roots)
                read = answer.stats.counts["backward_edges"] + answer.stats.counts["forward_edges"]
                floods = max(floods, read / len(edges.in_edges.neighbors) / len(query["keywords"]))
                seconds.append(own)
        return fmean(seconds), floods

    (ours, floods), (baseline, _), (alone, _) = run(None, CORES), run("baseline", CORES), run(None, 1)
    ratios = (f"{ratio:.1f}×" for ratio in (baseline / ours, fmean(theirs) / alone))
    return [milliseconds(ours), *ratios, f"{floods:.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"some of: {', '.join(GROUPS)}")
    parser.add_argument("--quick", action="store_true", help="graphs of 1%% of the size, and few queries")
    options = parser.parse_args()
    warnings.simplefilter("ignore", pine.PineWarning)  # People's queries have words that match nothing.
    print("| Workload | `kws` | Against `baseline` | Against SciPy, on one core | Most floods |")
    print("|---|--:|--:|--:|--:|")
    for group in options.groups or GROUPS:
        for case in GROUPS[group](options.quick):
            print(f"| {case.name} | {' | '.join(measure(case))} |", flush=True)


if __name__ == "__main__":
    main()
