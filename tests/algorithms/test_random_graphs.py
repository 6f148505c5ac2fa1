"""The reference algorithms against sequential ones, under random partitions and schedules."""

import random
from itertools import pairwise

import pytest
from algorithm_oracles import ORACLES, personalized_pagerank

import pine
from pine.testing import SmallGraph, check, random_graphs

GRAPHS = random_graphs(8, seed=1) + random_graphs(3, seed=2, vertices=40)
QUERIES = {
    "pagerank": lambda _, draw: {"damping": draw.choice((0, 0.5, 0.85, 1)), "iterations": draw.randrange(6)},
    "cdlp": lambda _, draw: {"iterations": draw.randrange(6)},
    "betweenness": lambda graph, draw: draw.choice(
        [{}, {"sources": draw.choices(list(graph.vertices), k=3)}, {"samples": draw.randint(1, 9), "seed": 4}]
    ),
}


@pytest.mark.parametrize("name", ORACLES)
def test_equals_its_sequential_reference(name):
    tolerance = 1e-12 if name in ("pagerank", "betweenness") else 0
    check(name, QUERIES.get(name), reference=ORACLES[name], graphs=GRAPHS, trials=1, tolerance=tolerance)


def test_pagerank_with_seeds_and_a_tolerance():
    def query(graph, draw):
        seeds = draw.choice([None, draw.choices(list(graph.vertices), k=3)])
        return {
            "damping": draw.choice((0, 0.5, 0.85)),
            "tolerance": draw.choice((3, 0.011, 1e-6)),
            "seeds": seeds,
        }

    check("pagerank", query, reference=personalized_pagerank, graphs=GRAPHS, trials=1, tolerance=1e-12)


@pytest.mark.parametrize(
    ("name", "query"),
    [
        ("pagerank", lambda *_: {}),
        ("pagerank", lambda graph, _: {"seeds": list(graph.vertices)[:2], "tolerance": 1e-300}),
        ("betweenness", lambda *_: {}),
    ],
    ids=["pagerank", "below-rounding", "betweenness"],
)
def test_floats_are_the_same_to_the_last_bit_at_every_worker_count(name, query):
    check(name, query, graphs=GRAPHS[-3:], workers=(2, 5), trials=1)


@pytest.mark.parametrize(
    ("name", "query", "complaint"),
    [
        ("pagerank", {"tolerance": 0}, "tolerance must be above 0"),
        ("pagerank", {"tolerance": 0.1, "damping": 1}, "tolerance needs a damping below 1"),
        ("pagerank", {"seeds": []}, "number of seeds must be at least 1"),
        ("pagerank", {"seeds": [0, 99]}, "seeds.*'99'"),
        ("betweenness", {"sources": [0], "samples": 2}, "sources or samples, not both"),
        ("betweenness", {"samples": 0}, "samples must be at least 1"),
    ],
)
def test_a_bad_query_is_refused_by_name(inline, name, query, complaint):
    with inline() as session, pytest.raises(pine.InputError, match=complaint):
        session.run(name, **query)


def test_betweenness_counts_more_paths_than_a_float_holds():
    def diamonds(count):
        return [(3 * n + u, 3 * n + v) for n in range(count) for u, v in ((0, 1), (0, 2), (1, 3), (2, 3))]

    with pine.Session(pine.read_graph(diamonds(1500))) as session:
        values = session.run("betweenness", sources=[0]).result
    assert (values["1"], values["3"], values["4497"]) == (4498 / 2, 4497, 3)
    with (
        pine.Session(pine.read_graph(diamonds(2000))) as session,
        pytest.raises(pine.InputError, match="too many"),
    ):
        session.run("betweenness", sources=[0])


def test_a_chain_of_cycles_takes_scc_few_rounds():
    edges = [*pairwise(range(600)), *((vertex + 2, vertex) for vertex in range(0, 600, 3))]
    blocks = {str(vertex): (vertex + 1) // 30 % 2 for vertex in range(600)}
    with pine.Session(pine.read_graph(edges), 2, transport="inline", partition=blocks) as session:
        answer = session.run("scc")
    assert answer.result.array.tolist() == [vertex - vertex % 3 for vertex in range(600)]
    assert answer.stats.supersteps < 100


def test_msf_keeps_any_text_as_an_id():
    ids = ["\0", "\1 \n", "\2é", "a,b", "\U0001f332"]
    with pine.Session(
        pine.read_graph(list(pairwise(ids))), 2, transport="inline", partition="hash"
    ) as session:
        assert session.run("msf").result == {"weight": 4, "edges": list(map(list, pairwise(ids)))}


@pytest.mark.parametrize("name", ["sssp", "path"])
@pytest.mark.parametrize(
    "weights",
    [(0.1, 0.2, 0.3, 0.7), (0, 1e-20, 1, 1e17), (255, 256, 70_000), (2**31, 2**32 - 1, 2**32), (1, 1e306)],
    ids=["rounding", "absorbed", "past-a-byte", "past-32-bits", "huge"],
)
def test_awkward_weights(name, weights):
    draw = random.Random(3)
    graphs = [
        SmallGraph([(u, v, draw.choice(weights)) for u, v, _ in graph.edges], graph.vertices)
        for graph in GRAPHS[-3:]
    ]
    check(name, reference=ORACLES[name], graphs=graphs, workers=2, trials=1)


@pytest.mark.parametrize("name", ["bfs", "wcc", "sssp", "path", "scc", "kcore", "msf"])
def test_long_paths_with_shuffled_ids(name):
    ids = random.Random(4).sample(range(90), 90)
    # The hub draws wcc's search to the middle of a path that is too long for it to finish.
    edges = [*pairwise(ids[:60]), *pairwise(ids[60:87]), *((ids[25], leaf) for leaf in ids[87:])]
    graphs = [SmallGraph(edges, directed=directed) for directed in (True, False)]
    check(name, reference=ORACLES[name], graphs=graphs, workers=(1, 3), trials=1)


@pytest.mark.parametrize(
    "name", ["wcc", "pagerank", "cdlp", "lcc", "scc", "kcore", "triangles", "betweenness"]
)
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


def test_pagerank_gives_nothing_to_what_its_seeds_cannot_reach():
    with pine.Session(pine.read_graph([("s", "a"), ("a", "s"), ("x", "y"), ("y", "x")])) as session:
        ranks = session.run("pagerank", seeds=["s"]).result
    assert (ranks["x"], ranks["y"]) == (0, 0) and ranks["s"] + ranks["a"] == pytest.approx(1)


@pytest.mark.parametrize("workers", [1, 2])
def test_sssp_refuses_only_a_distance_that_overflows(workers):
    edges, owners = (
        [("a", "b", 1.7e308), ("b", "c", 1.7e308), ("d", "a", 1), ("d", "c", 5)],
        {"c": workers - 1},
    )
    partition = dict.fromkeys("abd", 0) | owners
    with pine.Session(pine.read_graph(edges), workers, transport="inline", partition=partition) as session:
        assert session.run("sssp", source="d").result.to_dict() == {"a": 1, "b": 1.7e308, "c": 5, "d": 0}
        with pytest.raises(pine.InputError, match="overflows"):
            session.run("sssp", source="a")


@pytest.mark.parametrize("source", [0, 1200])
def test_bfs_needs_no_superstep_for_levels_within_a_fragment(source):
    halves = {str(vertex): vertex // 1500 for vertex in range(3000)}
    chain = pine.read_graph(list(pairwise(range(3000))), directed=False)
    with pine.Session(chain, 2, transport="inline", partition=halves) as session:
        answer = session.run("bfs", source=source)
    assert answer.result.array.tolist() == [abs(vertex - source) for vertex in range(3000)]
    assert answer.stats.supersteps < 50
