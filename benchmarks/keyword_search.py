"""Times keyword search beside SciPy and the paper's baseline: ``python -m benchmarks.keyword_search``.

A query is four keywords met on short walks from a random root, with k = 10. Each is timed once a setting,
as the whole call of `Session.run`, paths included. Fifty other queries run first, to load the
kernels and to map the graph's pages, as SciPy's are. Every answer is checked against SciPy's.
"""

import argparse
import statistics
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import pine
from pine_algorithms.kws import KeywordSearch

from .workloads import WORKLOADS, SciPySearch, open_graph

K = 10
RARE = 100
"""A rare keyword matches at most this many vertices."""


class Batch(NamedTuple):
    warm_up: list[list[str]]
    queries: list[list[str]]
    tau: float
    expected: list[list[tuple[str, float]]]
    seconds: list[float]
    """What SciPy took."""


class Timing(NamedTuple):
    seconds: list[float]
    supersteps: float
    bytes: float

    @property
    def mean(self) -> float:
        return statistics.mean(self.seconds)


def solve(scipy: SciPySearch, sample: Sequence[dict[str, Any]], tau: float) -> Batch:
    """Have SciPy answer the first half of a sample. The rest is for warming up."""
    keywords, half = [query["keywords"] for query in sample], len(sample) // 2
    batch = Batch(keywords[half:], keywords[:half], tau, [], [])
    for query in batch.queries:
        matches, start = scipy.matches(query), time.perf_counter()
        batch.expected.append(scipy.search(matches, K, tau))
        batch.seconds.append(time.perf_counter() - start)
    return batch


def measure(session: pine.Session, scipy: SciPySearch, batch: Batch, **options: Any) -> Timing:
    # The baseline reads most of the graph at once, so it needs less warming.
    for keywords in batch.warm_up[: 5 if options.get("variant") else None]:
        session.run("kws", keywords=keywords, k=K, tau=batch.tau, **options)
    seconds, answers = [], []
    for keywords in batch.queries:
        start = time.perf_counter()
        answers.append(session.run("kws", keywords=keywords, k=K, tau=batch.tau, **options))
        seconds.append(time.perf_counter() - start)
    for answer, expected in zip(answers, batch.expected, strict=True):
        scipy.check(answer.result, expected)
    means = (statistics.mean(answer.stats[name] for answer in answers) for name in ("supersteps", "bytes"))
    return Timing(seconds, *means)


def milliseconds(seconds: Sequence[float]) -> str:
    figures = (statistics.mean(seconds), statistics.median(seconds), max(seconds))
    return " / ".join(
        f"{figure * 1e3:.{2 if figure < 0.01 else 1 if figure < 0.1 else 0}f}" for figure in figures
    )


class Report:
    HEADINGS = (
        ("Workload", "τ", "SciPy, ms", "One worker, ms", "Against SciPy"),
        (
            "Workload",
            "τ",
            "Two workers, ms",
            "Supersteps",
            "Against one",
            "`baseline`, ms",
            "Against `baseline`",
        ),
        ("Workload", "τ", "kB a query, eight workers", "`baseline`, kB", "Share"),
    )

    def __init__(self, count: int, quick: bool) -> None:
        self.count, self.quick = count, quick
        self.tables: tuple[list[Any], ...] = ([], [], [])

    def add(self, name: str) -> None:
        graph = open_graph(name, self.quick)
        scipy, sample = SciPySearch(graph), KeywordSearch.sample_queries(graph, 2 * self.count)
        batches = [solve(scipy, sample, tau) for tau in WORKLOADS[name].taus]
        alone = [self._one_worker(name, graph, scipy, batch) for batch in batches]
        with pine.Session(graph, 2) as session:
            for batch, one in zip(batches, alone, strict=True):
                two, flood = (
                    measure(session, scipy, batch),
                    measure(session, scipy, batch, variant="baseline"),
                )
                ours = [milliseconds(two.seconds), f"{two.supersteps:.0f}", f"{one.mean / two.mean:.2f}×"]
                theirs = [milliseconds(flood.seconds), f"{flood.mean / two.mean:.1f}×"]
                self.tables[1].append([name, batch.tau, *ours, *theirs])
        if name == "YAGO-sized":
            self._one_worker(
                f"{name}, rare keywords", graph, scipy, solve(scipy, self._rare(graph, scipy), 3)
            )
        if name == "DBLP-sized":
            with pine.Session(graph, 8) as session:
                for batch in batches:
                    sizes = [
                        measure(session, scipy, batch, variant=each).bytes for each in (None, "baseline")
                    ]
                    shown = [f"{size / 1e3:,.0f}" for size in sizes]
                    self.tables[2].append([name, batch.tau, *shown, f"{sizes[0] / sizes[1]:.1%}"])

    def _one_worker(self, name: str, graph: pine.Graph, scipy: SciPySearch, batch: Batch) -> Timing:
        with pine.Session(graph) as session:
            timing = measure(session, scipy, batch)
        times = map(milliseconds, (batch.seconds, timing.seconds))
        self.tables[0].append(
            [name, batch.tau, *times, f"{statistics.mean(batch.seconds) / timing.mean:.0f}×"]
        )
        return timing

    def _rare(self, graph: pine.Graph, scipy: SciPySearch) -> list[dict[str, Any]]:
        sample = KeywordSearch.sample_queries(graph, 120 * self.count)
        rare = [query for query in sample if max(map(len, scipy.matches(query["keywords"]))) <= RARE]
        return rare[: 2 * self.count]

    def show(self) -> None:
        for headings, rows in zip(self.HEADINGS, self.tables, strict=True):
            if rows:
                for row in (headings, ["---"] * len(headings), *rows):
                    print("| " + " | ".join(map(str, row)) + " |")
                print()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workloads", nargs="*", help=f"some of: {', '.join(WORKLOADS)}")
    parser.add_argument("--quick", action="store_true", help="five queries on graphs of 1%% of the size")
    arguments = parser.parse_args()
    report = Report(5 if arguments.quick else 50, arguments.quick)
    print("Times are mean / median / worst. Ratios are of the means.\n")
    for name in arguments.workloads or WORKLOADS:
        if WORKLOADS[name].is_present():
            report.add(name)
        else:
            print(f"{name} is left out: its files are absent.\n")
    report.show()


if __name__ == "__main__":
    main()
