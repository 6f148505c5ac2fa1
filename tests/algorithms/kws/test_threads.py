"""Threads change no answer. With a seed they take turns, and a race is an error."""

import random

import pytest
from kws_oracle import WORDS, Oracle, mesh_oracle, random_costs

import pine
from pine_algorithms.kws import KeywordSearch, workspace
from pine_algorithms.kws.backward import lanes, ranges

pytestmark = pytest.mark.filterwarnings("ignore:no vertex:pine.PineWarning")


def hub_oracle(seed, weights):
    """Return a graph in which a few vertices have most of the edges."""
    chance, words = random.Random(seed), mesh_oracle(24, seed).words
    ends = [
        [str(int(len(words) * chance.random() ** 4) * 7 % len(words)) for _ in range(2)] for _ in range(1500)
    ]
    return Oracle(
        words, [(*pair, chance.choice(weights)) if weights else tuple(pair) for pair in ends], seed % 2 == 0
    )


@pytest.mark.parametrize("seed", range(6))
def test_small_graphs_that_share_every_step(seed, monkeypatch):
    monkeypatch.setattr(workspace, "_SHARED_WORK", [1, 1, 300][seed % 3])
    monkeypatch.setattr(lanes, "_ROOM", [8, 64][seed % 2])
    chance, weights = random.Random(seed), [None, range(1, 40), [0, 0.5, 7.25]][seed % 3]
    oracle = mesh_oracle(24, seed, weights) if weights and seed > 3 else hub_oracle(seed, weights)
    queries = [
        {"keywords": chance.sample(WORDS, 3), "k": 40, "tau": chance.choice([60, float("inf")])},
        {"keywords": WORDS[:1], "groups": random_costs(oracle, chance), "tau": 200},
        {"keywords": WORDS[:2], "tau": float("inf")},
    ]
    workers, threads = chance.choice([1, 1, 3]), chance.choice([2, 3, 5])
    alone = pine.Session(oracle.graph(), threads=1)
    with pine.Session(oracle.graph(), workers, threads=threads, transport="inline", seed=seed) as session:
        for query, variant in zip(queries, (None, None, "baseline"), strict=True):
            plain, plain_query = oracle.asked(**query)
            result = session.run("kws", **query, variant=variant).result
            plain.check(result, plain.solve(**plain_query))
            assert result == alone.run("kws", **query).result


@pytest.mark.parametrize("weights", [None, [1, 9], [1, 900]])
def test_real_threads_with_more_edges_than_they_have_room_for(weights):
    settings = {"vertices": 150_000, "edges": 900_000, "words_per_vertex": 1, "vocabulary": 30_000}
    graph = pine.read_graph(generate=settings | ({"weights": weights} if weights else {}))
    assert (
        max(graph.fragments()[0].in_edges.offsets[1:] - graph.fragments()[0].in_edges.offsets[:-1])
        > 2 * ranges.ROOM
    )
    queries = [query | {"k": 300, "tau": float("inf")} for query in KeywordSearch.sample_queries(graph, 3)]
    queries.append(queries[0] | {"variant": "baseline"})
    results = []
    for threads in (1, 2, 5):
        with pine.Session(graph, threads=threads) as session:
            results.append([session.run("kws", **query).result for query in queries])
    assert results[0] == results[1] == results[2]
