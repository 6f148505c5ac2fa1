"""The config, checked and converted."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...api.algorithm import Program
from ...api.arguments import Argument, convert_arguments, declared_arguments
from ...errors import InputError, PineWarning, unknown
from ...graph import loading
from ...graph.databases.address import url_shown
from ...graph.keys import GRAPH_KEYS, PATH_KEYS
from ...runtime.ranks.world import outside_rank
from ...session.registry import find_algorithm
from ..queries.lines import required_arguments, split_lists, words_to_query
from .address import Address
from .documents import Section, as_text, as_typed, is_nothing, place_of
from .settings import COMMAND_LINE, KEYS, SESSION_KEYS, Settings

DEFAULT_ALGORITHM, DEFAULT_TO_SERVE = "kws", "search"
LATER_KEYS = ("threads", "serve", "repeats", "tables", "table_columns")
"""A plugin from before these keys may have an argument of that name. A bare name still means its own."""

_KINDS: dict[str, Argument[Any]] = {
    "workers": Argument(int, minimum=1),
    "threads": Argument(int, minimum=1),
    "replicas": Argument(int, minimum=1),
    "transport": Argument(str, choices=("mpi", "inline")),
    "partition": Argument(str),
    "time_limit": Argument(float, minimum=0),
    "superstep_limit": Argument(int, minimum=1),
    "retries": Argument(int, minimum=0),
    "seed": Argument(int, minimum=0),
    "algorithm": Argument(str),
    "output": Argument(list[str]),
    "parts": Argument(str),
    "plot": Argument(list[str], minimum=1),
}
_TEXT_GRAPH_KEYS = (
    *PATH_KEYS,
    "format",
    "delimiter",
    "decimal",
    "encoding",
    "stem",
    "tables",
    "edge_attributes",
    "vertex_attributes",
)


@dataclass
class Config:
    file: str | None
    encoding: str | None
    graph: dict[str, Any]
    session: dict[str, Any]
    """The keywords for `Session`."""
    reference: str
    """The algorithm as it was named."""
    algorithm: type[Program]
    options: dict[str, Any]
    forced: dict[str, Any]
    """The command line's arguments, which beat a query's own."""
    queries: Any
    """As they were typed."""
    queries_place: str
    outputs: list[str]
    parts: str | None
    plot: list[str] | None
    serve: Address | None

    @property
    def title(self) -> str:
        source = self.file or self.graph.get("edges") or self.graph.get("store")
        return os.path.basename(url_shown(source)) if isinstance(source, str) else self.reference

    @property
    def plugin(self) -> str | None:
        """The algorithm's file, if it was named by one."""
        return self.reference.rpartition(":")[0] if ".py:" in self.reference else None

    def inputs(self) -> list[Path]:
        """Return every file, folder and glob that the run reads."""
        queries = "/dev/stdin" if self.queries == "-" and os.path.isfile("/dev/stdin") else self.queries
        named = [self.file, queries, self.session.get("partition"), self.plugin]
        files = [Path(name) for name in named if isinstance(name, str) and os.path.exists(name)]
        return loading.input_paths(self.graph) + files


@contextmanager
def located(place: str) -> Iterator[None]:
    """Begin the message of bad input in the block with where it was typed."""
    try:
        yield
    except InputError as error:
        if not place or place == COMMAND_LINE or str(error).startswith(place):
            raise
        raise InputError(f"{place}: {error}") from None


def chosen_algorithm(settings: Settings) -> tuple[str, type[Program]]:
    keys = settings.keys
    reference = DEFAULT_ALGORITHM if is_nothing(keys.get("serve")) else DEFAULT_TO_SERVE
    if not is_nothing(keys.get("algorithm")):
        reference = _converted(keys, "algorithm")
    place = place_of(keys, "algorithm")
    with located(place):
        # A file's path is anchored already. A module is looked for beside the config.
        is_local = ".py:" in reference or place == COMMAND_LINE
        return reference, find_algorithm(reference, Path("" if is_local else settings.folder))


def check_settings(settings: Settings) -> Config:
    keys, (reference, algorithm) = settings.keys, chosen_algorithm(settings)
    for key in LATER_KEYS:
        if key in declared_arguments(algorithm) and place_of(keys, key) == COMMAND_LINE and key in keys:
            settings.arguments[key] = keys.pop(key)
    values = {key: _converted(keys, key) for key in _KINDS if not is_nothing(keys.get(key))}
    if not is_nothing(keys.get("mpiexec")):
        values["mpiexec"] = as_text(keys["mpiexec"])
    forced, queries = _command_line_query(settings, algorithm)
    return Config(
        file=settings.file,
        encoding=settings.encoding,
        graph=_graph_keys(settings),
        session=_session_keys(settings, values),
        reference=reference,
        algorithm=algorithm,
        options=_options(settings, algorithm, reference),
        forced=forced,
        queries=queries,
        queries_place=place_of(keys, "queries"),
        outputs=values.get("output", []),
        parts=values.get("parts"),
        plot=values.get("plot"),
        serve=_address(settings),
    )


def _address(settings: Settings) -> Address | None:
    if is_nothing(settings.keys.get("serve")):
        return None
    if settings.words:
        raise InputError(f"serve takes its queries from the page, so leave out {settings.words[0]!r}")
    with located(place_of(settings.keys, "serve")):
        return Address.parse(as_text(settings.keys["serve"]))


def _session_keys(settings: Settings, values: dict[str, Any]) -> dict[str, Any]:
    session = {key: values[key] for key in SESSION_KEYS if key in values}
    world = outside_rank()
    replicas = session.get("replicas", 1)
    if not world or session.get("transport") == "inline":
        return session
    if world[1] % replicas:
        raise InputError(f"replicas is {replicas}, which does not divide the launcher's {world[1]} ranks")
    if session.setdefault("workers", world[1] // replicas) != world[1] // replicas:
        wanted = f"workers is {session['workers']}" + f" and replicas is {replicas}" * (replicas > 1)
        clash = f"{wanted}, but the launcher started {world[1]} ranks"
        if "workers" in settings.overridden:
            raise InputError(f"{clash}. Make them agree, or leave workers out")
        warnings.warn(f"{clash}, and each is a worker", PineWarning, stacklevel=2)
        session["workers"] = world[1] // replicas
    return session


def _converted(keys: Section, key: str) -> Any:
    with located(place_of(keys, key)):
        return _KINDS[key]._convert(key, as_text(keys[key]))


def _section(keys: Section, key: str, example: str) -> dict[str, Any]:
    section = keys.get(key)
    if is_nothing(section):
        return {}
    if not isinstance(section, dict):
        with located(place_of(keys, key)):
            raise InputError(f"{key} must hold keys and values, such as `{example}`")
    return section


def _graph_keys(settings: Settings) -> dict[str, Any]:
    section, graph = _section(settings.keys, "graph", "edges: links.tsv"), {}
    if not section:
        where = f"{settings.file}: " if settings.file else ""
        raise InputError(f"{where}no graph is given. Name its file, as in `graph: {{edges: links.tsv}}`")
    for key, value in section.items():
        if key not in GRAPH_KEYS:
            with located(place_of(section, key)):
                if key in KEYS:
                    raise InputError(f"unknown key {key!r} in graph. It belongs at the top, without indent")
                raise unknown("key", key, GRAPH_KEYS, "graph")
        if not is_nothing(value):
            graph[key] = as_text(value) if key in _TEXT_GRAPH_KEYS else as_typed(value)
    for key in ("edges", "vertices"):
        paths = graph.get(key, "")
        if not all(
            isinstance(path, str) for path in (paths if isinstance(paths, list) and paths else [paths])
        ):
            with located(place_of(section, key)):
                raise InputError(f"graph: {key} must be a file, a list of files or a glob")
    loading.check_keys(graph)
    return graph


def _options(settings: Settings, algorithm: type[Program], reference: str) -> dict[str, Any]:
    section = _section(settings.keys, "options", "k: 5")
    options: dict[str, Any] = {}
    for name, value in section.items():
        is_inherited = (
            "algorithm" in settings.overridden and not {"options", f"options.{name}"} & settings.overridden
        )
        if is_inherited and name not in declared_arguments(algorithm):
            warnings.warn(
                f"{reference} has no argument {name!r}, so that option is left out", PineWarning, stacklevel=2
            )
            continue
        with located(place_of(section, name)):
            options |= convert_arguments(algorithm, split_lists(algorithm, {name: value}))
    return options


def _command_line_query(settings: Settings, algorithm: type[Program]) -> tuple[dict[str, Any], Any]:
    """Return the arguments that the command line sets for every query, and the queries."""
    declared, given = declared_arguments(algorithm), {}
    for name, value in settings.arguments.items():
        if name in declared and value is None:  # Such as a shell's variable that was not set.
            raise InputError(f"{name}= has no value")
        if name in declared:
            given[name] = value
        elif name in GRAPH_KEYS:
            settings.assign(f"graph.{name}", value, COMMAND_LINE, "")
        else:
            raise unknown("key", name, [*KEYS, *declared, *GRAPH_KEYS])
    if settings.words:
        given = words_to_query(algorithm, settings.words, given) | given
    forced = convert_arguments(algorithm, split_lists(algorithm, given))
    queries = settings.keys.get("queries")
    required = required_arguments(algorithm)
    is_whole_query = required and all(name in forced for name in required)
    if is_nothing(queries) or (is_whole_query and "queries" not in settings.overridden):
        queries = None
    return forced, queries
