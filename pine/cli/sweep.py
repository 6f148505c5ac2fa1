"""Runs the queries at each point of a grid, and keeps a graph and its workers for as long as they serve."""

import time
from collections.abc import Callable, Iterable, Mapping
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, BinaryIO

from ..errors import InputError, RunError, unknown
from ..graph import loading
from ..graph.partitioning.methods import partition_name
from ..report.sweeps import measures
from ..report.sweeps.table import ENDINGS, PICTURES, Measures
from ..report.values import query_title
from .batch import complaint, open_session, run_queries
from .config.config import Config
from .config.settings import Settings
from .console import Console
from .grid import Point, grid_points
from .outputs import SCREEN, check_outputs, opened, writing
from .queries.reading import STANDARD_INPUT, Query, query_source
from .screen import Screen
from .status import Tally

if TYPE_CHECKING:
    from ..graph.graph import Graph
    from ..session.session import Session


class Sweep:
    """Making one checks every point as far as can be done without its graph."""

    def __init__(self, settings: Settings, console: Console, as_json: bool) -> None:
        console.repeats = False
        self._console, self._points = console, grid_points(settings)
        config = self._points[0].config
        if config.parts:
            raise InputError("parts: a sweep keeps no results, only their statistics")
        inputs = list({path: None for point in self._points for path in point.config.inputs()})
        self._outputs = check_outputs(config.outputs, ENDINGS, inputs, as_json)
        self.targets = [output.path for output in self._outputs if output.path]
        for output in self._outputs:
            if output.ending in PICTURES and find_spec("matplotlib") is None:
                raise InputError(f"output: {output} needs matplotlib, which PINE's extra `plots` installs")
        self._plotted = config.plot or ["seconds"]
        for name in self._plotted:
            if name not in measures.COLUMNS and not name.startswith("counts."):
                raise unknown("column", name, [*measures.COLUMNS, "counts.NAME"], "plot")
        self._sources = [_checked_source(point.config) for point in self._points]
        self._rows: dict[int, dict[str, Any]] = {}
        self._tally, self._began = Tally(), time.monotonic()

    def run(self, screen: BinaryIO) -> int:
        for numbers in self._grouped(range(len(self._points)), lambda config: config.graph):
            self._attempt(self._on_graph, numbers)
        if not any(row.get("seconds") is not None for row in self._rows.values()):
            return self._tally.status
        first = self._points[0]
        rows = [point.labels | self._rows.get(at, {}) for at, point in enumerate(self._points)]
        table = Measures(first.config.title, list(first.labels), rows, self._plotted)
        for output in self._outputs:
            with opened(output, screen) as file, writing(output):
                if output == SCREEN:
                    Screen(file).show(table.lines())
                else:
                    table.write(file, output.ending)
        return self._tally.status

    def _grouped(
        self, numbers: Iterable[int], part: Callable[[Config], Mapping[str, Any]]
    ) -> list[list[int]]:
        groups: dict[str, list[int]] = {}
        for number in numbers:
            groups.setdefault(repr(sorted(part(self._points[number].config).items())), []).append(number)
        return list(groups.values())

    def _attempt(self, step: Callable[..., None], numbers: list[int], *arguments: Any) -> None:
        """Points that can't run leave their rows empty, so that the others' hours are not lost."""
        try:
            step(numbers, *arguments)
        except (InputError, RunError) as error:
            self._fail(self._points[numbers[0]], str(error), isinstance(error, InputError))
        except MemoryError:
            self._fail(self._points[numbers[0]], "out of memory", False)

    def _fail(self, point: Point, message: str, is_input: bool) -> None:
        self._tally.fail(is_input)
        self._console.error(": ".join(filter(None, [query_title(point.labels), message])))

    def _on_graph(self, numbers: list[int]) -> None:
        graph = loading.read_graph(**self._points[numbers[0]].config.graph)
        for same in self._grouped(numbers, lambda config: config.session):
            self._attempt(self._on_session, same, graph)

    def _on_session(self, numbers: list[int], graph: "Graph") -> None:
        config = self._points[numbers[0]].config
        workers, partition = config.session.get("workers", 1), config.session.get("partition", "auto")
        quality = graph.fragments(workers, partition)[0].partition
        with open_session(config, graph) as session:
            for number in numbers:
                self._attempt(self._measure, [number], graph, session, quality)

    def _measure(
        self, numbers: list[int], graph: "Graph", session: "Session", quality: Mapping[str, Any]
    ) -> None:
        (number,) = numbers
        point, found = self._points[number], []
        with self._console.counting(f"Setting {len(self._rows) + 1:,} of {len(self._points):,}", self._began):
            queries = self._sources[number](lambda: graph)
            # A first run pays for memory that later ones reuse.
            next(
                (
                    entry
                    for query in queries
                    for _, entry, _ in run_queries(session, point.config, [(0, query)])
                    if entry.answer
                ),
                None,
            )
            for query, entry, is_input in run_queries(
                session, point.config, [(0, query) for query in queries]
            ):
                if entry.answer is None:
                    self._fail(point, complaint(query, entry.error), is_input)
                else:
                    found.append(entry.stats)
        self._rows[number] = measures.summary(
            found, len(queries), quality, point.config.session.get("transport") == "inline"
        )


def _checked_source(config: Config) -> Callable[[Callable[[], "Graph"]], list[Query]]:
    if config.queries == STANDARD_INPUT:
        raise InputError(
            "queries: a sweep runs its queries many times, so they can't come from standard input"
        )
    partition_name(config.session.get("partition", "auto"))
    return query_source(config)
