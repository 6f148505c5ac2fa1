import networkx as nx
import pytest

import pine
from pine.testing import SmallGraph, random_graphs

GRAPHS = random_graphs(40)


def test_random_graphs_are_seeded_and_varied():
    assert repr(random_graphs(40)) == repr(GRAPHS) != repr(random_graphs(40, seed=1))
    assert len({(graph.directed, graph.weighted) for graph in random_graphs(200)}) == 4
    edges = [edge for graph in GRAPHS for edge in graph.edges]
    assert any(source == target for source, target, _ in edges)
    assert {0, 0.25, 1} <= {weight for _, _, weight in edges}
    assert any(nx.number_of_isolates(graph.to_networkx()) for graph in GRAPHS)
    assert all(1 <= len(graph.vertices) <= 12 and all(graph.vertices.values()) for graph in GRAPHS)


@pytest.mark.parametrize("kind", [True, False])
def test_random_graphs_of_one_kind(kind):
    graphs = random_graphs(30, vertices=3, directed=kind, weighted=kind)
    assert {(graph.directed, graph.weighted) for graph in graphs} == {(kind, kind)}


def test_a_reference_sees_the_graph_that_the_workers_get():
    for graph in GRAPHS:
        (whole,) = graph.load().fragments()
        ids = whole.ids(list(range(whole.inner)))
        assert ids == list(graph.vertices)
        assert (whole.directed, whole.weighted, whole.edge_count) == (
            graph.directed,
            graph.weighted,
            len(graph.edges),
        )
        for vertex, id in enumerate(ids):
            assert {ids[other]: weight for other, weight in whole.out_edges.of(vertex)} == graph.neighbors(id)
            assert whole.words(vertex) == graph.vertices[id].split()


def test_repr_makes_the_graph_again():
    for graph in GRAPHS:
        again = eval(repr(graph))
        assert (again.vertices, again.edges, again.directed) == (graph.vertices, graph.edges, graph.directed)


def test_ids_become_text_and_the_lightest_parallel_edge_counts():
    graph = SmallGraph([(10, 9, 5), (10, 9, 2), (9, 10, 7)], [100])
    assert list(graph.vertices) == ["9", "10", "100"]
    assert graph.edges == [("9", "10", 7), ("10", "9", 2)]
    with pytest.raises(pine.InputError, match="edges must all be"):
        SmallGraph([("a", "b"), ("a", "c", 1)])
