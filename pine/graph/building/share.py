"""A process's share of a graph whose vertices are numbered but not yet partitioned."""

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Array
from ..arrays.csr import EdgeList
from ..arrays.strings import Strings, offsets_of
from ..facts import Facts
from .peers import Peers


@dataclass
class Vertices:
    """Some vertices: their positions in the whole graph's id order, their ids, texts and attributes."""

    positions: Array
    ids: Strings
    texts: Strings | None
    attributes: dict[str, Array] = field(default_factory=dict)

    def take(self, rows: Array) -> "Vertices":
        texts = None if self.texts is None else self.texts.take(rows)
        attributes = {name: column[rows] for name, column in self.attributes.items()}
        return Vertices(self.positions[rows], self.ids.take(rows), texts, attributes)

    @staticmethod
    def merge(parts: list["Vertices"]) -> "Vertices":
        """Join parts, in id order."""
        texts = [part.texts for part in parts if part.texts is not None]
        joined = Vertices(
            np.concatenate([part.positions for part in parts]),
            Strings.concatenate([part.ids for part in parts]),
            Strings.concatenate(texts) if texts else None,
            {name: np.concatenate([part.attributes[name] for part in parts]) for name in parts[0].attributes},
        )
        if np.all(joined.positions[:-1] < joined.positions[1:]):
            return joined
        return joined.take(np.argsort(joined.positions, kind="stable"))


@dataclass
class Share:
    """Each vertex is in one share. An edge is in any share, as the positions of its two ends.

    An undirected edge need only be there one way round. Relations and text attributes index the
    `dictionaries`, which are sorted and the same in every share.
    """

    facts: Facts
    vertices: Vertices
    edges: EdgeList
    dictionaries: dict[str, Strings]


def exchange_strings(peers: Peers, strings: Strings, cuts: Array) -> list[Strings]:
    """Send rank ``r`` the strings from ``cuts[r - 1]`` to ``cuts[r]``, and return those from each rank."""
    lengths = peers.all_to_all(np.split(np.diff(strings.offsets), cuts))
    data = peers.all_to_all(np.split(strings.data, strings.offsets[cuts]))
    return [Strings(offsets_of(some), part) for some, part in zip(lengths, data, strict=True)]


def route_vertices(peers: Peers, vertices: Vertices, destinations: Array) -> list[Vertices]:
    """Send each vertex to its destination, and return those from each rank, in the order sent."""
    if peers.size == 1:
        return [vertices]
    vertices = vertices.take(np.argsort(destinations, kind="stable"))
    cuts = np.cumsum(np.bincount(destinations, minlength=peers.size))[:-1]
    positions = peers.all_to_all(np.split(vertices.positions, cuts))
    ids = exchange_strings(peers, vertices.ids, cuts)
    texts = [None] * peers.size if vertices.texts is None else exchange_strings(peers, vertices.texts, cuts)
    columns = {name: peers.all_to_all(np.split(each, cuts)) for name, each in vertices.attributes.items()}
    attributes = [{name: parts[rank] for name, parts in columns.items()} for rank in range(peers.size)]
    return [Vertices(*part) for part in zip(positions, ids, texts, attributes, strict=True)]
