"""The session: workers that hold a graph and answer queries on it."""

from collections.abc import Mapping
from typing import Any, Self

from ..api.arguments import complete_arguments
from ..api.results import VertexShare, VertexValues
from ..graph.loading import read_graph
from .answer import Answer
from .crew import InlineCrew, Job
from .registry import find_algorithm
from .supersteps import Limits


class Session:
    """Workers that hold a graph and answer queries on it."""

    def __init__(
        self,
        graph: Any,
        workers: int | None = None,
        *,
        transport: str = "mpi",
        partition: Any = "auto",
        time_limit: float | None = None,
        superstep_limit: int | None = None,
        retries: int = 2,
        seed: int | None = None,
    ) -> None:
        self.workers = workers or 1
        if not hasattr(graph, "_fragments"):
            graph = read_graph(**graph) if isinstance(graph, Mapping) else read_graph(graph)
        self._limits = Limits(time_limit, superstep_limit)
        self._crew = InlineCrew(graph, self.workers, partition, seed)

    def run(self, algorithm: str | type, /, **arguments: Any) -> Answer:
        program = find_algorithm(algorithm)
        values = complete_arguments(program, arguments)
        query = {name: values[name] for name in arguments}
        result, stats, events, trees = self._crew.run(Job(program, values, self._limits, None))
        if isinstance(result, VertexShare):
            result = VertexValues(result, self._crew.ids())
        return Answer(query, result, stats, events, self._crew.drawings(trees))

    def close(self) -> None:
        self._crew.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()
