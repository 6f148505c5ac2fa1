"""The session: workers that hold a graph and answer queries on it."""

import contextlib
import functools
import itertools
import numbers
import operator
import os
import threading
import weakref
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from ..api.algorithm import Program
from ..api.arguments import complete_arguments, per_vertex_arguments, view_of
from ..api.results import VertexValues
from ..api.shares import VertexShare
from ..cores import ThreadChoice
from ..errors import InputError, RunError, unknown
from ..graph.keys import Sources
from ..graph.loading import input_paths, read_graph
from ..runtime.assemble import Outcome
from ..runtime.ranks.world import outside_rank
from ..runtime.supersteps import Limits
from .answer import Answer
from .batches import Answers, Queries, Turn
from .crew import Crew, InlineCrew, Job
from .registry import find_algorithm

if TYPE_CHECKING:
    from ..graph.graph import Graph

MOST_WORKERS = 4096
MOST_THREADS = 1024
_TRANSPORTS = ("mpi", "inline")


class Session:
    """Workers that hold a graph and answer queries on it, until it is closed.

    Under an outside ``mpiexec`` the ranks are the workers. All but rank 0 then serve inside this
    constructor and exit with it, so the code after it runs once.

    Parameters
    ----------
    graph
        A :class:`Graph`. Or a path, or a mapping of the keys of :func:`read_graph`: MPI workers then
        load the graph themselves, and the caller never holds it.
    workers
        By default one, which runs in the calling process, or every rank of an outside ``mpiexec``.
    threads
        How many each worker has. By default the workers and replicas on a host share the cores that the
        process may use, and ``OMP_NUM_THREADS`` lowers that.
    replicas
        How many crews of that many workers there are. :meth:`run_many` gives each other queries of a batch.
        Those on one host share one copy of the graph. The inline transport has only one.
    transport
        ``"mpi"`` gives each worker a process. ``"inline"`` runs them all in this one, for a debugger.
    partition
        ``"auto"``, ``"hash"``, ``"fennel"``, ``"metis"``, a file of ids and workers, a mapping from id to
        worker, or a function of the graph and the number of workers that gives each vertex's, in id order.
    time_limit
        The seconds after which a query fails. Compiling and building indexes don't count.
    superstep_limit
        The supersteps after which a query fails.
    retries
        How often a query is run again, on restarted workers, when a worker dies.
    seed
        For the inline transport: shuffle the workers, overrule selectors and delay messages at random,
        and check that variables are monotonic. Any `threads` then take turns, and are watched for races.
    mpiexec
        The command that starts the workers, with any options but ``-n``, such as
        ``"mpiexec -f hosts.txt"``. By default that in ``PINE_MPIEXEC``, or else the one installed with PINE.

    Attributes
    ----------
    workers, replicas : int

    Examples
    --------
    >>> import pine
    >>> with pine.Session(pine.read_graph([("a", "b", 2.5), ("b", "c", 1)])) as session:
    ...     session.run("sssp", source="a").result["c"]
    3.5
    """

    _may_be_a_worker = True

    def __init__(
        self,
        graph: "Graph | Mapping[str, Any] | str | os.PathLike[str]",
        workers: int | None = None,
        *,
        threads: int | None = None,
        replicas: int = 1,
        transport: str = "mpi",
        partition: Any = "auto",
        time_limit: float | None = None,
        superstep_limit: int | None = None,
        retries: int = 2,
        seed: int | None = None,
        mpiexec: str | os.PathLike[str] | Sequence[str] | None = None,
    ) -> None:
        job = None
        if world := outside_rank():
            from ..runtime.ranks.outside import outside_job

            job = outside_job(*world)
        if transport not in _TRANSPORTS:
            raise unknown("transport", transport, _TRANSPORTS)
        self.replicas: int = _whole_number("replicas", replicas, 1)
        if transport == "inline":
            job, self.replicas = None, 1
        self.workers: int = _worker_count(workers, self.replicas, job.size if job else None)
        self._limits = _limits(time_limit, superstep_limit)
        choice = _thread_choice(threads)
        self._lock = threading.RLock()
        self._was_forked_busy = False
        _sessions.add(self)
        retries = _whole_number("retries", retries, 0)
        self._inputs = graph._inputs if (keys := _keys(graph)) is None else input_paths(keys)  # type: ignore[union-attr]
        self._crew: Crew | None
        if transport == "inline" or (self.workers * self.replicas == 1 and self._may_be_a_worker):
            seed = None if seed is None else _whole_number("seed", seed, 0)
            self._crew = InlineCrew(_loaded(graph), self.workers, partition, seed, choice)
            return
        if seed is not None:
            raise InputError("a seed needs the inline transport: MPI workers keep their own time")
        from .hiring import hire

        # Replicas that are started here map what this process has read.
        source = _for_ranks(graph, partition) if job or self.replicas == 1 else _loaded(graph)
        self._crew = hire(source, partition, self.workers, self.replicas, choice, retries, job or mpiexec)

    def run(self, algorithm: str | type, /, **arguments: Any) -> Answer:
        """Answer one query.

        Parameters
        ----------
        algorithm
            A registered name, ``"package.module:Name"``, ``"my_file.py:Name"``, or the class itself.
        **arguments
            The arguments that the algorithm declares.

        Raises
        ------
        InputError
            If the query is wrong.
        RunError
            If it fails or passes a limit. After either error, and after Ctrl-C, the next query runs.
        """
        return self._answer(algorithm, arguments, None)

    def run_many(self, algorithm: str | type, queries: Iterable[Mapping[str, Any]], /) -> Iterator[Answer]:
        """Answer a batch of queries, which the replicas share. The answers come in the order asked.

        `queries` may be endless. One replica takes each when its answer is wanted, and several take at most
        400 each ahead of that. A query that fails raises its error in its turn, as in :meth:`run`. To go on
        with the others, catch that and take the next from the same iterator. After Ctrl-C it goes on
        with the query that was stopped.

        Examples
        --------
        >>> import pine
        >>> with pine.Session(pine.read_graph([("a", "b"), ("b", "c")])) as session:
        ...     [answer.result["c"] for answer in session.run_many("bfs", [{"source": "a"}, {"source": "b"}])]
        [2, 1]
        """
        if isinstance(queries, Mapping | str):
            raise InputError("run_many takes several queries, such as a list of mappings. For one, use run")
        paired = zip(Queries(queries), itertools.repeat(None))
        return Answers(self._answers(find_algorithm(algorithm), paired, operator.length_hint(queries)))

    def write_parts(
        self, folder: str | os.PathLike[str], algorithm: str | type, /, **arguments: Any
    ) -> Answer:
        """Answer a query whose result is a value for each vertex, without gathering it.

        Each worker writes ``part-NNNNN.parquet`` in `folder`, with the columns ``id`` and ``value``.
        These replace the parts of an earlier query. The answer's result is the list of the files.
        """
        return self._answer(algorithm, arguments, Path(folder).expanduser().absolute())

    def _answer(self, algorithm: str | type, arguments: Mapping[str, Any], parts: Path | None) -> Answer:
        job = self._job(find_algorithm(algorithm), arguments, parts)
        with self._holding() as crew:
            return self._answer_of(job, crew.run(job))

    def _answers(
        self, program: type[Program], queries: Iterable[tuple[Mapping[str, Any], Path | None]], length: int
    ) -> Iterator[Turn]:
        """Return a turn for each query and folder for parts."""
        if self.replicas == 1:
            return map(lambda each: functools.partial(self._answer, program, *each), queries)
        from .replicas import Sharing

        jobs = itertools.starmap(functools.partial(self._job, program), queries)
        return Sharing(self._holding, jobs, length, self._answer_of)

    def _job(self, program: type[Program], arguments: Mapping[str, Any], parts: Path | None) -> Job:
        """Return a checked query."""
        if not isinstance(arguments, Mapping):
            raise InputError(f"a query is a mapping of its arguments, not {arguments!r:.80}")
        values = complete_arguments(program, arguments)
        query = {name: _copied(values[name]) for name in arguments}
        for name in per_vertex_arguments(program, values):
            from .chaining import in_id_order

            with self._holding() as crew:
                values[name] = in_id_order(name, values[name], crew.ids()())
        return Job(program, values, self._limits, parts, query)

    def _answer_of(self, job: Job, outcome: Outcome) -> Answer:
        crew = self._open_crew()
        result, stats, events, trees, hints = outcome
        if isinstance(result, VertexShare):
            result = VertexValues(result, crew.ids())
        return Answer(
            job.given,
            result,
            stats,
            events,
            crew.undrawn(trees, view_of(job.algorithm, job.arguments)).draw,
            self._inputs,
            hints,
        )

    @contextlib.contextmanager
    def _holding(self) -> Iterator[Crew]:
        """Keep other threads from the crew."""
        with self._lock:
            yield self._open_crew()

    def _open_crew(self) -> Crew:
        if self._was_forked_busy:
            raise RunError(
                "this process is a fork, made while the session ran a query: open a session of its own"
            )
        if self._crew is None:
            raise InputError("the session is closed")
        return self._crew

    def close(self) -> None:
        """End the workers. Answers stay valid."""
        with self._lock:
            crew, self._crew = self._crew, None
            if crew is not None:
                crew.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __repr__(self) -> str:
        replicas = f", {self.replicas} replicas" * (self.replicas > 1)
        closed = ", closed" * (self._crew is None)
        return f"<Session: {self.workers} worker{'s' * (self.workers > 1)}{replicas}{closed}>"


_sessions: "weakref.WeakSet[Session]" = weakref.WeakSet()


def _free_locks() -> None:
    """A fork has only the thread that made it, so no other will ever finish its query."""
    for session in _sessions:
        if session._lock.acquire(blocking=False):
            session._lock.release()
        else:
            session._lock, session._was_forked_busy = threading.RLock(), True


os.register_at_fork(after_in_child=_free_locks)


def _copied(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_copied, value))
    return {key: _copied(item) for key, item in value.items()} if isinstance(value, dict) else value


def _whole_number(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def _worker_count(workers: Any, replicas: int, ranks: int | None) -> int:
    count = max((ranks or 1) // replicas, 1) if workers is None else _whole_number("workers", workers, 1)
    if ranks not in (None, count * replicas):
        wanted = f"workers is {count}" + f" and replicas is {replicas}" * (replicas > 1)
        hint = "make them agree, or leave workers out" if replicas == 1 else "it must start their product"
        raise InputError(f"{wanted}, but the launcher started {ranks} ranks: {hint}")
    if ranks is None and count > MOST_WORKERS:
        raise InputError(f"workers must be at most {MOST_WORKERS}, not {count}")
    return count


def _thread_choice(threads: Any) -> ThreadChoice:
    asked = None if threads is None else _whole_number("threads", threads, 1)
    if asked and asked > MOST_THREADS:
        raise InputError(f"threads must be at most {MOST_THREADS}, not {asked}")
    return ThreadChoice.of(asked)


def _limits(seconds: Any, supersteps: Any) -> Limits:
    if seconds is not None and (
        isinstance(seconds, bool) or not isinstance(seconds, numbers.Real) or not float(seconds) > 0
    ):
        raise InputError(f"time_limit must be a number of seconds above 0, not {seconds!r}")
    return Limits(
        None if seconds in (None, float("inf")) else float(seconds),
        None if supersteps is None else _whole_number("superstep_limit", supersteps, 1),
    )


def _keys(graph: Any) -> dict[str, Any] | None:
    """Return the keys that `graph` stands for, or None if it is a loaded graph."""
    if hasattr(graph, "_hand_over"):
        return None
    return dict(graph) if isinstance(graph, Mapping) else {"edges": graph}


def _loaded(graph: Any) -> "Graph":
    keys = _keys(graph)
    if keys is None:
        return graph  # type: ignore[no-any-return]
    Sources(keys)  # A key that is not text would be a TypeError below.
    return read_graph(**keys)


def _for_ranks(graph: Any, partition: Any) -> "Graph | dict[str, Any]":
    """Return keys if the ranks can load and split the graph by themselves, and otherwise the graph."""
    keys = _keys(graph)
    if keys is None or not isinstance(partition, str | os.PathLike):
        return _loaded(graph)
    sources = Sources(keys)
    # A database is read once, so that replicas and restarted workers all have the same snapshot of it.
    return _loaded(graph) if sources.objects or sources.database else keys
