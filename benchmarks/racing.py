"""Times PINE and its peers in turns, and checks their answers against each other."""

import statistics
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache
from typing import Any, NamedTuple

import numpy as np

import pine

CORES = 2
QUERIES = 20
"""The fewest queries behind a ratio, where an algorithm takes one."""
PATIENCE = 3
"""A peer that has taken this many seconds on a query is not timed on it again."""
PEERS = ("SciPy", "igraph", "NetworKit")


class Contender(NamedTuple):
    run: Callable[[], Any]
    """What is timed."""
    values: Callable[[Any], Any]
    """Turns what `run` returned into numbers to compare, or into None if they can't be."""
    has_threads: bool = False


class Trial(NamedTuple):
    """One query: the peers' ways to its answer, and ours in a session."""

    peers: dict[str, Contender]
    ours: Callable[[pine.Session], Contender]


def timed(call: Callable[..., Any], *arguments: Any, **named: Any) -> tuple[float, Any]:
    started = time.perf_counter()
    outcome = call(*arguments, **named)
    return time.perf_counter() - started, outcome


def milliseconds(seconds: float | None) -> str:
    return "–" if seconds is None else f"{seconds * 1000:,.{int(seconds < 0.1)}f} ms"


@cache
def _openmp() -> Any:
    import igraph  # noqa: F401  Each peer brings its own OpenMP, which is found only once it is loaded.
    import networkit  # noqa: F401
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="openmp")


def timed_on(threads: int, peer: Contender) -> tuple[float, Any]:
    with _openmp().limit(limits=threads):
        return timed(peer.run)


def _race(trial: Trial, sessions: dict[int, pine.Session], turns: int, slack: float) -> dict[Any, float]:
    """Return the median seconds by name and cores. Turns let a slow spell fall on all alike."""
    runners = {
        (name, cores): peer
        for name, peer in trial.peers.items()
        for cores in (1, CORES)[: 1 + peer.has_threads]
    } | {("PINE", cores): trial.ours(session) for cores, session in sessions.items()}
    seconds: dict[Any, list[float]] = {key: [] for key in runners}
    expected = None
    for _ in range(turns):
        for (name, cores), runner in runners.items():
            if name == "PINE" or sum(seconds[name, cores]) < PATIENCE:
                spent, found = timed_on(cores, runner)
                seconds[name, cores].append(spent)
                values, found = runner.values(found), None
                expected = values if expected is None else expected
                if values is not None:
                    np.testing.assert_allclose(values, expected, 1e-9, slack, err_msg=f"{name} is wrong")
    return {key: statistics.median(times) for key, times in seconds.items()}


def print_heading(title: str, graph: pine.Graph) -> None:
    print(f"\n### {title}: {graph.vertex_count:,} vertices, {graph.edge_count:,} edges\n")
    columns = [*PEERS, "PINE", "Our first call", "Against the fastest peer", "The same on one core"]
    print(f"| Algorithm | {' | '.join(columns)} |\n|---|{'--:|' * len(columns)}")


def print_row(name: str, graph: pine.Graph, trials: list[Trial], turns: int, slack: float = 0) -> None:
    """Print the means over the trials. The graph must be new, so that our first call builds every index."""
    with ExitStack() as stack:
        sessions = {cores: stack.enter_context(pine.Session(graph, threads=cores)) for cores in (CORES, 1)}
        first, _ = [timed(trials[0].ours(session).run)[0] for session in sessions.values()]
        results = [_race(trial, sessions, turns, slack) for trial in trials]
    mean = {key: statistics.fmean(each[key] for each in results) for key in results[0]}
    on_one = {peer: mean[peer, 1] for peer in PEERS if (peer, 1) in mean}
    on_all = {peer: min(seconds, mean.get((peer, CORES), seconds)) for peer, seconds in on_one.items()}
    cells = [*map(milliseconds, [*map(on_all.get, PEERS), mean["PINE", CORES], first])]
    cells += [
        f"{min(theirs.values()) / mean['PINE', n]:.1f}×" for n, theirs in ((CORES, on_all), (1, on_one))
    ]
    print(f"| {name} | {' | '.join(cells)} |", flush=True)
