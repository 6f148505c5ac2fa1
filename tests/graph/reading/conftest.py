import warnings
from dataclasses import dataclass

import pytest

import pine
from pine import progress


@dataclass
class Read:
    """A graph as its user sees it. An edge is its ends, then its weight and relation if it has them."""

    edges: set
    names: dict
    words: dict
    directed: bool
    note: str


def _read(edges, **keys):
    notes = []
    with progress.listening(lambda event, text: notes.append(text) if event == "note" else None):
        graph = pine.read_graph(edges, **keys)
    (whole,) = graph.fragments()
    vertices = range(graph.vertex_count)
    ids = whole.ids(vertices)
    found = set()
    for source in vertices:
        for target, weight in whole.out_edges.of(source):
            if graph.directed or source <= target:
                extras = (weight if graph.weighted else None, whole.relation(source, target))
                found.add((ids[source], ids[target], *(extra for extra in extras if extra is not None)))
    names = dict(zip(ids, whole.names(vertices), strict=True))
    words = {ids[vertex]: whole.words(vertex) for vertex in vertices}
    return Read(found, names, words, graph.directed, "\n".join(notes))


@pytest.fixture
def read():
    """Read a graph through `pine.read_graph`. A warning that the test does not expect fails it."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", pine.PineWarning)
        yield _read


@pytest.fixture
def write(tmp_path):
    def write(content, name="graph.txt"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True, parents=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write
