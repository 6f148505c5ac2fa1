"""The session: workers that hold a graph and answer queries on it."""

import numbers
import os
import threading
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from ..api.arguments import complete_arguments
from ..api.results import VertexShare, VertexValues
from ..errors import InputError, unknown
from ..graph.keys import Sources
from ..graph.loading import read_graph
from ..runtime.ranks.world import outside_rank
from ..runtime.supersteps import Limits
from .answer import Answer
from .crew import Crew, InlineCrew, Job
from .registry import find_algorithm

if TYPE_CHECKING:
    from ..graph.graph import Graph

MOST_WORKERS = 4096
_MOST_LOCAL_RANKS = 256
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
        and check that variables are monotonic.
    mpiexec
        The command that starts the workers, with any options but ``-n``, such as
        ``"mpiexec -f hosts.txt"``. By default that in ``PINE_MPIEXEC``, or else the one installed with PINE.

    Attributes
    ----------
    workers : int

    Examples
    --------
    >>> import pine
    >>> with pine.Session(pine.read_graph([("a", "b", 2.5), ("b", "c", 1)])) as session:
    ...     session.run("sssp", source="a").result["c"]
    3.5
    """

    def __init__(
        self,
        graph: "Graph | Mapping[str, Any] | str | os.PathLike[str]",
        workers: int | None = None,
        *,
        transport: str = "mpi",
        partition: Any = "auto",
        time_limit: float | None = None,
        superstep_limit: int | None = None,
        retries: int = 2,
        seed: int | None = None,
        mpiexec: str | os.PathLike[str] | Sequence[str] | None = None,
    ) -> None:
        ranks: Any = None
        if world := outside_rank():
            from ..runtime.ranks.outside import outside_ranks

            ranks = outside_ranks(*world)
        if transport not in _TRANSPORTS:
            raise unknown("transport", transport, _TRANSPORTS)
        if transport == "inline":
            ranks = None
        self.workers: int = _worker_count(workers, ranks.workers if ranks else None)
        self._limits = _limits(time_limit, superstep_limit)
        self._lock = threading.RLock()
        retries = _whole_number("retries", retries, 0)
        self._crew: Crew | None
        if transport == "inline" or self.workers == 1:
            seed = None if seed is None else _whole_number("seed", seed, 0)
            self._crew = InlineCrew(_loaded(graph), self.workers, partition, seed)
            return
        if seed is not None:
            raise InputError("a seed needs the inline transport: MPI workers keep their own time")
        from .rank_crew import RankCrew

        source = _for_ranks(graph, partition)
        is_rank = ranks is not None
        self._crew = RankCrew(ranks or _spawn(mpiexec, self.workers), source, partition, retries, is_rank)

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

    def write_parts(
        self, folder: str | os.PathLike[str], algorithm: str | type, /, **arguments: Any
    ) -> Answer:
        """Answer a query whose result is a value for each vertex, without gathering it.

        Each worker writes ``part-NNNNN.parquet`` in `folder`, with the columns ``id`` and ``value``.
        These replace the parts of an earlier query. The answer's result is the list of the files.
        """
        return self._answer(algorithm, arguments, Path(folder).expanduser().absolute())

    def _answer(self, algorithm: str | type, arguments: dict[str, Any], parts: Path | None) -> Answer:
        program = find_algorithm(algorithm)
        values = complete_arguments(program, arguments)
        query = {
            name: list(value) if isinstance(value := values[name], list) else value for name in arguments
        }
        with self._lock:
            crew = self._crew
            if crew is None:
                raise InputError("the session is closed")
            result, stats, events, trees = crew.run(Job(program, values, self._limits, parts))
            if isinstance(result, VertexShare):
                result = VertexValues(result, crew.ids())
            return Answer(query, result, stats, events, crew.drawings(trees))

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
        return (
            f"<Session: {self.workers} worker{'s' * (self.workers > 1)}{', closed' * (self._crew is None)}>"
        )


def _whole_number(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def _worker_count(workers: Any, ranks: int | None) -> int:
    if workers is None:
        return ranks or 1
    count = _whole_number("workers", workers, 1)
    if ranks not in (None, count):
        raise InputError(
            f"workers is {count}, but the launcher started {ranks} ranks: "
            "make them agree, or leave workers out"
        )
    if ranks is None and count > MOST_WORKERS:
        raise InputError(f"workers must be at most {MOST_WORKERS}, not {count}")
    return count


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
    if keys is None or Sources(keys).objects or not isinstance(partition, str | os.PathLike):
        return _loaded(graph)
    return keys


def _spawn(mpiexec: Any, workers: int) -> Any:
    from ..runtime.ranks.launch import find_launcher
    from ..runtime.ranks.spawned import SpawnedRanks

    if workers > max(_MOST_LOCAL_RANKS, os.cpu_count() or 1) and not (
        mpiexec or os.environ.get("PINE_MPIEXEC")
    ):
        raise InputError(
            f"{workers} workers are too many for one host: set mpiexec to spread them over several"
        )
    return SpawnedRanks(find_launcher(mpiexec), workers)
