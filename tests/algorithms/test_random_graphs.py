"""The reference algorithms against sequential ones, under random partitions and schedules."""

import random
from itertools import pairwise

import pytest
from algorithm_oracles import ORACLES

import pine
from pine.testing import SmallGraph, check, random_graphs

GRAPHS = random_graphs(8, seed=1) + random_graphs(3, seed=2, vertices=40)
QUERIES = {
    "pagerank": lambda _, draw: {"damping": draw.choice((0, 0.5, 0.85, 1)), "iterations": draw.randrange(6)},
    "cdlp": lambda _, draw: {"iterations": draw.randrange(6)},
}


@pytest.mark.parametrize("name", ORACLES)
def test_equals_its_sequential_reference(name):
    tolerance = 1e-12 if name == "pagerank" else 0
    check(name, QUERIES.get(name), reference=ORACLES[name], graphs=GRAPHS, trials=1, tolerance=tolerance)


def test_pagerank_is_the_same_to_the_last_bit_at_every_worker_count():
    check("pagerank", graphs=GRAPHS[-3:], workers=(2, 5), trials=1)


@pytest.mark.parametrize("name", ["sssp", "path"])
@pytest.mark.parametrize(
    "weights",
    [(0.1, 0.2, 0.3, 0.7), (0, 1e-20, 1, 1e17), (255, 256, 70_000), (2**31, 2**32 - 1, 2**32), (1, 1e308)],
    ids=["rounding", "absorbed", "past-a-byte", "past-32-bits", "overflowing"],
)
def test_awkward_weights(name, weights):
    draw = random.Random(3)
    graphs = [
        SmallGraph([(u, v, draw.choice(weights)) for u, v, _ in graph.edges], graph.vertices)
        for graph in GRAPHS[-3:]
    ]
    check(name, reference=ORACLES[name], graphs=graphs, workers=2, trials=1)


@pytest.mark.parametrize("name", ["bfs", "wcc", "sssp", "path"])
def test_long_paths_with_shuffled_ids(name):
    ids = random.Random(4).sample(range(90), 90)
    # The hub draws wcc's search to the middle of a path that is too long for it to finish.
    edges = [*pairwise(ids[:60]), *pairwise(ids[60:87]), *((ids[25], leaf) for leaf in ids[87:])]
    graphs = [SmallGraph(edges, directed=directed) for directed in (True, False)]
    check(name, reference=ORACLES[name], graphs=graphs, workers=(1, 3), trials=1)


@pytest.mark.parametrize("name", ["wcc", "pagerank", "cdlp", "lcc"])
@pytest.mark.parametrize("workers", [1, 2])
def test_a_graph_without_vertices_has_an_empty_result(name, workers):
    with pine.Session(pine.read_graph([]), workers, transport="inline") as session:
        assert session.run(name).result.to_dict() == {}


def test_path_leaves_nothing_for_the_next_query():
    graph, draw = GRAPHS[-1], random.Random(5)
    with pine.Session(graph.load(), 3, transport="inline", seed=1) as session:
        for _ in range(15):
            source, target = draw.choices(list(graph.vertices), k=2)
            answer = session.run("path", source=source, target=target)
            assert answer.result == ORACLES["path"](graph, source, target)
