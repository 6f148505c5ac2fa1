"""`leiden`, against NetworkX's measure of modularity and igraph's communities."""

import json
import random

import networkx as nx
import numpy as np
import pytest

import pine
import pine.testing
from benchmarks import communities
from pine_algorithms.leiden import levels

ON_RANKS = """
    import json, pine

    with pine.Session({"generate": SETTINGS}, 2, threads=2) as session:
        answer = session.run("leiden", seed=3, weighted=True)
    print(json.dumps([answer.result.array.tolist(), answer.stats.counts["modularity"]]))
"""


def run(graph, workers=1, **query):
    with pine.Session(graph, workers, transport="inline") as session:
        return session.run("leiden", **query)


def groups_of(result):
    groups = {}
    for vertex, community in result.items():
        groups.setdefault(community, []).append(vertex)
    return groups


def assert_is_sound(answer, graph, weight=None, resolution=1):
    groups = groups_of(answer.result)
    assert all(name == members[0] for name, members in groups.items())
    parts = [set(map(int, members)) for members in groups.values()]
    assert all(nx.is_connected(graph.subgraph(part)) for part in parts)
    expected = nx.community.modularity(graph, parts, weight, resolution)
    assert answer.stats.counts["modularity"] == pytest.approx(expected, abs=1e-12)


def cliques(weight=1, bridge=1):
    rows = [(a + first, b + first, weight) for first in (0, 4) for a in range(4) for b in range(a)]
    return [*rows, (3, 4, bridge)]


def test_small_graphs_at_every_worker_and_thread_count():
    pine.testing.check("leiden", lambda _, draws: {"weighted": draws.random() < 0.5}, trials=8)


@pytest.mark.parametrize("seed", range(6))
def test_levels_that_stay_split_give_the_same_sound_communities(seed, monkeypatch):
    draws = random.Random(seed)
    graph = nx.gnm_random_graph(draws.choice([3, 40, 150]), draws.choice([30, 200]), seed)
    graph.add_edges_from([(0, 0), (2, 2)])
    for *_, data in graph.edges(data=True):
        data["weight"] = draws.choice([0, 0.1, 0.3, 1, 7.25])
    query = {"weighted": seed % 2 == 0, "resolution": [1, 0.4, 2.5][seed % 3], "seed": seed}
    monkeypatch.setattr("pine_algorithms.leiden._MOST_TRIES", 1)
    alone = run(graph, **query)
    assert_is_sound(alone, graph, "weight" if query["weighted"] else None, query["resolution"])
    monkeypatch.setattr(levels, "SMALL", 0)
    for workers in (2, 4):
        with pine.Session(graph, workers, threads=3, seed=seed, transport="inline") as session:
            split = session.run("leiden", **query)
        assert split.result.to_dict() == alone.result.to_dict()
        assert split.stats.counts == alone.stats.counts


@pytest.mark.parametrize("make", [communities.planted, communities.mesh, communities.power_law])
def test_it_is_as_good_as_igraph_on_any_number_of_threads(make):
    graph, answers = make(60_000), []
    for threads in (1, 3):
        with pine.Session(graph, 1, threads=threads) as session:
            answers.append(session.run("leiden"))
    peers = communities.Peers(graph)
    assert peers.check(answers) >= peers.modularity(peers.igraph().membership) - communities.SLACK


@pytest.mark.parametrize("name", ["chesapeake.mtx", "foodweb-baydry.konect", "polblogs.graph", "rome99.gr"])
def test_it_is_as_good_as_igraph_on_real_graphs(shared, name):
    graph = pine.read_graph(shared / "data" / "dialects" / name)
    peers = communities.Peers(graph)
    assert peers.check([run(graph)]) >= peers.modularity(peers.igraph().membership) - communities.SLACK


def test_ranks_with_threads(processes):
    settings = {"vertices": 30_000, "edges": 220_000, "weights": [1, 9]}
    output = processes.output(ON_RANKS.replace("SETTINGS", repr(settings)))
    answer = run({"generate": settings}, seed=3, weighted=True)
    assert json.loads(output) == [answer.result.array.tolist(), answer.stats.counts["modularity"]]


def test_the_best_communities_of_the_karate_club():
    assert run(nx.karate_club_graph()).stats.counts["modularity"] == pytest.approx(0.4198, abs=1e-4)


def test_seeds_give_different_communities():
    assert len({tuple(run(nx.cycle_graph(60), seed=seed).result.array) for seed in range(4)}) > 1


@pytest.mark.parametrize("scale", [5e-324, 1e-30, 0.1, 1.7e308])
def test_the_scale_of_the_weights_does_not_matter(scale):
    answer = run(cliques(scale, scale), 2, weighted=True)
    assert answer.result.array.tolist() == [0] * 4 + [4] * 4
    assert answer.stats.counts["modularity"] == pytest.approx(12 / 13 - 0.5)


def test_weights_count_only_when_asked_for():
    assert run(cliques(bridge=50)).result.array.tolist() == [0] * 4 + [4] * 4
    assert run(cliques(bridge=50), weighted=True).result.array.tolist() == [0, 0, 0, 3, 3, 5, 5, 5]


def test_a_huge_weight_leaves_the_light_edges_their_say():
    answer = run([(0, 1, 1e300), (2, 3, 1e-9), (4, 5, 0)], weighted=True)
    assert answer.result.array.tolist() == [0, 0, 2, 2, 4, 5]


def test_the_ends_of_the_resolution():
    graph = nx.disjoint_union(nx.path_graph(200), nx.star_graph(30))
    assert list(groups_of(run(graph, resolution=0).result)) == ["0", "200"]
    assert len(groups_of(run(graph, resolution=1e308).result)) == len(graph)
    for wrong in (-1, np.inf, np.nan):
        with pytest.raises(pine.InputError, match="resolution"):
            run(graph, resolution=wrong)


@pytest.mark.parametrize("workers", [1, 4])
def test_a_graph_without_edges(workers):
    answer = run(nx.empty_graph(3), workers, weighted=True)
    assert (answer.result.array.tolist(), answer.stats.counts["modularity"]) == ([0, 1, 2], 0)


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize(("repeats", "weight"), [(None, 2), ("add", 11)])
def test_an_edge_each_way_is_one_edge(workers, repeats, weight):
    graph = pine.read_graph([*cliques(bridge=9), (4, 3, 2), (1, 1, 3)], repeats=repeats)
    expected = nx.Graph()
    expected.add_weighted_edges_from([*cliques(bridge=weight), (1, 1, 3)])
    weighted, plain = run(graph, workers, weighted=True), run(graph, workers)
    assert_is_sound(weighted, expected, "weight")
    assert_is_sound(plain, expected)
    assert ["repeats=add" in hint for hint in weighted.hints] == [True] * (repeats is None)
    assert not plain.hints


def test_only_dropped_rows_draw_a_hint():
    assert not run([*cliques(0.1), (1, 1, 3)], weighted=True).hints
    (hint,) = run(cliques() * 2, 2, weighted=True).hints
    assert "repeats=add" in hint


def test_relations_and_weight(tmp_path):
    path = tmp_path / "ties.csv"
    path.write_text("source,relation,target,calls\na,kin,b,1\nc,kin,d,1\na,job,c,9\nb,job,d,9\n")
    graph = pine.read_graph(path, edge_attributes=["calls"])
    assert list(run(graph, relations=["kin"]).result.values()) == list("aacc")
    assert list(run(graph, weight="calls").result.values()) == list("abab")
