"""Times keyword search beside SciPy and the paper's baseline: ``python -m benchmarks.keyword_search``.

A query is four keywords met on short walks from a random root, with k = 10. Each of 50 is timed once a
setting, as the whole call of `Session.run`, paths included. Twenty other queries run first, to load the
kernels and to map the graph's pages. Every answer is checked against a plain flood.

SciPy and `baseline` can take seconds for a query, so they get the first 20 queries, and as many more as fit
in ``--patience``. A ratio is of the means over the queries that both sides ran.
"""

import argparse
import gc
import time
from collections.abc import Callable, Sequence
from itertools import product
from statistics import mean, median
from typing import Any, NamedTuple
from unittest.mock import patch

import pine
from pine_algorithms.kws import KeywordSearch
from pine_algorithms.kws.backward import matches

from .flooding import flood
from .racing import CORES, QUERIES
from .workloads import WORKLOADS, SciPySearch, open_graph

K = 10
RARE = 100
"""A rare keyword matches at most this many vertices."""

HEADINGS = (
    (
        *("Workload", "τ", "Mean / median / worst, ms", "Against `baseline`"),
        *("Against SciPy, on one core", "Two workers against one, with a thread each"),
    ),
    ("Workload", "τ", "Matches kept between queries", "Eight workers, kB", "`baseline`, kB", "Share"),
)


class Batch(NamedTuple):
    name: str
    tau: int
    warm_up: list[list[str]]
    queries: list[list[str]]
    expected: Sequence[list[tuple[str, float]]]


def milliseconds(seconds: Sequence[float]) -> str:
    figures = [1e3 * figure for figure in (mean(seconds), median(seconds), max(seconds))]
    return " / ".join(f"{figure:,.{2 if figure < 10 else 1 if figure < 100 else 0}f}" for figure in figures)


def ratio(theirs: Sequence[float], ours: Sequence[float]) -> float:
    return mean(theirs) / mean(ours[: len(theirs)])


def timed(batch: Batch, call: Callable[[int], Any], patience: float) -> tuple[list[float], list[Any]]:
    seconds: list[float] = []
    outcomes = []
    # Or a full collection, due to the benchmark's own set-up, would fall on one query.
    gc.collect()
    while len(seconds) < len(batch.queries) and (len(seconds) < QUERIES or sum(seconds) < patience):
        start = time.perf_counter()
        outcomes.append(call(len(seconds)))
        seconds.append(time.perf_counter() - start)
    return seconds, outcomes


class Bench:
    """Measures one workload, and adds its rows to the two tables."""

    def __init__(self, name: str, options: argparse.Namespace, tables: Sequence[list[Any]]) -> None:
        self.name, self.tables, self.patience = name, tables, options.patience
        self.count, self.graph = 5 if options.quick else 50, open_graph(name, options.quick)
        self.scipy = SciPySearch(self.graph)

    def run(self) -> None:
        batches = self._batches(self.name, self._sample(2 * self.count), WORKLOADS[self.name].taus)
        for batch in batches:
            self._compare(batch)
        if self.name == "YAGO-sized":
            sample = self._sample(120 * self.count)
            rare = [query for query in sample if max(map(len, self.scipy.matches(query))) <= RARE]
            self._compare(*self._batches(f"{self.name}, rare keywords", rare[: 2 * self.count], (3,)))
        if self.name == "DBLP-sized":
            self._eight_workers(batches)

    def _eight_workers(self, batches: list[Batch]) -> None:
        """Count bytes, which takes no cores. Workers keep the mirrors' matches of frequent keywords."""
        with pine.Session(self.graph, 8, transport="inline") as session:
            for batch, (kept, most) in product(batches, {"No": 0, "Yes": matches.MOST_KEPT}.items()):
                with patch.object(matches, "MOST_KEPT", most):
                    # A class of its own starts with nothing kept.
                    ours, theirs = (
                        self._measure(session, batch, each, type("Fresh", (KeywordSearch,), {}))[1]
                        for each in (None, "baseline")
                    )
                shown = [f"{mean(sizes[: len(theirs)]) / 1e3:,.0f}" for sizes in (ours, theirs)]
                self._add(1, batch, kept, *shown, f"{1 / ratio(theirs, ours):.1%}")

    def _sample(self, count: int) -> list[list[str]]:
        return [query["keywords"] for query in KeywordSearch.sample_queries(self.graph, count)]

    def _batches(self, name: str, sample: list[list[str]], taus: tuple[int, ...]) -> list[Batch]:
        (whole,), half = self.graph.fragments(), len(sample) // 2
        solved = zip(*(flood(whole, query, K, taus) for query in sample[:half]), strict=True)
        return [
            Batch(name, tau, sample[half:], sample[:half], own) for tau, own in zip(taus, solved, strict=True)
        ]

    def _compare(self, batch: Batch) -> None:
        def seconds(variant: str | None, workers: int, threads: int) -> list[float]:
            with pine.Session(self.graph, workers, threads=threads) as session:
                return self._measure(session, batch, variant)[0]

        ours, alone, split = seconds(None, 1, CORES), seconds(None, 1, 1), seconds(None, CORES, 1)
        baseline, sources = seconds("baseline", 1, CORES), list(map(self.scipy.matches, batch.queries))
        scipy, found = timed(batch, lambda at: self.scipy.search(sources[at], K, batch.tau), self.patience)
        if found != list(batch.expected[: len(found)]):
            raise AssertionError(f"SciPy and the flood disagree on {batch.name}")
        ratios = (
            f"{ratio(baseline, ours):.1f}×",
            f"{ratio(scipy, alone):,.0f}×",
            f"{ratio(alone, split):.2f}×",
        )
        self._add(0, batch, milliseconds(ours), *ratios)

    def _measure(
        self, session: pine.Session, batch: Batch, variant: str | None, algorithm: Any = "kws"
    ) -> tuple[list[float], list[int]]:
        """Return each query's seconds and bytes."""
        arguments = {"k": K, "tau": batch.tau, "variant": variant}
        for keywords in batch.warm_up[:QUERIES]:
            session.run(algorithm, keywords=keywords, **arguments)
        seconds, answers = timed(
            batch,
            lambda at: session.run(algorithm, keywords=batch.queries[at], **arguments),
            self.patience if variant else float("inf"),
        )
        for answer, expected in zip(answers, batch.expected, strict=False):
            self.scipy.check(answer.result, expected)
        return seconds, [answer.stats.bytes for answer in answers]

    def _add(self, table: int, batch: Batch, *cells: Any) -> None:
        self.tables[table].append([batch.name, batch.tau, *cells])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workloads", nargs="*", help=f"some of: {', '.join(WORKLOADS)}")
    parser.add_argument("--patience", type=float, default=4, help="seconds a row; inf takes about an hour")
    parser.add_argument("--quick", action="store_true", help="five queries on graphs of 1%% of the size")
    options = parser.parse_args()
    tables: list[list[Any]] = [[] for _ in HEADINGS]
    for name in options.workloads or WORKLOADS:
        if WORKLOADS[name].is_present():
            Bench(name, options, tables).run()
        else:
            print(f"{name} is left out: its files are absent.\n")
    for headings, rows in zip(HEADINGS, tables, strict=True):
        if rows:
            for row in (headings, ["---"] * len(headings), *rows):
                print("| " + " | ".join(map(str, row)) + " |")
            print()


if __name__ == "__main__":
    main()
