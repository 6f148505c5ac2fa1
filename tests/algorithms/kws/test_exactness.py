"""Keyword search gives the oracle's answer, whatever the workers, partition, schedule and switches."""

import random

import pytest
from kws_oracle import (
    WORDS,
    Oracle,
    mesh_oracle,
    random_costs,
    random_oracle,
    random_query,
    with_other_arguments,
)

import pine
from pine.kernels import piles
from pine_algorithms.kws import search, variants, workspace
from pine_algorithms.kws.variants import VARIANTS

pytestmark = pytest.mark.filterwarnings("ignore:no vertex:pine.PineWarning")


def in_blocks(graph, workers):
    return [vertex * workers // graph.vertex_count for vertex in range(graph.vertex_count)]


def leaving_one_empty(graph, workers):
    return [1 + vertex % (workers - 1) for vertex in range(graph.vertex_count)]


def random_switches(chance):
    return {
        "sketches": chance.random() < 0.3,
        "portal_bound": chance.choice(["bpads", "exact"]),
        "notify_push": chance.random() < 0.5,
        "notify_threshold": chance.choice([None, 0, 2]),
        "bound": chance.choice(["merged", "least_local"]),
        "preemption": chance.random() < 0.7,
        "expansion_order": chance.choice(["id", "score"]),
        "backtrack": chance.random() < 0.5,
    }


@pytest.mark.parametrize("seed", range(75))
def test_random_graphs_under_random_schedules(seed, monkeypatch):
    oracle, chance = random_oracle(seed), random.Random(seed)
    # Small graphs take the paths of large ones where the room is small, and fkws may spend much.
    monkeypatch.setattr(piles, "FIRST_ROOM", chance.choice([1, 1024]))
    monkeypatch.setattr(variants, "_SHARE", chance.choice([0.1, 3, 1000]))
    monkeypatch.setattr(variants, "_SHARE_IN_TURN", chance.choice([0.5, 1000]))
    monkeypatch.setattr(workspace, "_MOST_AHEAD", [0, 2, 0, 4000][seed % 4])
    graph, queries = oracle.graph(), [random_query(oracle, chance) for _ in range(3)]
    if seed % 3 == 2:
        for query in queries:
            query |= {
                "groups": random_costs(oracle, chance),
                "keywords": query["keywords"][: chance.randint(1, 2)],
            }
    plain, first_results = [oracle.asked(**query) for query in queries], {}
    solutions = [own.solve(**query) for own, query in plain]
    for workers in (1, chance.choice([2, 3, 4, 7])):
        partition = chance.choice(["hash", "fennel", in_blocks, leaving_one_empty])
        settings = {"partition": partition, "seed": chance.choice([None, seed]), "superstep_limit": 20_000}
        with pine.Session(graph, workers, transport="inline", **settings) as session:
            for number, (query, solution) in enumerate(zip(queries, solutions, strict=True)):
                for options in ({}, {"variant": chance.choice(list(VARIANTS))}, random_switches(chance)):
                    result = session.run("kws", **query, **options).result
                    plain[number][0].check(result, solution)
                    assert result == first_results.setdefault(number, result), "the paths differ"


def check_every_variant(session, oracle, query):
    plain, plain_query = oracle.asked(**query)
    solution = plain.solve(**plain_query)
    for variant in (None, *VARIANTS):
        plain.check(session.run("kws", **query, variant=variant).result, solution)


@pytest.mark.parametrize("seed", range(200, 220))
def test_directions_groups_and_skipped_keywords(seed):
    oracle, chance = random_oracle(seed), random.Random(seed)
    with pine.Session(oracle.graph(), chance.choice([1, 2, 5]), transport="inline", seed=seed) as session:
        for _ in range(3):
            check_every_variant(
                session, oracle, with_other_arguments(oracle, random_query(oracle, chance), chance)
            )


@pytest.mark.parametrize("seed", range(6))
def test_meshes_under_random_schedules(seed):
    chance = random.Random(seed)
    oracle = mesh_oracle(20, seed, [range(1, 101), [1], [0, 0.5, 7.25]][seed % 3])
    settings = {"partition": [in_blocks, "fennel"][seed % 2], "seed": seed}
    for workers in (1, 3):
        with pine.Session(oracle.graph(), workers, transport="inline", **settings) as session:
            for keywords in (WORDS[:3], chance.sample(WORDS, 4)):
                check_every_variant(session, oracle, {"keywords": keywords, "tau": float("inf")})


@pytest.mark.parametrize("workers", [2, 6])
def test_a_mesh_of_one_way_streets_on_real_ranks(workers):
    mesh, chance = mesh_oracle(16, workers), random.Random(workers)
    oracle = Oracle(mesh.words, mesh.edges)
    with pine.Session(oracle.graph(), workers, partition=in_blocks, time_limit=300) as session:
        for _ in range(4):
            query = {"keywords": chance.sample(WORDS, 3), "tau": chance.choice([400, float("inf")])}
            check_every_variant(session, oracle, with_other_arguments(oracle, query, chance))


@pytest.mark.parametrize("weights", [range(1, 101), [1]])
def test_the_default_reads_little_more_than_one_flood(weights):
    oracle = mesh_oracle(100, 1, weights)
    with pine.Session(oracle.graph()) as session:
        for keywords in (WORDS[:2], WORDS[:3], WORDS[2:], WORDS):
            for k in (10, 5000):
                counts = session.run("kws", keywords=keywords, k=k, tau=float("inf")).stats.counts
                flood = 2 * len(oracle.edges) * len(keywords)
                assert counts["backward_edges"] + counts["forward_edges"] <= 1.1 * flood


@pytest.mark.parametrize("partition", ["hash", "fennel", "metis"])
def test_every_variant_under_every_partitioner(partition):
    if partition == "metis":
        pytest.importorskip("pymetis")
    for seed in range(100, 108):
        oracle = random_oracle(seed)
        query = random_query(oracle, random.Random(seed))
        solution = oracle.solve(**query)
        with pine.Session(oracle.graph(), 3, transport="inline", partition=partition, seed=seed) as session:
            for variant in VARIANTS:
                oracle.check(session.run("kws", **query, variant=variant).result, solution)


@pytest.mark.parametrize("weights", [None, [1, 9]])
def test_a_graph_large_enough_for_bitmaps_hubs_and_long_answers(weights, monkeypatch):
    monkeypatch.setattr(workspace, "_MOST_AHEAD", 50)
    settings = {"vertices": 20_000, "edges": 50_000, "words_per_vertex": 2, "vocabulary": 3000}
    graph = pine.read_graph(generate=settings | ({"weights": weights} if weights else {}))
    oracle, tau = Oracle.of(graph), 15 if weights else 3
    queries = [{"keywords": ["w0", "w1", "w2"], "k": 3000}, {"keywords": ["w0", "w40", "w7", "w900"]}]
    queries += search.KeywordSearch.sample_queries(graph, 4)
    solutions = [oracle.solve(**query, tau=tau) for query in queries]
    assert len(solutions[0][0]) > 2048
    for workers in (1, 2, 5):
        with pine.Session(graph, workers, transport="inline", seed=workers) as session:
            for query, solution in zip(queries, solutions, strict=True):
                for variant in (None, "baseline", "bf"):
                    oracle.check(session.run("kws", **query, tau=tau, variant=variant).result, solution)


def test_it_passes_the_frameworks_own_check():
    def query(graph, chance):
        words = sorted({word for text in graph.vertices.values() for word in text.split()}) or WORDS
        return {
            "keywords": chance.sample(words, min(len(words), 3)),
            "tau": chance.choice([2, 5, 50]),
            "k": 3,
        }

    pine.testing.check("kws", query, trials=15)
