import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from attribute_oracle import (
    EDGE_ATTRIBUTES,
    counted,
    csv_keys,
    edges_of,
    every_row,
    expected_vertices,
    followed,
    lightest,
    random_rows,
    vertices_of,
)
from graph_oracle import contents, in_id_order

import pine

EDGES, VERTICES = random_rows(2)


@pytest.fixture(params=[True, False], ids=["directed", "undirected"])
def graph(request, tmp_path):
    return pine.read_graph(**csv_keys(tmp_path, EDGES, VERTICES, directed=request.param))


def test_a_subgraph_keeps_every_row_between_its_vertices(graph, tmp_path):
    everyone = expected_vertices(EDGES, VERTICES)
    ids = in_id_order(everyone)
    chosen = ids[1::2]
    arcs = followed([row for row in EDGES if {row["source"], row["target"]} <= {*chosen}], graph.directed)
    mask = [id in chosen for id in ids]
    by_id = pd.Series(mask, list(map(int, ids)))[::-1]
    for selection in (chosen, np.array(chosen, int), {*chosen}, mask, np.array(mask), by_id, by_id.to_dict()):
        assert edges_of(every_row(graph.subgraph(selection).fragments())) == counted(arcs)
    graph.subgraph(chosen).save(tmp_path / "part.pine")
    fragments = pine.read_graph(tmp_path / "part.pine").fragments(2, "hash")
    assert edges_of(every_row(fragments), incoming=True) == counted(arcs)
    assert vertices_of(fragments) == {id: everyone[id] for id in chosen}
    assert contents(fragments)["names"] == contents(graph.fragments())["names"][1::2]
    assert graph.subgraph([]).vertex_count == 0


def test_the_largest_component_and_then_pagerank():
    network = nx.disjoint_union(nx.path_graph(5), nx.karate_club_graph())
    graph = pine.read_graph(network)
    components = pine.Session(graph).run("wcc").result.to_pandas()
    largest = graph.subgraph(components == components.mode()[0])
    ranks = pine.Session(largest).run("pagerank", iterations=100).result
    expected = nx.pagerank(network.subgraph(range(5, 39)), weight=None, tol=1e-12, max_iter=999)
    assert ranks.to_dict(network) == pytest.approx(expected, abs=1e-7)
    reached = pine.Session(graph).run("bfs", source=2).result
    assert list(graph.subgraph(reached).to_networkx()) == [0, 1, 2, 3, 4]


def test_ids_that_are_left_take_their_own_order():
    part = pine.read_graph([("10", "9"), ("9", "x")]).subgraph(["9", "10"])
    assert contents(part.fragments())["ids"] == ["9", "10"]
    assert pine.Session(part).run("bfs", source=10).result["9"] == 1


@pytest.mark.parametrize(
    ("selection", "message"),
    [
        (["a", "z"], "the graph has no vertex 'z'"),
        ([True], "a mask needs a value for each of the 2 vertices, not 1"),
        ("a", "a subgraph takes a per-vertex result, a mask or a list of ids"),
        (np.ones((2, 2), bool), r"not the shape \(2, 2\)"),
    ],
)
def test_a_wrong_selection(selection, message):
    with pytest.raises(pine.InputError, match=message):
        pine.read_graph([("a", "b")]).subgraph(selection)


@pytest.mark.filterwarnings("ignore:Edges that have no")
def test_all_comes_back_through_pandas_networkx_and_scipy(graph):
    keys = {"edge_attributes": EDGE_ATTRIBUTES, "vertex_attributes": "all", "directed": graph.directed}
    frames = {"edges": graph.to_pandas(), "vertices": graph.to_pandas(vertices=True)}
    assert len(frames["edges"]) == len(EDGES) and frames["edges"]["source"].dtype == np.int64
    for source in (frames, {"edges": graph.to_networkx()}):
        fragments = pine.read_graph(**source, **keys).fragments()
        assert edges_of(every_row(fragments)) == counted(followed(EDGES, graph.directed))
        assert vertices_of(fragments) == expected_vertices(EDGES, VERTICES)
    ids, view = list(map(str, frames["vertices"].index)), {"relations": ["bus"], "weight": "fare"}
    matrix = graph.to_scipy(**view).tocoo()
    entries = {(ids[u], ids[v]): w for u, v, w in zip(matrix.row, matrix.col, matrix.data, strict=True)}
    assert entries == lightest(followed(EDGES, graph.directed, **view))


def test_the_users_own_ids_come_back():
    grid = nx.grid_2d_graph(3, 2)
    graph = pine.read_graph(grid)
    assert nx.utils.graphs_equal(graph.to_networkx(grid), grid)
    frame = graph.to_pandas(grid)
    assert nx.utils.edges_equal(zip(frame["source"], frame["target"], strict=True), grid.edges)
    matrix = scipy.sparse.random_array((12, 12), density=0.2, rng=0).tocsr()
    assert (pine.read_graph(matrix).to_scipy() != matrix).nnz == 0


def test_an_attribute_does_not_replace_a_column_of_its_name():
    rows = [(1, 2, {"weight": 3, "source": "survey"})]
    frame = pine.read_graph(rows, edge_attributes="all").to_pandas()
    assert frame.to_dict("records") == [{"source": 1, "target": 2, "weight": 3, "source_": "survey"}]
