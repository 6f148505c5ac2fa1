"""Compiles an algorithm's kernels ahead of its first query, by running it on small graphs."""

import contextlib
import itertools
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from .. import progress
from ..api.algorithm import Program
from ..compiled.ahead import compile_foreseen
from ..compiled.helpers import MOST_HELPERS, start_helper
from ..compiled.threads.team import on_small_fragments_too
from ..cores import idle_cores
from ..errors import InputError, RunError
from ..graph.graph import Graph
from ..graph.loading import read_graph
from . import samples
from .registry import is_shipped
from .session import Session

_LIMITS: dict[str, Any] = {"time_limit": 60, "superstep_limit": 10_000}


def warm_up(algorithm: type[Program], for_several: bool) -> None:
    """Leave the kernels of plain queries in this process and the cache, for one worker or `for_several`."""
    with progress.stage("Getting ready"), _quietly():
        for graph in samples.graphs_for(algorithm, is_thorough=False):
            _try(algorithm, graph, 1 + for_several, samples.queries_for(algorithm, graph))


def compile_fully(algorithm: type[Program]) -> None:
    """Cache the kernels for every kind of graph, for one worker or thread and several, and each choice."""
    failures: list[Exception | None] = []
    with _quietly(), on_small_fragments_too():
        graphs = samples.graphs_for(algorithm, is_thorough=True)
        for graph, workers, threads in itertools.product(graphs, (1, 2), (1, 2)):
            queries = samples.queries_for(algorithm, graph)
            queries += samples.variations(algorithm, queries[0]) if queries else []
            failures += _try(algorithm, graph, workers, queries, threads, is_thorough=True)
    if all(failures):
        raise InputError(
            f"{algorithm.__name__} answered none of the queries that were made up for it. Give it a static "
            f"method sample_queries(graph, count, seed). The first failed with: {next(iter(failures), None)}"
        )


def compile_loading() -> None:
    """Cache the kernels that read and split a graph. Only a large graph needs most."""
    with _quietly(), tempfile.TemporaryDirectory(prefix="pine-") as folder:
        for path in samples.large_files(Path(folder)):
            graph = read_graph(path)
            for partition in ("auto", "fennel"):
                graph.fragments(2, partition)


def compile_on_idle_cores(algorithms: Sequence[type[Program]]) -> None:
    """Start on a list that this process is about to compile, from other ends of it."""
    shipped = [algorithm for algorithm in reversed(algorithms) if is_shipped(algorithm)]
    helpers = min(idle_cores(), MOST_HELPERS)
    for number in range(helpers):
        first = number * len(shipped) // helpers
        start_helper(_compile_all, shipped[first:] + shipped[:first], not number)


def _compile_all(algorithms: list[type[Program]], with_loading: bool) -> None:
    if with_loading:
        compile_loading()
    for algorithm in algorithms:
        compile_fully(algorithm)


def _try(
    algorithm: type[Program],
    graph: Graph,
    workers: int,
    queries: list[dict[str, Any]],
    threads: int = 1,
    is_thorough: bool = False,
) -> list[Exception | None]:
    """Return each query's failure. An algorithm may refuse some graphs and numbers of workers."""
    failures: list[Exception | None] = []
    with Session(graph, workers, threads=threads, transport="inline", partition="hash", **_LIMITS) as session:
        for query in queries:
            try:
                str(session.run(algorithm, **query))  # Drawing it has kernels too.
                failures.append(None)
            except (InputError, RunError) as error:
                failures.append(error)
        if is_thorough:
            compile_foreseen()
    return failures


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    with progress.without_notes(), warnings.catch_warnings(action="ignore"):
        yield
