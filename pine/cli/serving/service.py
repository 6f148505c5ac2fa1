"""What the route and the page reply, whatever carries it."""

import io
import json
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

from ...errors import InputError, RunError
from ...graph.graph import Graph
from ...report.entry import Entry
from ...report.html.search_page import SearchPage, card_html
from ...report.records import JsonLinesWriter
from ...report.values import to_json
from ...session.answer import Answer
from ...session.shared import Ask, SharedSession
from ..config.config import Config
from ..config.documents import MOST_DEPTH
from ..console import Console
from ..queries.lines import what_to_type
from ..queries.reading import Query, checked
from .examples import rehearsed_examples
from .links import Links, vertex_card

MOST_K = 1000
LONGEST_LINE = 2000
_PLACE = "the request"


class Reply(NamedTuple):
    status: int
    kind: str
    body: bytes


Work = Reply | Callable[[Ask], Reply]
"""A reply, or what makes one once a crew is free."""


def refusal(status: int, message: str) -> Reply:
    return Reply(status, "application/json", f"{to_json({'error': message})}\n".encode())


class Service:
    def __init__(self, config: Config, graph: Graph, session: SharedSession, console: Console) -> None:
        self.session, self.title = session, config.title
        self._config, self._console = config, console
        (self._whole,) = graph.fragments()
        self._links = Links(config)
        advice = f"Type {what}." if (what := what_to_type(config.algorithm)) else "It takes no arguments."
        self._page = SearchPage(config.title, advice, self._links.is_about_words)
        self._counts = self._whole._facts.counts()
        self._examples = rehearsed_examples(config, graph, session, self._links)
        self._drawing = threading.Lock()  # A fragment builds what it lacks on first use.

    def route(self, body: bytes) -> Work:
        try:
            query = self._admitted(_json_object(body))
        except InputError as error:
            return refusal(400, str(error))
        return lambda ask: self._run(ask, query, lambda answer: _record(query, answer), refusal)

    def page(self, line: str | None, vertex: str | None) -> Work:
        if line is None or (not line.strip() and self._links.needs_words):
            return _html(200, self._page.empty(self._counts, self._examples))
        try:
            if len(line) > LONGEST_LINE:
                raise InputError(f"a line must be at most {LONGEST_LINE:,} characters")
            query = self._admitted(line)
        except InputError as error:
            return self.failed_page(400, str(error), line)

        link = self._links.from_query(query.given)
        found = None if vertex is None else vertex_card(self._whole, vertex)
        card = found and card_html(found, link)

        def draw(answer: Answer) -> Reply:
            with self._drawing:
                return _html(200, self._page.answered(line, answer, link, card))

        def refuse(status: int, message: str) -> Reply:
            return _html(status, self._page.failed(line, message, card))

        return lambda ask: self._run(ask, query, draw, refuse)

    def failed_page(self, status: int, message: str, line: str | None) -> Reply:
        return _html(status, self._page.failed((line or "")[:LONGEST_LINE], message))

    def _admitted(self, line: str) -> Query:
        """Read a line as the prompt does, which gives nothing but arguments of the config's algorithm."""
        query = checked(self._config, _PLACE, line)
        if query.problem:
            raise InputError(query.problem)
        own, k = (self._config.options | self._config.forced).get("k"), query.given.get("k")
        most = max(MOST_K, own) if isinstance(own, int) else MOST_K
        if isinstance(k, int | float) and k > most:
            raise InputError(f"k must be at most {most}, not {k}")
        return query

    def _run(
        self, ask: Ask, query: Query, show: Callable[[Answer], Reply], refuse: Callable[[int, str], Reply]
    ) -> Reply:
        try:
            return show(ask(self._config.algorithm, self._config.options | query.given))
        except InputError as error:
            return refuse(400, str(error))
        except RunError as error:
            if not self.session.is_closing:
                self._console.error(str(error))
            return refuse(422, _without_traceback(str(error)))
        finally:
            self._console.warned.clear()


def _json_object(body: bytes) -> str:
    """Return the text of a body that is one. The prompt's reader would take YAML too."""
    try:
        text = body.decode("utf-8-sig")
        document: Any = json.loads(text, parse_int=str)
    except RecursionError:
        raise InputError(f"nested more than {MOST_DEPTH} deep") from None
    except ValueError as error:
        raise InputError(f"the body is not valid JSON: {error}") from None
    if not isinstance(document, dict):
        raise InputError("the body must be a JSON object that holds one query's arguments")
    return text


def _record(query: Query, answer: Answer) -> Reply:
    JsonLinesWriter(line := io.BytesIO()).add(Entry(1, query.given, answer))
    return Reply(200, "application/json", line.getvalue())


def _html(status: int, page: str) -> Reply:
    return Reply(status, "text/html", page.encode())


def _without_traceback(message: str) -> str:
    """The server's paths and code are for its own terminal."""
    first, *others = message.splitlines() or [""]
    if " died" in first:
        return first.partition(", and the launcher said")[0]
    return f"{first} {others[-1]}" if others else first
