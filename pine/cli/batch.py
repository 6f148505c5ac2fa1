"""Runs a config's queries in order on one session, and writes each result as it comes."""

import itertools
import os
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from operator import length_hint
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from ..cores import usable_cores
from ..errors import InputError, RunError
from ..graph import loading
from ..graph.keys import Sources
from ..report.entry import Entry
from ..report.files import WRITERS, is_stream
from ..report.values import counted, plain_query
from ..runtime.alarms import spare_interrupts
from ..runtime.ranks.world import outside_rank
from ..session.registry import files_of
from .config.config import Config
from .config.settings import COMMAND_LINE
from .console import Console
from .interrupts import Terminated
from .journal import Journal
from .outputs import Output, Outputs, check_outputs, check_place, remove_old_parts, writing
from .queries.reading import STANDARD_INPUT, Query, query_source, typed_queries
from .status import Tally

if TYPE_CHECKING:
    from ..graph.graph import Graph
    from ..session.session import Session

_LONG_SECONDS = 10.0


def open_session(config: Config, graph: "Graph | None") -> "Session":
    """Start the workers, on `graph` if this process had to read it, and else on its keys."""
    from ..session.session import Session

    return Session(config.graph if graph is None else graph, **config.session)


def run_queries(
    session: "Session",
    config: Config,
    numbered: Iterable[tuple[int, Query]],
    parts: Callable[[int], Path | None] = lambda number: None,
) -> Iterator[tuple[Query, Entry, bool]]:
    """Yield each query with its entry, and whether bad input is what failed it."""
    taken: deque[tuple[int, Query]] = deque()

    def runnable() -> Iterator[tuple[dict[str, Any], Path | None]]:
        for number, query in numbered:
            taken.append((number, query))
            if not query.problem:
                yield config.options | query.given, parts(number)

    for answer_of in itertools.chain(
        session._answers(config.algorithm, runnable(), length_hint(numbered)), [None]
    ):
        while taken and taken[0][1].problem:
            number, query = taken.popleft()
            yield query, Entry(number, query.given, None, query.problem), True
        if answer_of is None:
            return
        (number, query), started = taken.popleft(), time.perf_counter()
        try:
            entry, is_input = Entry(number, query.given, answer_of()), False
        except (InputError, RunError) as error:
            entry = Entry(number, query.given, None, str(error), time.perf_counter() - started)
            is_input = isinstance(error, InputError)
        yield query, entry, is_input


def complaint(query: Query, error: str) -> str:
    return f"{query.place}: {error}" if query.place not in ("", COMMAND_LINE) else error


class Batch:
    """Making one checks the queries and the outputs' places, and touches no output."""

    def __init__(self, config: Config, console: Console, resume: bool, as_json: bool) -> None:
        self._config, self._console = config, console
        self._graph: Graph | None = None
        if config.plot:
            raise InputError("plot: only a sweep has plots. Add `sweep:`, or leave `plot` out")
        inputs = config.inputs()
        self._outputs = check_outputs(config.outputs, WRITERS, inputs, as_json)
        self.targets = [output.path for output in self._outputs if output.path]
        if config.parts:
            check_place("parts", Path(config.parts), inputs)
            self.targets.append(Path(config.parts).expanduser())
        if resume and [self._is_journal(output) for output in self._outputs] != [True]:
            raise InputError("--resume continues from a .jsonl file, which must be the only `output`")
        if resume and config.queries == STANDARD_INPUT:
            raise InputError("--resume can't continue queries from standard input")
        self._queries = None if config.queries == STANDARD_INPUT else query_source(config)(self._read_graph)
        self._done, self._tally, self._busy_seconds = 0, Tally(), 0.0
        self._to_retry: list[int] = []
        self._resumes = resume

    def run(self, screen: BinaryIO, retries: bool) -> int:
        """Call it with `targets` claimed, or another run could write a journal while it is read."""
        self._journals = {
            output: Journal(output.path, self._identity())
            for output in self._outputs
            if output.path and self._is_journal(output)
        }
        if self._resumes:
            self._resume(self._journals[self._outputs[0]], self._queries or [], retries)
        if self._queries is not None and self._done == len(self._queries) and not self._to_retry:
            return self._tally.status
        for query in (self._queries or [])[self._done :]:
            if query.problem:
                self._console.error(complaint(query, query.problem))
        with open_session(self._config, self._graph) as session, ExitStack() as stack:
            if self._to_retry:
                self._retry(session, self._journals[self._outputs[0]])
            if self._config.parts and not self._done:
                remove_old_parts(Path(self._config.parts), keeps_own=self._is_single())
            outputs = Outputs(stack, screen, self._config.title, self._console)
            # A .jsonl file is emptied when it is opened, so it waits until the others have been.
            for output in sorted(self._outputs, key=lambda output: output in self._journals):
                outputs.open(output, self._journals.get(output))
            self._answer(session, outputs)
            outputs.finish()
        if self._tally.failed and self._done > 1:
            self._console.note(f"{self._tally.failed:,} of {self._done:,} queries failed.")
        self._hint_at_replicas(session)
        return self._tally.status

    def _hint_at_replicas(self, session: "Session") -> None:
        is_one_at_a_time = session.workers * session.replicas == 1 and not outside_rank()
        is_long = self._done > 1 and self._busy_seconds > _LONG_SECONDS
        if is_one_at_a_time and is_long and (cores := usable_cores()) > 1:
            self._console.note(
                f"This batch ran one query at a time. With replicas={cores} each core would take its own."
            )

    def _answer(self, session: "Session", outputs: Outputs) -> None:
        console, began = self._console, time.monotonic()
        if self._queries is not None:
            numbered = list(enumerate(self._queries, 1))[self._done :]
            results = run_queries(session, self._config, numbered, self._parts_folder)
            for number, _ in numbered:
                with console.counting(f"Query {number:,} of {len(self._queries):,}", began):
                    self._record(outputs, *next(results))
            return
        # Whoever types the next query may be waiting for this one's answer, so none is read ahead.
        is_prompted = console.is_interactive()
        if is_prompted:
            from .prompt import prompted_queries
        queries = (
            prompted_queries(self._config, console, session.workers)
            if is_prompted
            else typed_queries(self._config)
        )
        for number, query in enumerate(queries, 1):
            try:
                with console.counting(f"Query {number:,}", time.monotonic()):
                    (result,) = run_queries(session, self._config, [(number, query)], self._parts_folder)
            except KeyboardInterrupt as interrupt:
                if not is_prompted or isinstance(interrupt, Terminated):
                    raise
                spare_interrupts.release()
                console.note("Stopped.")
                continue
            self._record(outputs, *result)

    def _record(self, outputs: Outputs, query: Query, entry: Entry, is_input: bool) -> None:
        if entry.answer is None:
            self._tally.fail(is_input)
            if not query.problem or self._queries is None:
                self._console.error(complaint(query, entry.error))
        outputs.add(entry)
        self._done, self._busy_seconds = entry.number, self._busy_seconds + entry.stats["seconds"]

    def _retry(self, session: "Session", journal: Journal) -> None:
        numbered = [(place + 1, (self._queries or [])[place]) for place in self._to_retry]

        def entries() -> Iterator[Entry]:
            for query, entry, is_input in run_queries(session, self._config, numbered, self._parts_folder):
                if entry.answer is None:
                    self._tally.fail(is_input)
                    self._console.error(complaint(query, entry.error))
                yield entry

        with (
            self._console.counting(
                f"Retrying {counted(len(numbered), 'query', 'queries')}", time.monotonic()
            ),
            writing(self._outputs[0]),
        ):
            journal.replace_lines(self._to_retry, entries())

    def _is_single(self) -> bool:
        return self._queries is not None and len(self._queries) == 1

    def _parts_folder(self, number: int) -> Path | None:
        if self._config.parts is None:
            return None
        folder = Path(self._config.parts).expanduser().absolute()
        return folder if self._is_single() else folder / f"query-{number}"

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
            "code": [Path(file).read_bytes() for file in files_of(config.algorithm)]
            if ":" in config.reference
            else [],
            "options": plain_query(config.options),
            "queries": [plain_query(query.given) for query in self._queries or []],
            "parts": config.parts and os.path.basename(os.path.abspath(config.parts)),
        }

    def _resume(self, journal: Journal, queries: list[Query], retries: bool) -> None:
        journal.resume([query.given for query in queries], Sources(self._config.graph).earlier_fingerprints())
        self._done = journal.done
        for place in journal.failed:
            if retries and not queries[place].problem:
                self._to_retry.append(place)
            else:
                self._tally.fail(is_input=bool(queries[place].problem))
        if journal.done:
            failed = (
                f", {len(journal.failed):,} of them with an error"
                + ", which --retry-failed runs again" * (not retries)
                if journal.failed
                else ""
            )
            total = counted(len(queries), "query", "queries")
            self._console.note(f"{self._outputs[0]} holds {journal.done:,} of {total}{failed}.")
