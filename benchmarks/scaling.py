"""What a second core gains: ``python -m benchmarks.scaling``.

Each row is timed on one thread, on two, on seven and on two workers. A batch has two replicas in the place
of two threads. L is the machine's own limit: the throughput of two separate one-thread processes over that
of one, on the row's work. All take turns, so a slow spell of the machine falls on all alike, and a figure is
the median of the turns. Times are the caller's, from the call to the result in hand. NetworKit has two
threads, and is timed once. Every answer is checked.

``--forecast`` prints what the model of an inline run gives for more workers. ``--packets`` counts the
packets of 32 real ranks.
"""

import argparse
import multiprocessing
import statistics
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

import pine

from .peers import Peers
from .racing import milliseconds
from .scaling_rows import Work, Workloads, graph_named
from .workloads import ROADS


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
        if graph not in sessions:
            sessions[graph] = pine.Session(graph_named(graph, quick), threads=1)
        session = sessions[graph]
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
            pipe.send((work.graph, work.algorithm, work.queries[:400]))
        return [pipe.recv() for pipe in some]

    yield lambda work: 2 * seconds(pipes[:1], work)[0] / statistics.fmean(seconds(pipes, work))
    for pipe in pipes:
        pipe.send(None)


def compare(works: Iterator[Work], quick: bool, turns: int) -> None:
    print("| Work | One thread | Two | Gain | L | Share of L | Seven threads | Two workers | NetworKit |")
    print("|---|" + "--:|" * 8)
    with separate_jobs(quick) as limit_of:
        for work in works:
            settings: list[dict[str, int]] = [{}, {"threads": 2}, {"threads": 7}, {"workers": 2}]
            settings = [{}, {"replicas": 2}] if work.is_batch else settings
            with ExitStack() as stack:
                graph, rows = graph_named(work.graph, quick), []
                sessions = [
                    stack.enter_context(pine.Session(graph, **{"threads": 1} | own)) for own in settings
                ]
                for _ in range(1 + (min(turns, 3) if work.is_batch else turns)):
                    seconds = [timed(session, work)[0] for session in sessions]
                    rows.append((seconds[0] / seconds[1], limit_of(work), *seconds))
            gain, limit, *seconds = map(statistics.median, zip(*rows[1:], strict=True))
            count = 1 if work.is_batch else len(work.queries)
            one, two, seven, workers = [*(each / count for each in seconds), None, None][:4]
            cells = [*map(milliseconds, (one, two)), f"{gain:.2f}×", f"{limit:.2f}", f"{gain / limit:.2f}"]
            cells += map(milliseconds, (seven, workers, work.networkit))
            print(f"| {work.name} | {' | '.join(cells)} |", flush=True)


def forecast(works: Iterator[Work], quick: bool) -> None:
    counts = (2, 4) if quick else (2, 4, 8, 16, 32, 64)
    print(f"| Modelled gain over one worker | One worker, ms | {' | '.join(map(str, counts))} |")
    print("|---|--:|" + "--:|" * len(counts))
    for work in works:
        graph, seconds = graph_named(work.graph, quick), []
        for workers in (1, *counts):
            with pine.Session(graph, workers, threads=1, transport="inline") as session:
                seconds.append(min([statistics.fmean(timed(session, work)[1]) for _ in range(3)][1:]))
        gains = " | ".join(f"{seconds[0] / each:.1f}×" for each in seconds[1:])
        print(f"| {work.name} | {1e3 * seconds[0]:,.0f} | {gains} |", flush=True)


def count_packets(workers: int) -> None:
    roads = graph_named("roads", quick=False)
    peers = Peers(roads)
    ((vertex, source),) = peers.random_sources(1).items()
    with pine.Session(roads, workers) as session:
        answer = session.run("sssp", source=source)
    np.testing.assert_array_equal(answer.result.array, peers.sssp(vertex)["SciPy"].run())
    stats = answer.stats
    print(
        f"`sssp` on the roads with {workers} ranks: {stats.supersteps} supersteps, and "
        f"{stats.packets / stats.supersteps:.0f} packets in each, "
        f"against {workers * (workers - 1)} from all to all."
    )


def main() -> None:
    names = [name for name in Workloads.NAMES if name != "roads" or ROADS.exists()]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"some of: {', '.join(names)}")
    parser.add_argument("--quick", action="store_true", help="graphs of 1%% of the size")
    parser.add_argument("--turns", type=int, default=5)
    parser.add_argument("--forecast", action="store_true")
    parser.add_argument("--packets", action="store_true")
    options = parser.parse_args()
    if unknown := set(options.rows) - set(names):
        parser.error(f"there is no row {min(unknown)!r}")
    rows, usual = Workloads(options.quick), ["heavy", "sssp", "pagerank"] if options.forecast else names
    works = (getattr(rows, name)() for name in options.rows or usual)
    if options.packets:
        count_packets(6 if options.quick else 32)
    elif options.forecast:
        forecast(works, options.quick)
    else:
        compare(works, options.quick, 1 if options.quick else options.turns)


if __name__ == "__main__":
    main()
