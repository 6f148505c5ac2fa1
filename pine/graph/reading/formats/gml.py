"""GML: keys and their values, which are numbers, texts, or further keys and values in brackets."""

import html
import re
from typing import Any

from ....errors import InputError
from ..columns.network import NOT_TEXT, Edge, Network
from ..settings import Settings
from ..tables import Tables
from ..text.nesting import MAX_DEPTH, TOO_DEEP
from ..text.textfile import TextFile

_GAP = r"(?:\s|#.*)*+"
_REAL = r"(?i:[+-]?(?:(?:\d++\.?\d*+|\.\d++)(?:e[+-]?\d+)?|inf|infinity|nan))"
_NUMBER = rf"(?:(?P<integer>[+-]?\d{{1,400}})|(?P<real>{_REAL}))(?![^\s\]])"
_VALUE = rf'(?P<open>\[)|"(?P<text>[^"]*+)"|{_NUMBER}|(?P<word>[^\s\[\]"]+)'
_ENTRY = re.compile(rf"{_GAP}(?:(?P<key>[^\W\d]\w*+){_GAP}(?:{_VALUE})|(?P<other>\]|\S+|\Z))")


def _unescaped(text: str) -> str:
    return re.sub(r"&#?\w{1,32};|\s*\n\s*", lambda found: html.unescape(found[0].strip()) or " ", text)


def _parse(file: TextFile) -> dict[str, Any]:
    """A key that repeats has a list of its values."""
    text = file.text()
    levels: list[dict[str, Any]] = [{}]
    makers: dict[str, Any] = {"open": lambda _: {}, "text": _unescaped, "integer": int, "real": float}
    for entry in _ENTRY.finditer(text):
        kind, key, level = entry.lastgroup or "", entry["key"], levels[-1]
        if key and len(levels) <= MAX_DEPTH:
            value = makers.get(kind, str)(entry[kind])
            if key not in level:
                level[key] = [] if value == "_networkx_list_start" else value
            elif isinstance(level[key], list):
                level[key].append(value)
            else:
                level[key] = [level[key], value]
            levels += [value] * (kind == "open")
        elif entry["other"] == "]" and len(levels) > 1:
            levels.pop()
        elif entry["other"] or len(levels) > 1:
            problem = f"expected a key and its value, not {entry['other'] or 'the end of the file'!r:.40}"
            line = text.count("\n", 0, entry.start(kind)) + 1
            raise InputError(f"{file.path}, line {line}: invalid GML: {TOO_DEEP if key else problem}")
    return levels[0]


def read_gml(file: TextFile, settings: Settings) -> Tables:
    document, invalid = _parse(file), f"{file.path}: invalid GML:"
    if not isinstance(graph := document.get("graph"), dict):
        raise InputError(f"{invalid} there must be one `graph [ ... ]`")

    def listed(key: str, *needed: str) -> list[dict[str, Any]]:
        items = found if isinstance(found := graph.get(key, []), list) else [found]
        for number, item in enumerate(items, 1):
            if not all(isinstance(item, dict) and isinstance(item.get(n), int | float | str) for n in needed):
                raise InputError(f"{invalid} {key} {number} needs one {' and one '.join(needed)}")
        return items

    creators = document.get("Creator"), graph.get("Creator")
    network = Network("GML", graph.get("directed", 0) not in (0, "0"), not_text=set(NOT_TEXT))
    network.vertices = [(str(node.pop("id")), node) for node in listed("node", "id")]
    if len(ids := {id for id, _ in network.vertices}) < len(network.vertices):
        raise InputError(f"{invalid} two nodes have the same id")
    for number, edge in enumerate(listed("edge", "source", "target"), 1):
        source, target = str(edge.pop("source")), str(edge.pop("target"))
        if source not in ids or target not in ids:
            end, id = ("target", target) if source in ids else ("source", source)
            raise InputError(f"{invalid} edge {number} has the undefined {end} {id!r:.40}")
        if graph.get("multigraph"):
            edge.pop("key", None)
        directed = edge.pop("directed", network.directed) not in (0, "0")
        network.edges.append(Edge(source, target, edge, directed))
        if "Gephi" in creators and "value" in edge and "weight" not in edge:
            network.columns["weight"] = "value"
    return network.by_label().tables(settings, file.path)
