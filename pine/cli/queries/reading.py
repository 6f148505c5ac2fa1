"""The queries of a run, from the config, a file, standard input or a generator, each checked."""

import inspect
import io
import re
import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from ...api.algorithm import Program
from ...api.arguments import Argument, complete_arguments
from ...errors import InputError, unknown
from ..config.config import Config, located
from ..config.documents import Section, as_typed, parse, read_file
from ..config.settings import COMMAND_LINE
from .lines import is_query, line_to_query, split_lists, words_to_query
from .tables import QueryTable

if TYPE_CHECKING:
    from ...graph.graph import Graph

STANDARD_INPUT = "-"
_LONGEST_LINE = 1 << 20


class Query(NamedTuple):
    place: str
    """Where it was typed."""
    given: dict[str, Any]
    """Its own arguments, without the options."""
    problem: str = ""
    """Why it can't run."""


def checked(config: Config, place: str, typed: Any) -> Query:
    """Return the query that `typed` holds: a mapping, words, a line, or a function that gives one."""
    algorithm, given = config.algorithm, {}
    try:
        typed = typed() if callable(typed) else typed
        if isinstance(typed, str):
            typed = line_to_query(algorithm, typed, place, config.options | config.forced)
        elif isinstance(typed, list):
            typed = words_to_query(algorithm, typed, config.forced)
        given = split_lists(algorithm, typed or {}) | config.forced
        values = complete_arguments(algorithm, config.options | given)
    except InputError as error:
        return Query(place, given, str(error).removeprefix(f"{place}: "))
    return Query(place, {name: values[name] for name in given})


def query_source(config: Config) -> Callable[[Callable[[], "Graph"]], list[Query]]:
    """Check the queries, and return what gives them. It asks for the graph only to generate them."""
    settings = _generator_settings(config)
    if settings is None:
        listed = _some_can_run(_listed(config))
        return lambda graph: listed
    sample = _sampler(config.algorithm, settings)
    return lambda graph: _some_can_run(_sampled(config, sample(graph())))


def _generator_settings(config: Config) -> Any:
    """Return what stands under ``queries.generate``, or None if the queries are not generated."""
    if not isinstance(config.queries, dict) or "generate" not in config.queries:
        return None
    with located(config.queries_place):
        _only_keys(config.queries, ["generate"])
        settings = as_typed(config.queries["generate"]) or {}
        if not isinstance(settings, dict):
            raise InputError("queries.generate must hold keys and values, such as `count: 50`")
        return settings | {
            "count": Argument(int, minimum=1)._convert("count", settings.get("count", 50)),
            "seed": Argument(int, minimum=0)._convert("seed", settings.get("seed", 0)),
        }


def _sampler(algorithm: type[Program], settings: dict[str, Any]) -> Callable[["Graph"], list[dict[str, Any]]]:
    """Return the function that makes queries for a graph, with `settings` checked as far as can be now."""
    sample = getattr(algorithm, "sample_queries", None)
    if sample is None:
        raise InputError(f"queries.generate: {algorithm.__name__} has no sample_queries method to make them")
    rest = {key: value for key, value in settings.items() if key not in ("count", "seed")}
    parameters = list(inspect.signature(sample).parameters.values())[3:]
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
        _only_keys(rest, ["count", "seed", *(parameter.name for parameter in parameters)], "queries.generate")
    for parameter in parameters:
        is_required = parameter.default is parameter.empty and parameter.kind is not parameter.VAR_KEYWORD
        if is_required and parameter.name not in rest:
            raise InputError(f"queries.generate needs {parameter.name!r}")
    return lambda graph: list(sample(graph, settings["count"], settings["seed"], **rest))


def _sampled(config: Config, samples: list[dict[str, Any]]) -> list[Query]:
    if not samples:
        raise InputError("queries.generate: no queries could be made for this graph")
    return [checked(config, f"generated query {at}", query) for at, query in enumerate(samples, 1)]


def _listed(config: Config) -> list[Query]:
    """Return the queries in the config or in the file that it names."""
    typed = config.queries
    if typed is None:
        return [checked(config, "", {})]
    if isinstance(typed, str):
        found = list(_in_file(config, typed))
    else:
        found = list(_in_document(typed, config.queries_place))
    if not found:
        with located(typed if isinstance(typed, str) else config.queries_place):
            raise InputError("there are no queries")
    return [checked(config, place, query) for place, query in found]


def _some_can_run(queries: list[Query]) -> list[Query]:
    if all(query.problem for query in queries):
        others = f" (none of the {len(queries):,} queries can run)" if queries[1:] else ""
        with located(queries[0].place):
            raise InputError(queries[0].problem + others)
    return queries


def typed_queries(config: Config) -> Iterator[Query]:
    """Yield the queries on standard input, each as soon as its line is there."""
    if sys.stdin is None:
        return
    start = sys.stdin.buffer
    is_wide = isinstance(start, io.BufferedReader) and start.peek(2)[:2] in (b"\xff\xfe", b"\xfe\xff")
    encoding = "utf-16" if is_wide else config.encoding or "utf-8-sig"
    lines = io.TextIOWrapper(start, encoding, "replace" if is_wide else "surrogateescape")
    try:
        for number, line in enumerate(iter(partial(lines.readline, _LONGEST_LINE), ""), 1):
            place = f"standard input, line {number}"
            if len(line) == _LONGEST_LINE and not line.endswith("\n"):
                raise InputError(f"{place}: longer than {_LONGEST_LINE:,} characters")
            if any("\udc80" <= character <= "\udcff" for character in line):
                yield Query(place, {}, f"this line is not {config.encoding or 'UTF-8'}. Set --encoding")
            elif is_query(line):
                yield checked(config, place, line)
    finally:
        lines.detach()


def _only_keys(mapping: dict[str, Any], known: list[str], where: str = "queries") -> None:
    for key in mapping:
        if key not in known:
            raise unknown("key", key, known, where)


def _in_document(document: Any, name: str) -> Iterator[tuple[str, Any]]:
    file = name.partition(", line ")[0]
    for number, item in enumerate(document if isinstance(document, list) else [document], 1):
        has_line = isinstance(item, Section) and ", line " in item.place
        where = f"query {number}" if file == COMMAND_LINE else f"{file}, query {number}"
        yield item.place if has_line else where, item


def _in_file(config: Config, path: str) -> Iterator[tuple[str, Any]]:
    text = read_file(path, config.encoding)
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if is_query(line)]
    ending = path.lower().removesuffix(".gz").rpartition(".")[2]
    if not lines:
        return
    is_mapping_a_line = all(line.lstrip()[0] == "{" and line.rstrip()[-1] == "}" for _, line in lines)
    is_array = ending in ("jsonl", "ndjson") and re.match(r"\s*\[\s*\{", text)
    if is_array or (ending in ("yaml", "yml", "json") and not is_mapping_a_line):
        document = parse(text, path)
        if isinstance(document, dict) and list(document) == ["queries"]:
            document = document["queries"]
        if isinstance(document, str):
            raise InputError(f"{path}: expected a list of queries. For plain lines, name the file .txt")
        if document is not None:
            yield from _in_document(document, path)
        return
    if ending not in ("jsonl", "ndjson") and not is_mapping_a_line:
        is_table = ending in ("csv", "tsv")
        table = QueryTable(config.algorithm, text, path, plain_lines=not is_table)
        if is_table or table.has_header:
            yield from ((place, partial(table.query, cells, place)) for place, cells in table.rows())
            return
    yield from ((f"{path}, line {number}", line) for number, line in lines)
