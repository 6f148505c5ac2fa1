"""`steiner` against an unpruned dynamic program, and against published optima."""

import random
import warnings

import networkx as nx
import pytest
from algorithm_oracles import matches, steiner_weight

import pine
from benchmarks.steiner import instances
from pine.testing import SmallGraph, check, random_graphs

WORDS = ("red", "green", "blue", "gold")


def tangle(seed, weights, vertices=30):
    draw = random.Random(seed)
    ends = [(vertex, draw.randrange(vertex)) for vertex in range(1, vertices)]
    ends += [draw.choices(range(vertices), k=2) for _ in range(vertices)]
    return SmallGraph([(*pair, draw.choice(weights)) for pair in ends], directed=seed % 2 == 0)


TANGLES = [
    tangle(seed, weights)
    for seed, weights in enumerate(
        [(1,), (1,), (1, 2), (0, 0, 1, 2), (0.1, 0.2, 0.3), range(1, 99), (5, 2**40)]
    )
]


def draw_groups(graph, draw, count=None):
    count = count or draw.randint(4, 8)
    return {
        "groups": {
            f"g{n}": draw.choices(list(graph.vertices), k=draw.choice((1, 1, 2))) for n in range(count)
        }
    }


def draw_query(graph, draw):
    return {"keywords": draw.sample(WORDS, draw.randint(1, 4))} | draw_groups(graph, draw, draw.randint(1, 3))


def weight_of_tree(graph, result, query):
    """Return what the edges weigh, after checking that they are a tree that touches every keyword."""
    tree, wanted = nx.Graph(result["edges"]), matches(graph, query.get("keywords"), query.get("groups"))
    if not result["edges"]:
        assert set.intersection(*wanted)
        return 0
    assert nx.is_tree(tree) and len(tree.edges) == len(result["edges"])
    assert all(vertices & set(tree) for vertices in wanted)
    return sum(min(graph.neighbors(u).get(v, 2**99), graph.neighbors(v).get(u, 2**99)) for u, v in tree.edges)


@pytest.mark.filterwarnings("ignore::pine.PineWarning")
@pytest.mark.parametrize(
    ("graphs", "query"),
    [(random_graphs(12, seed=3), draw_query), (TANGLES, draw_groups)],
    ids=["small", "tangles"],
)
def test_the_weight_is_the_least(graphs, query):
    weight = lambda result: result["weight"]  # noqa: E731
    check("steiner", query, reference=steiner_weight, view=weight, tolerance=1e-14, graphs=graphs, trials=1)


@pytest.mark.parametrize("factor", [1, 1.1, 1.5])
def test_the_tree_is_the_same_at_every_worker_count(factor):
    check(
        "steiner",
        lambda *given: draw_groups(*given) | {"factor": factor},
        graphs=TANGLES,
        workers=(2, 4),
        trials=1,
    )


@pytest.mark.parametrize("graph", TANGLES, ids=range(len(TANGLES)))
def test_a_factor_is_kept_and_saves_states(graph):
    query = draw_groups(graph, random.Random(1), 9)
    least, states = steiner_weight(graph, **query), []
    with pine.Session(graph.load()) as session:
        for factor in (1, 1.05, 1.3, 2, float("inf")):
            answer = session.run("steiner", factor=factor, **query)
            weight = weight_of_tree(graph, answer.result, query)
            assert weight == pytest.approx(answer.result["weight"], rel=1e-14)
            assert weight <= least * factor * (1 + 1e-14) or weight == least
            states.append(answer.stats.counts["states"])
    assert states[0] >= states[2] >= states[-1] == 0


@pytest.mark.parametrize(
    "weights",
    [(1, 2, 3, 5, 8, 10**15), (0, 0.25, 1.5, 2.75, 1e18), (1e-9, 2e-9, 3e-9, 7e-9, 1e100, 1e300)],
    ids=["whole", "zeros", "three-scales"],
)
def test_a_huge_weight_blurs_no_others(weights):
    def weight(result):
        return result["weight"] / weights[1]

    def reference(graph, groups):
        return steiner_weight(graph, groups=groups) / weights[1]

    graphs = [tangle(seed, weights, 100) for seed in range(4)]
    query = lambda graph, draw: draw_groups(graph, draw, 4)  # noqa: E731
    check("steiner", query, reference=reference, view=weight, tolerance=1e-13, graphs=graphs, trials=1)


def test_a_closed_road_that_must_be_taken_and_one_too_many():
    detour = [(0, 1, 1), (1, 2, 1), (0, 2, 4), *((n, n + 1, 1) for n in range(4, 900))]
    with pine.Session(pine.read_graph([*detour, (2, 3, 10**15)])) as session:
        assert session.run("steiner", groups={"a": [0], "b": [3]}).result["weight"] == 10**15 + 2
    with pine.Session(pine.read_graph([*detour, (2, 3, 1.7e308), (3, 4, 1.7e308)])) as session:
        assert session.run("steiner", groups={"a": [0], "b": [2]}).result["weight"] == 2
        with pytest.raises(pine.InputError, match="weight overflows"):
            session.run("steiner", groups={"a": [0], "b": [4]})


@pytest.mark.parametrize("view", [{"relations": ["bus", "rail"]}, {"weight": "fare"}], ids=str)
@pytest.mark.filterwarnings("ignore::pine.PineWarning")
def test_it_follows_a_view(view):
    def reference(graph, keywords):
        return steiner_weight(graph, keywords)

    query = {"keywords": ["red", "blue", "gold"], **view}
    check("steiner", query, reference=reference, view=lambda result: result["weight"], trials=6)


def test_limits():
    graph = TANGLES[5]
    many, too_many = (draw_groups(graph, random.Random(2), count) for count in (12, 17))
    with pine.Session(graph.load(), 2, transport="inline") as session:
        for query in (many, too_many | {"factor": 2}):
            with pytest.raises(pine.InputError, match="at most 10 together, or 16 with a factor above 1"):
                session.run("steiner", **query)
        with pytest.raises(
            pine.InputError, match=r"more than max_states=50 states.* factor .*has been reached"
        ):
            session.run("steiner", factor=1.001, max_states=50, **many)
        with pytest.raises(pine.InputError, match="factor must be at least 1"):
            session.run("steiner", factor=0.5, **many)
        with pytest.raises(pine.InputError, match="needs 'keywords', or 'groups'"):
            session.run("steiner")
        found = session.run("steiner", factor=1.02, **many).result
    assert weight_of_tree(graph, found, many) <= 1.02 * steiner_weight(graph, **many)


def test_what_a_user_sees():
    texts = {"a": "Ada", "b": "Engine", "c": "Babbage", "d": "Island"}
    graph = SmallGraph([("a", "b", 2), ("c", "b", 3), ("b", "c", 4), ("a", "c", 9)], texts)
    with pine.Session(graph.load(), 2, transport="inline") as session:
        answer = session.run("steiner", keywords=["ada", "babbage", "ADA"])
        assert answer.result == {"weight": 5, "edges": [["a", "b"], ["b", "c"]]}
        assert all(part in str(answer) for part in ("weight 5", "└─ Engine", "[babbage]", "[ADA]"))
        assert "Babbage (c)  5" in str(answer)
        with warnings.catch_warnings(action="error"):
            alone = session.run("steiner", keywords=["island"])
        assert alone.result == {"weight": 0, "edges": []} and "Island" in str(alone)
        for other, warning in (("island", "not connected"), ("babage", "Did you mean 'babbage'")):
            with pytest.warns(pine.PineWarning, match=warning):
                assert session.run("steiner", keywords=["ada", other]).result == {
                    "weight": None,
                    "edges": None,
                }


def test_the_published_optima(shared):
    solved = 0
    for _, edges, groups, optimum in instances(shared / "data" / "steiner"):
        if len(edges) < 10_000:  # The few that are larger are left to the benchmark.
            with pine.Session(pine.read_graph(edges, directed=False)) as session:
                found = session.run("steiner", groups=groups).result
            weight = weight_of_tree(SmallGraph(edges), found, {"groups": groups})
            assert found["weight"] == weight == optimum
            solved += 1
    assert solved == 22


def test_threads_find_the_same_tree():
    graph = pine.read_graph(generate={"vertices": 8000, "edges": 40_000, "words_per_vertex": 1})
    results = []
    for threads in (1, 3):
        with pine.Session(graph, threads=threads) as session:
            results.append(session.run("steiner", keywords=["w90", "w200", "w300"]).result)
    assert results[0] == results[1] and results[0]["weight"] > 1
