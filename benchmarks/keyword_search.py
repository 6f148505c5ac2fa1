"""Times keyword search beside SciPy and the paper's baseline: ``python -m benchmarks.keyword_search``.

A query is four keywords met on short walks from a random root, with k = 10. Each is timed once a setting,
as the whole call of `Session.run`, paths included. Another query runs first, to load the kernels and
open the indexes. Every answer is checked against SciPy's.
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


class Case(NamedTuple):
    keywords: list[str]
    tau: float
    expected: list[tuple[str, float]]
    seconds: float
    """What SciPy took."""


class Timing(NamedTuple):
    seconds: list[float]
    supersteps: float
    bytes: float

    @property
    def mean(self) -> float:
        return statistics.mean(self.seconds)


def solve(scipy: SciPySearch, queries: Sequence[dict[str, Any]], tau: float) -> list[Case]:
    cases = []
    for query in queries:
        matches, start = scipy.matches(query["keywords"]), time.perf_counter()
        expected = scipy.search(matches, K, tau)
        cases.append(Case(query["keywords"], tau, expected, time.perf_counter() - start))
    return cases


def measure(session: pine.Session, scipy: SciPySearch, cases: list[Case], **options: Any) -> Timing:
    """Time all the cases but the first, which warms up."""
    seconds, answers = [], []
    for case in cases:
        start = time.perf_counter()
        answers.append(session.run("kws", keywords=case.keywords, k=K, tau=case.tau, **options))
        seconds.append(time.perf_counter() - start)
    for case, answer in zip(cases, answers, strict=True):
        scipy.check(answer.result, case.expected)
    means = (
        statistics.mean(answer.stats[name] for answer in answers[1:]) for name in ("supersteps", "bytes")
    )
    return Timing(seconds[1:], *means)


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
        scipy, queries = SciPySearch(graph), KeywordSearch.sample_queries(graph, self.count + 1)
        groups = [solve(scipy, queries, tau) for tau in WORKLOADS[name].taus]
        alone = self._alone(name, graph, scipy, groups)
        with pine.Session(graph, 2) as session:
            for cases, one in zip(groups, alone, strict=True):
                two = measure(session, scipy, cases)
                row = [
                    name,
                    cases[0].tau,
                    milliseconds(two.seconds),
                    f"{two.supersteps:.0f}",
                    f"{one.mean / two.mean:.2f}×",
                ]
                flood = measure(session, scipy, cases, variant="baseline")
                self.tables[1].append([*row, milliseconds(flood.seconds), f"{flood.mean / two.mean:.1f}×"])
        if name == "YAGO-sized":
            self._alone(f"{name}, rare keywords", graph, scipy, [solve(scipy, self._rare(graph, scipy), 3)])
        if name == "DBLP-sized":
            with pine.Session(graph, 8) as session:
                for cases in groups:
                    ours, flood = (
                        measure(session, scipy, cases, variant=each).bytes for each in (None, "baseline")
                    )
                    self.tables[2].append(
                        [
                            name,
                            cases[0].tau,
                            f"{ours / 1e3:,.0f}",
                            f"{flood / 1e3:,.0f}",
                            f"{ours / flood:.1%}",
                        ]
                    )

    def _alone(
        self, name: str, graph: pine.Graph, scipy: SciPySearch, groups: list[list[Case]]
    ) -> list[Timing]:
        with pine.Session(graph) as session:
            timings = [measure(session, scipy, cases) for cases in groups]
        for cases, timing in zip(groups, timings, strict=True):
            theirs = [case.seconds for case in cases[1:]]
            ratio = f"{statistics.mean(theirs) / timing.mean:.0f}×"
            self.tables[0].append(
                [name, cases[0].tau, milliseconds(theirs), milliseconds(timing.seconds), ratio]
            )
        return timings

    def _rare(self, graph: pine.Graph, scipy: SciPySearch) -> list[dict[str, Any]]:
        queries = KeywordSearch.sample_queries(graph, 60 * self.count)
        rare = [query for query in queries if max(map(len, scipy.matches(query["keywords"]))) <= RARE]
        return rare[: self.count + 1]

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
