"""YAML and JSON read as text, lists and mappings. What a scalar means is up to the key that gets it."""

import gzip
import json
import re
import zlib
from collections.abc import Iterator
from typing import Any

import yaml

from ...errors import InputError

MOST_DEPTH = 32
MOST_ALIASED = 1_000_000
"""How many values the aliases of one document may stand for."""
MOST_BYTES = 64 << 20

_Parser = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_NUMBER = re.compile(r"[-+]?(\d[\d_]*\.?\d*|\.\d+)([eE][-+]?\d+)?")
_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)
"""Around text that was copied from Markdown."""
_JSON_COMMENT = re.compile(r"^[ \t]*//.*", re.MULTILINE)
_TAG = "tag:yaml.org,2002:"
_PLAIN_TAGS = {None, "!", *(_TAG + name for name in ("str", "int", "float", "bool", "null", "seq", "map"))}


class Bare(str):
    """A scalar that was typed without quotes."""

    __slots__ = ()


class Section(dict[str, Any]):
    """A mapping that knows where each of its keys was typed."""

    def __init__(self, place: str = "") -> None:
        self.place = place
        self.places: dict[str, str] = {}

    def copy(self) -> "Section":
        other = Section(self.place)
        other.update(self)
        other.places.update(self.places)
        return other

    def put(self, key: str, value: Any, place: str) -> None:
        if key in self:
            raise InputError(f"{place}: the key {key!r} is given twice")
        self[key], self.places[key] = value, place


def place_of(mapping: Any, key: str, otherwise: str = "") -> str:
    return mapping.places.get(key, otherwise) if isinstance(mapping, Section) else otherwise


def is_nothing(value: Any) -> bool:
    return value is None or (isinstance(value, Bare) and value in ("~", "null", "Null", "NULL"))


def as_text(value: Any) -> Any:
    """Return `value` made of Python's own types, with every scalar as it was typed."""
    if isinstance(value, dict):
        return {key: as_text(item) for key, item in value.items()}
    if isinstance(value, list):
        return [as_text(item) for item in value]
    return str(value) if isinstance(value, str) else value


def as_typed(value: Any) -> Any:
    """Return `value` with its bare scalars as the numbers and truth values that they look like."""
    if isinstance(value, dict):
        return {key: as_typed(item) for key, item in value.items()}
    if isinstance(value, list):
        return [as_typed(item) for item in value]
    if is_nothing(value):
        return None
    if not isinstance(value, Bare):
        return value
    if _NUMBER.fullmatch(value) and len(value) < 100:
        digits = value.replace("_", "")
        if digits.lstrip("+-").isdigit():
            return int(digits)
        return int(float(digits)) if float(digits).is_integer() else float(digits)
    return _TRUTH.get(value.lower(), str(value))


def read_file(path: str, encoding: str | None) -> str:
    """Return the text of a config or a query file, however it was saved. It may be a pipe."""
    from ...graph.reading.text.decoding import decode

    try:
        with gzip.open(path) if path.lower().endswith(".gz") else open(path, "rb") as file:
            data = file.read(MOST_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder, not a file") from None
    except (OSError, ValueError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > MOST_BYTES:
        raise InputError(f"{path}: larger than {MOST_BYTES >> 20} MB, the limit for a config or queries")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path}: this is a workbook or an archive. Save it as CSV or as text")
    try:
        text = decode(data, path, encoding)
    except InputError as error:
        raise InputError(f"{error}, or name its code page, as in --encoding cp1251") from None
    return _FENCE.sub("", text) if text.lstrip().startswith("```") else text


def parse(text: str, name: str, lines: bool = True) -> Any:
    """Return the document in `text`. Errors begin with `name`, and with the line if `lines`."""
    # Not all JSON is YAML to PyYAML: it refuses tabs, and splits escaped characters past U+FFFF.
    uncommented, json_problem = _JSON_COMMENT.sub("", text), ""
    if uncommented.lstrip().startswith(("{", "[")):
        try:
            numbers = {"parse_int": Bare, "parse_float": Bare, "parse_constant": Bare}
            return _from_json(json.loads(uncommented, object_pairs_hook=tuple, **numbers), name, 1)  # type: ignore[arg-type]
        except RecursionError:
            raise _too_deep(name) from None
        except json.JSONDecodeError as error:
            json_problem = f"{name}, line {error.lineno}: not valid JSON: {error.msg}"
    builder = _Builder(name, lines)
    try:
        return builder.document(yaml.parse(text, _Parser))
    except yaml.MarkedYAMLError as error:
        if "nesting depth" in (error.problem or ""):  # The parser's own limit, met while it looks ahead.
            raise _too_deep(builder.place(error.problem_mark)) from None
        if json_problem and name.lower().endswith(".json"):
            raise InputError(json_problem) from None
        mark = error.problem_mark or error.context_mark
        raise InputError(f"{builder.place(mark)}: {_syntax_problem(error, text)}") from None
    except (yaml.YAMLError, UnicodeError):
        found = yaml.reader.Reader.NON_PRINTABLE.search(text)
        line = f", line {text.count(chr(10), 0, found.start()) + 1}" if found and lines else ""
        raise InputError(f"{name}{line}: YAML can't hold the character {found and found[0]!r}") from None


def _syntax_problem(error: yaml.MarkedYAMLError, text: str) -> str:
    number = error.problem_mark.line if error.problem_mark else 0
    nearby = text.split("\n")[max(number - 1, 0) : number + 1]
    if nearby and re.match(r" *\t", nearby[-1]):
        return "YAML is indented with spaces, not tabs"
    if any(re.search(r"(^|[:-]) *\xa0", line) for line in nearby):
        return "this line or the one before has a no-break space, which YAML doesn't take for a space"
    context = f" {error.context}" if error.context else ""
    if error.context_mark and error.problem_mark and error.context_mark.line != error.problem_mark.line:
        context += f" from line {error.context_mark.line + 1}"
    return f"not valid YAML: {error.problem}{context}"


def _too_deep(place: str) -> InputError:
    return InputError(f"{place}: nested more than {MOST_DEPTH} deep")


def _from_json(value: Any, name: str, depth: int) -> Any:
    if isinstance(value, bool):
        return Bare(str(value).lower())
    if not isinstance(value, tuple | list):
        return value
    if depth > MOST_DEPTH:
        raise _too_deep(name)
    if isinstance(value, list):
        return [_from_json(item, name, depth + 1) for item in value]
    section = Section(name)
    for key, item in value:
        section.put(key, _from_json(item, name, depth + 1), name)
    return section


class _Builder:
    """Builds a document from the parser's events, and stops at a limit before it has read the rest."""

    def __init__(self, name: str, lines: bool) -> None:
        self._name, self._lines = name, lines
        self._anchors: dict[str, tuple[Any, int, int]] = {}
        """Each value with its size and height. An alias shares it, so none may be changed in place."""
        self._size = self._aliased = self._deepest = 0

    def place(self, mark: Any) -> str:
        return f"{self._name}, line {mark.line + 1}" if self._lines and mark else self._name

    def document(self, events: Iterator[Any]) -> Any:
        found = None
        for event in events:
            if isinstance(event, yaml.DocumentStartEvent):
                value = self._value(next(events), events, 1)
                if found is not None and value is not None:
                    raise InputError(f"{self.place(event.start_mark)}: a second YAML document begins")
                found = value if found is None else found
        return found

    def _value(self, event: Any, events: Iterator[Any], depth: int) -> Any:
        place = self.place(event.start_mark)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise InputError(
                    f"{place}: *{event.anchor} names no anchor before it. Quote it, if it is text"
                )
            anchored, size, height = self._anchors[event.anchor]
            self._size, self._aliased = self._size + size, self._aliased + size
            self._deepest = max(self._deepest, depth + height)
            if self._aliased > MOST_ALIASED:
                raise InputError(f"{place}: the aliases stand for more than {MOST_ALIASED:,} values")
            if depth + height > MOST_DEPTH + 1:
                raise _too_deep(place)
            return anchored
        if event.tag not in _PLAIN_TAGS:
            raise InputError(f"{place}: the tag {event.tag} is not allowed. Quote it, if it is text")
        value: Any
        before, deepest = self._size, self._deepest
        self._size, self._deepest = before + 1 + len(getattr(event, "value", "")) // 100, depth
        if isinstance(event, yaml.ScalarEvent):
            value = event.value if event.style or event.tag == _TAG + "str" else Bare(event.value) or None
        elif depth > MOST_DEPTH:
            raise _too_deep(place)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = []
            while not isinstance(item := next(events), yaml.SequenceEndEvent):
                value.append(self._value(item, events, depth + 1))
        else:
            value = self._section(events, place, depth)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._size - before, self._deepest - depth)
        self._deepest = max(self._deepest, deepest)
        return value

    def _section(self, events: Iterator[Any], start: str, depth: int) -> Section:
        section = Section(start)
        while not isinstance(event := next(events), yaml.MappingEndEvent):
            key, place = self._value(event, events, depth + 1), self.place(event.start_mark)
            if not isinstance(key, str):
                raise InputError(f"{place}: a key must be text")
            section.put(str(key), self._value(next(events), events, depth + 1), place)
        merged = section.pop("<<", [])
        for other in merged if isinstance(merged, list) else [merged]:
            if not isinstance(other, Section):
                raise InputError(f"{section.places['<<']}: << takes a mapping, or a list of them")
            for key in other:
                if key not in section:
                    section.put(key, other[key], other.places[key])
        return section
