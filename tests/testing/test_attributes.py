import datetime

import networkx as nx
import pytest
from attribute_oracle import counted, csv_keys, edges_of, every_row, followed, random_rows, vertices_of

import pine
from pine.testing import SmallGraph, check, random_graphs
from pine.testing.graphs import as_small_graph


def distances(graph, source):
    return nx.single_source_dijkstra_path_length(graph.to_networkx(), source)


def distances_by_rows(graph, source, relations, weight):
    network = nx.MultiDiGraph() if graph.directed else nx.MultiGraph()
    network.add_nodes_from(graph.vertices)
    network.add_edges_from((u, v, data) for u, v, _, data in graph.rows if data["relation"] in relations)
    return nx.single_source_dijkstra_path_length(network, source, weight=weight)


def test_references_see_the_view_or_the_rows():
    query = {"relations": ["bus", "walk"], "weight": "fare"}
    check("sssp", query | {"direction": "in"}, reference=distances, trials=8)
    check("sssp", query, reference=distances_by_rows, trials=8)


@pytest.mark.parametrize("directed", [True, False])
def test_a_loaded_graph_keeps_all_that_it_has(tmp_path, directed):
    edges, vertices = random_rows(3)
    graph = pine.read_graph(**csv_keys(tmp_path, edges, vertices, directed=directed))
    again = eval(repr(as_small_graph(graph)), {"SmallGraph": SmallGraph, "datetime": datetime}).load()
    assert edges_of(every_row(again.fragments())) == counted(followed(edges, directed))
    assert vertices_of(again.fragments()) == vertices_of(graph.fragments())
    assert again.to_pandas(vertices=True)["text"].equals(graph.to_pandas(vertices=True)["text"])


def test_a_reference_and_the_workers_take_the_same_of_parallel_rows():
    names = ["relation", "fare", "time"]
    for graph in random_graphs(12, attributes=True, directed=True):
        edges = graph.to_networkx().edges(data=True)
        expected = {(u, v, data["weight"], *(data[name] for name in names)) for u, v, data in edges}
        assert set(edges_of(graph.load().fragments(), names)) == expected
        assert len(graph.rows) > len(graph.edges)


@pytest.mark.parametrize("ends", [("a", "b"), (1, 2)])
def test_the_relation_of_a_triple_is_no_vertex(ends):
    graph = SmallGraph([(ends[0], "knows", ends[1]), (ends[0], "cites", ends[1])])
    assert list(graph.vertices) == list(map(str, ends)) and not graph.weighted
    assert [row[3] for row in graph.rows] == [{"relation": "cites"}, {"relation": "knows"}]
    assert graph.load().fragments()[0].view(relations="knows").relation(0, 1) == "knows"


class RailRides(pine.Subtask):
    """Wrong, since it sees one row of each pair."""

    def assemble(self):
        relations = self.fragment.edge_attributes["relation"]
        return int((relations.values == relations.encode("rail")).sum())

    def combine(self, shares):
        return sum(shares)


def test_a_lost_parallel_row_is_found_and_shrunk():
    def rides(graph):
        return sum(data.get("relation") == "rail" for *_, data in graph.rows)

    graphs = [graph.load() for graph in random_graphs(5, attributes=True, directed=True)]
    with pytest.raises(pine.testing.Failure, match="gave a wrong answer") as caught:
        check(RailRides, reference=rides, graphs=graphs)
    graph = caught.value.graph
    assert len(graph.rows) == 2 and len(graph.edges) == 1 and not any(graph.vertex_attributes.values())


def test_shrinking_keeps_what_the_query_names():
    with pytest.raises(pine.testing.Failure, match="has the time -") as caught:
        check("sssp", {"relations": ["bus"], "weight": "time"}, trials=10)
    ((*_, data),) = caught.value.graph.rows
    assert data.keys() == {"relation", "time"}


class Reads(pine.Subtask):
    column = pine.Argument(str)

    def assemble(self):
        return self.fragment.edge_attributes[self.column].kind


def test_an_algorithm_that_reads_attributes_gets_graphs_that_have_them():
    pine.testing.check(Reads, {"column": "relation"}, trials=4)
    with pytest.raises(pine.testing.Failure, match=r"edge attributes fare and time.*pass graphs="):
        pine.testing.check(Reads, {"column": "toll"}, trials=4)
