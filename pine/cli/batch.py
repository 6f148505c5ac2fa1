"""Runs a config's queries in order on one session, and writes each result as it comes."""

import os
import time
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from ..errors import InputError, RunError
from ..graph import loading
from ..report.entry import Entry
from ..report.files import WRITERS, is_stream
from ..report.values import counted, plain_query
from ..runtime.ranks.world import outside_rank
from .config.config import Config
from .config.settings import COMMAND_LINE
from .console import Console
from .journal import Journal
from .outputs import Output, Outputs, check_outputs, check_place
from .queries.reading import STANDARD_INPUT, Query, query_source, typed_queries
from .status import Tally

if TYPE_CHECKING:
    from ..graph.graph import Graph
    from ..session.session import Session


def open_session(config: Config, graph: "Graph | None") -> "Session":
    """Start the workers, on `graph` if this process had to read it, and else on its keys."""
    from ..session.session import Session

    return Session(config.graph if graph is None else graph, **config.session)


def run_query(
    session: "Session", config: Config, number: int, query: Query, parts: str | None = None
) -> tuple[Entry, bool]:
    """Return a query's entry, and whether bad input is what failed it."""
    if query.problem:
        return Entry(number, query.given, None, query.problem), True
    started, arguments = time.perf_counter(), config.options | query.given
    try:
        if parts is None:
            answer = session.run(config.algorithm, **arguments)
        else:
            answer = session.write_parts(parts, config.algorithm, **arguments)
    except (InputError, RunError) as error:
        entry = Entry(number, query.given, None, str(error), time.perf_counter() - started)
        return entry, isinstance(error, InputError)
    return Entry(number, query.given, answer), False


def complaint(query: Query, error: str) -> str:
    return f"{query.place}: {error}" if query.place not in ("", COMMAND_LINE) else error


class Batch:
    """Making one checks all that can be checked, and touches no output."""

    def __init__(self, config: Config, console: Console, resume: bool, as_json: bool) -> None:
        self._config, self._console = config, console
        self._graph: Graph | None = None
        if config.plot:
            raise InputError("plot: only a sweep has plots. Add `sweep:`, or leave `plot` out")
        inputs = config.inputs()
        self._outputs = check_outputs(config.outputs, WRITERS, inputs, as_json)
        if config.parts:
            check_place("parts", Path(config.parts), inputs)
        if resume and [self._is_journal(output) for output in self._outputs] != [True]:
            raise InputError("--resume continues from a .jsonl file, which must be the only `output`")
        if resume and config.queries == STANDARD_INPUT:
            raise InputError("--resume can't continue queries from standard input")
        self._queries = None if config.queries == STANDARD_INPUT else query_source(config)(self._read_graph)
        self._journals = {
            output: Journal(output.path, self._identity())
            for output in self._outputs
            if output.path and self._is_journal(output)
        }
        self._done, self._tally = 0, Tally()
        if resume:
            self._resume(self._journals[self._outputs[0]], self._queries or [])

    def run(self, screen: BinaryIO) -> int:
        if self._queries is not None and self._done == len(self._queries):
            return self._tally.status
        for query in (self._queries or [])[self._done :]:
            if query.problem:
                self._console.error(complaint(query, query.problem))
        with open_session(self._config, self._graph) as session, ExitStack() as stack:
            outputs = Outputs(stack, screen, self._config.title)
            # A .jsonl file is emptied when it is opened, so it waits until the others have been.
            for output in sorted(self._outputs, key=lambda output: output in self._journals):
                outputs.open(output, self._journals.get(output))
            self._answer(session, outputs)
            outputs.finish()
        if self._tally.failed and self._done > 1:
            self._console.note(f"{self._tally.failed:,} of {self._done:,} queries failed.")
        return self._tally.status

    def _answer(self, session: "Session", outputs: Outputs) -> None:
        config, console, began = self._config, self._console, time.monotonic()
        queries: Iterable[Query] = typed_queries(config, console.prompt)
        if self._queries is not None:
            queries = self._queries[self._done :]
        for number, query in enumerate(queries, self._done + 1):
            if self._queries is None:
                step = console.counting(f"Query {number:,}", time.monotonic())
            else:
                step = console.counting(f"Query {number:,} of {len(self._queries):,}", began)
            with step:
                entry, is_input = run_query(session, config, number, query, self._parts_folder(number))
                if entry.answer is None:
                    self._tally.fail(is_input)
                    if not query.problem or self._queries is None:
                        console.error(complaint(query, entry.error))
                outputs.add(entry, console.cleared)
            self._done = number

    def _parts_folder(self, number: int) -> str | None:
        parts = self._config.parts
        if parts is None or (self._queries is not None and len(self._queries) == 1):
            return parts
        os.makedirs(parts, exist_ok=True)
        return os.path.join(parts, f"query-{number}")

    def _read_graph(self) -> "Graph":
        graph = loading.read_graph(**self._config.graph)
        self._graph = None if outside_rank() else graph  # Ranks read their own shares.
        return graph

    @staticmethod
    def _is_journal(output: Output) -> bool:
        return output.ending == ".jsonl" and output.path is not None and not is_stream(output.path)

    def _identity(self) -> dict[str, Any]:
        """Return all that a result depends on. The workers and their partition are no part of it."""
        config, plugin = self._config, self._config.plugin
        return {
            "graph": loading.fingerprint(config.graph),
            "algorithm": [os.path.basename(config.reference), plugin and Path(plugin).read_bytes()],
            "options": plain_query(config.options),
            "queries": [plain_query(query.given) for query in self._queries or []],
            "parts": config.parts and os.path.basename(os.path.abspath(config.parts)),
        }

    def _resume(self, journal: Journal, queries: list[Query]) -> None:
        journal.resume([query.given for query in queries])
        self._done = journal.done
        for place in journal.failed:
            self._tally.fail(is_input=bool(queries[place].problem))
        if journal.done:
            failed = f", {len(journal.failed):,} of them with an error" if journal.failed else ""
            total = counted(len(queries), "query", "queries")
            self._console.note(f"{self._outputs[0]} holds {journal.done:,} of {total}{failed}.")
