"""GraphML, as NetworkX, Gephi, igraph, yEd and Neo4j write it."""

from ....errors import unknown
from ..columns.network import Edge, Network
from ..settings import Settings
from ..tables import Tables
from ..text.textfile import TextFile
from ..text.xml_parser import XmlParser

_DRAWING = ("x", "y", "z", "r", "g", "b", "size", "color")  # how Gephi drew a vertex is not its text


class _Reader(XmlParser):
    def __init__(self, file: TextFile) -> None:
        super().__init__(file)
        self.expat.StartElementHandler = self._open
        self.expat.EndElementHandler = self._close
        self.network = Network("GraphML", not_text=set(_DRAWING))
        self.has_graph = False
        self._names: dict[str, str] = {}  # of the keys, by their ids
        self._defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        self._directions: list[bool] = []  # of the graphs that are open
        self._elements: list[dict[str, str]] = []  # the data of the nodes and edges that are open
        self._name = ""  # of the latest key or data
        self._domains: list[str] = []  # of the latest key
        self._text: list[str] = []
        self._depth = 0  # inside a <data> or <default>, whose content may be any XML

    def _open(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(" ")[2]
        data: dict[str, str] = {}
        if self._depth:
            self._depth += 1
        elif tag == "node":
            self._elements.append(data)
            self.network.vertices.append((self._required(tag, attributes, "id"), data))
        elif tag == "edge":
            self._elements.append(data)
            own = attributes.get("directed", "").lower()
            directed = own in ("true", "1") if own else all(self._directions[-1:])
            ends = self._required(tag, attributes, "source"), self._required(tag, attributes, "target")
            self.network.edges.append(Edge(*ends, data, directed, self.expat.CurrentLineNumber))
        elif tag in ("data", "default"):
            self._depth, self._text = 1, []
            self.expat.CharacterDataHandler = self._text.append
            if tag == "data":
                self._name = self._names.get(key := attributes.get("key", ""), key)
        elif tag == "key":
            name = "label" if "graphics" in attributes.get("yfiles.type", "") else attributes.get("id", "")
            self._name = self._names[attributes.get("id", "")] = attributes.get("attr.name", name)
            self._domains = [each for each in self._defaults if attributes.get("for", "all") in (each, "all")]
            for domain in self._domains:
                self.network.types[domain][self._name] = attributes.get("attr.type", "")
        elif tag == "graph":
            self._directions.append(attributes.get("edgedefault", "").lower() != "undirected")
            self.network.directed, self.has_graph = self._directions[0], True
        elif tag == "hyperedge":
            raise self.error("a <hyperedge> cannot be read: an edge has two ends")

    def _required(self, tag: str, attributes: dict[str, str], name: str) -> str:
        if not (value := attributes.get(name)):
            raise self.error(f"the <{tag}> has no {name}")
        return value

    def _close(self, tag: str) -> None:
        tag = tag.rpartition(" ")[2]
        if self._depth > 1:
            self._depth -= 1
        elif self._depth:
            self._depth, self.expat.CharacterDataHandler = 0, None
            owners = self._elements[-1:] if tag == "data" else [self._defaults[d] for d in self._domains]
            for data in owners if (text := "".join(self._text).strip()) else ():
                data[self._name] = text
        elif tag == "graph":
            self._directions.pop()
        elif tag in ("node", "edge"):
            data = self._elements.pop()
            for name, default in self._defaults[tag].items():
                data.setdefault(name, default)


def read_graphml(file: TextFile, settings: Settings) -> Tables:
    reader = _Reader(file)
    reader.run()
    if not reader.has_graph:
        raise reader.error("the file has no <graph>, so it is not GraphML")
    for name in settings.vertex_columns.get("text", ()):
        if name not in reader.network.types["node"]:
            raise unknown("attribute", name, reader.network.types["node"], str(file.path))
    return reader.network.tables(settings, file.path)
