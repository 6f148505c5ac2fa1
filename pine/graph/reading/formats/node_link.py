"""Node-link JSON, as NetworkX and D3 write it."""

import json
from typing import Any

from ....errors import InputError
from ..columns.network import NOT_TEXT, Edge, Network
from ..settings import Settings
from ..tables import Tables
from ..text import nesting
from ..text.textfile import TextFile


def read_node_link(file: TextFile, settings: Settings) -> Tables:
    list(nesting.within_depth([(text := file.text()).encode()], nesting.JSON, file.path))
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        hint = ". JSON Lines are not read: save the edges as CSV or Parquet" * (error.msg == "Extra data")
        raise InputError(f"{file.path}, line {error.lineno}: invalid JSON: {error.msg}{hint}") from None
    except ValueError as error:  # Python limits the digits of an integer.
        raise InputError(f"{file.path}: invalid JSON: {error!s:.200}") from None
    parts = document if isinstance(document, dict) else {}
    nodes, links = parts.get("nodes"), parts.get("links", parts.get("edges"))
    if not isinstance(nodes, list) or not isinstance(links, list):
        expected = "node-link JSON, which has lists `nodes` and `links` or `edges`"
        raise InputError(f"{file.path} is JSON, but not {expected}")
    nodes = [node if isinstance(node, dict) else {"id": node} for node in nodes]
    key = next((key for key in ("id", "key", "name") if all(key in node for node in nodes)), None)
    ids = [_id(node[key]) for node in nodes] if key else []
    ids = ids if key == "id" or len(set(ids)) == len(nodes) else list(map(str, range(len(nodes))))
    has_from = links and isinstance(links[0], dict) and "from" in links[0]
    names = ("from", "to") if has_from else ("source", "target")
    for number, link in enumerate(links, 1):
        if not isinstance(link, dict) or any(link.get(name) is None for name in names):
            raise InputError(f"{file.path}: link {number} lacks its {names[0]} or its {names[1]}")
    ends = [link.pop(name) for link in links for name in names]
    # D3's older files, and NetworkX's, give each end as a place in the list of nodes.
    are_places = all(type(end) is int and 0 <= end < len(ids) for end in ends)
    if are_places and (key != "id" or not set(map(str, ends)) <= set(ids)):
        ends = [ids[end] for end in ends]
    directed = parts.get("directed", True) not in (False, "false")
    rows = zip(ends[::2], ends[1::2], links, strict=True)
    edges = [Edge(_id(u), _id(v), _attributes(link), directed) for u, v, link in rows]
    vertices = list(dict(zip(ids, map(_attributes, nodes), strict=True)).items())
    return Network("node-link JSON", directed, edges, vertices, set(NOT_TEXT)).tables(settings, file.path)


def _id(value: Any) -> str:
    """Return an id as text. NetworkX writes a tuple as a list, and D3 may put the whole node in a link."""
    value = value.get("id", "") if isinstance(value, dict) else value
    return str(tuple(value) if isinstance(value, list) else value).strip()


def _attributes(item: dict[str, Any]) -> dict[str, Any]:
    nested = item.pop("attributes", None)
    return item | nested if isinstance(nested, dict) else item
