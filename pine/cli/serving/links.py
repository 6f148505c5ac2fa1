"""Where a click on a vertex leads, and what it shows."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any
from urllib.parse import urlencode

import numpy as np

from ...api.arguments import Vertex, declared_arguments
from ...graph.fragment import Fragment
from ...report.html.search_page import Card, Neighbor
from ...report.html.tree_picture import Link
from ..config.config import Config
from ..queries.lines import query_to_line, required_arguments

_MOST_WORDS = 12
_MOST_NEIGHBORS = 30


class Links:
    """Makes queries about vertices. Their names go to an argument that is text, and their ids to a vertex."""

    def __init__(self, config: Config) -> None:
        self._config, declared = config, declared_arguments(config.algorithm)
        required = [name for name in required_arguments(config.algorithm) if name not in config.forced]
        self.needs_words = any(name not in config.options for name in required)
        self._subjects = {
            name: argument
            for name in required
            if (argument := declared[name])._item in (str, Vertex)
            and not (argument._is_mapping or argument._choices)
        }
        self.is_about_words = any(argument._item is str for argument in self._subjects.values())

    def query_about(self, vertices: Sequence[tuple[str, str]]) -> dict[str, Any]:
        """Deal vertices, each an id and a name, to the required arguments. The last takes the rest."""
        query: dict[str, Any] = {}
        for place, (name, argument) in enumerate(list(self._subjects.items())[: len(vertices)]):
            own = vertices[place:] if place == len(self._subjects) - 1 else vertices[place : place + 1]
            if argument._item is Vertex:
                query[name] = [id for id, _ in own] if argument._is_list else own[0][0]
            else:
                texts = [" ".join(text.split()[:_MOST_WORDS]) for _, text in own]
                query[name] = texts if argument._is_list else " ".join(texts)
        return query

    def line_of(self, query: Mapping[str, Any]) -> str:
        config = self._config
        own = {name: value for name, value in query.items() if name not in config.forced}
        return query_to_line(config.algorithm, own, config.options | config.forced)

    def from_query(self, query: Mapping[str, Any]) -> Link:
        """Return what gives a vertex's address: the same query, but about that vertex."""

        @functools.cache  # A vertex is in many trees of a page.
        def link(id: str, name: str) -> str:
            line = self.line_of({**query, **self.query_about([(id, name)])})
            return "?" + urlencode({"q": line, "vertex": id}, errors="replace")

        return link


def vertex_card(whole: Fragment, id: str) -> Card | None:
    """Return a vertex's whole text and its first few neighbors, or None if the graph lacks it."""
    if (vertex := whole.find(id)) is None:
        return None
    neighbors, count = [], 0
    for is_reversed in (False, True)[: 1 + whole.directed]:
        offsets, others, _ = whole.in_edges if is_reversed else whole.out_edges
        others = others[offsets[vertex] : offsets[vertex + 1]]
        count += len(others)
        shown = np.array(others[: _MOST_NEIGHBORS // (1 + whole.directed)])
        for other, other_id, name in zip(shown.tolist(), whole.ids(shown), whole.names(shown), strict=True):
            relation = whole.relation(other, vertex) if is_reversed else whole.relation(vertex, other)
            neighbors.append(Neighbor(other_id, name, relation, is_reversed))
    fields = whole._texts[vertex].split("\t")[1:] if whole._texts else []
    return Card(id, whole.names([vertex])[0], list(filter(None, fields)), neighbors, count)
