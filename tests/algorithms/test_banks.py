import itertools
import random

import pytest
from kws_oracle import Oracle, exact, random_oracle, random_query

import pine


def check_trees(oracle, query, result):
    """Assert that the answers are in order, and that each is a tree of real paths within tau."""
    order = [(answer["score"], oracle.position[answer["root"]]) for answer in result]
    assert order == sorted(order)
    assert len({answer["root"] for answer in result}) == len(result)
    for answer in result:
        assert list(answer["paths"]) == list(dict.fromkeys(query["keywords"]))
        lengths, parents = {}, {answer["root"]: None}
        for keyword, path in answer["paths"].items():
            words, hops = frozenset(keyword.lower().split()), list(itertools.pairwise(path))
            assert path[0] == answer["root"]
            assert words <= oracle.words[path[-1]]
            assert all(parents.setdefault(end, start) == start for start, end in hops)
            lengths[words] = sum(oracle.into[end][start] for start, end in hops)
        assert max(lengths.values()) <= exact(query["tau"])
        assert answer["score"] == pytest.approx(float(sum(lengths.values())), rel=1e-13)


def test_answers_are_real_trees_and_nearly_all_among_the_best():
    wanted = recalled = 0
    for seed in range(100):
        oracle, chance = random_oracle(seed), random.Random(seed)
        with pine.Session(oracle.graph()) as session:
            for query in [random_query(oracle, chance) for _ in range(3)]:
                result, (best, _) = session.run("banks", **query).result, oracle.solve(**query)
                check_trees(oracle, query, result)
                assert len(result) == len(best), (seed, query)
                wanted += len(best)
                recalled += sum(answer["score"] <= float(best[-1][0]) * (1 + 1e-12) for answer in result)
    assert wanted > 1000
    assert recalled > 0.97 * wanted


@pytest.mark.parametrize("seed", range(200, 240))
def test_a_search_that_cannot_stop_early_is_exact(seed):
    oracle = random_oracle(seed)
    query = random_query(oracle, random.Random(seed)) | {"k": 1000}
    with pine.Session(oracle.graph()) as session:
        oracle.check(session.run("banks", **query).result, oracle.solve(**query))


def test_it_follows_a_view():
    edges = [("hub", "bus", "red", {"fare": 2}), ("hub", "rail", "red", {"fare": 1})]
    edges += [("blue", "bus", "hub", {"fare": 3})]
    with pine.Session(
        pine.testing.SmallGraph(edges, {"hub": "", "red": "red", "blue": "blue"}).load()
    ) as session:

        def best(**view):
            (answer,) = session.run("banks", keywords=["red", "blue"], k=1, tau=9, **view).result
            return answer["root"], answer["score"]

        assert best() == ("blue", 2)
        assert best(direction="in", weight="fare") == ("red", 4)
        assert best(relations=["bus"], weight="fare") == ("blue", 5)


def test_a_query_leaves_nothing_behind():
    graph = pine.read_graph(generate={"vertices": 3000, "edges": 9000, "words_per_vertex": 3})
    with pine.Session(graph) as session:
        first = session.run("banks", keywords=["w3", "w40", "w90"])
        for count in (1, 9, 2):
            session.run("banks", keywords=[f"w{rank}" for rank in range(count)])
        again = session.run("banks", keywords=["w3", "w40", "w90"])
    assert len(first.result) == 10
    assert (again.result, again.stats.counts) == (first.result, first.stats.counts)


def test_forward_search_spares_the_way_back_from_a_frequent_keyword():
    edges = [("root", "rare"), ("root", "middle"), ("middle", "common-999")]
    edges += [(f"fan-{number}", f"common-{number % 1000}") for number in range(20_000)]
    with pine.Session(pine.read_graph(edges)) as session:
        answer = session.run("banks", keywords=["rare", "common"], k=1)
    assert answer.result[0]["paths"] == {"rare": ["root", "rare"], "common": ["root", "middle", "common-999"]}
    assert answer.stats.counts["edges_read"] < 1000


def test_the_result_is_shaped_as_that_of_kws():
    oracle = Oracle({"a": {"x"}, "b": {"red"}, "c": {"blue"}}, [("a", "b", 0.1), ("b", "c", 0.2)])
    with pine.Session(oracle.graph()) as session:
        answer = session.run("banks", keywords=["Blue", "x", "blue"], tau=0.3)
        with pytest.warns(pine.PineWarning, match="'bleu'.*'blue'"):
            assert session.run("banks", keywords=["red", "bleu"]).result == []
    paths = {"Blue": ["a", "b", "c"], "x": ["a"], "blue": ["a", "b", "c"]}
    assert answer.result == [{"root": "a", "score": 0.3, "paths": paths}]
    assert "score 0.3" in str(answer)


@pytest.mark.parametrize("transport", ["inline", "mpi"])
def test_several_workers_are_refused(transport):
    with (
        pine.Session(pine.read_graph([("red", "blue")]), 2, transport=transport, time_limit=120) as session,
        pytest.raises(pine.InputError, match="needs workers=1, not 2"),
    ):
        session.run("banks", keywords=["red"])
