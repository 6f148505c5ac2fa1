"""GEXF up to version 1.3. A node or an edge that changes has a row for each of its periods."""

import re
from collections.abc import Iterator
from datetime import datetime
from itertools import pairwise
from math import inf
from typing import Any
from xml.etree.ElementTree import Element, ParseError, fromstring
from zoneinfo import ZoneInfo

from ....errors import InputError
from ..columns.network import NOT_TEXT, Edge, Network
from ..columns.values import is_number
from ..settings import Settings
from ..tables import Tables
from ..text.textfile import TextFile
from ..text.xml_parser import XmlParser, without_declaration

Period = tuple[float, float]
_TEXTS = ("string", "char", "anyuri", "liststring", "listchar")
_ITEM = re.compile(r"""\s*(?:"([^"]*)"|'([^']*)'|([^,|;]+))""")  # 1.3 writes [a, 'b, c'], and 1.2 a|b


def read_gexf(file: TextFile, settings: Settings) -> Tables:
    (parser := XmlParser(file)).limit_depth()
    parser.run()
    try:
        for element in (root := fromstring(without_declaration(file.read()))).iter():
            element.tag = element.tag.rpartition("}")[2]
        if (graph := root.find("graph")) is None:
            raise ValueError("there is no <graph>")
        network = Network("GEXF", graph.get("defaultedgetype") == "directed", not_text=set(NOT_TEXT))
        for parent in graph.iter("node"):
            for child in parent.iterfind("nodes/node"):
                child.set("pid", parent.get("id", ""))
        network.vertices = [(node.attrib["id"], row) for node, row in _Class("node", graph, network).rows()]
        for edge, row in _Class("edge", graph, network).rows():
            directed = edge.get("type", graph.get("defaultedgetype")) == "directed"
            network.edges.append(Edge(edge.attrib["source"], edge.attrib["target"], row, directed))
            network.columns |= {"relation": "kind"} if edge.get("kind") else {}
    except (KeyError, ValueError, ParseError) as error:
        lacks = "a node, an edge or an attribute lacks its " * (type(error) is KeyError)
        raise InputError(f"{file.path}: invalid GEXF: {lacks}{error!s:.200}") from None
    return network.tables(settings, file.path)


class _Class:
    """Reads the values of the nodes, or of the edges."""

    def __init__(self, tag: str, graph: Element, network: Network) -> None:
        self._tag, self._graph, self._types = tag, graph, network.types[tag]
        self._declared = {"weight": ("weight", "")}  # each id's name and type
        self._defaults: dict[str, Any] = {}
        self._spellings: dict[float, str] = {}  # of the times
        for attribute in graph.iterfind(f"attributes[@class='{tag}']/attribute"):
            id, kind = attribute.attrib["id"], attribute.get("type", "string").lower()
            name = attribute.get("title") or id
            name = "weight" if tag == "edge" and "weight" in (id, name.lower()) else name
            self._declared[id] = name, kind
            if not kind.startswith("list") and name != "networkx_key":
                self._types[name] = "string" if kind in _TEXTS else kind
            if tag == "node" and kind not in _TEXTS:
                network.not_text.add(name)
            self._defaults |= self._value(id, attribute.findtext("default", "").strip())

    def rows(self) -> Iterator[tuple[Element, dict[str, Any]]]:
        for element in self._graph.iter(self._tag):
            own = {key: text for key in ("label", "weight", "kind", "pid") if (text := element.get(key))}
            timed = []
            for given in element.iterfind("attvalues/attvalue"):
                value = self._value(given.get("for", given.get("id", "")), given.get("value", ""))
                if (periods := self._periods(given)) == [(-inf, inf)]:
                    own |= value
                else:
                    timed += [(period, value) for period in periods]
            spells = [period for spell in element.iterfind("spells/spell") for period in self._periods(spell)]
            for (start, end), values in _cut(spells or self._periods(element), timed):
                times = {k: self._spellings[t] for k, t in (("start", start), ("end", end)) if abs(t) < inf}
                self._types |= {k: "" for k in (*times, *own.keys() & {"weight"}) if k not in self._types}
                yield element, self._defaults | times | own | values

    def _value(self, id: str, text: str) -> dict[str, Any]:
        if id not in self._declared:
            raise ValueError(f"no {self._tag} attribute has the id {id!r:.40}")
        name, kind = self._declared[id]
        if not kind.startswith("list"):
            return {name: text} if text and name != "networkx_key" else {}
        items = ["".join(found).strip() for found in _ITEM.findall(text.removeprefix("[").removesuffix("]"))]
        are_words = kind in (*_TEXTS, "listboolean")
        return {name: ", ".join(items) if are_words else list(map(float, items))} if items else {}

    def _periods(self, element: Element) -> list[Period]:
        if stamps := element.get("timestamps", element.get("timestamp")):
            return [(time, time) for time in map(self._time, re.findall(r"[^<>\[\],;\s][^>\],;]*", stamps))]
        start, end = (element.get(name, element.get(f"{name}open")) for name in ("start", "end"))
        listed = re.findall(r"[\[(]([^,]+),([^\])]+)", element.get("intervals", ""))
        bounds = listed or [(start or "-inf", end or "inf")]
        return [(self._time(low), self._time(high)) for low, high in bounds]

    def _time(self, text: str) -> float:
        if is_number(text := text.strip()):
            time = float(text)
        else:
            if (moment := datetime.fromisoformat(text)).tzinfo is None:
                moment = moment.replace(tzinfo=ZoneInfo(self._graph.get("timezone", "UTC")))
            time, text = moment.timestamp(), moment.isoformat()
        self._spellings[time] = text
        return time


def _cut(spells: list[Period], timed: list[tuple[Period, Any]]) -> list[tuple[Period, dict[str, Any]]]:
    """Cut the spells wherever a value changes. Weights that have periods leave no row between them."""
    periods = spells + [period for period, _ in timed] if timed else []
    pieces = {*pairwise(sorted({time for period in periods for time in period}))}
    weighed = any("weight" in value for _, value in timed)
    rows = []
    for start, end in sorted(pieces | {(low, high) for low, high in periods if low == high}):
        values = {k: v for (low, high), one in timed if low <= start <= end <= high for k, v in one.items()}
        if any(low <= start <= end <= high for low, high in spells) and ("weight" in values or not weighed):
            rows.append(((start, end), values))
    return rows or [(spell, {}) for spell in spells]
