"""How often `search` puts the meant answer first, and how soon: ``python -m benchmarks.search``.

A time is that of `Session.run` on one worker, for ten answers, with the indexes built. The first score of
every answer is compared with SciPy's, which takes the costs of the matches from `search`.
"""

import argparse
import random
import statistics
import time
from itertools import chain, islice
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

import pine
from pine_algorithms.search import Search
from pine_algorithms.search.lookup import Lookup

from . import questions
from .questions import Question
from .racing import QUERIES
from .workloads import DATA, open_graph, unrelated_queries

_KINDS = {
    "fb15k-237": {
        "The name of a well-known entity": questions.well_known,
        "Two linked entities": questions.linked,
    },
    "films": {
        "Two actors who share a film": questions.sharing_a_film,
        "Two actors who share only a co-star": questions.sharing_a_co_star,
    },
    "chinook": {"The name of a row": questions.any_name, "Two joined rows": questions.linked},
    "northwind": {"The name of a row": questions.any_name, "Two joined rows": questions.linked},
}
_PEOPLES = {"fb15k-237": "dbpedia-entity.txt", "films": "films.txt"}


class Checker:
    """Finds the least score by one Dijkstra a phrase, from an extra vertex that leads to its matches."""

    def __init__(self, graph: pine.Graph) -> None:
        self._whole = graph.fragments()[0].view(direction="both")
        offsets, neighbors, _ = self._whole.out_edges
        degrees = np.diff(offsets)
        halves = np.rint(32 * (1 + np.maximum(np.log2(1 + degrees) - 3, 0) ** 2 / 8))
        self._edges = np.repeat(halves, degrees) + halves[neighbors], neighbors, offsets

    def check(self, result: list[dict[str, Any]]) -> None:
        if len(set(map(frozenset, map(_vertices, result)))) < len(result):
            raise AssertionError(f"a tree is given twice: {result}")
        if not result:
            return
        lookup, score, scores = Lookup(self._whole), 64 * result[0]["score"], 0
        lengths, neighbors, offsets = self._edges
        matches = [lookup.matches(phrase, lookup.greatest_degree(phrase)) for phrase in result[0]["paths"]]
        spare = score - sum(costs.min() for _, costs in matches)
        for vertices, costs in matches:
            ends = np.append(offsets, len(neighbors) + len(vertices)).astype(np.int32)
            matrix = (np.append(lengths, costs + 1), np.append(neighbors, vertices), ends)
            graph = sparse.csr_array(matrix, (len(offsets),) * 2)
            scores += (
                csgraph.dijkstra(graph, indices=len(offsets) - 1, limit=costs.min() + spare + 1)[:-1] - 1
            )
        if np.min(scores) != score:
            raise AssertionError(f"the least score is {np.min(scores) / 64}: {result[0]}")


def _vertices(answer: dict[str, Any]) -> set[str]:
    return set(chain.from_iterable(answer["paths"].values()))


def _measure(name: str, graph: pine.Graph, sets: dict[str, list[Any]], shows_misses: bool) -> None:
    """Print a row for each set of questions, or of plain texts."""
    checker = Checker(graph)
    with pine.Session(graph) as session:
        for kind, asked in sets.items():
            texts = [each.text if isinstance(each, Question) else each for each in asked]
            for text in texts[:5]:
                session.run(Search, text=text)
            times, results = [], []
            for text in texts:
                started = time.perf_counter()
                results.append(session.run(Search, text=text).result)
                times.append(1000 * (time.perf_counter() - started))
            for result in results:
                checker.check(result)
            share, missed = "", []
            if isinstance(asked[0], Question):
                pairs = zip(asked, results, strict=True)
                missed = [
                    (each, found)
                    for each, found in pairs
                    if not (found and each.is_meant(_vertices(found[0])))
                ]
                share = f"{1 - len(missed) / len(asked):.1%}"
            timings = f"{statistics.median(times):.1f} ms | {np.percentile(times, 95):.1f} ms"
            print(f"| {name} | {kind} | {len(asked)} | {share} | {timings} |", flush=True)
            for question, found in missed if shows_misses else ():
                print(f"  missed {question.text!r}: {found[:1]}")


def _real(name: str, count: int, seed: int) -> tuple[pine.Graph, dict[str, list[Any]]]:
    if name in questions.ROW_NAMES:
        path = DATA / "databases" / f"{name}.sqlite"
        graph, facts = pine.read_graph(path), questions.facts_of_database(path)
    else:
        graph = pine.read_graph(DATA / name / "triples.tsv.gz", vertices=DATA / name / "labels.tsv.gz")
        facts = questions.facts_of_files(DATA / name)
    sets: dict[str, list[Any]] = {
        kind: list(islice(draw(facts, random.Random(seed)), count)) for kind, draw in _KINDS[name].items()
    }
    if name in _PEOPLES:
        lines = (DATA / "queries" / _PEOPLES[name]).read_text(encoding="utf-8").splitlines()
        sets["People's queries"] = random.Random(seed).sample(lines, min(count, len(lines)))
    return graph, sets


def _generated(count: int, seed: int, quick: bool) -> tuple[pine.Graph, dict[str, list[Any]]]:
    graph = open_graph("DBLP-sized", quick)
    return graph, {
        f"{words} words near one vertex": [
            query["text"] for query in Search.sample_queries(graph, count, seed, words)
        ]
        for words in (2, 4)
    } | {
        "3 unrelated rare words": [
            " ".join(query["keywords"]) for query in unrelated_queries(graph, count, 3, (1, 100))
        ]
    }


def main() -> None:
    names = [*_KINDS, "DBLP-sized"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--graphs", nargs="+", choices=names, default=names)
    parser.add_argument("--count", type=int, default=300, help="questions of a kind; 20 on DBLP-sized")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--misses", action="store_true", help="show the questions that were missed")
    parser.add_argument("--quick", action="store_true", help="a few questions, and a tiny generated graph")
    arguments = parser.parse_args()
    count = 20 if arguments.quick else arguments.count
    print("| Graph | The text is | Questions | Meant answer first | Median | 95th percentile |")
    print("|---|---|--:|--:|--:|--:|")
    for name in arguments.graphs:
        if name == "DBLP-sized":
            _measure(
                name,
                *_generated(2 if arguments.quick else QUERIES, arguments.seed, arguments.quick),
                arguments.misses,
            )
        elif DATA.is_dir():
            _measure(name, *_real(name, count, arguments.seed), arguments.misses)
        else:
            print(f"| {name} | Absent from {DATA} | | | | |")


if __name__ == "__main__":
    main()
