"""Queries as people type them: ``harvard, lisp k=3``."""

import contextlib
import re
from collections.abc import Container, Mapping, Sequence
from typing import Any

from ...api.algorithm import Program
from ...api.arguments import Argument, convert_arguments, declared_arguments
from ...errors import InputError
from ...report.values import plain_query, shown, to_json
from ..config.documents import Bare, as_text, is_nothing, parse

_QUOTED = r'"[^"]*"|“[^”]*”'
_NAMED = re.compile(rf"{_QUOTED}|(?:^|(?<=[\s,]))([^\W\d]\w*) ?= ?")


def required_arguments(algorithm: type[Program]) -> list[str]:
    return [name for name, argument in declared_arguments(algorithm).items() if argument._default is ...]


def what_to_type(algorithm: type[Program]) -> str:
    others = [
        f"{name}={argument._default}"
        for name, argument in declared_arguments(algorithm).items()
        if argument._default not in (None, ...)
    ]
    required = " and ".join(required_arguments(algorithm))
    parts = [required, f"name=value as in {' '.join(others[:2])}" if others else ""]
    return ", then any ".join(filter(None, parts))


def split_lists(algorithm: type[Program], query: Mapping[str, Any]) -> dict[str, Any]:
    """Return a query in Python's own types. A bare list is split at its commas, and null is left out."""
    declared = declared_arguments(algorithm)
    return {
        name: _from_bare(name, value, declared[name])
        if isinstance(value, Bare) and name in declared
        else as_text(value)
        for name, value in query.items()
        if name not in declared or not _is_null(value, declared[name])
    }


def _from_bare(name: str, text: Bare, argument: Argument[Any]) -> Any:
    if argument._is_mapping and text.startswith("{"):
        return as_text(parse(text, name, lines=False))
    return split_items(text, ",") if argument._is_list else as_text(text)


def _is_null(value: Any, argument: Argument[Any]) -> bool:
    return value is None or (argument._item in (int, float, bool) and is_nothing(value))


def split_items(text: str, separators: str) -> list[str]:
    """Split at the characters of a regular expression's class, but not inside double quotes."""
    items = (item.strip() for item in re.findall(f"(?:{_QUOTED}|[^{separators}])+", text))
    return [_unquoted(item) for item in items if item]


def _unquoted(text: str) -> str:
    return text[1:-1] if re.fullmatch(_QUOTED, text) else text


def is_query(line: str) -> bool:
    """Whether a line is neither blank nor a comment. ``#hashtag`` is no comment."""
    return re.fullmatch(r"\s*((#+|//)(\s.*)?)?", line, re.DOTALL) is None


def line_to_query(algorithm: type[Program], line: str, place: str, settled: Container[str]) -> dict[str, Any]:
    """Return the query on a line: a JSON or YAML mapping, or required arguments and then ``name=value``."""
    line = line.strip()
    if line.startswith("{"):
        return dict(parse(line.removesuffix(","), place, lines=False))
    names = [found for found in _NAMED.finditer(line) if found[1]]
    ends = [*(found.start() for found in names), len(line)]
    query: dict[str, Any] = {}
    for found, end in zip(names, ends[1:], strict=True):
        if found[1] in query:
            raise InputError(f"{found[1]} is given twice")
        query[found[1]] = _value(line[found.end() : end].strip().rstrip(","), place)
    text = line[: ends[0]].strip()
    if not text:
        return query
    wanted = _wanted(algorithm, query, settled)
    if text.startswith("["):
        words = parse(text.removesuffix(","), place, lines=False)
        if not isinstance(words, list):
            raise InputError(f"expected a list, not {text!r:.80}")
    elif len(wanted) == 1 and not declared_arguments(algorithm)[wanted[0]]._is_list:
        words = [_unquoted(text.rstrip(",") if query else text)]
    else:
        words = split_items(text, ",\t" if re.search("[,\t]", re.sub(_QUOTED, "", text)) else r"\s")
    return _fill(algorithm, wanted, words) | query


def query_to_line(algorithm: type[Program], query: Mapping[str, Any], settled: Container[str]) -> str:
    """Return the plainest line that is read as this query."""
    leading = [name for name in _wanted(algorithm, (), settled) if name in query]
    for quote in ("", '"'):
        words = [", ".join(_typed(query[name], quote) for name in leading)]
        words += [f"{name}={_typed(value, quote)}" for name, value in query.items() if name not in leading]
        line = " ".join(words).strip()
        with contextlib.suppress(InputError):
            read = split_lists(algorithm, line_to_query(algorithm, line, "", settled))
            if line.isprintable() and convert_arguments(algorithm, read) == query:
                return line
    return to_json(plain_query(query))


def _typed(value: Any, quote: str) -> str:
    if isinstance(value, list):
        return ", ".join(_typed(item, quote) for item in value)
    return f"{quote}{value}{quote}" if isinstance(value, str) else shown(value)


def _value(text: str, place: str) -> Any:
    if text.startswith("["):
        return parse(text, place, lines=False)
    return _unquoted(text) if re.fullmatch(_QUOTED, text) else Bare(text)


def words_to_query(algorithm: type[Program], words: Sequence[Any], given: Container[str]) -> dict[str, Any]:
    """Return the required arguments that `given` lacks, filled from `words` in order."""
    return _fill(algorithm, _wanted(algorithm, given, ()), words)


def _wanted(algorithm: type[Program], given: Container[str], settled: Container[str]) -> list[str]:
    """Return the required arguments that are not given, less those that the options settle if any remain."""
    names = [name for name in required_arguments(algorithm) if name not in given]
    return [name for name in names if name not in settled] or names


def _fill(algorithm: type[Program], names: list[str], words: Sequence[Any]) -> dict[str, Any]:
    query: dict[str, Any] = {}
    rest = list(words)
    for name in names:
        if declared_arguments(algorithm)[name]._is_list:
            query[name], rest = rest, []
        elif rest and name == names[-1] == "text" and declared_arguments(algorithm)[name]._item is str:
            query[name], rest = " ".join(map(str, rest)), []
        elif rest:
            query[name] = rest.pop(0)
    if rest:
        raise InputError(f"{rest[0]!r:.80} belongs to no argument: write it as name=value")
    return query
