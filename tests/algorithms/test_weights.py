"""`betweenness` and `pagerank` with weights, against NetworkX. In fractions, its ties are exact."""

import json
import random
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import pine
import pine.testing

ON_RANKS = """
    import json, pine

    with pine.Session({"generate": SETTINGS}, 2, threads=2) as session:
        print(json.dumps(session.run("betweenness", weighted=True, samples=9).result.array.tolist()))
"""
WEIGHTS = {
    "whole": [1, 2, 3],
    "decimal": [0.1, 0.2, 0.3],
    "one huge": [0.1, 0.2, 0.3, 1e15],
    "huge ties": [0.1, 0.2, 0.3, 1e15, 2e15, 3e15],
    "huge and whole": [1, 2, 3, 1e18],
    "the largest": [0.1, 0.2, 0.3, 1.7e308],
    "tiny": [1e-200, 2e-200, 3e-200],
    "spread": [1e-7, 2e-7, 3e-7, 0.001, 1, 4e6, 5e6, 9e6],
}


def random_graph(weights, directed, seed=0):
    graph, draws = nx.gnm_random_graph(40, 110 if directed else 70, seed, directed), random.Random(seed)
    graph.add_edge(3, 3)
    for *_, data in graph.edges(data=True):
        data["weight"] = draws.choice(weights)
        data["exact"] = Fraction(str(data["weight"]))
    return graph


def run(graph, algorithm, workers=1, **query):
    with pine.Session(graph, workers, transport="inline") as session:
        return session.run(algorithm, **query)


def exact_betweenness(graph, weight="exact"):
    return pytest.approx(nx.betweenness_centrality(graph, normalized=False, weight=weight), rel=1e-12)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("kind", WEIGHTS)
def test_betweenness_ties_as_fractions_do(kind, directed):
    graph = random_graph(WEIGHTS[kind], directed)
    alone, split = (run(graph, "betweenness", workers, weighted=True) for workers in (1, 3))
    assert alone.result.to_dict(graph) == exact_betweenness(graph)
    assert alone.result.array.tolist() == split.result.array.tolist()
    assert not alone.hints


def test_betweenness_at_every_worker_and_thread_count():
    graphs = [pine.read_graph(random_graph([0.1, 0.2, 0.3], directed)) for directed in (False, True)]
    pine.testing.check("betweenness", {"weighted": True}, graphs=[*graphs, [("a", "b", 2)]], trials=3)


def test_betweenness_on_ranks_with_threads(processes):
    settings = {"vertices": 8_000, "edges": 50_000, "weights": [1, 3]}
    output = processes.output(ON_RANKS.replace("SETTINGS", repr(settings)))
    with pine.Session({"generate": settings}, 1, threads=1) as session:
        assert (
            json.loads(output) == session.run("betweenness", weighted=True, samples=9).result.array.tolist()
        )


def test_betweenness_adds_vast_counts_of_paths_in_one_order():
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(36, 36))
    nx.set_edge_attributes(grid, 0.1, "weight")
    hops = run(grid, "betweenness", sources=[0, 40]).result.array
    alone, split = (run(grid, "betweenness", n, sources=[0, 40], weighted=True).result.array for n in (1, 3))
    assert alone.tolist() == split.tolist() == pytest.approx(hops, rel=1e-12)


@pytest.mark.parametrize("workers", [1, 2])
def test_betweenness_follows_each_view_in_one_session(workers, tmp_path):
    graph = random_graph([1, 2, 3], directed=True)
    graph.remove_edges_from([(a, b) for a, b in graph.edges if a > b and graph.has_edge(b, a)])
    graph.remove_nodes_from(list(nx.isolates(graph)))
    rows = [f"{a},{b},{weight},{4 - weight}\n" for a, b, weight in graph.edges(data="weight")]
    (tmp_path / "legs.csv").write_text("source,target,weight,fare\n" + "".join(rows))
    views = {"out": graph, "in": graph.reverse(), "both": graph.to_undirected()}
    measures = [
        ({}, None),
        ({"weighted": True}, "weight"),
        ({"weight": "fare"}, lambda a, b, d: 4 - d["weight"]),
    ]
    legs = pine.read_graph(tmp_path / "legs.csv", edge_attributes=["fare"])
    with pine.Session(legs, workers, transport="inline") as session:
        for direction, view in views.items():
            for query, weight in measures:
                found = session.run("betweenness", direction=direction, samples=7, **query).result
                expected = nx.betweenness_centrality(view, 7, normalized=False, weight=weight, seed=0)
                assert found.to_dict(graph) == pytest.approx(expected), (direction, query)


@pytest.mark.parametrize("workers", [1, 3])
def test_betweenness_refuses_a_weight_of_zero_but_on_a_loop(workers):
    rows = [("a", "a", 0), ("a", "b", 1), ("b", "c", 0.5)]
    assert run(rows, "betweenness", workers, weighted=True).result["b"] == 1
    with pytest.raises(pine.InputError, match="an edge of 'c' weighs 0"):
        run([*rows, ("d", "e", 0), ("c", "d", 0)], "betweenness", workers, weighted=True)


def test_betweenness_says_when_it_had_to_round():
    (hint,) = run([(0, 1, 0.1), (1, 2, 1e100), (2, 3, 1e200)], "betweenness", 2, weighted=True).hints
    assert "rounded" in hint


@pytest.mark.parametrize("seeds", [None, [1, 5], {1: 0.25, 5: 3, 7: 0}])
@pytest.mark.parametrize("weights", [[1, 2, 9], [0, 0, 0.1, 2.5], [1e-9, 1, 1e15]])
def test_pagerank_agrees_with_networkx(weights, seeds):
    graph = random_graph(weights, directed=True)
    assert min(degree for _, degree in graph.out_degree) == 0
    shares = dict.fromkeys(seeds, 1) if isinstance(seeds, list) else seeds
    expected = nx.pagerank(graph, personalization=shares, tol=1e-14, max_iter=1000)
    alone, split = (run(graph, "pagerank", n, weighted=True, seeds=seeds, tolerance=1e-12) for n in (1, 3))
    assert alone.result.to_dict(graph) == pytest.approx(expected, abs=1e-10)
    assert np.array_equal(alone.result.array, split.result.array)


@pytest.mark.parametrize("workers", [1, 2])
def test_pagerank_hints_at_rows_that_were_not_added_up(workers):
    calls = [("a", "b")] * 9 + [("a", "c")]
    (hint,) = run(calls, "pagerank", workers, weighted=True).hints
    assert "repeats=add" in hint and not run(calls, "pagerank", workers).hints
    added = run(pine.read_graph(calls, repeats="add"), "pagerank", workers, weighted=True, tolerance=1e-12)
    assert added.result.to_dict() == pytest.approx(nx.pagerank(nx.MultiDiGraph(calls), tol=1e-13))
    assert not added.hints
