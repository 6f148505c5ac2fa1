"""What a second core gains: ``python -m benchmarks.scaling``.

Each row is the time of one worker over that of two workers, or of two replicas. L is the machine's own limit:
the throughput of two separate one-worker processes over that of one, on the row's work. The three take turns,
so a slow spell of the machine falls on all alike, and a figure is the median of the turns. Times are the
caller's, from the call to the result in hand. Every answer is checked.

``--forecast`` prints what the model of an inline run gives for more workers. ``--packets`` counts the
packets of 32 real ranks.
"""

import argparse
import multiprocessing
import statistics
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

import pine
from pine_algorithms.kws import KeywordSearch

from .flooding import flood
from .reference import ROADS, SciPy
from .workloads import SciPySearch, open_graph, unrelated_queries


class Work(NamedTuple):
    name: str
    graph: str
    algorithm: str
    queries: list[dict[str, Any]]
    check: Callable[[int, pine.Answer], None]
    must: tuple[float, bool]
    """The ratio to reach, and whether that is a share of L."""
    is_batch: bool = False


def _searches(
    name: str, graph: pine.Graph, queries: list[dict[str, Any]], must: Any, copies: int = 1
) -> Work:
    (whole,), scipy = graph.fragments(), SciPySearch(graph)
    expected = [flood(whole, own["keywords"], own.get("k", 10), (own.get("tau", 3),))[0] for own in queries]
    checked: dict[int, Any] = {}

    def check(place: int, answer: pine.Answer) -> None:
        if checked.get(place % len(queries)) != answer.result:
            scipy.check(answer.result, expected[place % len(queries)])
            checked[place % len(queries)] = answer.result

    return Work(name, "DBLP-like", "kws", queries * copies, check, must, copies > 1)


def _clustering(graph: pine.Graph) -> Any:
    links = SciPy(graph).matrix.astype(bool).astype(np.int64)
    links.setdiag(0)
    links.eliminate_zeros()
    degrees = np.diff(links.indptr)
    ranks = degrees.argsort(kind="stable")
    upward = sparse.triu(links[ranks][:, ranks], format="csr")
    by_ends, by_middle = (upward @ upward).multiply(upward), (upward.T @ upward).multiply(upward)
    triangles = np.empty(len(degrees))
    triangles[ranks] = by_ends.sum(axis=0) + by_ends.sum(axis=1) + by_middle.sum(axis=1)
    return 2 * triangles / np.maximum(degrees * (degrees - 1), 1)


def _per_vertex(
    name: str, graph: str, algorithm: str, query: dict[str, Any], expected: Any, must: Any
) -> Work:
    def check(place: int, answer: pine.Answer) -> None:
        values = answer.result.array
        np.testing.assert_allclose(np.where(values < 0, np.inf, values), expected, rtol=1e-9, err_msg=name)

    return Work(name, graph, algorithm, [query], check, must)


def all_work(quick: bool, wanted: Sequence[str]) -> Iterator[Work]:
    if {"batch", "heavy", "light"} & set(wanted):
        graph = open_graph("DBLP-like", quick)
        light = KeywordSearch.sample_queries(graph, 10 if quick else 100)
    if "batch" in wanted:
        yield _searches("A batch of 2,000 keyword queries", graph, light, (0.9, True), 20)
    if "heavy" in wanted:
        heavy = unrelated_queries(graph, 8, keywords=8, matches=(20, 300), k=1000, tau=5)
        yield _searches("Heavy `kws`", graph, heavy, (0.7, True))
    if "light" in wanted:
        yield _searches("Light `kws`", graph, light, (0.5, False))
    if "lcc" in wanted:
        yield _per_vertex(
            "`lcc`", "DBLP-like", "lcc", {}, _clustering(open_graph("DBLP-like", quick)), (0.7, True)
        )
    scipy = None
    for algorithm in (name for name in ("sssp", "pagerank", "bfs", "wcc") if name in wanted):
        scipy = scipy or SciPy(open_graph("10M edges", quick))
        run, values = scipy.contender(algorithm)
        query = {"source": scipy.source_id} if algorithm in ("sssp", "bfs") else {}
        must = (0.7, True) if algorithm in ("sssp", "pagerank") else (1, False)
        yield _per_vertex(f"`{algorithm}`", "10M edges", algorithm, query, values(run()), must)


def timed(session: pine.Session, work: Work) -> tuple[float, list[float]]:
    """Return the caller's seconds for all the queries, and each one's by the model, if it is inline."""
    seconds, modelled = 0.0, []
    size = len(work.queries) if work.is_batch else 1
    for first in range(0, len(work.queries), size):
        started = time.perf_counter()
        answers = list(session.run_many(work.algorithm, work.queries[first : first + size]))
        seconds += time.perf_counter() - started
        for place, answer in enumerate(answers, first):
            work.check(place, answer)
            modelled.append(answer.stats.get("model", answer.stats)["seconds"])
    return seconds, modelled


def _separate_job(pipe: Any, quick: bool) -> None:
    sessions: dict[str, pine.Session] = {}
    while job := pipe.recv():
        graph, algorithm, queries = job
        session = sessions.get(graph) or sessions.setdefault(graph, pine.Session(open_graph(graph, quick)))
        started = time.perf_counter()
        answers = list(session.run_many(algorithm, queries))
        pipe.send((time.perf_counter() - started) * bool(answers))
        del answers


@contextmanager
def separate_jobs(quick: bool) -> Iterator[Callable[[Work], float]]:
    """Give what measures L: one process alone, and then two at once."""
    context, pipes = multiprocessing.get_context("spawn"), []
    for _ in range(2):
        ours, theirs = context.Pipe()
        context.Process(target=_separate_job, args=(theirs, quick), daemon=True).start()
        pipes.append(ours)

    def seconds(some: list[Any], work: Work) -> list[float]:
        for pipe in some:
            pipe.send((work.graph, work.algorithm, work.queries[:400] * (3 if len(work.queries) == 1 else 1)))
        return [pipe.recv() for pipe in some]

    yield lambda work: 2 * seconds(pipes[:1], work)[0] / statistics.fmean(seconds(pipes, work))
    for pipe in pipes:
        pipe.send(None)


def compare(works: Iterator[Work], quick: bool, turns: int) -> None:
    print("| Work | One, ms | Two, ms | Two against one | L | Share of L | Target | Model of two, ms |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    with separate_jobs(quick) as limit_of:
        for work in works:
            graph = open_graph(work.graph, quick)
            with ExitStack() as stack:
                settings = [{}, {"replicas" if work.is_batch else "workers": 2}]
                settings += [] if work.is_batch else [{"workers": 2, "transport": "inline"}]
                sessions = [stack.enter_context(pine.Session(graph, **own)) for own in settings]
                rows = []
                for _ in range(1 + (min(turns, 3) if work.is_batch else turns)):
                    (one, _), (two, _), *inline = (timed(session, work) for session in sessions)
                    rows.append((one, two, one / two, limit_of(work), sum(inline[0][1]) if inline else 0))
            one, two, ratio, limit, model = map(statistics.median, zip(*rows[1:], strict=True))
            count, (must, is_share) = 1 if work.is_batch else len(work.queries), work.must
            times = [
                f"{1e3 * seconds / count:,.{1 if seconds / count < 0.1 else 0}f}"
                for seconds in (one, two, model)
            ]
            is_met = ratio >= must * (limit if is_share else 1)
            target = f"{must:g}{' L' if is_share else '×'}: {'met' if is_met else 'missed'}"
            cells = [
                *times[:2],
                f"{ratio:.2f}×",
                f"{limit:.2f}",
                f"{ratio / limit:.2f}",
                target,
                times[2] if model else "",
            ]
            print(f"| {work.name} | {' | '.join(cells)} |", flush=True)


def forecast(works: Iterator[Work], quick: bool) -> None:
    counts = (2, 4) if quick else (2, 4, 8, 16, 32, 64)
    print(f"| Modelled gain over one worker | One worker, ms | {' | '.join(map(str, counts))} |")
    print("|---|--:|" + "--:|" * len(counts))
    for work in works:
        graph, seconds = open_graph(work.graph, quick), []
        for workers in (1, *counts):
            with pine.Session(graph, workers, transport="inline") as session:
                seconds.append(min([statistics.fmean(timed(session, work)[1]) for _ in range(3)][1:]))
        gains = " | ".join(f"{seconds[0] / each:.1f}×" for each in seconds[1:])
        print(f"| {work.name} | {1e3 * seconds[0]:,.0f} | {gains} |", flush=True)


def count_packets(workers: int) -> None:
    roads = pine.read_graph(next(ROADS.glob("*.gr*")))
    scipy = SciPy(roads)
    with pine.Session(roads, workers) as session:
        answer = session.run("sssp", source=scipy.source_id)
    np.testing.assert_array_equal(answer.result.array, scipy.contender("sssp").run())
    stats = answer.stats
    print(
        f"`sssp` on the roads with {workers} ranks: {stats.supersteps} supersteps, and "
        f"{stats.packets / stats.supersteps:.0f} packets in each, "
        f"against {workers * (workers - 1)} from all to all."
    )


def main() -> None:
    names = ["batch", "sssp", "pagerank", "lcc", "heavy", "bfs", "wcc", "light"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"some of: {', '.join(names)}")
    parser.add_argument("--quick", action="store_true", help="graphs of 1%% of the size")
    parser.add_argument("--turns", type=int, default=7)
    parser.add_argument("--forecast", action="store_true")
    parser.add_argument("--packets", action="store_true")
    options = parser.parse_args()
    if options.packets:
        count_packets(6 if options.quick else 32)
    elif options.forecast:
        forecast(all_work(options.quick, options.rows or ["heavy", "sssp", "pagerank"]), options.quick)
    else:
        compare(
            all_work(options.quick, options.rows or names),
            options.quick,
            1 if options.quick else options.turns,
        )


if __name__ == "__main__":
    main()
