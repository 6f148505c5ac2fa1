"""The config as it was typed: the file's keys, with the command line's on top, and paths anchored."""

import glob
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ...errors import InputError, unknown
from ...graph.databases.address import is_url, url_shown
from ...graph.keys import GRAPH_KEYS, PATH_KEYS
from ...graph.reading.paths import holder
from .documents import Bare, Section, is_nothing, parse, read_file

SESSION_KEYS = (
    "workers",
    "threads",
    "replicas",
    "transport",
    "partition",
    "time_limit",
    "superstep_limit",
    "retries",
    "seed",
    "mpiexec",
)
KEYS = (
    "graph",
    *SESSION_KEYS,
    "algorithm",
    "options",
    "queries",
    "output",
    "parts",
    "sweep",
    "plot",
    "serve",
)
COMMAND_LINE = "the command line"

_METHODS = ("auto", "hash", "fennel", "metis")
_ASSIGNMENT = re.compile(r"([^\W\d][\w.-]*)=(.*)", re.DOTALL)
# Node-link JSON has a key "graph" too, so the first key that only one of the two has tells them apart.
_FIRST_JSON_KEY = re.compile(
    rb'(?P<of_graph>"(nodes|links)"\s*:\s*\[|"edges"\s*:\s*\[\s*\{|"(multigraph|@context|@id)"\s*:)'
    rb'|"(algorithm|queries|options|sweep|store|generate)"\s*:|"(graph|edges)"\s*:\s*(\[\s*)?"'
)
_BOM = b"\xef\xbb\xbf\xff\xfe \t\r\n"
_PATHS = {*(f"graph.{key}" for key in PATH_KEYS), "queries", "output", "parts", "partition"}


@dataclass
class Settings:
    keys: Section = field(default_factory=Section)
    file: str | None = None
    """The config file."""
    encoding: str | None = None
    """Of the config and the queries."""
    arguments: Section = field(default_factory=lambda: Section(COMMAND_LINE))
    """What the command line gave that is no config key, and so should be an argument of the algorithm."""
    words: list[str] = field(default_factory=list)
    """The words after a graph file, which are the algorithm's required arguments."""
    overridden: set[str] = field(default_factory=set)

    @property
    def folder(self) -> str:
        """Where the config's paths start. A config from a pipe has no folder of its own."""
        return os.path.dirname(self.file) if self.file and os.path.isfile(self.file) else ""

    def copy(self) -> "Settings":
        return replace(self, keys=self.keys.copy(), overridden=set(self.overridden))

    def assign(self, key: str, value: Any, place: str, folder: str) -> None:
        """Set a dotted key, whose paths start at `folder`."""
        *parents, last = key.split(".", 1) if key.startswith("sweep.") else key.split(".")
        if (parents or [last])[0] not in KEYS:
            raise _unknown_key((parents or [last])[0], place)
        if key.startswith("queries.generate") and not isinstance(self.keys.get("queries"), Section):
            self.keys.pop("queries", None)
        holder: Any = self.keys
        for depth, name in enumerate([*parents, last]):
            step: Any = name
            if isinstance(holder, list) and name.isdecimal() and int(name) < len(holder):
                step = int(name)
            elif not isinstance(holder, Section):
                raise InputError(
                    f"{place}: {key} can't be set, as {'.'.join(parents[:depth])} has no {name!r}"
                )
            elif depth == len(parents) or is_nothing(holder.get(name)):
                holder[name], holder.places[name] = Section(place), place
            if depth == len(parents):
                holder[step] = _anchored(key, value, folder)
            elif isinstance(holder[step], list | Section):
                holder[step] = holder[step].copy()  # An alias or another point of a sweep may share it.
            holder = holder[step]


def read_settings(words: Sequence[str], encoding: str | None) -> Settings:
    """Return the settings of a command line: a config or a graph file, then each ``key=value``."""
    settings = Settings(encoding=encoding)
    files = [word for word in words if not _ASSIGNMENT.fullmatch(word)]
    if words and os.path.exists(words[0]) and words[0] not in files:
        files.insert(0, words[0])
    if files and _is_config(files[0]):
        if len(files) > 1:
            raise InputError(f"expected key=value after the config, not {url_shown(files[1])!r}")
        _read_config(settings, files[0], encoding)
    elif files:
        if not (
            is_url(files[0]) or holder(Path(os.path.expanduser(files[0]))).exists() or glob.glob(files[0])
        ):
            raise InputError(f"{files[0]}: no such file")
        settings.assign("graph.edges", files[0], COMMAND_LINE, "")
        settings.words = files[1:]
        for word in settings.words:
            if re.search("[./]", word) and os.path.isfile(word):
                raise InputError(
                    f"{word} is a file, not a word of the query. Give it after vertices= or queries=, "
                    "or name several files of edges by a glob in quotes"
                )
    for word in words:
        if word not in files:
            _override(settings, *word.split("=", 1))
    return settings


def _is_config(path: str) -> bool:
    if is_url(path) or holder(Path(path)) != Path(path):  # The second lies in an archive.
        return False
    is_named = path.lower().endswith((".yaml", ".yml", ".json"))
    if not os.path.isfile(path):
        return is_named or (os.path.exists(path) and not os.path.isdir(path))
    try:
        with open(path, "rb") as file:
            start = file.read(1 << 16).replace(b"\0", b"")
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if (first := _FIRST_JSON_KEY.search(start)) and first["of_graph"] and start.lstrip(_BOM)[:1] in b"{[":
        return False
    return is_named or re.search(rb'(?m)^[\x80-\xff{ ]*"?graph"? *:(\s|\{)', start) is not None


def _read_config(settings: Settings, path: str, encoding: str | None) -> None:
    document = parse(read_file(path, encoding), path)
    if not isinstance(document, Section):
        raise InputError(f"{path}: a config holds keys, such as `graph:` and `queries:`")
    settings.file = path
    for key, value in document.items():
        if key not in KEYS:
            raise _unknown_key(key, document.places[key])
        settings.assign(key, value, document.places[key], settings.folder)


def _unknown_key(key: str, place: str) -> InputError:
    if key in GRAPH_KEYS:
        return InputError(f"{place}: unknown key {key!r}. Did you mean it under 'graph'?")
    return unknown("key", key, KEYS, place)


def _override(settings: Settings, key: str, text: str) -> None:
    is_yaml = text.startswith(("[", "{", '"', "'")) and not (key == "serve" and "]:" in text)  # As [::1]:80.
    value = parse(text, key, lines=False) if is_yaml else Bare(text) or None
    if "." in key and key.partition(".")[0] in GRAPH_KEYS:  # As `directed=false` needs no `graph.` either.
        key = f"graph.{key}"
    if key in KEYS or "." in key:
        settings.assign(key, value, COMMAND_LINE, "")
        settings.overridden.add(key)
    else:
        settings.arguments[key] = value


def _anchored(key: str, value: Any, folder: str) -> Any:
    if isinstance(value, Section) and key == "graph":
        value = value.copy()
        value.update({name: _anchored(f"{key}.{name}", item, folder) for name, item in value.items()})
    elif isinstance(value, list) and key != "queries":
        return [_anchored(key, item, folder) for item in value]
    elif isinstance(value, str) and not is_nothing(value):
        if key == "graph":
            graph = Section()
            graph["edges"] = _anchored("graph.edges", value, folder)
            return graph
        if key == "algorithm" and ".py:" in value:
            return os.path.join(folder, os.path.expanduser(value))
        if key in _PATHS and value not in ("", "-") and not is_url(value):
            return _path(key, value, folder)
    return value


def _path(key: str, value: str, folder: str) -> str:
    path = os.path.join(folder, os.path.expanduser(value))
    if key == "partition" and value.isalpha() and (value in _METHODS or not os.path.exists(path)):
        return str(value)
    if key in ("graph.edges", "graph.vertices") and glob.escape(value) != value and not os.path.exists(path):
        return os.path.join(glob.escape(folder), os.path.expanduser(value))
    return path
