"""`check`: draws cases, runs them, and reports the first fault."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from itertools import cycle, islice
from random import Random
from typing import Any

from ..api.algorithm import Program
from ..api.arguments import Vertex, complete_arguments, declared_arguments, named_vertices
from ..errors import InputError
from ..session.registry import find_algorithm
from .cases import Case, Fault, Judge
from .failure import failure_of
from .graphs import SmallGraph, as_small_graph
from .shapes import random_graphs, random_partition
from .shrinking import shrink

Query = Mapping[str, Any] | Callable[[SmallGraph, Random], Mapping[str, Any]]


def check(
    algorithm: str | type,
    query: Query | None = None,
    *,
    reference: Callable[..., Any] | None = None,
    view: Callable[[Any], Any] | None = None,
    tolerance: float = 0.0,
    graphs: Iterable[Any] | None = None,
    workers: int | Iterable[int] = (1, 2, 3),
    threads: int | Iterable[int] = (1, 2, 3),
    trials: int = 30,
    seed: int = 0,
    superstep_limit: int | None = 1000,
    time_limit: float | None = 10,
) -> None:
    """Check an algorithm on small graphs, across worker and thread counts, partitions and seeded schedules.

    A trial is one graph and one query. It runs at each worker count, in this process, with a random
    partition and a schedule that shuffles the workers, overrules selectors and delays messages.
    Its threads take turns, so that two that change one place without an atomic are caught every time.

    Parameters
    ----------
    algorithm
        The class, or any name that :meth:`pine.Session.run` takes.
    query
        The arguments, or a function of a :class:`SmallGraph` and a ``random.Random`` that returns them.
        A required :class:`~pine.Vertex` argument that is left out is drawn from the graph.
    reference
        ``reference(graph, **arguments)`` returns the right result for a :class:`SmallGraph`. It gets every
        argument, and the defaults of those that it names. A view's arguments that it does not name are
        applied to its graph instead. In a per-vertex result, a vertex with no value may be left out, None
        or infinity. Without a reference, one worker's answer is taken as right.
    view
        Turns a result into what is compared, such as a distance without its one of several paths.
    tolerance
        How far a number may be off: relative, or absolute for a number below 1.
    graphs
        A list of :class:`SmallGraph`, :class:`~pine.Graph` or whatever :func:`~pine.read_graph` takes. By
        default :func:`random_graphs` of the kind that the algorithm ``needs``, with relations and
        attributes if it asks for any.
    workers
        The worker counts.
    threads
        The thread counts. Each run draws one.
    trials
        How many. They take the graphs in turn, and every graph gets at least one.
    seed
        The same seed gives the same trials.
    superstep_limit, time_limit
        The supersteps, and the seconds, after which a run counts as one that does not end.

    Raises
    ------
    Failure
        For a wrong answer, a variable that moved against its merge order, a run that did not end, or an
        exception. It holds the smallest failing graph that was found.

    Examples
    --------
    >>> check("wcc", trials=3)
    """
    __tracebackhide__ = True  # pytest then shows the report, and not this function's source.
    program = find_algorithm(algorithm)
    counts, thread_counts = _counts("workers", workers), _counts("threads", threads)
    if not isinstance(trials, int) or trials < 1:
        raise InputError(f"trials must be a whole number of at least 1, not {trials!r}")
    if callable(query):
        try:
            inspect.signature(query).bind("graph", "random")
        except TypeError:
            raise InputError(
                "a function given as query takes (graph, random) and returns the arguments. "
                "Pass one that returns the right result as reference=..."
            ) from None
    limits = {"superstep_limit": superstep_limit, "time_limit": time_limit}
    judge, random = Judge(program, reference, view, tolerance, limits), Random(seed)
    graphs_seed = random.randrange(2**32)

    def first_fault(attributes: bool) -> Fault | None:
        chosen = _graphs(program, graphs, trials, graphs_seed, attributes)
        for graph in islice(cycle(chosen), max(trials, len(chosen))):
            arguments = _arguments(program, query, graph, random)
            cases = [_case(graph, arguments, count, thread_counts, random) for count in counts]
            if fault := judge.first_fault(cases):
                return fault
        return None

    fault = first_fault(attributes=_needs_attributes(program, query))
    if fault and fault.lacks_attributes and graphs is None:
        fault = first_fault(attributes=True)
    if fault:
        fault = shrink(judge, fault)
        raise failure_of(judge, fault) from fault.cause


def _counts(name: str, given: int | Iterable[int]) -> list[int]:
    counts = list(given) if isinstance(given, Iterable) else [given]
    if not counts or not all(isinstance(count, int) and count >= 1 for count in counts):
        raise InputError(f"{name} must be one or more whole numbers of at least 1, not {given!r}")
    return counts


def _needs_attributes(program: type[Program], query: Query | None) -> bool:
    """Return whether the query chooses edges by what only some random graphs have."""
    given = {} if callable(query) else query or {}
    return any(name in program._views and given.get(name) for name in ("relations", "weight"))


def _graphs(
    program: type[Program], given: Iterable[Any] | None, count: int, seed: int, attributes: bool
) -> list[SmallGraph]:
    directed, weighted = (
        True if kind in program.needs else False if f"un{kind}" in program.needs else None
        for kind in ("directed", "weighted")
    )
    if given is None:
        return random_graphs(count, seed=seed, directed=directed, weighted=weighted, attributes=attributes)
    if isinstance(given, str) or not isinstance(given, Iterable) or hasattr(given, "is_directed"):
        given = [given]
    graphs = list(map(as_small_graph, given))
    if not graphs:
        raise InputError("graphs is empty, so nothing would be checked")
    for number, graph in enumerate(graphs):
        if directed not in (None, graph.directed) or weighted not in (None, graph.weighted):
            needs = " and ".join(program.needs)
            raise InputError(f"{program.__name__} needs a graph that is {needs}, and graphs[{number}] is not")
    return graphs


def _arguments(
    program: type[Program], query: Query | None, graph: SmallGraph, random: Random
) -> dict[str, Any]:
    arguments, ids = dict(query(graph, random) if callable(query) else query or {}), list(graph.vertices)
    for name, argument in declared_arguments(program).items():
        if name not in arguments and argument._item is Vertex and argument._default is ... and ids:
            least = int(argument._minimum or 1)
            length = random.randint(least, int(argument._maximum or least + 2)) if argument._is_list else 0
            arguments[name] = random.choices(ids, k=length) if argument._is_list else random.choice(ids)
    for name, vertex in named_vertices(program, complete_arguments(program, arguments)):
        if vertex not in graph.vertices:
            raise InputError(
                f"{name}: a graph under test has no vertex {vertex!r}. Leave {name} out of the query to have "
                "it drawn at random, or pass graphs that have it"
            )
    return arguments


def _case(graph: SmallGraph, query: dict[str, Any], workers: int, threads: list[int], random: Random) -> Case:
    partition = random_partition(random, graph, workers) if workers > 1 else None
    seed = random.randrange(1000)
    return Case(
        graph, query, workers, partition, seed, threads[seed % len(threads)], runs=random.choice((1, 1, 2))
    )
